"""The choice of a run's models: those that were asked for, or the defaults that suit."""

import msgspec

from rtmon.config.setup import AnalysisSetup
from rtmon.errors import UserError
from rtmon.estimators.base import Model
from rtmon.estimators.loading import load_model
from rtmon.migrations import model_of_version_2
from rtmon.pipeline import Pipeline
from rtmon.preprocessing.context import Context
from rtmon.stream import Notice, StreamInfo

HYPNOSIS = "hypnosis"
DEFAULT_MODELS = (HYPNOSIS, "hypnosis-index", "valence-index")
DEMO_MODELS = ("demo-hypnosis", "demo-valence")


def protocol_models(setup: AnalysisSetup) -> dict[str, Model]:
    rules = setup.protocol.rules if setup.protocol else ()
    return {rule.estimate: load_model(rule.estimate) for rule in rules if rule.estimate is not None}


def choose_models(setup: AnalysisSetup, info: StreamInfo) -> tuple[dict[str, Model], list[Notice]]:
    """The models by the names that load them. A default one that does not fit is passed over."""
    needed = protocol_models(setup)
    if setup.models is not None:
        # A bundled model and the one that it replaced have one name. The protocol's is taken.
        same = {model_of_version_2(name): name for name in needed}
        names = [same.get(model_of_version_2(name), name) for name in setup.models]
        return {name: needed.get(name) or load_model(name) for name in names} | needed, []
    models, notices = {}, []
    taken = {model.name for model in needed.values()}
    for name in DEFAULT_MODELS + (DEMO_MODELS if info.simulated else ()):
        if name in needed:
            models[name] = needed[name]
        elif name not in taken:
            model = load_model(name)
            if (reason := misfit(model, setup, info)) is None:
                models[name] = model
            elif name in DEFAULT_MODELS:
                notices.append(Notice("model", reason, "info"))
    return models | needed, notices


def misfit(model: Model, setup: AnalysisSetup, info: StreamInfo) -> str | None:
    """Why a default model does not suit the source, the settings or the saved baseline."""
    settings = msgspec.structs.replace(setup.settings().plain(), features=())
    own = model.settings(setup.settings())
    try:
        model.bind(Context(info, own), own)
    except UserError as error:
        return f"{error.cause} It is left out."
    if model.name == HYPNOSIS and own.baseline_mode == "rolling":
        return f"The model {model.name} needs a fixed baseline. It is left out."
    try:
        if setup.saved_baseline:
            Pipeline(info, settings, models=[model], baseline=setup.saved_baseline)
    except UserError:
        return (
            f"The saved baseline cannot serve the model {model.name}, which is left out. "
            "Measure a new baseline to have it."
        )
    return None
