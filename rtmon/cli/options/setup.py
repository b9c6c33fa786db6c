"""Analysis flags: those that decide the numbers of ``run``, ``features`` and ``compare``."""

import json
import os
import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtmon.cli.options import option
from rtmon.errors import UserError

if TYPE_CHECKING:
    from rtmon.live.setup import Setup


class SettingsFile:
    """A parsed ``--config`` file: ``settings`` for `Setup`, and values for ``flags`` not given."""

    def __init__(self, path: str) -> None:
        from rtmon.cli.options.config import split_config

        switches = [flag.name for flag in fields(SetupFlags) if flag.default is False]
        self.path = Path(path)
        self.settings, self.flags = split_config(self.path, switches)


def _name_plugins(files: list[Path] | None) -> list[Path] | None:
    """Add the plugins to the environment, so that worker processes load them too."""
    if files:
        named = [os.environ.get("RTMON_PLUGINS", ""), *(str(file.resolve()) for file in files)]
        os.environ["RTMON_PLUGINS"] = os.pathsep.join(filter(None, named))
    return files


Plugins = Annotated[
    list[Path] | None, option("FILE.py", "Features of your own.", callback=_name_plugins)
]
BaselineSeconds = Annotated[float | None, option("S", "Seconds of baseline. Default: 60")]


@dataclass(frozen=True)
class FeatureFlags:
    """Flags for preprocessing and features. One named like a field of `Setup` overrides it."""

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

    def override(self, setup: "Setup") -> "Setup":
        """``setup`` with the flags that were given."""
        return _replace(setup, **self._changes(setup))

    def _changes(self, setup: "Setup") -> dict[str, Any]:
        from rtmon.settings import Locked, Sources

        flags = vars(self)
        changes = {n: flags[n] for n in setup.__struct_fields__ if flags.get(n) is not None}
        changes["features"] = tuple(self.features or setup.features)
        changes["bands"] = setup.bands | dict(map(_band, self.band or ()))
        changes["parameters"] = setup.parameters | dict(map(_parameter, self.parameter or ()))
        if self.notch is not None:
            changes["notch"] = _notches(self.notch)
        if self.reference is not None:
            changes["reference"] = _items(self.reference)
        if self.no_reject:
            changes["reject"] = None
        if self.no_reject or self.no_repair:
            changes["repair"] = False
        if self.locked is not None:
            changes["locked"] = _replace(setup.locked or Locked(), start=self.locked)
        if self.sources == "none":
            changes["sources"] = None
        elif self.sources is not None:
            sources = setup.sources or Sources()
            if self.sources != sources.method:  # An unmixing belongs to the method that fitted it.
                sources = _replace(sources, method=self.sources, unmixing=(), patterns=())
            changes["sources"] = sources
        return changes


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

    def setup(self, source: str, protocol: str | None = None) -> "Setup":
        """The recording's own setup, overridden by ``protocol``, the settings file, then flags."""
        from rtmon.feedback.protocol import load_protocol
        from rtmon.live.run_metadata import recorded_setup
        from rtmon.live.setup import Setup

        setup = recorded_setup(source) or Setup()
        if protocol == "none":
            setup = _replace(setup, protocol=None)
        elif protocol:
            setup = setup.following(load_protocol(protocol))
        if self.config:
            setup = setup.updated(self.config.settings, self.config.path)
        return self.override(setup)

    def _changes(self, setup: "Setup") -> dict[str, Any]:
        from rtmon.normalisation.baseline import Baseline
        from rtmon.settings import Locked

        if (delay := self.envelope_delay) is not None:
            setup = _replace(setup, parameters=setup.parameters | {"envelope_delay": delay})
        changes = super()._changes(setup)
        if self.marker:
            locked = changes.get("locked") or setup.locked or Locked()
            changes["locked"] = _replace(locked, markers=tuple(self.marker))
        if self.model:
            changes["models"] = tuple(name for name in self.model if name != "none")
        if self.rolling:
            changes["baseline_mode"] = "rolling"
        if self.load_baseline:
            changes["saved_baseline"] = Baseline.load(self.load_baseline)
        elif self.rolling or self.baseline is not None:
            changes["saved_baseline"] = None
        return changes


def _replace(struct: Any, **changes: Any) -> Any:
    """A changed copy of a msgspec struct. Its constructor checks the new values."""
    return type(struct)(
        **{name: getattr(struct, name) for name in struct.__struct_fields__} | changes
    )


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
