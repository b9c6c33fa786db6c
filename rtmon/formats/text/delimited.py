"""Delimited text parsing, with detection of the encoding, separator and decimal mark."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from rtmon.errors import UserError
from rtmon.formats.raw import reading
from rtmon.limits import MAX_LINE_BYTES

MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf"))
MISSING |= {"infinity", "-infinity", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
"""Cells that hold nothing, in lower case."""

_SAMPLE_LINES = 300
_SAMPLE_CHARS = 1 << 18
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMERIC = re.compile(r"[-+−]?(?:\d[\d.,'’\u00a0\u202f]*|[.,]\d+)(?:[eE][-+]?\d+)?")  # noqa: RUF001
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(,\d*)?"),
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+[,;\t])")
_ARFF_KEYWORD = re.compile(r"@(relation|attribute|data)\b", re.IGNORECASE)
PADDING = " \0\t\u00a0\ufeff\u200b"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("rtmon-1252", _as_windows_1252)


def decode(raw: bytes) -> str:
    """UTF-8, with any bytes that are not UTF-8 taken as Windows-1252."""
    return raw.decode("utf-8", "rtmon-1252")


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(1024)
    for mark, name in _BOMS:
        if head.startswith(mark):
            return name
    for name, high, low in (("le", head[1::2], head[::2]), ("be", head[::2], head[1::2])):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return f"utf-16-{name}"
    if sum(byte < 9 or 13 < byte < 26 for byte in head.rstrip(b"\0")) > len(head) // 50:
        raise UserError(
            f"{path.name} is neither text nor a format that rtmon knows.",
            "Export it as CSV, or a recording also as EDF or XDF.",
        )
    return "utf-8"


def lines(path: Path) -> Iterator[str]:
    """Each line with its ending, which is ``\\n`` whatever the file uses. Memory is bounded."""
    with reading(path):
        encoding = _encoding(path)
        errors = "rtmon-1252" if encoding.startswith("utf-8") else "ignore"
        with path.open(encoding=encoding, errors=errors) as file:
            while line := file.readline(MAX_LINE_BYTES + 1):
                if len(line) > MAX_LINE_BYTES:
                    raise UserError(
                        f"{path.name} has a line of more than {MAX_LINE_BYTES:,} characters.",
                        "Save it with one row a line; in a recording, a row is one sample.",
                    )
                yield line


def records(path: Path) -> Iterator[tuple[int, str]]:
    """Each row with the number of its first line: a quoted cell may run over several."""
    numbered = enumerate(lines(path), 1)
    for number, line in numbered:
        opened = '"' in line and line.count('"') % 2 and re.search(r'(^|[,;\t|])"', line)
        while opened and line.endswith("\n") and line.count('"') % 2:
            more = next(numbered, None)
            if more is None or len(line) > MAX_LINE_BYTES:
                raise UserError(
                    f"Line {number} of {path.name} opens a quotation that never closes.",
                    "Close it or remove the quotation mark.",
                )
            line += more[1]
        yield number, line


def is_legacy(path: Path) -> bool:
    """Whether the file is in a legacy code page, not in Unicode."""
    if _encoding(path) != "utf-8":
        return False
    with path.open("rb") as file:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(file.read(MAX_LINE_BYTES))
        except UnicodeDecodeError:
            return True
    return False


def looks_numeric(cell: str) -> bool:
    """Whether ``cell`` is a number in any locale's format."""
    return _NUMERIC.fullmatch(_SPACED.sub("", cell)) is not None


