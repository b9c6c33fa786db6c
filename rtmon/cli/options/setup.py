"""Analysis flags: those that decide the numbers of ``run``, ``features`` and ``compare``."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from rtmon.cli.options import option
from rtmon.errors import UserError


class SettingsFile:
    """A ``--config`` file, with its values for the ``flags`` that were not given."""

    def __init__(self, path: str) -> None:
        from rtmon.live.settings_file import read_settings_file

        self.path = Path(path)
        _, self.flags = read_settings_file(self.path)


def _name_plugins(files: list[Path] | None) -> list[Path]:
    """Add the plugins to the environment, so that worker processes load them too."""
    if files:
        named = [os.environ.get("RTMON_PLUGINS", ""), *(str(file.resolve()) for file in files)]
        os.environ["RTMON_PLUGINS"] = os.pathsep.join(filter(None, named))
    return files or []  # An older Typer fails on None.


Plugins = Annotated[
    list[Path] | None, option("FILE.py", "Features of your own.", callback=_name_plugins)
]
BaselineSeconds = Annotated[float | None, option("S", "Seconds of baseline. Default: 60")]


@dataclass(frozen=True)
class FeatureFlags:
    """Flags for preprocessing and features."""

    features: Annotated[
        list[str] | None,
        option("PATTERN", "Such as 'z.power.alpha.*'; may repeat. Default: power.* and relpower.*"),
    ] = None
    window: Annotated[float | None, option("S", "Seconds in a window. Default: 2")] = None
    hop: Annotated[float | None, option("S", "Seconds between windows. Default: 0.125")] = None
    band: Annotated[
        list[str] | None, option("NAME=LOW-HIGH", "Add or redefine a band; may repeat.")
    ] = None
    parameter: Annotated[
        list[str] | None, option("NAME=VALUE", "A parameter of a feature; may repeat.", "--set")
    ] = None
    highpass: Annotated[float | None, option("HZ", "Default: 0.5")] = None
    notch: Annotated[str | None, option("HZ,...|none", "Mains frequencies. Default: 50,60")] = None
    line_removal: Annotated[str | None, option("notch|regression", "Default: notch")] = None
    sources: Annotated[
        str | None, option("fastica|infomax|none", "Take --features on ICA sources: IC1, IC2...")
    ] = None
    locked: Annotated[
        float | None,
        option("S", "Take --features on one window a marker, from S seconds after it."),
    ] = None
    reference: Annotated[str | None, option("average|A,B,...|none", "Default: as recorded")] = None
    reject: Annotated[float | None, option("UV", "The amplitude of an artefact. Default: 150")] = (
        None
    )
    no_reject: Annotated[
        bool, typer.Option("--no-reject", help="Switch artefact rejection and repair off.")
    ] = False
    no_repair: Annotated[
        bool, typer.Option("--no-repair", help="Reject artefacts, and do not repair them.")
    ] = False

    def options(self) -> dict[str, Any]:
        """The flags that were given, as keyword options of `rtmon.Monitor`."""
        given = {n: v for n, v in vars(self).items() if v is not None and v is not False}
        given = {_PLURALS.get(name, name): value for name, value in given.items()}
        for name, parse in _PARSERS.items():
            if name in given:
                given[name] = parse(given[name])
        if given.pop("no_reject", False):
            given["reject"] = False
        if given.pop("no_repair", False):
            given["repair"] = False
        return given


@dataclass(frozen=True)
class SetupFlags(FeatureFlags):
    """Flags for the whole pipeline: `FeatureFlags`, the baseline, models and the settings file."""

    marker: Annotated[
        list[str] | None, option("TEXT", "With --locked, only these markers; may repeat.")
    ] = None
    envelope_delay: Annotated[
        float | None, option("S", "The delay of envelope features, 0 to 0.5. Default: 0.1")
    ] = None
    baseline: BaselineSeconds = None
    rolling: Annotated[
        bool, typer.Option("--rolling", help="Score against the latest --baseline seconds.")
    ] = False
    load_baseline: Annotated[Path | None, option("FILE", "Use a saved baseline.")] = None
    model: Annotated[
        list[str] | None, option("NAME|FILE", "An index or model, or none; may repeat.")
    ] = None
    plugin: Plugins = None
    config: Annotated[
        SettingsFile | None,
        option("FILE.toml", "Settings, which flags override.", parser=SettingsFile),
    ] = None


_NUMBER = r"\s*(\d+(?:\.\d*)?|\.\d+)\s*"


def _band(text: str) -> tuple[str, tuple[float, float]]:
    parts = re.fullmatch(rf"\s*(\w+)\s*={_NUMBER}-{_NUMBER}", text)
    if parts is None:
        raise UserError(f"--band {text} is not NAME=LOW-HIGH.", "Write it like smr=12-15.")
    return parts[1].lower(), (float(parts[2]), float(parts[3]))


def _parameter(text: str) -> tuple[str, object]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise UserError(f"--set {text} is not NAME=VALUE.", "Write it like mvar_order=10.")
    try:
        parsed = json.loads(value)
    except ValueError:
        return name, value
    return name, parsed if isinstance(parsed, int | float) else value


def _items(text: str) -> tuple[str, ...]:
    items = tuple(item.strip() for item in text.split(",") if item.strip())
    return () if text.strip().lower() in ("none", "off") else items


def _notches(text: str) -> tuple[float, ...]:
    try:
        return tuple(hertz for item in _items(text) if (hertz := float(item)))
    except ValueError:
        raise UserError(f"--notch {text} is not a frequency.", "Give 50, 60 or none.") from None


_PLURALS = {name: f"{name}s" for name in ("band", "parameter", "marker", "model", "plugin")}
_PARSERS: dict[str, Callable[[Any], object]] = {
    "bands": lambda texts: dict(map(_band, texts)),
    "parameters": lambda texts: dict(map(_parameter, texts)),
    "notch": _notches,
    "reference": _items,
    "config": lambda file: file.path,
}
