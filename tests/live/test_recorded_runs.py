"""Live sources that fail, through ``rtmon run --record`` and back out of the file."""

import os
import subprocess
import sys
import uuid
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf
from numpy.testing import assert_array_equal

from rtmon import open_file
from rtmon.live import reader
from rtmon.stream import Chunk, Marker, Notice
from tests.helpers.cortex_server import CLIENT_ID, SECRET, SENSORS, TOKEN
from tests.helpers.live import ONE_CHANNEL, live_run
from tests.helpers.outlets import Sender, outlet
from tests.helpers.signals import noise
from tests.helpers.wire import FAST, messages_of, numbers_of, read_until

LIVE = FAST[2:]


def stored(path, **flags):
    chunks = list(open_file(path, **flags).chunks())
    markers = [(marker.sample, marker.text) for chunk in chunks for marker in chunk.markers]
    return np.vstack([chunk.samples for chunk in chunks]), markers


def said(output, code):
    return [message for message in messages_of(output, "status") if message["code"] == code]


@pytest.mark.slow
def test_volts_at_twice_the_declared_rate_are_named_and_all_recorded(rtmon, tmp_path):
    name, file = uuid.uuid4().hex, tmp_path / "run.xdf"
    sent = np.c_[noise(120, 2) * 1e-6, np.zeros(120 * 256)]
    sent[[100, 1100], 2] = 7, 8
    out = outlet(name, ["C3", "C4", "Trigger"], 128, form="double64", unit="")
    with closing(Sender(out, 256, sent.__getitem__)):
        live = rtmon("run", f"lsl:{name}", "--duration", 8, "--record", file, *LIVE).stdout
    assert "--unit V" in said(live, "unit")[0]["text"]
    assert "read it with --rate 256" in said(live, "rate")[0]["text"]
    assert {v for m in messages_of(live, "features") for v in m["values"].values()} == {None}

    samples, markers = stored(file, rate=256)
    assert len(samples) > 7 * 256
    assert_array_equal(samples, sent[: len(samples), :2])
    assert markers == [(pytest.approx(100, abs=1), "7"), (pytest.approx(1100, abs=1), "8")]
    (kept,) = pyxdf.load_xdf(file, select_streams=[{"name": "EEG at 256 Hz"}])[0]
    assert_array_equal(kept["time_series"], sent[: len(samples)])

    assert "--rate 256" in rtmon("convert", file, tmp_path / "empty.csv").stderr
    again = rtmon("run", file, "--rate", 256, "--unit", "V", *FAST).stdout
    # White noise of 10 µV has 100 µV² over 128 Hz, and beta is 17 Hz wide.
    beta = messages_of(again, "features")[-1]["values"]["power.beta.C3"]
    assert beta == pytest.approx(100 * 17 / 128, rel=0.5)


