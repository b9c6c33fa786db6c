"""A real-time EEG monitor.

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
    from rtmon.files import open_file
    from rtmon.normalisation.baseline import Baseline
    from rtmon.outputs.remote import send_command
    from rtmon.outputs.subscriber import Subscriber
    from rtmon.pipeline import Hop, Pipeline
    from rtmon.settings import Settings
    from rtmon.stream import StreamInfo

__version__ = "0.1.0"
__all__ = [
    "Baseline",
    "Estimate",
    "Hop",
    "Pipeline",
    "Settings",
    "StreamInfo",
    "Subscriber",
    "UserError",
    "load_model",
    "open_file",
    "register_feature",
    "send_command",
]

_HOMES = {
    "Baseline": "normalisation.baseline",
    "Estimate": "estimators.base",
    "Hop": "pipeline",
    "Pipeline": "pipeline",
    "Settings": "settings",
    "StreamInfo": "stream",
    "Subscriber": "outputs.subscriber",
    "UserError": "errors",
    "load_model": "estimators.loading",
    "open_file": "files",
    "register_feature": "features.plugins",
    "send_command": "outputs.remote",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtmon' has no attribute {name!r}")
    return getattr(import_module(f"rtmon.{_HOMES[name]}"), name)
