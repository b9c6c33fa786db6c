"""A real-time EEG monitor.

Start with `Monitor` for a live run, `extract_features` for a recording, and `train` for a model:

    with rtmon.Monitor("lsl:", models=["hypnosis"]) as monitor:
        for hop in monitor:
            print(hop.time, hop.estimates.get("hypnosis"))

The names in ``__all__`` are the public Python API; see docs/python.md. Everything else is
internal. They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtmon.errors import UserError
    from rtmon.estimators.base import Estimate
    from rtmon.estimators.loading import load_model
    from rtmon.features.plugins import register_feature
    from rtmon.feedback.session import Feedback
    from rtmon.files import open_file
    from rtmon.live.extraction import extract_features
    from rtmon.live.monitor import Monitor
    from rtmon.normalisation.baseline import Baseline
    from rtmon.outputs.remote import send_command
    from rtmon.outputs.subscriber import Subscriber
    from rtmon.pipeline import Hop, Pipeline
    from rtmon.settings import Settings
    from rtmon.stream import StreamInfo
    from rtmon.training.api import train

__version__ = "0.1.0"
__all__ = [
    "Baseline",
    "Estimate",
    "Feedback",
    "Hop",
    "Monitor",
    "Pipeline",
    "Settings",
    "StreamInfo",
    "Subscriber",
    "UserError",
    "extract_features",
    "load_model",
    "open_file",
    "register_feature",
    "send_command",
    "train",
]

_HOMES = {
    "Baseline": "normalisation.baseline",
    "Estimate": "estimators.base",
    "Feedback": "feedback.session",
    "Hop": "pipeline",
    "Monitor": "live.monitor",
    "Pipeline": "pipeline",
    "Settings": "settings",
    "StreamInfo": "stream",
    "Subscriber": "outputs.subscriber",
    "UserError": "errors",
    "extract_features": "live.extraction",
    "load_model": "estimators.loading",
    "open_file": "files",
    "register_feature": "features.plugins",
    "send_command": "outputs.remote",
    "train": "training.api",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # A type checker is to report a misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rtmon' has no attribute {name!r}")
        return getattr(import_module(f"rtmon.{_HOMES[name]}"), name)
