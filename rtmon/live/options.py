"""Keyword options of `Monitor` and `extract_features`, which the command line's flags map onto."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, TypedDict, get_type_hints

import msgspec
from msgspec.structs import asdict

from rtmon.errors import UserError, listing
from rtmon.estimators.base import Model
from rtmon.estimators.loading import as_model, find
from rtmon.features.plugins import PLUGINS_VARIABLE
from rtmon.feedback.protocol import Protocol, load_protocol
from rtmon.live.run_metadata import recorded_setup
from rtmon.live.settings_file import read_settings_file
from rtmon.live.setup import Setup
from rtmon.normalisation.baseline import Baseline, read_baseline
from rtmon.settings import Locked, Sources
from rtmon.sources import SourceLike, spec_of
from rtmon.stream import SourceOptions

File = str | os.PathLike[str]
Names = str | Sequence[str]
Files = File | Sequence[File]
Models = File | Model | Sequence[File | Model]
SavedBaseline = File | Baseline
Addresses = int | str | Sequence[int | str]


class AnalysisOptions(TypedDict, total=False):
    """Options that decide the numbers. Each is the flag of the same name; times are in seconds."""

    features: Names
    models: Models
    window: float
    hop: float
    bands: Mapping[str, tuple[float, float]]
    parameters: Mapping[str, bool | int | float | str]
    envelope_delay: float
    highpass: float
    notch: float | Sequence[float]
    line_removal: Literal["notch", "regression"]
    reference: Names
    reject: float | bool | None
    repair: bool
    sources: Literal["fastica", "infomax", "none"]
    locked: float
    markers: Names
    baseline: float
    rolling: bool
    load_baseline: SavedBaseline
    plugins: Files
    config: File
    device: File
    rate: float
    channels: Names
    unit: str
    duration: float


class RunOptions(AnalysisOptions, total=False):
    """`AnalysisOptions`, and those of a live run."""

    wait: bool
    person: str
    protocol: File
    reward_model: File
    sham: File
    sham_chance: float
    allocation: File
    record: File
    save_baseline: File
    speed: float | str
    loop: bool
    zmq: str
    control: str
    zmq_keys: File
    zmq_insecure: bool
    osc: Addresses
    osc_topics: Names
    osc_bundles: bool
    lsl_out: str
    websocket: int
    websocket_origins: Names


# What each alias is checked as, once paths are text and single values are lists.
_CHECKED_AS: dict[object, object] = {
    File: str,
    Names: list[str],
    Files: list[str],
    Models: list[Any],
    SavedBaseline: Any,
    Addresses: list[int | str],
}
_LISTS = "features models reference markers plugins notch osc osc_topics websocket_origins"


def _plain(value: Any) -> Any:
    """``value`` with paths as text, and NumPy's numbers and arrays as Python's."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def checked(options: Mapping[str, Any], kind: type) -> dict[str, Any]:
    """``options`` as plain values of the types that ``kind`` gives, less those that are None."""
    hints, found = get_type_hints(kind), {}
    for name, given in options.items():
        if name not in hints:
            near = get_close_matches(name, hints, 1)
            cure = f"Did you mean {near[0]}?" if near else f"Use {listing(hints, 64)}."
            raise UserError(f"There is no option called {name}.", cure)
        value = _plain(given)
        if value is None and name != "reject":
            continue
        if name == "channels" and isinstance(value, str):
            value = [part.strip() for part in value.split(",")]
        elif name in _LISTS.split() and not isinstance(value, list):
            value = [value]
        try:
            found[name] = msgspec.convert(value, _CHECKED_AS.get(hints[name], hints[name]))
        except msgspec.ValidationError as error:
            raise UserError(
                f"The option {name} cannot be {str(given)[:80]}: {error}.", "Correct it."
            ) from None
    return found


def _replace(struct: Any, **changes: Any) -> Any:
    """A changed copy of a msgspec struct. Its constructor checks the new values."""
    return type(struct)(**asdict(struct) | changes)


def _saved_baseline(given: object) -> Baseline:
    if not isinstance(given, str | Baseline):
        raise UserError(
            f"load_baseline cannot be a {type(given).__name__}.", "Give a file or a Baseline."
        )
    return Baseline.load(given) if isinstance(given, str) else given


def _protocol_for(name: str, baseline: object) -> Protocol:
    """The protocol ``name``. For a baseline of version 1, a bundled one is as it was then."""
    old = find(f"v1/{name}", (".toml",))
    if old and isinstance(baseline, str) and read_baseline(Path(baseline)).version == 1:
        return load_protocol(str(old))
    return load_protocol(name)


