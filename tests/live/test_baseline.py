"""The baseline of a run: pauses, in the run and in its recording, and the saved file."""

import os
import stat
import sys
import time
from collections import defaultdict

import numpy as np
import pytest

from rtmon import Baseline, Monitor, extract_features, read_session
from rtmon.outputs.commands import Pause, RestartBaseline, Resume
from tests.helpers.live import Listener, scripted

SOURCE, RATE, FEATURE = "sim:rest?duration=30&blinks=0", 256, "z.power.alpha.O1"
OPTIONS = {"speed": "max", "models": [], "features": FEATURE, "baseline": 10}
PAUSED = [(4, Pause()), (11, Resume())]


def run(source=SOURCE, script=None, *, listen=lambda message: None, prepare=None, **options):
    """The messages by topic."""
    messages = defaultdict(list)
    timed = script and [(seconds * RATE, command) for seconds, command in script]
    opened = scripted(source, timed, **OPTIONS | options)
    if prepare:
        prepare(opened)
    opened.go([Listener(lambda m: messages[m.topic].append(m)), Listener(listen)])
    return messages


def scores(messages):
    return np.array([m.values[FEATURE] for m in messages["features"]], float)


def first_score(messages):
    return next(m.time for m in messages["features"] if m.values[FEATURE] is not None)


@pytest.mark.parametrize("protocol", ["none", "alpha-up"])
def test_a_pause_holds_it_alike_in_the_run_its_replay_and_its_table(tmp_path, protocol):
    file = tmp_path / "s.xdf"
    live = run(script=PAUSED, record=file, protocol=protocol)
    assert 17 < first_score(live) <= 17.125
    for quality in live["quality"]:
        assert quality.paused == (4 < quality.time <= 11)
        assert not quality.paused or quality.baseline_left == 6
    np.testing.assert_array_equal(scores(run(file)), scores(live))
    np.testing.assert_array_equal(extract_features(file)[FEATURE], scores(live))
    if protocol != "none":
        at = {m.time: (m.state, m.block, m.left, m.elapsed) for m in live["feedback"]}
        assert at[4] == ("baseline", 0, 6, 4) and at[11] == ("paused", 0, 6, 4)
        assert at[17] == ("baseline", 0, 0, 10) and at[18] == ("training", 1, 179, 1)


def test_a_pause_in_a_recording_of_version_1_lets_the_baseline_go_on(tmp_path):
    def as_version_1(opened):
        setup = opened._preamble["setup"]
        assert setup.endswith(b'"version":3}')
        opened._preamble["setup"] = setup[:-2] + b"1}"

    old, again = tmp_path / "old.xdf", tmp_path / "again.xdf"
    run(script=PAUSED, record=old, protocol="alpha-up", prepare=as_version_1)
    replay = run(old, record=again)
    assert 10 < first_score(replay) <= 10.125
    states = {m.time: m.state for m in replay["feedback"]}
    assert [states[t] for t in (8, 11, 12)] == ["baseline", "paused", "training"]
    assert read_session(again).commands[0][1] == Pause(hold_baseline=False)


def test_it_is_saved_when_complete_and_again_after_a_restart(tmp_path, caplog):
    caplog.set_level("INFO", "rtmon")
    file, saved = tmp_path / "b.json", []

    def listen(message):
        if message.topic == "quality" and message.time in (8, 14, 29):
            deadline = time.monotonic() + 60
            while message.time > 10 and (not file.exists() or Baseline.load(file) in saved):
                assert time.monotonic() < deadline
                time.sleep(0.01)
            saved.append(Baseline.load(file) if file.exists() else None)

    run(script=[(15, RestartBaseline())], save_baseline=file, listen=listen)
    assert saved[0] is None and saved[1] != saved[2] == Baseline.load(file)
    assert caplog.messages[-1] == f"Saved the baseline as {file}."
    assert list(tmp_path.iterdir()) == [file]


def test_an_unfinished_restart_leaves_the_complete_baseline(tmp_path, caplog):
    caplog.set_level("INFO", "rtmon")
    whole, restarted = tmp_path / "whole.json", tmp_path / "restarted.json"
    run(script=[], save_baseline=whole, duration=12)
    run(script=[(15, RestartBaseline())], save_baseline=restarted, duration=24)
    assert restarted.read_bytes() == whole.read_bytes() and "earlier" in caplog.messages[-1]


def test_a_file_that_appears_during_the_run_is_not_overwritten(tmp_path, caplog):
    caplog.set_level("INFO", "rtmon")
    file = tmp_path / "b.json"
    run(save_baseline=file, duration=12, prepare=lambda _: file.write_text("mine"))
    assert file.read_text() == "mine" and "not written" in caplog.messages[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no umask")
def test_files_get_the_modes_of_the_umask(tmp_path):
    files, before = {"record": tmp_path / "s.xdf", "save_baseline": tmp_path / "b"}, os.umask(0o077)
    try:
        Monitor(SOURCE, duration=12, **OPTIONS, **files).run()
    finally:
        os.umask(before)
    assert [stat.S_IMODE(file.stat().st_mode) for file in files.values()] == [0o600, 0o600]
