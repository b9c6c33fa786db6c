"""Results as LSL outlets: one for each model, for the features and for the feedback."""

import math
from typing import Any

from rtmon.errors import UserError
from rtmon.outputs.bus import BACKLOG, DRAIN, Output
from rtmon.outputs.messages import (
    EstimateMessage,
    FeaturesMessage,
    FeedbackMessage,
    Message,
    MetaMessage,
)
from rtmon.pipeline.worker import Worker
from rtmon.sources.lsl.library import pylsl

_BUFFER = 20  # hundreds of samples, for each consumer


class ResultOutlets(Output):
    """LSL outlets that appear with their first message. Null is NaN; the last channel is `seq`."""

    def __init__(self, name: str) -> None:
        if not name.strip() or not name.isprintable():
            raise UserError(f"{name!r} cannot name a stream.", "Give --lsl-out some plain text.")
        self._name = name
        self._models: dict[str, dict[str, Any]] = {}
        self._outlets: dict[tuple[str, ...], Any] = {}
        self._worker: Worker[Message, None] = Worker(self._deliver, backlog=BACKLOG)

    def wants(self, topic: str) -> bool:
        return topic.startswith(("meta", "estimate.", "features", "feedback"))

    def send(self, message: Message, body: bytes) -> None:
        self._worker.submit(message)

    def _deliver(self, message: Message) -> None:
        match message:
            case MetaMessage():
                self._models = message.models
            case EstimateMessage():
                model, shares = message.topic.partition(".")[2], message.probabilities or {}
                classes = self._models.get(model, {}).get("classes", ())
                row = {"value": message.value} | {f"p({c})": shares.get(c) for c in classes}
                self._push(message, model, "Estimate", row, message.evidence)
            case FeaturesMessage():
                self._push(message, "features", "Features", message.values)
            case FeedbackMessage():
                row = {"reward": message.reward, "level": message.level, "block": message.block}
                self._push(message, "feedback", "Feedback", row)

    def close(self) -> None:
        self._worker.close(DRAIN)
        self._outlets.clear()
        self._worker.collect()  # An error is raised only now, so that it cannot hurt the run.

    def _push(
        self, message: Message, name: str, kind: str, row: dict[str, Any], evidence: str = ""
    ) -> None:
        key = (kind, name, *row)
        if key not in self._outlets:
            # Whole-window features come in messages of their own, and so get a second outlet.
            twin = any(known[:2] == key[:2] for known in self._outlets)
            name = f"{self._name}-{name}" + "-window" * twin
            info = pylsl.StreamInfo(name, kind, len(row) + 1, 0, "double64", name)
            info.set_channel_labels([*row, "seq"])
            if evidence:
                info.desc().append_child_value("evidence", evidence)
            self._outlets[key] = pylsl.StreamOutlet(info, max_buffered=_BUFFER)
        values = [math.nan if value is None else float(value) for value in row.values()]
        self._outlets[key].push_sample([*values, message.seq], message.lsl_time)
