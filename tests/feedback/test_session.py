"""Protocols, thresholds and sham, hop by hop."""

import contextlib
from itertools import cycle, groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmon import StreamInfo, UserError, open_file
from rtmon.bundled import bundled
from rtmon.feedback.protocol import Block, Protocol, Rule, load_protocol
from rtmon.feedback.session import FeedbackSession
from rtmon.feedback.sham import Allocation, donor_values
from tests.helpers.protocols import INFO, pipeline_for, sit
from tests.helpers.signals import noise, tone

BUNDLED = sorted(file.stem for file in (bundled("models") / "protocols").iterdir())


def simple(*, seconds=30, baseline=10, inhibits=(), dwell=0.0, **rule):
    blocks = (Block("baseline", baseline), Block("training", seconds))
    rewards = (Rule(feature="power.alpha.O2", **rule),)
    return Protocol(blocks=blocks, rewards=rewards, inhibits=inhibits, dwell=dwell)


def burst(start, stop, hertz=10, channel=0, amplitude=20):
    samples = np.zeros((45 * 128, 2))
    samples[start * 128 : stop * 128, channel] = tone(
        hertz, stop - start, rate=128, amplitude=amplitude
    )
    return samples


def rewarded(feedback):
    return [time for time, each in feedback.items() if each.reward]


QUIET = noise(45, 2, rate=128, size=3)


def test_blocks_last_as_long_as_they_say_and_only_training_is_rewarded():
    protocol = Protocol(
        blocks=(Block("baseline", 10), Block("training", 6), Block("rest", 3)),
        repeat=3,
        rewards=(Rule(feature="power.alpha.O2", threshold=0),),
        dwell=0,
    )
    feedback = sit(protocol, QUIET).values()
    runs = [
        (key, len(list(run)) / 8) for key, run in groupby((f.state, f.reward) for f in feedback)
    ]
    training, rest = (("training", True), 6), (("rest", False), 3)
    assert runs[:-1] == [(("baseline", False), 10), training, rest, training, rest, training]
    assert runs[-1][0] == ("done", False)


@pytest.mark.parametrize("rule", [{"threshold": 100}, {"z": 5}])
def test_reward_follows_the_signal_after_the_dwell_time(rule):
    samples = QUIET + burst(20, 30)
    at_once, later = (rewarded(sit(simple(dwell=dwell, **rule), samples)) for dwell in (0, 1))
    assert 20 < at_once[0] < 21.6 and 30 < at_once[-1] < 33
    assert later == at_once[8:]


def test_a_rule_can_reward_a_fall():
    times = rewarded(sit(simple(threshold=100, direction="down"), QUIET + burst(20, 30)))
    assert 15 in times and 25 not in times


@pytest.mark.parametrize("repair", [True, False])
def test_an_inhibit_and_an_artefact_each_stop_the_reward(repair):
    samples = (
        QUIET + burst(12, 40) + burst(18, 22, hertz=25, channel=1) + burst(28, 32, amplitude=400)
    )
    inhibit = Rule(name="muscle", feature="power.beta.Cz", z=4)
    feedback = sit(simple(threshold=100, inhibits=(inhibit,)), samples, repair=repair)
    assert [feedback[t].reason for t in (16, 20, 27, 31)] == [
        None,
        "inhibit: muscle",
        None,
        "artefact: O2",
    ]
    assert [feedback[t].reward for t in (16, 20, 27, 31)] == [True, False, True, False]
    assert feedback[31].level is None


