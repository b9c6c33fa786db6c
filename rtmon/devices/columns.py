"""Column classification: which columns are EEG, with their names and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from rtmon.channels import canonical, electrode
from rtmon.devices.behaviour import DESCRIPTIONS, Behaviour, FirstRows, judge
from rtmon.devices.contact import contact_label, contact_sensor
from rtmon.devices.profiles import Profile, fits
from rtmon.devices.roles import Role, is_numbered, role_of, words
from rtmon.devices.units import MICROVOLTS_IN, scales
from rtmon.errors import UserError, listing
from rtmon.stream import Header, SourceOptions

_UNIT_IN_LABEL = re.compile(r"(.+?)\s*[(\[_ ]\s*([nuµμm]?v)\s*[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    """Column layout: each column's label and role, and the EEG columns in analysis order."""

    labels: tuple[str, ...]
    roles: tuple[Role, ...]
    eeg: tuple[int, ...]
    scales: tuple[float, ...]
    """Microvolts per unit of each EEG column."""
    guessed: Mapping[int, str]
    """The columns that are left out though their names allow EEG, and how they behave, if oddly."""

    def having(self, role: Role) -> list[int]:
        return [column for column, its in enumerate(self.roles) if its == role]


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


def _strangers(labels: list[str], columns: list[int], profile: Profile | None) -> set[int]:
    """Those of ``columns`` that the named electrodes among them show to be something else."""
    sites = {c: site for c in columns if (site := electrode(labels[c]))}
    unknown, present = set(columns) - set(sites), set(sites.values())
    # Of ``O1`` and ``RAW_O1``, the first is the channel.
    prefixed = {c for c in sites if words(labels[c]).startswith("raw ")}
    plain = {site for c, site in sites.items() if c not in prefixed}
    found = {c for c in prefixed if sites[c] in plain}
    if profile and profile.channels and present >= set(map(canonical, profile.channels)):
        return found | unknown
    for column in unknown:
        # Something about an electrode that is there itself, such as ``QO1`` or ``O1 impedance``.
        about = [electrode(word.removeprefix("q")) for word in words(labels[column]).split()]
        if present.intersection(about) and (len(about) == 1 or None in about):
            found.add(column)
    if len(unknown - found) <= len(sites):
        found |= {column for column in unknown if not is_numbered(labels[column])}
    return found


def _may_be_dead(label: str, kind: str, unit: str) -> bool:
    """Whether a column is declared to be an electrode's, so that it stays one when it is flat."""
    return bool(
        kind.casefold() == "eeg"
        or unit.casefold() in MICROVOLTS_IN
        or re.search("e[ex]g", label, re.IGNORECASE)
        or any(map(electrode, words(label).split()))
    )


def _unlike_eeg(found: Mapping[int, Behaviour], eeg: list[int], declared: set[int]) -> set[int]:
    """The ``eeg`` columns to leave out. A ``declared`` electrode may do anything but count."""
    return {c for c in eeg if c in found and (found[c] == "rising" or c not in declared)}


def _by_number(labels: list[str], columns: list[int]) -> list[int]:
    """Numbered ``columns`` in the order of their numbers, or as they stand if any lacks one."""
    numbers = [re.sub(r"\D", "", labels[column]).zfill(9) for column in columns if labels[column]]
    if len(set(numbers)) < len(columns):
        return columns
    return [column for _, column in sorted(zip(numbers, columns, strict=True))]


def _name_numbered(labels: list[str], eeg: list[int], profile: Profile | None) -> list[int]:
    """Name the ``eeg`` columns and return their order. ``EEG 3`` gets the montage's third name."""
    montage = profile.channels if profile else ()
    if len(montage) == len(eeg) and all(is_numbered(labels[c]) for c in eeg):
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
        roles[column] = "other" if name in ("", "-") else role_of(name)
    return [column for column in renamed if roles[column] == "eeg"]


