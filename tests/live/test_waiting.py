"""`wait=True`: the signal is shown, and nothing is counted or recorded until `start`."""

import queue
import uuid
from contextlib import closing

import numpy as np
import pytest

from rtmon import Monitor, UserError, open_file, read_session
from rtmon.live.waiting import PreviewSource, Remainder
from rtmon.outputs.commands import Exclude
from rtmon.stream import Chunk, Marker, Notice
from tests.helpers.live import ONE_CHANNEL
from tests.helpers.outlets import EPOC, Sender, outlet
from tests.helpers.signals import noise

SHORT = "sim:rest?duration=12"
OPTIONS = {"protocol": "alpha-up", "baseline": 5, "models": [], "features": "z.power.alpha.O2"}


class Inbox:
    def __init__(self):
        self.queue, self.seen = queue.Queue(), []
        self.options = {"on_message": self.queue.put, "topics": ["", "eeg", "repaired"]}

    def until(self, topic, test=lambda message: True):
        while True:
            self.seen.append(message := self.queue.get(timeout=60))
            if message["topic"] == topic and test(message):
                return message


def samples_of(source):
    return np.vstack([chunk.samples for chunk in open_file(source).chunks()])


def test_a_file_is_previewed_and_then_runs_as_if_there_had_been_no_wait(tmp_path):
    file, inbox = tmp_path / "s.xdf", Inbox()
    with Monitor(SHORT, speed="max", **OPTIONS) as plain:
        expected = [(hop.features, hop.feedback) for hop in plain]
    hops = []
    options = OPTIONS | inbox.options | {"on_hop": hops.append}
    with Monitor(SHORT, wait=True, speed="max", record=file, **options) as monitor:
        first = inbox.until("meta")
        quality = inbox.until("quality")
        inbox.until("repaired")
        with pytest.raises(UserError, match="not started"):
            monitor.marker("early")
        assert monitor.waiting and not file.exists() and quality["recorded"] is None
        assert monitor.begin() == {"sample": 0, "time": 0.0} and not monitor.waiting
        second = inbox.until("meta")
        before = {message["topic"] for message in inbox.seen}
        monitor.run()
    assert before == {"meta", "status", "eeg", "repaired", "quality"}
    assert first["waiting"] and not second["waiting"] and first["run"] != second["run"]
    for key in ("protocol", "models", "features", "settings", "recording"):
        assert first[key] == second[key]
    assert second["recording"] and second["sample"] == 0
    assert [(hop.features, hop.feedback) for hop in hops] == expected
    assert len(samples_of(file)) == 12 * second["rate"]


def test_a_live_stream_starts_at_sample_0_with_its_exclusions(tmp_path):
    name, file, samples = uuid.uuid4().hex, tmp_path / "s.xdf", noise(300, 14, rate=128)
    inbox = Inbox()
    with (
        closing(Sender(outlet(name, EPOC, 128), 128, samples.__getitem__)),
        Monitor(f"lsl:{name}", wait=True, record=file, **OPTIONS, **inbox.options) as monitor,
    ):
        monitor.exclude("O1"), monitor.exclude("T7"), monitor.restore("t7")
        inbox.until("quality", lambda m: m["channels"]["O1"] == "excluded")
        file.touch()
        with pytest.raises(UserError, match="never overwrites"):
            monitor.begin()
        file.unlink()
        monitor.begin()
        with pytest.raises(UserError, match="started already"):
            monitor.begin()
        inbox.until("meta", lambda m: not m["waiting"])
        eeg = inbox.until("eeg")
        quality = inbox.until("quality", lambda m: m["recorded"])
    assert eeg["sample"] == len(eeg["samples"])
    assert [c for c, state in quality["channels"].items() if state == "excluded"] == ["O1"]
    assert read_session(file).commands == [(0, Exclude("O1"))]
    recorded = samples_of(file)
    at = np.abs(samples - recorded[0]).sum(axis=1).argmin()
    assert at >= 128 and quality["recorded"] <= len(recorded) / 128
    np.testing.assert_allclose(recorded, samples[at : at + len(recorded)], atol=0.01)


@pytest.mark.parametrize("stop", [Monitor.stop, lambda m: m.command({"command": "stop"})])
def test_a_stop_during_the_wait_leaves_no_file(tmp_path, stop):
    inbox, files = Inbox(), {"record": tmp_path / "s.xdf", "save_baseline": tmp_path / "b.json"}
    with Monitor("sim:rest?duration=1", wait=True, **files, **OPTIONS, **inbox.options) as run:
        inbox.until("eeg", lambda m: m["time"] > 1.2)  # The preview outlasts the file.
        stop(run)
        assert list(run) == []
    assert "Nothing was recorded" in inbox.until("status", lambda m: m["code"] == "stopped")["text"]
    assert not list(tmp_path.iterdir())


def test_a_wrong_name_for_the_recording_is_refused_before_the_wait(tmp_path):
    with pytest.raises(UserError, match="does not end in"):
        Monitor(SHORT, wait=True, record=tmp_path / "s.edf")


def test_markers_count_from_the_start_and_lasting_notices_are_given_again():
    rate, gap, rows = Notice("rate", "Wrong."), Notice("gap", "Lost."), np.zeros((10, 1))
    chunks = iter(
        [
            Chunk(rows, markers=(Marker(3, "waiting"),), notices=(rate, gap)),
            Chunk(rows, markers=(Marker(9, "late"), Marker(14, "running"))),
        ]
    )

    class Source:
        info, live = ONE_CHANNEL, True

        def read(self, timeout):
            return next(chunks)

    preview = PreviewSource(Source())
    assert preview.read(0).markers == ()
    chunk = Remainder(preview).read(0)
    assert chunk.markers == (Marker(4, "running"),) and chunk.notices == (rate,)
