"""The recording as an output: a run's samples, markers, messages and settings."""

from collections.abc import Callable
from pathlib import Path

import msgspec
import numpy as np

from rtmon.formats.xdf.writer import XdfStream
from rtmon.outputs.bus import Output
from rtmon.outputs.messages import FeaturesMessage, Message
from rtmon.outputs.recorder import Recorder
from rtmon.stream import Chunk, Notice, StreamInfo


class RecordingOutput(Output):
    """Records a run. ``preamble`` is JSON that is never published, such as the run's setup."""

    sealed = True

    def __init__(
        self,
        path: Path,
        info: StreamInfo,
        *,
        preamble: dict[str, bytes],
        on_trouble: Callable[[Notice], None],
        wait: bool,
    ) -> None:
        self._recorder = Recorder(path, info, on_trouble=on_trouble, wait=wait)
        self.add_marker = self._recorder.add_marker
        self._preamble = dict(preamble)
        self._has_aux = bool(info.aux)
        self._features: dict[tuple[str, ...], XdfStream] = {}
        self._last_reasons: dict[XdfStream, object] = {}

    @property
    def recorded(self) -> float | None:
        """See `Recorder.recorded`."""
        return self._recorder.recorded

    def add_samples(self, chunk: Chunk) -> None:
        """Safe from another thread than the one that sends messages."""
        if len(chunk.samples):
            assert chunk.stamps is not None
            aux = chunk.aux if self._has_aux else None
            self._recorder.add_samples(chunk.samples, chunk.stamps, aux)
        for piece in chunk.off_rate:
            self._recorder.add_off_rate(piece)

    def send(self, message: Message, body: bytes) -> None:
        while self._preamble:
            name, text = self._preamble.popitem()
            self._recorder.add_message(name, message.lsl_time, text)
        if isinstance(message, FeaturesMessage):
            self._add_features(message)
        else:
            self._recorder.add_message(message.topic, message.lsl_time, body)

    def _add_features(self, message: FeaturesMessage) -> None:
        """As numbers, which take a fifth of the room. The rest is kept only when it changes."""
        names = tuple(message.values)
        if names not in self._features:
            channels = {"channel": [{"label": label} for label in (*names, "sample")]}
            name = "Features-window" if self._features else "Features"
            self._features[names] = XdfStream(
                name, "Features", 0, len(names) + 1, {"channels": channels}
            )
        stream = self._features[names]
        row = np.array([*message.values.values(), message.sample], np.float64)
        self._recorder.add_values(stream, message.lsl_time, row)
        rest = {"stream": stream.name, "reasons": message.reasons, "marker": message.marker}
        if rest != self._last_reasons.get(stream):
            self._last_reasons[stream] = rest
            text = msgspec.json.encode({"sample": message.sample} | rest)
            self._recorder.add_message("reasons", message.lsl_time, text)

    def close(self) -> None:
        self._recorder.close()
