"""A run's configuration: the one merge of a recording, a protocol, a settings file and options."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from msgspec.structs import replace

from rtmon.config.given import Options, given_options, only, source_options, with_defaults
from rtmon.config.options import DeviceOptions, RunOptions
from rtmon.config.setup import AnalysisSetup
from rtmon.errors import UserError
from rtmon.estimators.base import Model
from rtmon.estimators.loading import as_model
from rtmon.feedback.protocol import load_protocol
from rtmon.migrations import protocol_for
from rtmon.normalisation.baseline import Baseline
from rtmon.stored import check_output, found_in
from rtmon.stream import SourceOptions, parse_speed

# Options, the one that they need, the error, and what that one takes.
_NEEDS = (
    (
        ("sham_chance", "allocation"),
        "sham",
        "A blinded run needs a recording for its sham.",
        "FILE",
    ),
    (("osc_topics", "osc_bundles"), "osc", "The OSC options need somewhere to send to.", "PORT"),
    (("websocket_origins",), "websocket", "--websocket-origin needs a WebSocket.", "PORT"),
)


@dataclass(frozen=True)
class RunConfig:
    """All that a run is made from, besides its source."""

    setup: AnalysisSetup
    options: SimpleNamespace
    """Each option of the table, or its default. Read those that are settings from ``setup``."""
    source_options: SourceOptions
    unsaved_models: tuple[Model, ...]
    """Models that have no name or file for ``setup`` to hold."""


def configure(
    keywords: Mapping[str, Any], group: type = RunOptions, recorded: AnalysisSetup | None = None
) -> RunConfig:
    """A ``recorded`` setup, overridden by the protocol, the settings file, then ``keywords``."""
    given, fields = given_options(keywords, group)
    setup, saved = recorded or AnalysisSetup(), _saved_baseline(given.get("load_baseline"))
    if given.get("rolling") or "baseline" in given:
        setup = replace(setup, saved_baseline=None)
    if (protocol := given.get("protocol")) == "none":
        setup = replace(setup, protocol=None)
    elif protocol:
        name = protocol_for(protocol, saved.version) if saved else protocol
        setup = setup.following(load_protocol(name))
    with found_in(given.get("config")):
        setup = setup.updated(fields)
    setup = replace(setup.with_options(given), saved_baseline=saved or setup.saved_baseline)

    names, unsaved = [], []
    for each in given.get("models", ()):
        origin = each if isinstance(each, str) else getattr(as_model(each), "origin", None)
        if origin is None:
            unsaved.append(each)
        elif origin != "none":
            names.append(origin)
    if "models" in given:
        setup = replace(setup, models=tuple(names))
    if "reward_model" in given:
        setup = setup.rewarding(given["reward_model"])

    _check(given, setup)
    given |= {name: None for name in ("zmq", "control") if given.get(name) in ("none", "off")}
    options = with_defaults(given | {"speed": parse_speed(given.get("speed"))}, RunOptions)
    return RunConfig(setup, options, source_options(only(given, DeviceOptions)), tuple(unsaved))


def _saved_baseline(given: object) -> Baseline | None:
    if not isinstance(given, str | Baseline | None):
        raise UserError(
            f"load_baseline cannot be a {type(given).__name__}.", "Give a file or a Baseline."
        )
    return Baseline.load(given) if isinstance(given, str) else given


def _check(given: Options, setup: AnalysisSetup) -> None:
    """Refuse options that do not go together, and files that could not be written."""

    def has(name: str) -> bool:
        return given.get(name, []) != [] and given[name] is not False

    for names, needed, cause, metavar in _NEEDS:
        if any(map(has, names)) and not has(needed):
            raise UserError(cause, f"Add --{needed} {metavar}.")
    if "save_baseline" in given and setup.baseline_mode == "rolling":
        raise UserError("A rolling baseline cannot be saved.", "Leave out one or the other.")
    if "sham" in given and not (setup.protocol and given.keys() & {"record", "allocation"}):
        raise UserError(
            "--sham needs a protocol, and somewhere to keep the allocation.",
            "Add --protocol, and --record or --allocation.",
        )
    for path in (Path(given[name]) for name in ("record", "save_baseline") if name in given):
        check_output(path, overwrite=False, cure="Give another name: rtmon never overwrites.")
