"""HTML page writer. A report is one file that runs no script and fetches nothing.

A report is a template in ``templates/`` that extends ``page.html``. Whatever it is given is
escaped, except the markup that `svg.drawn` makes.
"""

import math
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from rtmon import __version__
from rtmon.errors import UserError, listing
from rtmon.stored import check_output, replacing


def number(value: float | None, digits: int = 2) -> str:
    """Format a number with a true minus sign, or a dash if it is missing."""
    if value is None or not math.isfinite(value):
        return "–"
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def signed(value: float | None, digits: int = 1) -> str:
    """Format a change, with a plus sign if it is a rise."""
    text = number(value, digits)
    return f"+{text}" if value is not None and round(value, digits) > 0 else text


def probability(value: float | None) -> str:
    """A p-value or q-value, never rounded to zero."""
    if value is not None and value < 0.001:
        return "< 0.001"
    return number(value, 3 if value and value < 0.1 else 2)


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rtmon.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {f.__name__: f for f in (number, signed, probability, counted, listing)}
    return environment


def _opening(kind: str) -> str:
    return f'<!doctype html>\n<html lang="en" data-rtmon="{kind}"'


def check_replaceable(path: Path, opening: str, what: str) -> None:
    """Refuse a path that cannot be written, or a file that does not start with ``opening``."""
    check_output(path, overwrite=True)
    if not path.is_file():
        return
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            ours = file.read(len(opening)) in ("", opening)
    except OSError:
        ours = False
    if not ours:
        raise UserError(f"{path} exists and is not {what}.", "Move it, or give -o another name.")


def check_page(path: Path, kind: str) -> None:
    """Refuse a path that cannot be written, or that holds anything but a report of this kind."""
    check_replaceable(path, _opening(kind), f"an rtmon {kind}")


def write_page(path: Path, kind: str, /, **values: Any) -> None:
    """Fill ``templates/KIND.html``. ``page.html`` needs ``title`` and ``simulated``."""
    check_page(path, kind)
    template = _environment().get_template(f"{kind}.html")
    text = _opening(kind) + template.render(version=__version__, **values)
    with replacing(path) as partial:
        partial.write_bytes(text.encode(errors="replace") + b"\n")
