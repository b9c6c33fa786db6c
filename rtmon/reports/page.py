"""HTML page writer. A report is one file that runs no script and fetches nothing.

A report is a template in ``templates/`` that extends ``page.html``. Whatever it is given is
escaped, except the markup that `svg.drawn` makes.
"""

import math
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from rtmon import __version__
from rtmon.errors import UserError, listing
from rtmon.stored import check_output, replacing

_CARDS = ("card", "table_card")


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


def described(svg: Markup, text: str) -> Markup:
    """A figure from `svg.drawn`, with ``text`` as its name for a screen reader."""
    return escape(svg).replace(Markup("<svg "), Markup('<svg aria-label="{}" ').format(text), 1)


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
    environment.filters["described"] = described
    return environment


def _opening(kind: str) -> str:
    return f'<!doctype html>\n<html lang="en" data-rtmon="{kind}"'


def _openings(kind: str) -> tuple[str, ...]:
    """Of the pages that one of this kind may replace."""
    return tuple(map(_opening, _CARDS if kind in _CARDS else (kind,)))


def _is_foreign(path: Path, openings: str | tuple[str, ...]) -> bool:
    """Whether ``path`` is a file with something in it that starts in another way."""
    if not path.is_file():
        return False
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            start = file.read(4096)
    except OSError:
        return True
    return bool(start) and not start.startswith(openings)


def check_replaceable(path: Path, opening: str | tuple[str, ...], what: str) -> None:
    """Refuse a path that cannot be written, or a file that does not start with ``opening``."""
    check_output(path, overwrite=True)
    if _is_foreign(path, opening):
        raise UserError(f"{path} exists and is not {what}.", "Move it, or give -o another name.")


def check_page(path: Path, kind: str) -> None:
    """Refuse a path that cannot be written, or that holds anything but a report of this kind."""
    check_replaceable(path, _openings(kind), f"an rtmon {'card' if kind in _CARDS else kind}")


def default_page(path: Path, kind: str) -> Path:
    """``NAME.html``, or ``NAME-KIND.html`` if another kind of file has that name.

    A page that once got the second name keeps it, so that no stale copy is left.
    """
    second = path.with_stem(f"{path.stem}-{kind}")
    kept = not path.exists() and second.is_file() and not _is_foreign(second, _openings(kind))
    return second if kept or _is_foreign(path, _openings(kind)) else path


def write_page(path: Path, kind: str, /, **values: Any) -> None:
    """Fill ``templates/KIND.html``. ``page.html`` needs ``title`` and ``simulated``."""
    check_page(path, kind)
    template = _environment().get_template(f"{kind}.html")
    text = _opening(kind) + template.render(version=__version__, **values)
    with replacing(path) as partial:
        partial.write_bytes(text.encode(errors="replace") + b"\n")
