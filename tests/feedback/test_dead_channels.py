"""Rules that go on with the channels that are left, and inhibits in both arms of a sham."""

from itertools import cycle

import numpy as np
import pytest
from msgspec.structs import replace

from rtmon import StreamInfo, open_file
from rtmon.feedback.average import MatchedMean
from rtmon.feedback.protocol import Block, Protocol, Rule, load_protocol
from rtmon.feedback.sham import donor_values
from tests.helpers.protocols import pipeline_for, sit
from tests.helpers.signals import noise

OCCIPITAL = StreamInfo(("O1", "O2"), 128)


def during(feedback, start, stop):
    return [each for time, each in feedback.items() if start < time <= stop]


def rate(feedback, start, stop):
    return np.mean([each.reward for each in during(feedback, start, stop)])


def two_channels(rule, inhibits=()):
    blocks = (Block("baseline", 15), Block("training", 200))
    return Protocol(blocks=blocks, rewards=(rule,), inhibits=inhibits, dwell=0)


@pytest.mark.parametrize(
    ("second", "expected"),
    [(lambda x: 3 * x, lambda x: 2 * x), (lambda x: x - 10, lambda x: x - 5)],
)
def test_the_mean_keeps_its_level_and_follows_what_is_left(second, expected):
    mean, first = MatchedMean(2, hop=0.125), np.linspace(1, 2, 100)
    whole = [mean.update(np.array([x, second(x)])) for x in first]
    halved = [mean.update(np.array([x, np.nan])) for x in 2 * first]
    assert whole == [(x + second(x)) / 2 for x in first]
    assert halved == pytest.approx(expected(2 * first))


@pytest.mark.parametrize("sizes", [(4, 12), (12, 4)])
@pytest.mark.parametrize("dead", [(0, 120), (60, 120), (0, 60), (40, 60)])
def test_a_channel_that_goes_or_comes_neither_stops_nor_sways_the_reward(sizes, dead):
    samples = noise(120, 2, rate=128, size=1) * sizes
    samples[dead[0] * 128 : dead[1] * 128, 1] = 0
    feedback = sit(load_protocol("alpha-up"), samples, OCCIPITAL, baseline=20)
    assert np.mean([each.level is not None for each in during(feedback, 20, 120)]) > 0.97
    assert rate(feedback, 61, 76) == pytest.approx(0.6, abs=0.15)


@pytest.mark.parametrize("feature", ["power.alpha.O?", "envelope.alpha.O?"])
def test_a_z_rule_needs_no_baseline_for_a_channel_that_was_dead(feature):
    samples = noise(30, 2, rate=128) * [1, 0]
    feedback = sit(two_channels(Rule(feature=feature, z=0)), samples, OCCIPITAL)
    assert all(each.level is not None for each in during(feedback, 18, 30))


def test_without_drop_dead_a_dead_channel_stops_the_rule():
    samples = noise(20, 2, rate=128) * [1, 0]
    protocol = two_channels(Rule(feature="power.alpha.O?", rate=0.5))
    assert sit(protocol, samples, OCCIPITAL, drop_dead=False)[20].reason == "flat: O2"


def test_an_inhibit_goes_on_without_a_dead_channel_but_not_past_an_artefact():
    inhibit = Rule(feature="power.beta.O?", threshold=1e6)
    protocol = two_channels(Rule(feature="power.alpha.O1", threshold=0), (inhibit,))
    samples = noise(35, 2, rate=128)
    samples[20 * 128 : 21 * 128, 1] *= 20
    samples[28 * 128 :, 1] = 0
    feedback = sit(protocol, samples, OCCIPITAL, repair=False)
    assert not feedback[21].reward and feedback[21].reason.endswith(": O2")
    assert feedback[35].reward


def test_an_index_that_inhibits_reads_the_unrepaired_signal():
    recording = open_file("sim:rest?duration=30", device="epoc")
    samples = np.vstack([chunk.samples for chunk in recording.chunks()])
    inhibit = Rule(estimate="valence-index", threshold=9)
    protocol = two_channels(Rule(feature="power.alpha.O1", threshold=0), (inhibit,))
    repaired, plain = (
        {
            time: each.rules["valence-index"].value
            for time, each in sit(protocol, samples, recording.info, repair=repair).items()
            if "valence-index" in each.rules  # The reward comes before the inhibit has a value.
        }
        for repair in (True, False)
    )
    assert repaired and repaired == {time: plain[time] for time in repaired}


def test_a_clench_looks_the_same_in_both_arms():
    protocol = load_protocol("smr")
    protocol = replace(protocol, blocks=(Block("baseline", 30), *protocol.blocks[1:]))
    earlier = open_file("sim:rest?person=9&duration=90&blinks=0", device="epoc")
    donor = donor_values(protocol, earlier, pipeline_for(protocol, earlier.info))
    person = open_file("sim:rest?duration=100&blinks=0", device="epoc")
    samples = np.vstack([chunk.samples for chunk in person.chunks()])
    samples[60 * 128 : 80 * 128] += noise(20, 14, rate=128, size=20)

    real, sham = (sit(protocol, samples, person.info, arm) for arm in (None, cycle(donor)))

    def stops(feedback):
        return [
            (each.reason, each.level) if each.reason not in (None, "dwell") else None
            for each in feedback.values()
        ]

    assert stops(real) == stops(sham)
    for arm in (real, sham):
        assert rate(arm, 30, 60) > 0.3 and rate(arm, 61, 80) == 0
    assert rate(real, 83, 100) == pytest.approx(rate(sham, 83, 100), abs=0.15)
