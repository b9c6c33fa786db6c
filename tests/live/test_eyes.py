"""The eye-state alarm: its rule on made-up probabilities, and whole runs on real recordings."""

from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import pytest

from rtmon import Settings, StreamInfo, read_session
from rtmon.baseline_clock import BaselineClock
from rtmon.config.setup import AnalysisSetup
from rtmon.estimators.base import Estimate
from rtmon.estimators.loading import load_model
from rtmon.feedback.protocol import Block, Protocol, Rule
from rtmon.live.eyes import MODEL, EyesAlarm, eyes_alarm
from rtmon.normalisation.baseline import Baseline
from rtmon.outputs.commands import Mark, RestartBaseline
from tests.helpers.live import Listener, scripted
from tests.helpers.wire import FAST, messages_of

UNICORN = StreamInfo(("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"), 250)
SCORED = Settings(features=("z.power.alpha.Oz",), baseline=20)
SETUP = AnalysisSetup(features=(), models=("valence-index",), hop=0.5, baseline=30)
VERSION_1 = Path(__file__).parents[1] / "released" / "7477714"


def feed(alarm, *segments, start=0.0):
    """(time, level) of each notice, for (seconds, probability) segments."""
    found, time, clock = [], start, BaselineClock(20 * 250, start * 250)
    for seconds, value in segments:
        for _ in range(round(2 * seconds)):
            time += 0.5
            estimates = {alarm.probe.name: Estimate(value=value, evidence="validated")}
            hop = SimpleNamespace(sample=time * 250, estimates=estimates)
            found += [(time, notice.level) for notice in alarm.update(hop, clock)]
            assert not estimates
    return found


def make(saved=None):
    return EyesAlarm(load_model(MODEL), UNICORN, SCORED, saved)


def run(source, setup=SETUP, script=None, **options):
    messages = defaultdict(list)
    scripted(source, script, setup, **options).go([Listener(lambda m: messages[m.topic].append(m))])
    return messages


def notices(messages):
    return [message for message in messages["status"] if message.code == "eyes"]


def test_one_change_is_one_warning_however_the_probability_wavers():
    wavering = [(6, 0.3), (6, 0.6)] * 3
    found = feed(make(), (30, 0.9), *wavering, (10, 0.8))
    assert found == [(35, "warning"), (71, "info")]


@pytest.mark.parametrize(
    "segments",
    [[(30, 0.9), (4, 0.1), (1, 0.9), (4, 0.1)], [(20, 0.6), (60, 0.3)], [(30, 0.9), (60, None)]],
    ids=["brief", "near the person's own mean", "no estimates"],
)
def test_no_warning_without_a_lasting_change(segments):
    assert not feed(make(), *segments)


def test_a_baseline_without_estimates_extends_itself():
    assert feed(make(), (30, None), (10, 0.1), (10, 0.9)) == [(45, "warning")]


def test_a_restart_ends_the_alarm_and_takes_the_new_state_for_normal():
    alarm = make()
    feed(alarm, (20, 0.1), (10, 0.9))
    assert "have closed" in alarm.standing[0]
    assert [notice.level for notice in alarm.restart_baseline()] == ["info"]
    assert not alarm.standing
    assert feed(alarm, (40, 0.9), (10, 0.1), start=30) == [(75, "warning")]
    assert "have opened" in alarm.standing[0]


def test_it_is_silent_under_a_baseline_of_version_1_until_that_is_restarted():
    alarm = make(Baseline.load(VERSION_1 / "baseline.json"))
    assert not feed(alarm, (30, 0.9), (30, 0.1)) and not alarm.norms()
    alarm.restart_baseline()
    assert feed(alarm, (30, 0.1), (10, 0.9), start=60) == [(95, "warning")]


