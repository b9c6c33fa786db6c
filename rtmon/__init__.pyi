"""The public names."""

from .api.calibration import calibrate as calibrate
from .api.comparison import compare as compare
from .api.features import extract_features as extract_features
from .api.features import write_features as write_features
from .api.manifest import make_manifest as make_manifest
from .api.opening import open_file as open_file
from .api.personal import train_personal as train_personal
from .api.reporting import report as report
from .api.sources import convert as convert
from .api.sources import probe_source as probe_source
from .api.sources import serve_lsl as serve_lsl
from .api.training import FittedModel as FittedModel
from .api.training import train as train
from .devices.profiles import device_profiles as device_profiles
from .errors import UserError as UserError
from .estimators.base import Estimate as Estimate
from .estimators.loading import load_model as load_model
from .features.plugins import register_feature as register_feature
from .feedback.protocol import load_protocol as load_protocol
from .feedback.session import Feedback as Feedback
from .feedback.suitability import assess_protocol as assess_protocol
from .kernels.quality import USABLE_STATES as USABLE_STATES
from .live.monitor import Monitor as Monitor
from .normalisation.baseline import Baseline as Baseline
from .outputs.access import make_keys as make_keys
from .outputs.subscriber import Subscriber as Subscriber
from .outputs.subscriber import send_command as send_command
from .pipeline import Hop as Hop
from .pipeline import Pipeline as Pipeline
from .session.recorded import RecordedSession as RecordedSession
from .session.recorded import read_session as read_session
from .session.recorded import reveal as reveal
from .session.timeline import Timeline as Timeline
from .settings import Settings as Settings
from .sources import is_live as is_live
from .sources.lsl.discovery import StreamFinder as StreamFinder
from .stream import StreamInfo as StreamInfo

__version__: str