@pytest.mark.parametrize("target", [0.3, 0.6, 0.8])
@pytest.mark.parametrize("file", ["arithmetic/Subject01_1.edf", "gameemo/S13G1AllRawChannels.csv"])
def test_an_adaptive_threshold_holds_its_rate_on_a_real_recording(data, file, target):
    recording = open_file(data / file, rate=128 if file.endswith("csv") else None)
    samples = np.vstack([chunk.samples for chunk in recording.chunks()])
    protocol = simple(seconds=600, baseline=30, dwell=0.25, rate=target)
    feedback = sit(protocol, samples, recording.info, window=1).values()
    assert np.mean([f.reward for f in feedback if f.level is not None]) == pytest.approx(
        target, abs=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("device", ["epoc", "unicorn", None])
@pytest.mark.parametrize("name", BUNDLED)
def test_every_bundled_protocol_rewards_some_of_the_time(name, device):
    recording = open_file("sim:rest?duration=150", device=device)
    samples = np.vstack([chunk.samples for chunk in recording.chunks()])
    if (name, device) == ("frontal-asymmetry", "unicorn"):
        with pytest.raises(UserError, match="needs F3, F4"):
            sit(load_protocol(name), samples, recording.info)
        return
    feedback = sit(load_protocol(name), samples, recording.info)
    assert 0.15 < feedback[150].reward_rate < 0.85


def learnt(person, donor):
    """The log gain that a simulated person's alpha ends with: this proves the plumbing only.

    The gain wanders, and the person keeps whichever recent wandering went with more reward.
    """
    protocol, random = (
        simple(seconds=900, baseline=20, dwell=0.25, rate=0.5),
        np.random.default_rng(person),
    )
    pipeline = pipeline_for(protocol, INFO, window=1)
    session = FeedbackSession(protocol, pipeline, donor=donor)
    background, alpha = (
        noise(920, 2, rate=128, seed=person, size=5),
        tone(10, 920, rate=128, amplitude=8),
    )
    skill = wander = trace = 0.0
    for start in range(0, len(alpha), 16):
        wander += -0.05 * wander + 0.08 * random.normal()
        trace += 0.15 * (wander - trace)
        samples = background[start : start + 16]
        samples[:, 0] += np.exp(skill + wander) * alpha[start : start + 16]
        (hop,) = pipeline.push(samples)
        if (feedback := session.update(hop)).level is not None:
            skill += 0.0015 * (feedback.reward - 0.5) * trace
    return skill


@pytest.mark.slow
def test_a_simulated_person_learns_under_real_feedback_and_not_under_sham():
    protocol, earlier = simple(baseline=20, rate=0.5), open_file("sim:rest?person=9&duration=900")
    values = donor_values(protocol, earlier, pipeline_for(protocol, earlier.info, window=1))
    real = [learnt(person, None) for person in range(4)]
    sham = [learnt(person, cycle(values)) for person in range(4)]
    assert min(real) > 0.4 and np.abs(sham).max() < 0.2


def test_sham_ignores_the_person_s_alpha_but_not_their_artefacts():
    values = [[float(x)] for x in np.random.default_rng(0).normal(size=50)]
    plain, bursting, moving = (
        sit(simple(rate=0.5), QUIET + change, donor=cycle(values))
        for change in (0, burst(20, 30), burst(20, 25, amplitude=400))
    )
    assert rewarded(plain) == rewarded(bursting) != []
    assert not [time for time in rewarded(moving) if 22 < time < 25]


def test_an_allocation_is_fair_and_is_kept(tmp_path):
    assert 400 < sum(Allocation.draw(0.5).is_sham for _ in range(1000)) < 600
    assert Allocation.kept_in(tmp_path / "p", 1).is_sham
    assert Allocation.kept_in(tmp_path / "p", 0).is_sham


VALUES = st.sampled_from(
    [
        "0",
        "-1",
        "0.5",
        "1e400",
        "nan",
        "inf",
        "true",
        '""',
        '"*"',
        '"\\u0000.onnx"',
        "[]",
        "{}",
        '"z.*"',
    ]
)


@given(st.sampled_from(BUNDLED), st.integers(0, 60), VALUES)
def test_any_protocol_file_gives_a_run_or_a_clear_error(tmp_path_factory, name, line, value):
    lines = (bundled("models") / "protocols" / f"{name}.toml").read_text().splitlines()
    keyed = [i for i, text in enumerate(lines) if " = " in text]
    at = keyed[line % len(keyed)]
    lines[at] = f"{lines[at].partition(' = ')[0]} = {value}"
    path = tmp_path_factory.mktemp("protocol") / "p.toml"
    path.write_text("\n".join(lines))
    info = StreamInfo(("O2", "Cz", "Pz", "F3", "F4", "C3", "C4"), 128)
    with contextlib.suppress(UserError):
        assert sit(load_protocol(str(path)), noise(4, 7, rate=128), info)


def test_the_rewarded_signal_is_published_in_the_baseline_while_an_inhibit_waits():
    inhibit = Rule(feature="power.gamma.O2", z=2)
    waiting, plain = sit(simple(rate=0.5, inhibits=(inhibit,)), QUIET), sit(simple(rate=0.5), QUIET)
    assert waiting[8.0].state == "baseline"
    assert waiting[8.0].rules["power.alpha.O2"].value == plain[8.0].rules["power.alpha.O2"].value