@dataclass(frozen=True)
class Dialect:
    """CSV dialect: the delimiter, the decimal mark and the use of thousands separators."""

    delimiter: str | None = ","
    """None for runs of blanks."""
    decimal: str = "."
    grouped: bool = False
    """Whether the file has shown that it marks thousands."""

    def split(self, line: str) -> list[str]:
        """The cells of one line, without quotes or padding."""
        line = line.rstrip("\n\0\x1a")
        if '"' in line:
            try:
                reader = csv.reader([line], delimiter=self.delimiter or " ", skipinitialspace=True)
                return [cell.strip(PADDING) for cell in next(reader)]
            except csv.Error:
                pass
        return [cell.strip(PADDING) for cell in line.split(self.delimiter)]

    def number(self, cell: str) -> float:
        """The value of ``cell``. Raises ValueError if it has none, or could have two."""
        text = _SPACED.sub("", cell.strip().replace("−", "-"))
        other = "," if self.decimal == "." else "."
        if other in text and (match := _GROUPED[self.decimal].fullmatch(text)):
            if not (match[1] or self.grouped):
                raise ValueError(f"{cell!r} could be read in two ways")
            text = text.replace(other, "")
        if "_" in text:
            raise ValueError(f"{cell!r} is not a number")
        return float(text.replace(",", "."))


def _delimiter(sample: Sequence[str]) -> str | None:
    """The separator that gives most lines one width, and then the most numbers."""
    best: tuple[int, float] = (0, 0.0)
    choice: str | None = ";"  # A single column: no separator occurs, and commas stay in cells.
    for delimiter in ("\t", ";", ",", "|", None):
        rows = [Dialect(delimiter).split(line) for line in sample]
        width, count = Counter(map(len, reversed(rows))).most_common(1)[0]
        cells = [cell for row in rows[-10:] for cell in row if cell]
        numeric = sum(map(looks_numeric, cells)) / max(1, len(cells))
        if width > 1 and (count, numeric) > best and (delimiter or numeric > 0.6):
            best, choice = (count, numeric), delimiter
    if choice == "," and all(re.fullmatch(r"[-+]?\d+(,\d+)?\s*", line) for line in sample[1:]):
        one_name = "," not in sample[0]
        if one_name or any(re.search(r",0\d|^-0,", line) for line in sample):
            return ";"
    return choice


def _number_format(path: Path, cells: Sequence[str], delimiter: str | None) -> tuple[str, bool]:
    """The decimal mark, and whether thousands are marked."""
    marked = [cell for cell in cells if ("," in cell or "." in cell) and looks_numeric(cell)]
    for decimal, pattern in _GROUPED.items():
        if any((match := pattern.fullmatch(cell)) and match[1] for cell in marked):
            return decimal, True
    clear = [cell for cell in marked if not _EITHER_WAY.fullmatch(cell)]
    votes = clear or marked
    commas = sum("," in cell for cell in votes)
    if commas and not clear and delimiter != ";":
        example = next(cell for cell in marked if "," in cell)
        raise UserError(
            f"In {path.name}, the comma in {example} could mark decimals or thousands.",
            "Save the file with decimal points and no thousands separators.",
        )
    return ("," if commas > len(votes) - commas else "."), False


def is_blank(line: str) -> bool:
    """Whether ``line`` holds only separators, a ``#`` or ``%`` comment, or an ARFF keyword."""
    rest = line.lstrip(' \t,;|"\n\0\x1a\u00a0\ufeff')
    if not rest or (rest[0] == "@" and _ARFF_KEYWORD.match(rest)):
        return True
    return line[0] in "#%`" and not _SHEET_ERROR.match(line)


def sniff(path: Path) -> Dialect:
    """Work out the dialect from the file's first lines."""
    sample: list[str] = []
    declared = None
    size = 0
    for line in islice((line for _, line in records(path) if not is_blank(line)), _SAMPLE_LINES):
        if not sample and (match := re.fullmatch(r'"?sep=(.)"?\n?', line, re.IGNORECASE)):
            declared = match[1]
            continue
        sample.append(line)
        size += len(line)
        if size > _SAMPLE_CHARS and len(sample) > 10:
            break
    if not sample:
        return Dialect()
    delimiter = declared or _delimiter(sample)
    cells = [cell for line in sample for cell in Dialect(delimiter).split(line)]
    return Dialect(delimiter, *_number_format(path, cells, delimiter))