def test_it_needs_a_fixed_baseline_that_is_used_and_a_source_that_fits():
    assert eyes_alarm(UNICORN, SCORED, [], None)
    assert eyes_alarm(UNICORN, Settings(), [load_model("hypnosis")], None)
    assert not eyes_alarm(UNICORN, Settings(features=("power.*",)), [], None)
    assert not eyes_alarm(StreamInfo(("Oz", "Cz"), 250), SCORED, [], None)
    assert not eyes_alarm(StreamInfo(UNICORN.channels, 250, simulated=True), SCORED, [], None)
    rolling = Settings(features=SCORED.features, baseline_mode="rolling")
    assert not eyes_alarm(UNICORN, rolling, [], None)


def test_a_recording_of_version_1_is_replayed_without_it():
    setup = read_session(VERSION_1 / "recording.xdf").setup
    setup = setup.updated({"features": SCORED.features})
    assert not eyes_alarm(UNICORN, setup.settings(), [], None)


@pytest.fixture
def opens(data):
    """This person opens their eyes near 180 s. The model was fitted on them, among others."""
    return data / "epoc_rest" / "s43.edf"


def test_a_run_warns_when_real_eyes_open_and_adds_no_topic(opens):
    messages = run(opens, duration=220)
    (warning,) = notices(messages)
    assert warning.level == "warning" and "opened" in warning.text and 180 < warning.time < 210
    for quality in messages["quality"]:
        assert (warning.text in quality.alarms) == (quality.time >= warning.time)
    assert [t for t in messages if t.startswith("estimate")] == ["estimate.valence-index"]
    assert list(messages["meta"][0].models) == ["valence-index"]


def test_a_saved_baseline_carries_the_eyes_state_and_a_restart_drops_it(opens, tmp_path):
    run(opens, duration=35, save_baseline=tmp_path / "baseline.json")
    saved = Baseline.load(tmp_path / "baseline.json")
    script = [(128 * 215, RestartBaseline())]
    began, ended = notices(run(opens, script=script, load_baseline=saved, duration=220))
    assert 180 < began.time < 210 and (ended.level, ended.time) == ("info", 215)


@pytest.mark.parametrize("chance", [0, 1], ids=["real", "sham"])
def test_a_blinded_run_says_nothing_of_the_eyes(opens, tmp_path, chance):
    blocks = (Block("baseline", 30), Block("training", 200))
    setup = SETUP.following(Protocol(blocks=blocks, rewards=(Rule(feature="power.alpha.O1", z=0),)))
    blinding = {"sham": opens, "sham_chance": chance, "allocation": tmp_path / "allocation.json"}
    messages = run(opens, setup, duration=220, **blinding)
    assert messages["feedback"][-1].time == 220 and not notices(messages)


def test_the_warning_does_not_hang_on_another_switch(rtmon, opens, tmp_path):
    flags = ("--features", "z.power.alpha.O1", "--model", "none", "--baseline", 30, "--hop", 1)
    flags += ("--duration", 220, "--config", tmp_path / "s.toml", *FAST)
    for text, count in (("drop_dead = false", 1), ("eyes_alarm = false", 0)):
        (tmp_path / "s.toml").write_text(text)
        statuses = messages_of(rtmon("run", opens, *flags).stdout, "status")
        assert [each["code"] for each in statuses].count("eyes") == count


@pytest.mark.parametrize(
    ("phases", "levels"),
    [
        ({170: "return"}, []),
        ({215: "return"}, ["warning", "info"]),
        ({100: "return", 120: "induction"}, ["warning"]),
    ],
)
def test_no_warning_once_the_return_is_marked(opens, phases, levels):
    script = [(128 * time, Mark(text)) for time, text in phases.items()]
    messages = run(opens, script=script, duration=220)
    assert [notice.level for notice in notices(messages)] == levels
    assert bool(messages["quality"][-1].alarms) == (levels == ["warning"])


def test_the_first_half_of_the_baseline_is_left_out_of_its_mean():
    assert feed(make(), (10, 0.1), (20, 0.9), (10, 0.4)) == [(35, "warning")]
