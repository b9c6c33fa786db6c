"""The bundled recording is what its README says it is."""

import re
import subprocess
import sys

import edfio
import numpy as np

from rtmon.bundled import bundled
from rtmon.sources import open_stored
from rtmon.stream import SourceOptions

DEMO = bundled("replay_data") / "demo.edf"
README = DEMO.with_name("README.md").read_text(encoding="utf-8")


def test_the_readmes_command_writes_the_file_again(tmp_path):
    (tmp_path / "replay_data").mkdir()
    arguments = re.search(r"^    python (.+)$", README, re.MULTILINE)[1].split()
    subprocess.run([sys.executable, *arguments], cwd=tmp_path, check=True)
    again = tmp_path / "replay_data" / "demo.edf"
    assert again.read_bytes()[:4096] == DEMO.read_bytes()[:4096]
    # Another processor may round a sample to the next 16-bit step.
    new, old = (np.frombuffer(file.read_bytes(), "<i2").astype(int) for file in (again, DEMO))
    assert np.abs(new - old).max() <= 1


def test_the_file_is_small_and_says_that_it_is_simulated():
    assert DEMO.stat().st_size < 1_000_000
    assert edfio.read_edf(DEMO).recording.equipment_code == "rtmon-simulator"


def test_rtmon_reads_it_as_the_readmes_simulation():
    spec = re.search(r"^    (sim:.+)$", README, re.MULTILINE)[1]
    stored = open_stored(str(DEMO), SourceOptions())
    simulated = open_stored(spec, SourceOptions(device="epoc"))
    assert (stored.info.channels, stored.info.rate) == (simulated.info.channels, 128)
    both = [list(recording.chunks()) for recording in (stored, simulated)]
    samples = [np.vstack([chunk.samples for chunk in chunks]) for chunks in both]
    np.testing.assert_allclose(*samples, atol=0.02)
    markers = [{marker for chunk in chunks for marker in chunk.markers} for chunks in both]
    assert markers[0] == markers[1] and len(markers[0]) == 11
    assert np.ptp(samples[0][: 10 * 128], axis=0).max() < 150
