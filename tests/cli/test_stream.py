"""``rtmon stream`` read back over real LSL, and ``rtmon devices``."""

import json
import signal
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from rtmon.sources import open_source, open_stored
from rtmon.sources.lsl import open_lsl
from rtmon.stream import SourceOptions
from tests.helpers.collect import Collected


def receiver():
    return closing(open_lsl("", SourceOptions(), wait=30))


def assert_arrives_whole(spawn, spec, *flags, dawdle=False):
    stored = Collected(open_source(spec, SourceOptions(), speed=np.inf)).to_end()
    sender = spawn("stream", spec, *flags)
    with receiver() as source:
        got = Collected(source).more(1)
        if dawdle:
            sender.wait(60)
            time.sleep(1)
        got.until(lambda got: got.count >= stored.count and len(got.markers) >= len(stored.markers))
        assert "come to its end" in got.told("ended").text
    assert source.info == replace(stored.source.info, name="rtmon", duration=None, aux=())
    assert np.array_equal(got.samples, stored.samples, equal_nan=True)
    assert got.markers == stored.markers
    assert not got.said("rate") and not got.said("gap")
    assert sender.wait(60) == 0


@pytest.mark.slow
@pytest.mark.parametrize("speed", ["8", "max"])
def test_a_real_file_arrives_bit_for_bit_with_its_markers(spawn, data, speed):
    assert_arrives_whole(spawn, str(data / "formats" / "emotivpro.csv"), "--speed", speed)


@pytest.mark.slow
def test_a_long_file_at_full_speed_waits_for_a_slow_reader(spawn, tmp_path):
    rows = np.random.default_rng(0).normal(0, 20, (100_000, 3))
    rows[:, 2] = np.arange(len(rows)) % 9973 == 0
    np.savetxt(tmp_path / "long.csv", np.c_[np.arange(len(rows)) / 128, rows], fmt="%.7f",
               delimiter=",", header="time,C3,C4,Marker", comments="")  # fmt: skip
    assert_arrives_whole(spawn, str(tmp_path / "long.csv"), "--speed", "max", dawdle=True)


@pytest.mark.slow
def test_plain_pylsl_reads_labels_and_every_sample_at_the_speed_of_life(spawn):
    sender = spawn("stream", "sim:hypnosis", "--name", "bench", "--duration", 1)
    [found] = pylsl.resolve_byprop("name", "bench", timeout=60)
    inlet = pylsl.StreamInlet(found)
    recording = open_stored("sim:hypnosis", SourceOptions())
    assert tuple(inlet.info(10).get_channel_labels()) == recording.info.channels
    count = round(recording.info.rate)
    samples, _ = inlet.pull_chunk(30, count)
    expected = Collected(open_source("sim:hypnosis", SourceOptions(), speed=np.inf)).more(count)
    assert np.array_equal(samples, expected.samples[:count])
    assert f"Sent {count} samples" in sender.communicate(timeout=60)[1]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly(spawn, number):
    sender = spawn("stream", "brainflow:synthetic")
    with receiver() as source:
        assert source.info.simulated
        if number == signal.SIGTERM:
            Collected(source).more(50)
        sender.send_signal(number)
        errors = sender.communicate(timeout=60)[1]
    assert sender.returncode == 0 and "Sent" in errors and "Traceback" not in errors


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--loop", "--speed", "max"], "Add --duration"),
        (["--duration", "nan"], "not a length"),
        (["--name", ""], "cannot name"),
    ],
)
def test_mistakes_are_explained(rtmon, flags, message):
    assert message in rtmon("stream", "sim:hypnosis", *flags, status=2).stderr


@pytest.mark.slow
def test_devices_lists_profiles_and_streams(rtmon):
    outlets = [
        pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, width, 250, "float32", "UN-2021"))
        for name, kind, width in (("head", "Data", 17), ("[red]\x9bgaze", "Gaze", 2))
    ]
    listed = json.loads(rtmon("devices", "--json").stdout)
    assert {"epoc", "unicorn"} <= {profile["name"] for profile in listed["profiles"]}
    assert {(s["source"], s["device"]) for s in listed["streams"]} == {
        ("lsl:head", "unicorn"),
        (None, None),
    }
    assert r"[red]\x9bgaze" in rtmon("devices").stdout
    assert not any(outlet.have_consumers() for outlet in outlets)