def overridden(setup: Setup, options: Mapping[str, Any]) -> Setup:
    """``setup`` with each of the `checked` ``options``. One option changes only its own setting."""
    plain = ("window", "hop", "highpass", "line_removal", "reject", "repair", "baseline")
    changes = {name: options[name] for name in plain if name in options}
    changes |= {n: tuple(options[n]) for n in ("features", "notch", "reference") if n in options}
    changes["bands"] = setup.bands | dict(options.get("bands", {}))
    changes["parameters"] = dict(setup.parameters)
    if "envelope_delay" in options:
        changes["parameters"]["envelope_delay"] = options["envelope_delay"]
    changes["parameters"] |= options.get("parameters", {})
    if options.get("reject", True) is None or options.get("reject") is False:
        changes["reject"], changes["repair"] = None, False
    if "locked" in options or "markers" in options:
        locked = setup.locked or Locked()
        markers = tuple(options.get("markers", locked.markers))
        changes["locked"] = Locked(start=options.get("locked", locked.start), markers=markers)
    if (method := options.get("sources")) == "none":
        changes["sources"] = None
    elif method:
        sources = setup.sources or Sources()
        if method != sources.method:  # An unmixing belongs to the method that fitted it.
            sources = _replace(sources, method=method, unmixing=(), patterns=())
        changes["sources"] = sources
    if options.get("rolling"):
        changes["baseline_mode"] = "rolling"
    if "load_baseline" in options:
        changes["saved_baseline"] = _saved_baseline(options["load_baseline"])
    elif options.get("rolling") or "baseline" in options:
        changes["saved_baseline"] = None
    return _replace(setup, **changes)


@dataclass(frozen=True)
class Resolved:
    """What a caller's options, their settings file and the recording's own setup add up to."""

    setup: Setup
    source_options: SourceOptions
    duration: float | None
    unsaved: tuple[Model, ...]
    """Models that have no name or file for ``setup`` to hold."""
    chose_models: bool
    options: dict[str, Any]
    """All options, checked, with those that the settings file gives."""

    @property
    def models(self) -> list[Model]:
        """Those that the caller or the settings file asked for."""
        names = self.setup.models if self.chose_models else ()
        return [*map(as_model, names or ()), *self.unsaved]


def _name_plugins(files: Sequence[str]) -> None:
    """Add the plugins to the environment, so that worker processes load them too."""
    named = os.environ.get(PLUGINS_VARIABLE, "").split(os.pathsep)
    named += [str(Path(file).resolve()) for file in files]
    os.environ[PLUGINS_VARIABLE] = os.pathsep.join(filter(None, dict.fromkeys(named)))


def resolve(
    source: SourceLike, options: Mapping[str, Any], kind: type = AnalysisOptions
) -> Resolved:
    """A recording's own setup, overridden by the protocol, the settings file, then ``options``."""
    given = checked(options, kind)
    settings: dict[str, Any] = {}
    if "config" in given:
        settings, keys = read_settings_file(Path(given["config"]))
        keys |= {"reject": False} if keys.get("no_reject") else {}
        keys |= {"repair": False} if keys.get("no_repair") else {}
        given = checked({k: v for k, v in keys.items() if k in kind.__annotations__}, kind) | given
    if "plugins" in given:
        _name_plugins(given["plugins"])
    setup = recorded_setup(spec_of(source)) or Setup()
    if (protocol := given.get("protocol")) == "none":
        setup = _replace(setup, protocol=None)
    elif protocol:
        setup = setup.following(_protocol_for(protocol, given.get("load_baseline")))
    setup = overridden(setup.updated(settings, given.get("config")) if settings else setup, given)

    names, unsaved = [], []
    for each in given.get("models", ()):
        name = each if isinstance(each, str) else getattr(as_model(each), "origin", None)
        if name is None:
            unsaved.append(each)
        elif name != "none":
            names.append(name)
    if "models" in given:
        setup = _replace(setup, models=tuple(names))
    if "person" in given:
        setup = _replace(setup, person=given["person"])
    if "reward_model" in given:
        setup = setup.rewarding(given["reward_model"])

    if (seconds := given.get("duration")) is not None and not 0 < seconds < 1e9:
        raise UserError(f"--duration {seconds:g} is not a length of time.", "Give seconds above 0.")
    channels = tuple(given["channels"]) if "channels" in given else None
    described = SourceOptions(given.get("device"), given.get("rate"), channels, given.get("unit"))
    chose = "models" in given or "models" in settings
    return Resolved(setup, described, seconds, tuple(unsaved), chose, given)
