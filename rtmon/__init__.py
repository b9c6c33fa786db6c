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
    from rtmon.api.calibration import calibrate as calibrate
    from rtmon.api.comparison import compare as compare
    from rtmon.api.features import extract_features as extract_features
    from rtmon.api.features import write_features as write_features
    from rtmon.api.manifest import make_manifest as make_manifest
    from rtmon.api.personal import train_personal as train_personal
    from rtmon.api.reporting import report as report
    from rtmon.api.sources import convert as convert
    from rtmon.api.sources import probe_source as probe_source
    from rtmon.api.sources import serve_lsl as serve_lsl
    from rtmon.api.training import FittedModel as FittedModel
    from rtmon.api.training import train as train
    from rtmon.devices.profiles import device_profiles as device_profiles
    from rtmon.errors import UserError as UserError
    from rtmon.estimators.base import Estimate as Estimate
    from rtmon.estimators.loading import load_model as load_model
    from rtmon.features.plugins import register_feature as register_feature
    from rtmon.feedback.protocol import load_protocol as load_protocol
    from rtmon.feedback.session import Feedback as Feedback
    from rtmon.feedback.suitability import assess_protocol as assess_protocol
    from rtmon.files import open_file as open_file
    from rtmon.kernels.quality import USABLE_STATES as USABLE_STATES
    from rtmon.live.monitor import Monitor as Monitor
    from rtmon.normalisation.baseline import Baseline as Baseline
    from rtmon.outputs.access import make_keys as make_keys
    from rtmon.outputs.subscriber import Subscriber as Subscriber
    from rtmon.outputs.subscriber import send_command as send_command
    from rtmon.pipeline import Hop as Hop
    from rtmon.pipeline import Pipeline as Pipeline
    from rtmon.session.recorded import RecordedSession as RecordedSession
    from rtmon.session.recorded import read_session as read_session
    from rtmon.session.recorded import reveal as reveal
    from rtmon.session.timeline import Timeline as Timeline
    from rtmon.settings import Settings as Settings
    from rtmon.sources import is_live as is_live
    from rtmon.sources.lsl.discovery import StreamFinder as StreamFinder
    from rtmon.stream import StreamInfo as StreamInfo

__version__ = "0.3.0"

_MODULES = {
    "api.calibration": "calibrate",
    "api.comparison": "compare",
    "api.features": "extract_features write_features",
    "api.manifest": "make_manifest",
    "api.personal": "train_personal",
    "api.reporting": "report",
    "api.sources": "convert probe_source serve_lsl",
    "api.training": "FittedModel train",
    "devices.profiles": "device_profiles",
    "errors": "UserError",
    "estimators.base": "Estimate",
    "estimators.loading": "load_model",
    "features.plugins": "register_feature",
    "feedback.protocol": "load_protocol",
    "feedback.session": "Feedback",
    "feedback.suitability": "assess_protocol",
    "files": "open_file",
    "kernels.quality": "USABLE_STATES",
    "live.monitor": "Monitor",
    "normalisation.baseline": "Baseline",
    "outputs.access": "make_keys",
    "outputs.subscriber": "Subscriber send_command",
    "pipeline": "Hop Pipeline",
    "session.recorded": "RecordedSession read_session reveal",
    "session.timeline": "Timeline",
    "settings": "Settings",
    "sources": "is_live",
    "sources.lsl.discovery": "StreamFinder",
    "stream": "StreamInfo",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}


def __dir__() -> list[str]:
    return [*sorted(_HOMES), "__version__"]


if not TYPE_CHECKING:  # A type checker is to report a misspelt name.
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rtmon' has no attribute {name!r}")
        return getattr(import_module(f"rtmon.{_HOMES[name]}"), name)