SENDER = """
import sys
from tests.helpers.signals import noise
from tests.helpers.outlets import *
Sender(outlet(sys.argv[1], EPOC, 128, source_id="a"), 128, noise(60, 14).__getitem__).join()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_restarted_sender_keeps_the_baseline_and_replays_exactly(rtmon, spawn, request, tmp_path):
    name, file = uuid.uuid4().hex, tmp_path / "run.xdf"

    def start():
        command = [sys.executable, "-c", SENDER, name]
        process = subprocess.Popen(command, cwd=request.config.rootpath)
        request.addfinalizer(lambda: (process.kill(), process.wait()))
        return process

    def scored(message):
        return message["topic"] == "features" and None not in message["values"].values()

    first = start()
    flags = ("--baseline", 3, "--window", 0.5, "--features", "z.power.beta.O1")
    run = spawn("run", f"lsl:{name}", *flags, "--record", file, *LIVE)
    seen = read_until(run, scored)
    first.kill()
    start()
    seen += read_until(run, lambda message: message.get("code") == "gap")
    gap = seen[-1]
    later = read_until(run, lambda message: scored(message) and message["sample"] > gap["sample"])
    run.terminate()
    rest = messages_of(run.stdout.read())
    assert run.wait() == 0

    hops = [message for message in later if message["topic"] == "features"]
    assert {reason for hop in hops for reason in hop["reasons"].values()} <= {"gap", "gap:O1"}
    assert hops[-1]["sample"] >= gap["sample"] + gap["lost"] + 64
    live = [m for m in seen + later + rest if m["topic"].startswith(("features", "estimate"))]
    assert numbers_of(rtmon("run", file, *FAST).stdout) == [m | {"lsl_time": None} for m in live]


def test_cortex_is_recorded_and_its_credentials_are_not(rtmon, cortex, tmp_path):
    file = tmp_path / "run.xdf"
    done = rtmon("run", "cortex:", "--duration", 2, "--record", file, *LIVE)
    assert messages_of(done.stdout, "meta")[0]["channels"] == SENSORS
    assert_array_equal(np.diff(stored(file)[0], axis=0), np.full((255, 5), 0.25))
    assert cortex.session is None
    wrong = os.environ | {"RTMON_CORTEX_CLIENT_SECRET": SECRET + "-mistyped"}
    refused = rtmon("run", "cortex:", *LIVE, env=wrong, status=2)
    assert "-32021" in refused.stderr
    shown = done.stdout + done.stderr + refused.stdout + refused.stderr
    for secret in (CLIENT_ID, SECRET, TOKEN):
        assert secret not in shown and secret.encode() not in file.read_bytes()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_failing_disk_is_loud_and_the_run_goes_on(spawn, tmp_path):
    import resource

    file = tmp_path / "run.xdf"
    run = spawn("run", "sim:rest", "--speed", 4, "--loop", "--record", file, *LIVE)
    read_until(run, lambda message: message["time"] >= 4)
    resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (file.stat().st_size + 100_000,) * 2)
    alarm = read_until(run, lambda message: message.get("code") == "recording")[-1]
    assert alarm["level"] == "error" and "NOT RECORDING" in alarm["text"]
    read_until(run, lambda m: m["topic"] == "features" and m["time"] > alarm["time"] + 2)
    run.terminate()
    errors = run.communicate()[1]
    assert "NOT RECORDING" in errors and "incomplete" in errors and "Traceback" not in errors
    samples = stored(file)[0]
    assert len(samples) >= 256
    assert_array_equal(samples[:256], next(open_file("sim:rest").chunks()).samples[:256])


def record(file, chunk, stopped=False):
    """Run one chunk of a live source through the monitor, or have it held when that is stopped."""
    chunks = iter([chunk])
    source = SimpleNamespace(info=ONE_CHANNEL, live=True, read=lambda timeout: next(chunks, None))
    source.rest = lambda: chunk if stopped else None
    with live_run(source, file) as run:
        if stopped:
            run.reader.stop()
        run.go()


def test_markers_replay_on_their_samples_whatever_the_stamps(tmp_path):
    markers = [(0, "a"), (37, "b"), (37, "b"), (38, "c"), (63, "b"), (200, "d")]
    stamps = 500 + np.arange(256) // 32 % 4 / 4  # In bunches, and the clock goes back.
    events = tuple(Marker(*marker) for marker in markers)
    record(tmp_path / "run.xdf", Chunk(noise(1, 1), stamps, markers=events))
    assert stored(tmp_path / "run.xdf")[1] == markers


def test_what_is_held_at_a_stop_is_recorded_with_its_events_and_not_analysed(tmp_path):
    file, samples = tmp_path / "run.xdf", noise(3, 1)
    events = {"markers": (Marker(200, "m"),), "notices": (Notice("gap", "Some were lost."),)}
    record(file, Chunk(samples, **events), stopped=True)
    assert_array_equal(stored(file)[0], samples)
    assert stored(file)[1] == [(200, "m")]
    assert b"Some were lost." in file.read_bytes() and b"rtmon.quality" not in file.read_bytes()


def test_an_overrun_costs_the_recording_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "_SECONDS", 8)
    monkeypatch.setattr(reader, "_PATIENCE", 0)
    samples = noise(20, 1)
    markers = [(5, "in the part that is skipped"), (5000, "after it")]
    record(tmp_path / "run.xdf", Chunk(samples, markers=tuple(Marker(*m) for m in markers)))
    assert stored(tmp_path / "run.xdf")[1] == markers
    assert b'"lsl_time":null' not in (tmp_path / "run.xdf").read_bytes()
    assert b'"code":"overrun"' in (tmp_path / "run.xdf").read_bytes()
    assert_array_equal(stored(tmp_path / "run.xdf")[0], samples)


@pytest.mark.parametrize("alike", [True, False])
def test_a_baseline_serves_inhibits_whether_saved_with_the_protocol_or_not(rtmon, tmp_path, alike):
    protocol, saved = tmp_path / "p.toml", tmp_path / "b.json"
    protocol.write_text(
        'blocks = [{kind = "training", seconds = 60}]\n'
        'rewards = [{feature = "power.alpha.Cz", threshold = 0}]\n'
        'inhibits = [{feature = "power.beta.Cz", z = 3}]'
    )
    first = ("--protocol", protocol) if alike else ("--features", "z.power.*.Cz")
    common = ("run", "sim:rest?duration=14", "--model", "none", *FAST)
    rtmon(*common, *first, "--baseline", 12, "--save-baseline", saved)
    output = rtmon(*common, "--protocol", protocol, "--load-baseline", saved).stdout
    assert messages_of(output, "meta")[0]["settings"]["repair"]
    assert any(m["reward"] for m in messages_of(output, "feedback") if m["time"] < 6)
