"""Electrode names: one spelling for each, and where each sits left and right."""

import re
from collections.abc import Sequence

_ROWS = "N NFp Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I"
_ROW_BY_UPPER = {row.upper(): row for row in _ROWS.split()}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_EARS = {"A1", "A2", "M1", "M2"}
_SITE = re.compile(r"([A-Z]+?)(Z|(?:10|[1-9])H?)")
_PREFIX = re.compile(r"^(?:EEG[\s._:-]*)?(?:RAW[\s._:-]+)?")
_SUFFIX = re.compile(r"(?:[\s_:-]+(?:REF|LE|AR|AVG|AV|CAR|A1|A2|M1|M2|A1A2|M1M2|VALUE)|\.+)$")


def electrode(label: str) -> str | None:
    """The modern 10-10 (or 10-5) name in ``label``, or None if it names no electrode.

    ``"EEG T3-REF"`` gives ``"T7"`` and ``"raw_fp1"`` gives ``"Fp1"``. A bipolar derivation such
    as ``"Fpz-Cz"`` is not an electrode.
    """
    bare = _SUFFIX.sub("", _PREFIX.sub("", label.strip().upper()))
    if bare in _EARS:
        return bare
    site = _SITE.fullmatch(bare)
    if site is None or site[1] not in _ROW_BY_UPPER:
        return None
    name = _ROW_BY_UPPER[site[1]] + site[2].lower()
    return _OLD_NAMES.get(name, name)


def canonical(label: str) -> str:
    """The electrode's name if ``label`` holds one, otherwise the label without its padding."""
    return electrode(label) or label.strip()


def left_right_pairs(channels: Sequence[str]) -> list[tuple[str, str]]:
    """Every (left, right) pair of mirror-image electrodes among ``channels``."""
    pairs = []
    for name in channels:
        site = re.fullmatch(r"(\D+)([13579])(h?)", name)
        if site and electrode(name) == name:
            mirror = f"{site[1]}{int(site[2]) + 1}{site[3]}"
            if mirror in channels:
                pairs.append((name, mirror))
    return pairs
