"""Column labels of a text recording: from a header row, a comment or ARFF attributes."""

import math
import re

from rtmon.channels import electrode

_UNIT = r"[uµμmn]?V|(?:micro|milli)?volts?|[mun]?s|sec|seconds"
_WITH_UNIT = re.compile(rf"(.+?)\s*(?:[(\[]({_UNIT})[)\]]|[_ /]([uµμm]V))", re.IGNORECASE)
_ATTRIBUTE = re.compile(
    r"""^[ \t]*@attribute\s+(?:'([^'\n]*)'|"([^"\n]*)"|([^\s{]+))[ \t]*(\{)?""",
    re.IGNORECASE | re.MULTILINE,
)


def arff_attributes(preamble: str) -> tuple[list[str], list[int]]:
    """The names of an ARFF file's columns, and which of them are nominal."""
    found = _ATTRIBUTE.findall(preamble)
    return ["".join(parts[:3]) for parts in found], [c for c, parts in enumerate(found) if parts[3]]


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """Undo the split of a label with the separator in its brackets, as in ``MARKERS[a,b]``."""

    def is_open(label: str) -> bool:
        return sum(map(label.count, "[({")) > sum(map(label.count, "])}"))

    joined: list[str] = []
    for cell in cells:
        if joined and is_open(joined[-1]):
            joined[-1] += delimiter + cell
        else:
            joined.append(cell)
    return cells if joined and is_open(joined[-1]) else joined


def header_rows(above: list[list[str]], used: int, delimiter: str) -> tuple[list[str], list[str]]:
    """The row of labels among the rows above the samples, and the row of units if any."""
    units: list[str] = []
    if len(above) > 1:
        bare = [cell.strip("()[]") for cell in above[-1]]
        known = [re.fullmatch(f"{_UNIT}|-", cell, re.IGNORECASE) for cell in bare]
        if sum(map(bool, known)) > len(bare) / 3:
            units, above = bare, above[:-1]
    for row in reversed(above):
        # TestBench names the columns in one cell of its only header line.
        for cell in row:
            if cell.lower().startswith("labels:"):
                return cell[len("labels:") :].split(), []
        if sum(map(bool, row)) >= max(used - 1, math.ceil(used / 2 + 0.1)):
            return _rejoined(row, delimiter), units
    # Too few names for a header, but no title either: decimal commas may have split the cells.
    if above and len(above[-1]) > 1 and any(map(electrode, above[-1])):
        return above[-1], units
    return [], units


def split_unit(label: str, unit: str) -> tuple[str, str]:
    """``Cz (mV)`` as its name and its unit, or else ``label`` and ``unit`` as they are."""
    match = _WITH_UNIT.fullmatch(label)
    return (match[1], match[2] or match[3]) if match else (label, unit)
