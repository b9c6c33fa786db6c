"""Column roles by name: what a column's label, declared type and unit say that it holds."""

import re
from typing import Literal

Role = Literal["eeg", "counter", "interpolated", "valid", "marker", "label", "other"]
"""A ``marker`` column is 0 between events. A ``label`` column holds a state, and 0 is one."""

LABEL_NAMES = r"labels?|class|target|condition|(eye[ _]?)?state"
"""What a column of states is called."""

_BAND = "(delta|theta|alpha|beta|gamma)"
# Matched against a whole label in lower case, with its words separated by single spaces.
_PATTERNS: dict[Role, str] = {
    "counter": r"counter|cnt|(sample|package|packet) ?(index|counter|count|num|number|id)",
    "interpolated": r"interpolated?",
    "valid": r"valid|validation( indicator)?",
    "marker": (
        r"(hardware ?)?markers?( ?(\d+|hardware|channel|index|value( ?int)?))?|status"
        r"|trig(gers?)?( ?\d+)?|sti ?\d+|stim(ulus)?( ?\d+)?|events?( id)?|digital ios?"
    ),
    "label": LABEL_NAMES,
    "other": (
        r"(.* )?(or|original|unix|lsl)? ?time ?(stamps?)?( .*)?|t|ts|dt|(milli)?sec(ond)?s?|ms"
        r"|index|idx|samples?|n|id|row|frame|epoch|trial|unnamed.*|date.*|elapsed.*"
        r"|(sampl(e|ing) ?(rate|freq[a-z]*)|srate|sfreq|fs)( hz)?"
        r"|(cq|eq|mot|pm|pow|fe|mc|hsi)( .*)?|raw ?cq|.*quality.*|bat|batt.*|signal strength|rssi"
        r"|marker ?type|event (date|duration)|sync|highbitflex|saturation ?flag|.*annotations?"
        r"|acc(el(erometer)?)? ?([xyz\d]|channel.*)?|(gyr(o(scope)?)?|mag(netometer)?) ?[xyz\d]?"
        r"|(.* )?[hvlr]?(eog|ecg|ekg|emg)[hvlr]? ?\d*( .*)?|[lr]oc( .*)?|(.* )?aux ?\d*( .*)?"
        r"|(gsr|eda|ppg|resp|temp|pleth|spo2|pulse|photic|erg|misc|impedance|other).*"
        r"|(analog|digital)( .*)?|not used|subject|session|fw ?(buffer ?size|clock ?time)"
        rf"|{_BAND} .+|.+ {_BAND}"
        r"|[am][12] [am][12]"  # One ear against the other is the reference, not a scalp site.
    ),
}
_ROLES = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_NUMBERED = re.compile(r"((eeg|ch|chan|channel) ?)?\d*")
# The column holds an index into the list, so 0 is the first class: MARKERS['Rest','Task'].
_CLASS_LIST = re.compile(r"markers?\s*\[.+,.+\]", re.IGNORECASE)
_REMARK = re.compile(r"[\[({].*[\])}]\s*$")
_BRAIN_TYPES = {"", "eeg", "exg", "seeg", "ieeg", "ecog", "dbs", "lfp", "signal", "data", "unknown"}
_MARKER_TYPES = {"stim", "trigger", "trig", "marker", "markers"}
_OTHER_UNITS = {"s", "seconds", "ms", "g", "%", "percent", "deg/s", "hz", "ohm", "kohm", "bpm"}


def words(label: str) -> str:
    """Normalise a label: ``EEG.Raw_CQ`` becomes ``raw cq``."""
    return re.sub(r"^eeg (?=\D)", "", re.sub(r"[\W_]+", " ", label.casefold()).strip())


def is_numbered(label: str) -> bool:
    """Whether ``label`` is empty, or says no more than ``Ch3`` or ``EEG 3`` does."""
    return _NUMBERED.fullmatch(words(label)) is not None


def role_of(label: str, kind: str = "", unit: str = "") -> Role:
    """A column's role. A remark in brackets, as in ``Marker (1 = rest)``, changes nothing."""
    if _CLASS_LIST.fullmatch(label):
        return "label"
    for plain in (words(label), words(_REMARK.sub("", label))):
        for role, pattern in _ROLES.items():
            if pattern.fullmatch(plain):
                return role
    if kind.casefold() in _MARKER_TYPES:
        return "marker"
    if kind.casefold() not in _BRAIN_TYPES or unit.casefold() in _OTHER_UNITS:
        return "other"
    return "eeg"
