"""The flags that decide a run's numbers, shared by the commands that compute features."""

import json
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtmon.errors import UserError

if TYPE_CHECKING:
    from rtmon.live.setup import Setup


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def _name_plugins(files: list[Path] | None) -> list[Path] | None:
    """In the environment, they also reach the processes that extract a cohort's features."""
    if files:
        named = [os.environ.get("RTMON_PLUGINS", ""), *(str(file.resolve()) for file in files)]
        os.environ["RTMON_PLUGINS"] = os.pathsep.join(filter(None, named))
    return files


Plugins = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE.py", callback=_name_plugins, help="Features of your own."),
]
Features = Annotated[
    list[str] | None,
    _option("PATTERN", "Such as 'z.power.alpha.*'; may repeat. Default: power.* and relpower.*"),
]
Models = Annotated[
    list[str] | None, _option("NAME|FILE", "An index or model, or none; may repeat.")
]
Window = Annotated[float | None, _option("S", "Seconds in a window. Default: 2")]
Hop = Annotated[float | None, _option("S", "Seconds between windows. Default: 0.125")]
BaselineSeconds = Annotated[float | None, _option("S", "Seconds of baseline. Default: 60")]
Rolling = Annotated[
    bool, typer.Option("--rolling", help="Score against the latest --baseline seconds.")
]
LoadBaseline = Annotated[Path | None, _option("FILE", "Use a saved baseline.")]
Bands = Annotated[list[str] | None, _option("NAME=LOW-HIGH", "Add or redefine a band; may repeat.")]
Highpass = Annotated[float | None, _option("HZ", "Default: 0.5")]
Notch = Annotated[str | None, _option("HZ,...|none", "Mains frequencies. Default: 50,60")]
Reference = Annotated[str | None, _option("average|A,B,...|none", "Default: as recorded")]
Reject = Annotated[float | None, _option("UV", "The amplitude of an artefact. Default: 150")]
NoReject = Annotated[bool, typer.Option("--no-reject", help="Switch artefact rejection off.")]
Parameters = Annotated[
    list[str] | None, _option("NAME=VALUE", "A parameter of a feature; may repeat.", "--set")
]
EnvelopeDelay = Annotated[
    float | None, _option("S", "The delay of envelope features, 0 to 0.5. Default: 0.1")
]
LineRemoval = Annotated[str | None, _option("notch|regression", "Default: notch")]
SourcesMethod = Annotated[
    str | None, _option("fastica|infomax|none", "Take --features on ICA sources: IC1, IC2...")
]
LockedAt = Annotated[
    float | None, _option("S", "Take --features on one window a marker, from S seconds after it.")
]
Markers = Annotated[
    list[str] | None, _option("TEXT", "With --locked, only these markers; may repeat.")
]
Config = Annotated[Path | None, _option("FILE.toml", "Settings, which flags override.")]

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


def gather_setup(source: str, flags: dict[str, Any], config: dict[str, Any]) -> "Setup":
    """The defaults, overridden by a recording's own settings, by ``config`` and by ``flags``."""
    from msgspec.structs import asdict, replace

    from rtmon.feedback.protocol import load_protocol
    from rtmon.live.run_metadata import recorded_setup
    from rtmon.live.setup import Setup
    from rtmon.normalisation.baseline import Baseline
    from rtmon.settings import Locked, Sources

    setup = recorded_setup(source) or Setup()
    if name := flags.get("protocol"):
        none = name == "none"
        setup = replace(setup, protocol=None) if none else setup.following(load_protocol(name))
    setup = setup.updated(config, flags["config"])
    plain = ("window", "hop", "baseline", "highpass", "reject")
    changes = {name: flags[name] for name in plain if flags[name] is not None}
    if flags["features"]:
        changes["features"] = tuple(flags["features"])
    if flags["model"]:
        changes["models"] = tuple(name for name in flags["model"] if name != "none")
    if flags["band"]:
        changes["bands"] = setup.bands | dict(map(_band, flags["band"]))
    if flags.get("envelope_delay") is not None:
        changes["parameters"] = setup.parameters | {"envelope_delay": flags["envelope_delay"]}
    if flags.get("parameter"):
        given = dict(map(_parameter, flags["parameter"]))
        changes["parameters"] = changes.get("parameters", setup.parameters) | given
    if flags.get("line_removal"):
        changes["line_removal"] = flags["line_removal"]
    if method := flags.get("sources"):
        changes["sources"] = None if method == "none" else Sources(method=method)
    if flags.get("locked") is not None or flags.get("marker"):
        changes["locked"] = Locked(
            start=flags["locked"] or 0.0, markers=tuple(flags["marker"] or ())
        )
    if flags["notch"] is not None:
        changes["notch"] = _notches(flags["notch"])
    if flags["reference"] is not None:
        changes["reference"] = _items(flags["reference"])
    if flags["no_reject"]:
        changes["reject"] = None
    if flags["rolling"]:
        changes["baseline_mode"] = "rolling"
    if flags["load_baseline"]:
        changes["saved_baseline"] = Baseline.load(flags["load_baseline"])
    elif flags["rolling"] or flags["baseline"] is not None:
        changes["saved_baseline"] = None
    return Setup(**asdict(setup) | changes)


def read_config(flags: dict[str, Any]) -> dict[str, Any]:
    """The settings in ``--config``. Its other keys fill in the ``flags`` that were not given."""
    if flags["config"] is None:
        return {}
    from rtmon.cli.options.config import split_config

    settings, others = split_config(Path(flags["config"]))
    for name, value in others.items():
        if name in flags and (flags[name] is None or flags[name] is False):
            flags[name] = value
    return settings
