"""Escaping, so that users' text stays text on a terminal and in a spreadsheet."""

import re


def printable(text: str) -> str:
    """``text`` with its control characters escaped, so that it cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def as_text(text: str) -> str:
    """Escape a CSV cell: one line, with an apostrophe if a spreadsheet would see a formula."""
    line = " ".join(text.split())
    return f"'{line}" if re.match(r"'*[-=+@]", line) else line


def unescaped(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running text as a formula."""
    return cell[1:] if re.match(r"'+[-=+@]", cell) else cell
