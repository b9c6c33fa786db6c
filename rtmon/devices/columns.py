"""Column classification: which columns are EEG, with their names and units."""

import re
from dataclasses import dataclass
from typing import Literal

from rtmon.channels import canonical, electrode
from rtmon.devices.contact import contact_label, contact_sensor
from rtmon.devices.profiles import Profile, fits
from rtmon.errors import UserError, listing
from rtmon.stream import Header, SourceOptions

Role = Literal["eeg", "counter", "interpolated", "valid", "marker", "other"]

# Matched against a whole label in lower case, with its words separated by single spaces.
_PATTERNS: dict[Role, str] = {
    "counter": r"counter|cnt|(sample|package|packet) ?(index|counter|count|num|number|id)",
    "interpolated": r"interpolated?",
    "valid": r"valid|validation( indicator)?",
    "marker": (
        r"(hardware ?)?markers?( ?(\d+|hardware|channel|index|value( ?int)?))?|status"
        r"|trig(gers?)?( ?\d+)?|sti ?\d+|stim(ulus)?( ?\d+)?|events?( id)?|digital ios?"
    ),
    "other": (
        r"(.* )?(or|original|unix|lsl)? ?time ?(stamps?)?( .*)?|t|ts|dt|(milli)?sec(ond)?s?|ms"
        r"|index|idx|samples?|n|id|row|frame|epoch|trial|unnamed.*|date.*|elapsed.*|sampling rate"
        r"|(cq|eq|mot|pm|pow|fe|mc)( .*)?|raw ?cq|.*quality.*|bat|batt.*|signal strength|rssi"
        r"|marker ?type|event (date|duration)|sync|highbitflex|saturation ?flag|.*annotations?"
        r"|acc(el(erometer)?)? ?([xyz\d]|channel.*)?|(gyr(o(scope)?)?|mag(netometer)?) ?[xyz\d]?"
        r"|(.* )?[hvlr]?(eog|ecg|ekg|emg)[hvlr]? ?\d*( .*)?|[lr]oc( .*)?|(.* )?aux ?\d*( .*)?"
        r"|(gsr|eda|ppg|resp|temp|pleth|spo2|pulse|photic|erg|misc|impedance|other).*"
        r"|(analog|digital)( .*)?|not used|labels?|class|target|condition|subject|session"
        r"|[am][12] [am][12]"  # One ear against the other is the reference, not a scalp site.
    ),
}
_ROLES = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_NUMBERED = re.compile(r"((eeg|ch|chan|channel) ?)?\d*")
_BRAIN_TYPES = {"", "eeg", "exg", "seeg", "ieeg", "ecog", "dbs", "lfp", "signal", "data", "unknown"}
_MARKER_TYPES = {"stim", "trigger", "trig", "marker", "markers"}
_OTHER_UNITS = {"s", "seconds", "ms", "g", "%", "percent", "deg/s", "hz", "ohm", "kohm", "bpm"}
_MICROVOLTS_IN = {
    spelling: factor
    for factor, letters, word in (
        (1e-3, "n", "nano"),
        (1.0, "uμ", "micro"),
        (1e3, "m", "milli"),
        (1e6, [""], ""),
    )
    for spelling in (*(f"{letter}v" for letter in letters), f"{word}volt", f"{word}volts")
}
_UNIT_IN_LABEL = re.compile(r"(.+?)\s*[(\[_ ]\s*([nuµμm]?v)\s*[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    """Column layout: each column's label and role, and the EEG columns in analysis order."""

    labels: tuple[str, ...]
    roles: tuple[Role, ...]
    eeg: tuple[int, ...]
    scales: tuple[float, ...]
    """Microvolts per unit of each EEG column."""

    def having(self, role: Role) -> list[int]:
        return [column for column, its in enumerate(self.roles) if its == role]


def words(label: str) -> str:
    """Normalise a label: ``EEG.Raw_CQ`` becomes ``raw cq``."""
    return re.sub(r"^eeg (?=\D)", "", re.sub(r"[\W_]+", " ", label.casefold()).strip())


def _role(label: str, kind: str = "", unit: str = "") -> Role:
    plain = words(label)
    for role, pattern in _ROLES.items():
        if pattern.fullmatch(plain):
            return role
    if kind.casefold() in _MARKER_TYPES:
        return "marker"
    if kind.casefold() not in _BRAIN_TYPES or unit.casefold() in _OTHER_UNITS:
        return "other"
    return "eeg"


def _padded(values: tuple[str, ...], width: int) -> list[str]:
    return [value.strip() for value in values[:width]] + [""] * (width - len(values))


def _profile_labels(header: Header, profile: Profile) -> list[str] | None:
    """The profile's labels for columns that came with none."""
    for layout in profile.layout:
        room = header.width - len(layout.before) - len(layout.after)
        sized = room == len(profile.channels) if profile.channels else room > 0
        if sized and fits(header.name, layout.name):
            return [*layout.before, *(profile.channels or [""] * room), *layout.after]
    extra = header.width - len(profile.channels)
    if profile.channels and (extra == 0 or (extra > 0 and profile.eeg_first)):
        return [*profile.channels, *(f"Aux{n + 1}" for n in range(extra))]
    return None


def _drop_non_electrodes(labels: list[str], roles: list[Role]) -> None:
    """If at least half the candidates are named electrodes, drop those with other names."""
    candidates = [column for column, role in enumerate(roles) if role == "eeg"]
    unknown = [column for column in candidates if not electrode(labels[column])]
    if 2 * len(unknown) <= len(candidates):
        for column in unknown:
            if not _NUMBERED.fullmatch(words(labels[column])):
                roles[column] = "other"


def _by_number(labels: list[str], columns: list[int]) -> list[int]:
    """Numbered ``columns`` in the order of their numbers, or as they stand if any lacks one."""
    numbers = [re.sub(r"\D", "", labels[column]).zfill(9) for column in columns if labels[column]]
    if len(set(numbers)) < len(columns):
        return columns
    return [column for _, column in sorted(zip(numbers, columns, strict=True))]


def _name_numbered(labels: list[str], eeg: list[int], profile: Profile | None) -> list[int]:
    """Name the ``eeg`` columns and return their order. ``EEG 3`` gets the montage's third name."""
    montage = profile.channels if profile else ()
    if len(montage) == len(eeg) and all(_NUMBERED.fullmatch(words(labels[c])) for c in eeg):
        eeg = _by_number(labels, eeg)
        for column, name in zip(eeg, montage, strict=True):
            labels[column] = name
    for position, column in enumerate(eeg):
        if not labels[column] or labels[column].isdigit():
            labels[column] = f"Ch{labels[column] or position + 1}"
    return eeg


def _choose(
    asked: tuple[str, ...], labels: list[str], roles: list[Role], eeg: list[int]
) -> list[int]:
    """Apply --channels: pick by name, or name the EEG columns, or name every column."""
    by_name = {canonical(labels[c]).casefold(): c for c in [*range(len(labels)), *eeg]}
    missing = [name for name in asked if not name or canonical(name).casefold() not in by_name]
    if not missing:
        return [by_name[canonical(name).casefold()] for name in asked]
    # The contact quality that a live source appends need not be named.
    sent = len(labels)
    while sent and contact_sensor(labels[sent - 1]):
        sent -= 1
    if len(asked) not in (len(eeg), sent, len(labels)):
        raise UserError(
            f"The source has no channel called {listing(repr(name) for name in missing)}; "
            f"its EEG channels are {listing(canonical(labels[column]) for column in eeg)}.",
            f"Give --channels some of those, or {len(eeg) or len(labels)} names to rename them.",
        )
    renamed = eeg if len(asked) == len(eeg) else list(range(len(asked)))
    graded = {contact_sensor(label): column for column, label in enumerate(labels)}
    for column, name in zip(renamed, asked, strict=True):
        if (contact := graded.get(canonical(labels[column]))) is not None:
            labels[contact] = contact_label(name)
        labels[column] = name
        roles[column] = "other" if name in ("", "-") else _role(name)
    return [column for column in renamed if roles[column] == "eeg"]


def _scales(units: list[str], options: SourceOptions, profile: Profile | None) -> list[float]:
    if options.unit is not None:
        if (factor := _MICROVOLTS_IN.get(options.unit.strip().casefold())) is None:
            raise UserError(f"--unit {options.unit} is not a unit of voltage.", "Give uV, mV or V.")
        return [factor] * len(units)
    usual = _MICROVOLTS_IN[profile.unit.casefold()] if profile and profile.unit else 1.0
    return [_MICROVOLTS_IN.get(unit.casefold(), usual) for unit in units]


def find_columns(header: Header, options: SourceOptions, profile: Profile | None) -> Columns:
    """Classify a source's columns from its header, its profile and the user's flags."""
    labels, kinds, units = (
        _padded(values, header.width) for values in (header.labels, header.types, header.units)
    )
    roles: list[Role]
    order = list(range(header.width))
    if header.hints.get("writer") == "rtmon":
        roles = ["eeg" if kind.casefold() in ("", "eeg") else "other" for kind in kinds]
    else:
        if profile and all(_NUMBERED.fullmatch(words(label)) for label in labels):
            layout = _profile_labels(header, profile)
            if layout is None and options.device and profile.channels and not options.channels:
                raise UserError(
                    f"The source has {header.width} unnamed columns, "
                    f"which fits no layout of the {profile.name} profile.",
                    "Check --device, or name every column with --channels, using - to skip one.",
                )
            if layout:
                order = _by_number(labels, order)
                for column, label in zip(order, layout, strict=True):
                    labels[column] = label
        for column, label in enumerate(labels):
            if suffixed := _UNIT_IN_LABEL.fullmatch(label):
                labels[column], units[column] = suffixed[1], units[column] or suffixed[2]
        roles = [_role(*declared) for declared in zip(labels, kinds, units, strict=True)]
        for column, label in enumerate(labels):
            if profile and any(fits(label, pattern) for pattern in profile.not_eeg):
                roles[column] = "other"
        _drop_non_electrodes(labels, roles)

    eeg = _name_numbered(labels, [column for column in order if roles[column] == "eeg"], profile)
    if options.channels:
        eeg = _choose(options.channels, labels, roles, sorted(eeg))
    if not eeg:
        raise UserError(
            f"None of the source's columns is EEG: {listing(filter(None, labels))}.",
            "Choose a source with EEG in it, or pick its EEG columns with --channels.",
        )
    for column in eeg:
        roles[column] = "eeg"
    return Columns(
        labels=tuple(label or f"Column{n + 1}" for n, label in enumerate(labels)),
        roles=tuple(roles),
        eeg=tuple(eeg),
        scales=tuple(_scales([units[column] for column in eeg], options, profile)),
    )