def _lay_out(labels: list[str], header: Header, profile: Profile) -> list[int] | None:
    """Give numbered columns the profile's labels, and return their order; None if none fit."""
    if (layout := _profile_labels(header, profile)) is None:
        return None
    order = _by_number(labels, list(range(header.width)))
    for column, label in zip(order, layout, strict=True):
        labels[column] = label
    return order


def find_columns(
    header: Header,
    options: SourceOptions,
    profile: Profile | None,
    first_rows: FirstRows | None = None,
) -> Columns:
    """Classify a source's columns from its header, its profile and the user's flags.

    With a file's ``first_rows``, columns that name no electrode are also judged by their values.
    That is left out for rtmon's own recordings and exports, whose channels were chosen already.
    """
    labels, kinds, units = (
        _padded(values, header.width) for values in (header.labels, header.types, header.units)
    )
    roles: list[Role]
    order, misfit = list(range(header.width)), False
    if trusted := header.hints.get("writer") == "rtmon":
        roles = ["eeg" if kind.casefold() in ("", "eeg") else "other" for kind in kinds]
    else:
        if profile and all(map(is_numbered, labels)):
            laid_out = _lay_out(labels, header, profile)
            order, misfit = laid_out or order, bool(profile.channels) and not laid_out
        for column, label in enumerate(labels):
            if suffixed := _UNIT_IN_LABEL.fullmatch(label):
                labels[column], units[column] = suffixed[1], units[column] or suffixed[2]
        roles = [role_of(*declared) for declared in zip(labels, kinds, units, strict=True)]
        for column, label in enumerate(labels):
            if profile and any(fits(label, pattern) for pattern in profile.not_eeg):
                roles[column] = "other"

    candidates = [column for column in order if roles[column] == "eeg"]
    unnamed = {column for column in candidates if not labels[column]}
    known = profile is not None and not misfit
    declared = {c for c in candidates if known or _may_be_dead(labels[c], kinds[c], units[c])}
    left = set() if trusted else _strangers(labels, candidates, profile)
    eeg = by_name = _name_numbered(labels, [c for c in candidates if c not in left], profile)
    found: dict[int, Behaviour] = {}
    if first_rows and not trusted and header.hints.get("exporter") != "rtmon":
        found = judge(first_rows, candidates, [c for c in candidates if not electrode(labels[c])])
        # ``Ch3`` among working channels is a dead electrode.
        working = [column for column in eeg if column not in found] or [0]
        between = range(min(working), max(working))
        declared |= {c for c in between if c not in unnamed and is_numbered(labels[c])}
        left |= _unlike_eeg(found, eeg, declared)
        left |= _strangers(labels, [c for c in eeg if c not in left], profile)
        eeg = [column for column in eeg if column not in left]
    if misfit and profile and eeg and len(eeg) == len(profile.channels) == max(eeg) - min(eeg) + 1:
        eeg = _name_numbered(labels, eeg, profile)
    elif misfit and profile and options.device and not options.channels:
        raise UserError(
            f"The source has {header.width} unnamed columns, "
            f"which fits no layout of the {profile.name} profile.",
            "Check --device, or name every column with --channels, using - to skip one.",
        )
    # One last column of states is a label. Several are more likely the electrodes' quality.
    states = {column for column in left if found.get(column) == "states"}
    for column in left:
        if column == header.width - 1 and column in states and column - 1 not in states:
            roles[column] = "label"
        else:
            unexplained = is_numbered(labels[column]) or column == header.width - 1
            roles[column] = "marker" if unexplained and found.get(column) == "pulses" else "other"

    if options.channels:
        named = by_name if len(options.channels) == len(by_name) else eeg
        eeg, left = _choose(options.channels, labels, roles, sorted(named)), set()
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
        scales=tuple(scales([units[column] for column in eeg], options, profile)),
        guessed={c: DESCRIPTIONS[found[c]] if c in found else "" for c in sorted(left)},
    )
