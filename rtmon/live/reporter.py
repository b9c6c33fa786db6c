"""Messages from the events of a run, each with its sample and its time stamp."""

import time
import uuid
from collections.abc import Sequence
from typing import Any

from msgspec import structs, to_builtins

from rtmon import __version__
from rtmon.estimators.base import Estimate
from rtmon.feedback.session import Feedback
from rtmon.live.timestamps import Timestamps
from rtmon.outputs.bus import Bus, Output
from rtmon.outputs.commands import Command
from rtmon.pipeline import Hop, Pipeline
from rtmon.stream import Chunk, Marker, Notice

# Seconds. Messages are delivered by other threads, which may need this one's core or the GIL.
_HEAD_START = 0.0002


def _features(hop: Hop) -> dict[str, Any]:
    return {"values": hop.features, "reasons": hop.reasons, "marker": hop.marker}


def _estimate(found: tuple[Estimate, Hop]) -> dict[str, Any]:
    fields = structs.asdict(found[0])
    fields["marker"] = found[1].marker
    return fields


def _rows(chunk: Chunk) -> dict[str, Any]:
    return {"samples": chunk.samples.tolist()}


def _command(command: Command) -> dict[str, Any]:
    arguments = to_builtins(command)
    return {"command": arguments.pop("command"), "arguments": arguments}


class Reporter:
    """Publishes to ``outputs``. ``facts`` are the fields of `meta` that the pipeline lacks."""

    def __init__(
        self,
        pipeline: Pipeline,
        stamps: Timestamps,
        outputs: Sequence[Output],
        facts: dict[str, Any],
    ) -> None:
        info = pipeline.info
        self._pipeline, self._rate = pipeline, info.rate
        self._bus = Bus(outputs, rate=info.rate, concealing=facts["blinded"])
        self._stamp = stamps.of
        self.received = 0
        """Samples that the pipeline has had."""
        self._meta = {
            "rtmon": __version__,
            "run": uuid.uuid4().hex,
            "source": info.name,
            "device": info.device,
            "simulated": info.simulated,
            "channels": info.channels,
            "rate": info.rate,
            "settings": pipeline.settings,
            "features": pipeline.names,
            **pipeline.describe(),
            **facts,
        }

    def hop(self, hop: Hop, *, urgent: bool) -> None:
        """With ``urgent``, feedback and estimates get a head start on the bulkier messages."""
        publish, sample, stamp = self._bus.publish, hop.sample, self._stamp(hop.sample - 1)
        for name, estimate in hop.estimates.items():
            publish(f"estimate.{name}", sample, stamp, _estimate, (estimate, hop))
        if urgent:
            time.sleep(_HEAD_START)
        if hop.names:
            publish("features", sample, stamp, _features, hop)
        if hop.has_quality:
            publish("quality", sample, stamp, self._quality, hop)

    def feedback(self, sample: int, feedback: Feedback) -> None:
        self._bus.publish("feedback", sample, self._stamp(sample - 1), structs.asdict, feedback)

    def eeg(self, chunk: Chunk) -> None:
        self._bus.publish("eeg", self.received, self._now(), _rows, chunk)

    def marker(self, marker: Marker) -> None:
        stamp = self._stamp(marker.sample)
        self._bus.publish("marker", marker.sample, stamp, dict, {"text": marker.text})

    def command(self, command: Command) -> None:
        self._bus.publish("control", self.received, self._now(), _command, command)

    def status(self, notice: Notice) -> None:
        self._bus.publish("status", self.received, self._now(), vars, notice)

    def greet(self, *, always: bool = False) -> None:
        """Publish `meta`, if there is anyone new to hear it."""
        if sum(output.has_newcomer() for output in self._bus.outputs) or always:
            self._bus.publish("meta", self.received, self._now(), dict, self._meta)

    def _quality(self, hop: Hop) -> dict[str, Any]:
        left, waiting = self._pipeline.baseline_progress()
        if left:  # The pipeline may be ahead of this hop.
            left += (self.received - hop.sample) / self._rate
        return {"channels": hop.quality, "baseline_left": left, "baseline_waiting": waiting}

    def _now(self) -> float:
        return self._stamp(self.received - 1)
