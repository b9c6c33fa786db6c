"""Message types. Each message is a topic and one of these bodies as strict JSON."""

from typing import Any

import msgspec
from msgspec.structs import replace

from rtmon.evidence import Evidence, Verdict
from rtmon.feedback.session import RuleState, State
from rtmon.settings import Band, Settings
from rtmon.stream import Level

VERSION = 1

ON_REQUEST = ("eeg", "repaired")
"""Bulky topics, which go only to a subscriber that names them."""


class Message(msgspec.Struct, kw_only=True):
    """The fields of every body."""

    topic: str
    v: int = VERSION
    """The schema's version. Within one version, fields are added but never changed."""
    seq: int
    """Counts this topic's messages from 0."""
    sample: int
    """Samples from the stream's start to the window's end, or to the event."""
    time: float
    """The same in seconds."""
    lsl_time: float
    """When that sample was taken, on the monitor's LSL clock."""


class EstimateMessage(Message, kw_only=True):
    """Topic `estimate.<model>`: a model's answer, or why there is none."""

    value: float | None
    interval: tuple[float, float] | None = None
    """Where the true value lay for 80% of held-out data, if the model knows that."""
    label: str | None
    probabilities: dict[str, float] | None
    evidence: Evidence
    reason: str | None
    marker: str | None
    """The marker that the window is locked to, if it is."""
    repaired: float = 0.0
    """The mean share of its channels' window that repair changed."""
    missing: tuple[str, ...] = ()
    """The channels that it went on without."""
    change: float | None = None
    """`value` less the model's `baseline_level`, if `meta` gives one."""
    verdict: Verdict | None = None
    """A change of depth against the model's `rest_limit`. Null while the person seems asleep."""


class FeaturesMessage(Message, kw_only=True):
    """Topic `features`: values by name, and for each that is null, the reason."""

    values: dict[str, float | None]
    reasons: dict[str, str]
    marker: str | None


class QualityMessage(Message, kw_only=True):
    """Topic `quality`: each channel's state over the window, and how the baseline stands."""

    channels: dict[str, str]
    baseline_left: float
    """Seconds."""
    baseline_waiting: int
    """z-scores that have no baseline yet. They go on waiting if there was too little clean EEG."""
    repaired: dict[str, float] = {}
    """The share of the window that repair changed, for each channel where it changed any."""
    contact: dict[str, int] = {}
    """The headset's own contact quality, from 0 (none) to 4 (good). Empty if it sends none."""
    alarms: tuple[str, ...] = ()
    """The warnings that hold now. Each names the cause and the cure."""
    paused: bool = False
    """Whether a pause holds the baseline and the protocol."""
    recorded: float | None = None
    """Seconds of signal on the disk. Null if the run does not record, or cannot at present."""
    muscle: float | None = None
    """Muscle tension in dB from the baseline, beside a model of depth."""
    drowsiness: float | None = None
    """The probability of light sleep, beside a model of depth."""
    asleep: bool = False
    """Whether the warning of sleep stands."""


class FeedbackMessage(Message, kw_only=True):
    """Topic `feedback`: where the protocol stands, and whether this hop is rewarded."""

    state: State
    block: int
    left: float
    """Seconds. 0 in a block that has no end."""
    elapsed: float = 0.0
    """Seconds into the block."""
    reward: bool
    level: float | None
    reward_rate: float | None
    reason: str | None
    rules: dict[str, RuleState]


class ControlMessage(Message, kw_only=True):
    """Topic `control`: a command that was carried out, and a rating is one."""

    command: str
    arguments: dict[str, Any]


class MarkerMessage(Message, kw_only=True):
    """Topic `marker`: an event, at the sample nearest to it."""

    text: str


class StatusMessage(Message, kw_only=True):
    """Topic `status`: something that the operator should know."""

    code: str
    level: Level
    text: str
    lost: int
    """Samples lost, for a gap or an overrun."""


class EegMessage(Message, kw_only=True):
    """Topic `eeg`, sent on request: the rows up to `sample`, unfiltered, in microvolts."""

    samples: list[list[float | None]]


class RepairedMessage(Message, kw_only=True):
    """Topic `repaired`, sent on request: the rows up to `sample` after filtering and repair."""

    samples: list[list[float | None]]
    """In microvolts. Null where a sample is left out."""


class MetaMessage(Message, kw_only=True):
    """Topic `meta`: what the run is. It is sent again for every new subscriber."""

    rtmon: str
    """The monitor's version."""
    run: str
    """An identifier that changes when the monitor restarts, and at the end of a wait."""
    source: str
    device: str | None
    simulated: bool
    channels: tuple[str, ...]
    rate: float
    settings: Settings
    bands: dict[str, Band]
    """As cut to what the device passes."""
    band_delays: dict[str, float]
    """Each band's filter delay in seconds. A window adds half its length."""
    delays: dict[str, float]
    """The whole delay in seconds of each feature, `estimate.MODEL` and `rule/NUMBER`."""
    features: tuple[str, ...]
    models: dict[str, dict[str, Any]]
    protocol: dict[str, Any] | None
    blinded: bool
    """The feedback may be sham. Whether it is, no message says."""
    control: str | None
    """The endpoint of the control socket."""
    waiting: bool = False
    """The run waits for the command `start`. Until then nothing is counted or recorded."""
    recording: bool = False
    """Whether the run records, or will once it starts."""


BODIES: dict[str, type[Message]] = {
    "estimate": EstimateMessage,
    "features": FeaturesMessage,
    "quality": QualityMessage,
    "feedback": FeedbackMessage,
    "control": ControlMessage,
    "marker": MarkerMessage,
    "status": StatusMessage,
    "eeg": EegMessage,
    "repaired": RepairedMessage,
    "meta": MetaMessage,
}
"""By the first part of the topic."""


def concealed(message: Message) -> Message:
    """``message`` without the numbers that would show whether the feedback follows the EEG."""
    match message:
        case FeedbackMessage():
            return replace(message, rules={})
        case QualityMessage():
            return replace(message, muscle=None, drowsiness=None)
        case FeaturesMessage(values=values):
            reasons = dict.fromkeys(values, "concealed")
            return replace(message, values=dict.fromkeys(values), reasons=reasons)
        case EstimateMessage():
            return replace(
                message,
                value=None,
                interval=None,
                change=None,
                verdict=None,
                label=None,
                probabilities=None,
                reason="concealed",
            )
    return message


def schema() -> dict[str, Any]:
    """The JSON Schema that every body satisfies."""
    references, definitions = msgspec.json.schema_components(BODIES.values())
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "rtmon message",
        "oneOf": [
            {"properties": {"topic": {"pattern": rf"^{topic}(\.|$)"}}, **reference}
            for topic, reference in zip(BODIES, references, strict=True)
        ],
        "$defs": definitions,
    }


if __name__ == "__main__":
    print(msgspec.json.format(msgspec.json.encode(schema())).decode())
