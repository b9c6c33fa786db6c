"""Marker cells in CSV: writing the texts of one sample's markers, and reading them again."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress

from rtmon.formats.text.delimited import MISSING, looks_numeric
from rtmon.text import as_text, unescaped

SIMULATED = "rtmon: simulated EEG"
"""As a marker of the first sample, this marks simulated EEG."""

_QUOTED = "rtmon: "
_PART = re.compile(rf'({_QUOTED}"(?:[^"\\]|\\.)*"|.*?) \| ', re.DOTALL)


def _part(text: str) -> str:
    """The text itself or, if that would be read as something else, a JSON string."""
    plain = as_text(text)
    misread = (
        unescaped(plain) != text
        or not text.isprintable()
        or plain.lower() in MISSING
        or "|" in text.split()
        or text.startswith(_QUOTED)
        or ("," in text and looks_numeric(text))  # It would cast doubt on the decimal mark.
    )
    return _QUOTED + json.dumps(text, ensure_ascii=not text.isprintable()) if misread else plain


def write_cell(texts: Iterable[str], *, simulated: bool = False) -> str:
    """The cell for the markers of one sample, which `` | `` separates."""
    return " | ".join([SIMULATED] * simulated + [_part(text) for text in texts])


def _text(part: str) -> str:
    if part.startswith(f'{_QUOTED}"'):
        with suppress(ValueError):
            return str(json.loads(part.removeprefix(_QUOTED)))
    return unescaped(part).replace("\u00a0", " ")


def read_cell(cell: str) -> list[str]:
    """The texts of the markers in a cell."""
    if cell.lower() in MISSING:
        return []
    return [_text(part) for part in _PART.findall(f"{cell} | ") if part != SIMULATED]


def marks_simulation(cell: str) -> bool:
    """Whether a cell holds the mark of simulated EEG."""
    return SIMULATED in _PART.findall(f"{cell} | ")
