"""Messages from the events of a run, each with its sample and its time stamp."""

import time
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from msgspec import structs, to_builtins

from rtmon import __version__
from rtmon.devices.contact import contact_columns
from rtmon.estimators.base import Estimate
from rtmon.feedback.session import Feedback
from rtmon.live.timestamps import Timestamps
from rtmon.outputs.bus import Bus, Output
from rtmon.outputs.commands import Command
from rtmon.pipeline import Hop, Pipeline
from rtmon.stream import Chunk, Floats, Marker, Notice

# Seconds. Messages are delivered by other threads, which may need this one's core or the GIL.
_HEAD_START = 0.0002


def _features(hop: Hop) -> dict[str, Any]:
    return {"values": hop.features, "reasons": hop.reasons, "marker": hop.marker}


def _estimate(found: tuple[Estimate, Hop]) -> dict[str, Any]:
    fields = structs.asdict(found[0])
    fields["marker"] = found[1].marker
    return fields


def _rows(samples: Floats) -> dict[str, Any]:
    return {"samples": samples.tolist()}


def _command(command: Command) -> dict[str, Any]:
    arguments = to_builtins(command)
    return {"command": arguments.pop("command"), "arguments": arguments}


def pipeline_facts(pipeline: Pipeline) -> dict[str, Any]:
    """The fields of `meta` that say what is computed."""
    return {"settings": pipeline.settings, "features": pipeline.names, **pipeline.describe()}


class Reporter:
    """Publishes to ``outputs``. ``facts`` are fields of `meta`, beside or over the pipeline's.

    ``recorded`` gives the field of that name in `quality`.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        stamps: Timestamps,
        outputs: Sequence[Output],
        facts: dict[str, Any],
        recorded: Callable[[], float | None] = lambda: None,
    ) -> None:
        info, self._recorded = pipeline.info, recorded
        self._pipeline, self._rate = pipeline, info.rate
        self._bus = Bus(outputs, rate=info.rate, concealing=facts["blinded"])
        self._stamp = stamps.of
        self._contact_columns = contact_columns(info)
        self._aux: Floats | None = None
        self._aux_start = 0
        self._cleaned: list[tuple[int, Floats]] = []
        self.received = 0
        """Samples that the pipeline has had."""
        self.paused = False
        self._meta = {
            "rtmon": __version__,
            "run": uuid.uuid4().hex,
            "source": info.name,
            "device": info.device,
            "simulated": info.simulated,
            "channels": info.channels,
            "rate": info.rate,
            **pipeline_facts(pipeline),
            **facts,
        }

    def hop(self, hop: Hop, *, quality: dict[str, Any], urgent: bool) -> None:
        """``quality`` has more fields for that message.

        With ``urgent``, feedback and estimates get a head start on the bulkier messages.
        """
        publish, sample, stamp = self._bus.publish, hop.sample, self._stamp(hop.sample - 1)
        for name, estimate in hop.estimates.items():
            publish(f"estimate.{name}", sample, stamp, _estimate, (estimate, hop))
        if urgent:
            time.sleep(_HEAD_START)
        if hop.names:
            publish("features", sample, stamp, _features, hop)
        if hop.has_quality:
            publish("quality", sample, stamp, self._quality, (hop, quality))

    def feedback(self, sample: int, feedback: Feedback) -> None:
        self._bus.publish("feedback", sample, self._stamp(sample - 1), structs.asdict, feedback)

    def eeg(self, chunk: Chunk) -> None:
        self._bus.publish("eeg", self.received, self._now(), _rows, chunk.samples)
        if self._cleaned:
            end, rows = self._cleaned[-1][0], np.vstack([rows for _, rows in self._cleaned])
            self._cleaned.clear()
            self._bus.publish("repaired", end, self._stamp(end - 1), _rows, rows)

    def before_push(self, chunk: Chunk) -> None:
        """Keep what the messages about ``chunk`` need besides its hops."""
        self._aux, self._aux_start = chunk.aux, self.received
        wanted = any(output.wants("repaired") for output in self._bus.outputs)
        self._pipeline.watch_cleaned(self._keep_cleaned if wanted else None)

    def marker(self, marker: Marker) -> None:
        stamp = self._stamp(marker.sample)
        self._bus.publish("marker", marker.sample, stamp, dict, {"text": marker.text})

    def command(self, command: Command) -> None:
        self._bus.publish("control", self.received, self._now(), _command, command)

    def status(self, notice: Notice, *, sample: int | None = None) -> None:
        sample = self.received if sample is None else sample
        self._bus.publish("status", sample, self._stamp(sample - 1), vars, notice)

    def greet(self, *, always: bool = False) -> None:
        """Publish `meta`, if there is anyone new to hear it."""
        if sum(output.has_newcomer() for output in self._bus.outputs) or always:
            self._bus.publish("meta", self.received, self._now(), dict, self._meta)

    def _keep_cleaned(self, end: int, rows: Floats) -> None:
        self._cleaned.append((end, rows))

    def _contact(self, sample: int) -> dict[str, int]:
        """The headset's contact quality at the last sample of a window."""
        if self._aux is None or not self._contact_columns:
            return {}
        row = self._aux[sample - 1 - self._aux_start].tolist()
        levels = {name: row[column] for name, column in self._contact_columns.items()}
        return {name: round(level) for name, level in levels.items() if 0 <= level <= 4}

    def _quality(self, found: tuple[Hop, dict[str, Any]]) -> dict[str, Any]:
        hop, more = found
        left, waiting = self._pipeline.baseline_progress()
        if left and not self._pipeline.clock.held:  # The pipeline may be ahead of this hop.
            left += (self.received - hop.sample) / self._rate
        return {
            "channels": hop.quality,
            "baseline_left": left,
            "baseline_waiting": waiting,
            "repaired": hop.repaired,
            "contact": self._contact(hop.sample),
            "paused": self.paused,
            "recorded": self._recorded(),
            **more,
        }

    def _now(self) -> float:
        return self._stamp(self.received - 1)
