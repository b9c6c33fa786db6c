"""Flags: those that follow from the table of options, and others that commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from rtmon.config.options import Entry, table
from rtmon.config.training_options import TrainOptions

Command = Callable[..., None]


def option(metavar: str, text: str, *names: str, **more: Any) -> Any:
    """A flag that takes a value, with ``text`` as its help."""
    return typer.Option(*names, metavar=metavar, help=text, **more)


Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A file, lsl:[NAME], brainflow:BOARD, cortex:[HEADSET] or sim:SCENARIO.",
    ),
]
Endpoint = Annotated[str, typer.Argument(metavar="[ENDPOINT]")]
Port = Annotated[int | None, option("N", "Default: 8556, or else a free one", min=0, max=65535)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
ModelOutput = Annotated[Path, typer.Option("--output", "-o", metavar="MODEL.onnx")]


def _flags(entry: Entry) -> dict[str, Any]:
    """An option's flags, as Typer reads them from a parameter's annotation."""
    name, written = entry.name, entry.option
    kinds = {float: float, int: int, float | bool | None: float}
    kind: Any = list[str] if entry.repeats else kinds.get(entry.type, str)
    text = entry.help + " (may repeat)" * entry.repeats
    flag = typer.Option(entry.flag, metavar=written.metavar or None, help=text)
    flags: dict[str, Any] = {name: Annotated[kind | None if written.metavar else bool, flag]}
    if written.off:
        flags[f"no_{name}"] = Annotated[bool, typer.Option(f"--no-{name}", help=written.off)]
    return flags


def with_flags(*wanted: type | str) -> Callable[[Command], Command]:
    """Give a command the flags of some groups of options and of single options.

    The command gets those that were given, by the options' names, in its ``**options``.
    """
    groups = (
        {each: (table() | table(TrainOptions))[each]} if isinstance(each, str) else table(each)
        for each in wanted
    )
    entries = [entry for group in groups for entry in group.values() if entry.flag]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def flagged(**given: Any) -> None:
            for entry in entries:
                value, parse = given.pop(entry.name), entry.option.parse
                if given.pop(f"no_{entry.name}", False):
                    given[entry.name] = False
                elif value is not None and value is not False and value != []:
                    given[entry.name] = parse(value) if parse else value
            command(**given)

        *own, _ = inspect.signature(command).parameters.values()
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in own]
        for name, hint in (flag for entry in entries for flag in _flags(entry).items()):
            default = False if hint.__origin__ is bool else None
            parameters.append(
                inspect.Parameter(
                    name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint
                )
            )
        flagged.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        flagged.__annotations__ = {each.name: each.annotation for each in parameters}
        return flagged

    return decorate
