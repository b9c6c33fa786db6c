"""A run's setup: all that decides its numbers, as a settings file or a recording holds it."""

from collections.abc import Callable
from typing import Any

import msgspec

from rtmon.errors import UserError, listing
from rtmon.estimators.base import Model
from rtmon.estimators.loading import as_in_version_1, load_model
from rtmon.feedback.protocol import Protocol, Rule
from rtmon.normalisation.baseline import Baseline
from rtmon.pipeline import Pipeline
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stored import convert_versioned, decode_versioned
from rtmon.stream import Notice, StreamInfo

VERSION = 2

HYPNOSIS = "hypnosis"
DEFAULT_MODELS = (HYPNOSIS, "hypnosis-index", "valence-index")
DEMO_MODELS = ("demo-hypnosis", "demo-valence")


class Setup(Settings, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """`Settings`, with the models, a saved baseline and the protocol."""

    features: tuple[str, ...] = ("power.*", "relpower.*")
    models: tuple[str, ...] | None = None
    """Names or files. None chooses those that suit the source."""
    saved_baseline: Baseline | None = None
    protocol: Protocol | None = None
    person: str | None = None
    """The code of whoever is measured, which a personal model is checked against."""
    version: int = VERSION

    def settings(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.__struct_fields__})

    def following(self, protocol: Protocol) -> "Setup":
        """With ``protocol``, and the settings that it brings."""
        origin = f"The protocol {protocol.name}"
        if unknown := protocol.settings.keys() - set(Settings.__struct_fields__):
            raise UserError(
                f"{origin} has the unknown setting {listing(sorted(unknown))}.",
                f"Use {listing(Settings.__struct_fields__)}.",
            )
        setup = self.updated(protocol.run_settings, origin)
        return msgspec.structs.replace(setup, protocol=protocol)

    def rewarding(self, model: str) -> "Setup":
        """With ``model``, a name or a file, in the protocol's reward rule."""
        if self.protocol is None:
            raise UserError(
                "--reward-model needs a protocol.",
                "Add one, such as --protocol hypnosis-deepening.",
            )
        return msgspec.structs.replace(self, protocol=self.protocol.rewarding(model))

    def updated(self, changes: dict[str, Any], origin: object) -> "Setup":
        """With ``changes``, which came from ``origin``. Bands add to those already defined."""
        fields = msgspec.to_builtins(self) | changes
        if isinstance(changes.get("bands"), dict):
            fields["bands"] = self.bands | changes["bands"]
        setup = convert_versioned(fields, Setup, newest=VERSION, what="settings file", name=origin)
        return setup._migrated()

    @classmethod
    def decode(cls, text: str, name: object) -> "Setup":
        """The setup that the recording ``name`` holds as JSON."""
        setup = decode_versioned(text, cls, newest=VERSION, what="recording", name=name)
        if setup.version < 2:  # It ran without repair, and any faulty channel gave a null.
            setup = msgspec.structs.replace(setup, repair=False, drop_dead=False)
            setup = setup.with_models_renamed(as_in_version_1)
        return setup._migrated()

    def with_models_renamed(self, rename: Callable[[str], str]) -> "Setup":
        """With each model's name or path passed through ``rename``."""
        replace = msgspec.structs.replace

        def renamed(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
            return tuple(replace(r, estimate=r.estimate and rename(r.estimate)) for r in rules)

        if protocol := self.protocol:
            rules = {"rewards": renamed(protocol.rewards), "inhibits": renamed(protocol.inhibits)}
            protocol = replace(protocol, **rules)
        models = self.models and tuple(map(rename, self.models))
        return replace(self, models=models, protocol=protocol)

    def _migrated(self) -> "Setup":
        """In the present format, whatever version a settings file or a recording gave."""
        saved = self.saved_baseline and self.saved_baseline.migrated()
        return msgspec.structs.replace(self, saved_baseline=saved, version=VERSION)


def protocol_models(setup: Setup) -> dict[str, Model]:
    rules = setup.protocol.rules if setup.protocol else ()
    return {rule.estimate: load_model(rule.estimate) for rule in rules if rule.estimate is not None}


def choose_models(setup: Setup, info: StreamInfo) -> tuple[dict[str, Model], list[Notice]]:
    """The models by the names that load them. A default one that does not fit is passed over."""
    needed = protocol_models(setup)
    if setup.models is not None:
        return {name: needed.get(name) or load_model(name) for name in setup.models} | needed, []
    models, notices = {}, []
    taken = {model.name for model in needed.values()}
    for name in DEFAULT_MODELS + (DEMO_MODELS if info.simulated else ()):
        if name in needed:
            models[name] = needed[name]
        elif name not in taken:
            model = load_model(name)
            if (reason := misfit(model, setup, info)) is not None:
                if name in DEFAULT_MODELS:
                    notices.append(Notice("model", f"{reason} It is left out.", "info"))
            elif not _baseline_serves(model, setup, info):
                text = (
                    f"The saved baseline cannot serve the model {name}, which is left out. "
                    "Measure a new baseline to have it."
                )
                notices.append(Notice("model", text, "info"))
            else:
                models[name] = model
    return models | needed, notices


def misfit(model: Model, setup: Setup, info: StreamInfo) -> str | None:
    """Why a default model does not suit the source or the settings, if it does not."""
    settings = model.settings(setup.settings())
    try:
        model.bind(Context(info, settings), settings)
    except UserError as error:
        return error.cause
    if model.name == HYPNOSIS and settings.baseline_mode == "rolling":
        return f"The model {model.name} needs a fixed baseline."
    return None


def _baseline_serves(model: Model, setup: Setup, info: StreamInfo) -> bool:
    """Whether the saved baseline, if there is one, holds the norms that ``model`` needs."""
    if setup.saved_baseline is None:
        return True
    settings = msgspec.structs.replace(setup.settings().plain(), features=())
    try:
        Pipeline(info, settings, models=[model], baseline=setup.saved_baseline)
    except UserError:
        return False
    return True
