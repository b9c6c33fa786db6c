"""Flags that several commands share, and the settings file.

A group of flags is a dataclass of annotated fields. A command takes the group as one parameter.
"""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any

import typer


def option(metavar: str, text: str, *names: str, **more: Any) -> Any:
    """A flag that takes a value, with ``text`` as its help."""
    return typer.Option(*names, metavar=metavar, help=text, **more)


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """``command`` as Typer needs it, with one parameter for each field of each group.

    If there is a ``--config`` file, its keys fill in the flags that were not given.
    """
    own = inspect.signature(command).parameters
    groups = {
        name: inspect.signature(parameter.annotation).parameters
        for name, parameter in own.items()
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)
    }
    flat = [flag for name in own for flag in groups.get(name, {name: own[name]}).values()]

    @wraps(command)
    def expanded(**flags: Any) -> None:
        if config := flags.get("config"):
            unset = {name for name, value in flags.items() if value is None or value is False}
            flags |= {name: value for name, value in config.flags.items() if name in unset}
        for name, fields in groups.items():
            flags[name] = own[name].annotation(**{field: flags.pop(field) for field in fields})
        command(**flags)

    signature = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flat])
    expanded.__signature__ = signature  # type: ignore[attr-defined]
    expanded.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return expanded
