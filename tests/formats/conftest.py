from types import SimpleNamespace

import numpy as np
import pytest

from rtmon.formats import open_recording
from rtmon.stream import SourceOptions


@pytest.fixture(scope="session")
def load():
    """Read a whole file through the public function."""

    def read(path, **flags):
        recording = open_recording(path, SourceOptions(**flags))
        chunks = list(recording.chunks())
        return SimpleNamespace(
            info=recording.info,
            chunks=chunks,
            samples=np.concatenate([chunk.samples for chunk in chunks]),
            markers=[(m.sample, m.text) for chunk in chunks for m in chunk.markers],
            said=[notice.text for chunk in chunks for notice in chunk.notices],
            codes=[notice.code for chunk in chunks for notice in chunk.notices],
        )

    return read


@pytest.fixture(scope="session")
def eeg():
    """Four seconds of three channels at 250 Hz, exact in text with two decimals."""
    samples = np.round(np.random.default_rng(0).normal(0, 30, (1000, 3)), 2)
    samples.flags.writeable = False
    return samples
