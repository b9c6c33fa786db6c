"""The reference of the options, as a docstring and as the page docs/reference/options.md."""

from collections.abc import Callable
from inspect import cleandoc
from typing import TypeVar

from rtmon.config import options
from rtmon.config.options import Entry, table

_Documented = TypeVar("_Documented")

_HEAD = """\
# Options

<!-- Written by: python -m rtmon.config.reference -->

An option has a flag for the command line. Its name is a keyword in [Python](../python.md#options),
and a key in a [settings file](../running.md#settings-files). A flag with `...` may repeat."""
_GROUPS = {
    options.DeviceOptions: "The source\n\nFor every command and function that reads EEG.",
    options.FeatureOptions: "Cleaning and features\n\nFor `run`, `features` and `compare`.",
    options.AnalysisOptions: "The analysis\n\nFor `run` and `features`.",
    options.RunOptions: "A live run\n\nFor `run` and `Monitor`.",
    options.CommandOptions: "The command\n\nFor `run`, and not for `Monitor`.",
}


def with_options(group: type) -> Callable[[_Documented], _Documented]:
    """A decorator that lists the options of ``group`` at the end of a docstring."""

    def documented(thing: _Documented) -> _Documented:
        lines = [f"{name}: {entry.help}" for name, entry in table(group).items()]
        thing.__doc__ = "\n".join([cleandoc(thing.__doc__ or ""), "", *lines])
        return thing

    return documented


def _rows(entry: Entry) -> list[str]:
    option, name = entry.option, entry.name
    flag = " ".join(filter(None, [entry.flag, option.metavar, "..." * entry.repeats]))
    only = " (not a key)" if not (option.key and entry.flag) else ""
    rows = [[f"`{flag}`" if flag else "", f"`{name}`{only}", entry.default_text, option.meaning]]
    rows += [[f"`--no-{name}`", f"`{name}` false", "", option.off]] if option.off else []
    escaped = ([cell.replace("|", r"\|").replace("*", r"\*") for cell in row] for row in rows)
    return [f"| {' | '.join(row)} |" for row in escaped]


def page() -> str:
    lines, listed = [_HEAD], set[str]()
    for group, heading in _GROUPS.items():
        lines += ["", f"## {heading}", "", "| flag | name | default | meaning |", "|---" * 4 + "|"]
        lines += [
            row for n, entry in table(group).items() if n not in listed for row in _rows(entry)
        ]
        listed |= table(group).keys()
    return "\n".join(lines)


if __name__ == "__main__":
    print(page())
