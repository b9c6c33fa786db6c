"""What must not pass for depth: muscle, drift, a headset taken off, sleep and a thin baseline.

The bundled `drowsiness` was fitted on these sleepers. `benchmarks.depth` holds each one out.
"""

import numpy as np
import pytest

from benchmarks.depth import cleaning, recordings, rest, table
from benchmarks.depth.recordings import SWITCH, Run, disturbed, taken_off
from rtmon import Baseline, Pipeline, Settings, StreamInfo, load_model, load_protocol
from rtmon.config.setup import AnalysisSetup
from rtmon.outputs.commands import Mark, RestartBaseline
from rtmon.outputs.messages import concealed
from rtmon.training.recipe import load_recipe
from tests.helpers.live import messages_from

DEPTH = AnalysisSetup(features=(), models=("hypnosis",), hop=0.5)


@pytest.fixture(scope="module")
def everyone(data):
    return [person.part(0, SWITCH) for person in recordings.at_rest(data)]


@pytest.fixture(scope="module")
def people(everyone):
    """Three on whom nothing was chosen."""
    return [everyone[number] for number in (1, 3, 9)]


@pytest.fixture(scope="module")
def nap(data):
    """Awake for 150 s, in N2 for 150 s, and then awake again."""
    awake = recordings.awake(data)[0]
    asleep = recordings.falling_asleep(data, awake)
    return asleep._replace(samples=np.vstack([asleep.samples, awake.samples[: 60 * 128]]))


def sleep_notices(messages):
    return [message for message in messages["status"] if message.code == "sleep"]


@pytest.mark.parametrize("kind", ["muscle", "sweat", "eyes"])
def test_muscle_and_drift_do_not_move_depth(data, people, kind):
    unit, names = table.block_deviation(table.blocks(data), load_model("hypnosis")), DEPTH.models
    for person in people:
        calm, moved = (Run(p, *names, "hypnosis:quick") for p in (person, disturbed(person, kind)))
        for name in ("hypnosis", "hypnosis-quick"):
            assert abs(np.nanmean(moved.of(name) - calm.of(name))) < 0.2 * unit


def test_repair_makes_no_theta_of_drift_and_leaves_delta_measurable(people):
    shifts, shown, raised = cleaning.drift_effects(people)
    assert np.abs(shifts[1:]).max() < 0.15 and shown.min() > 0.9 and raised[1:].max() <= 0.04


def test_muscle_tension_is_the_rise_of_fast_power_in_decibels():
    info = StreamInfo(("F3", "F4", "C3", "C4", "O1", "O2"), 128)
    samples = np.random.default_rng(0).normal(0, 5, (100 * 128, 6))
    samples[70 * 128 :] *= 10  # Repair would remove this, and rejection would give a null.
    quality = messages_from(samples, info, DEPTH)["quality"]
    assert {each.muscle for each in quality if each.time <= 60} == {None}
    for start, decibels in ((61, 0), (80, 20)):
        found = [each.muscle for each in quality if start < each.time < start + 8]
        assert np.mean(found) == pytest.approx(decibels, abs=0.5)
    assert concealed(quality[-1]).muscle is None


@pytest.mark.parametrize("by_grades", [False, True])
def test_a_headset_that_is_taken_off_gives_an_alarm_and_no_depth(people, by_grades):
    person = taken_off(people[0], 100, by_grades=by_grades)
    messages = messages_from(person.samples, person.info, DEPTH, aux=person.aux, size=37)
    shown = [each.time for each in messages["estimate.hypnosis"] if each.value is not None]
    assert 100 <= max(shown) < 105
    late = [each for each in messages["quality"] if each.time >= 110]
    assert all("headset is on the head" in each.alarms[0] and each.muscle is None for each in late)


def test_a_headset_that_was_never_put_on_gives_no_depth(people):
    run = Run(taken_off(people[0], 0), "hypnosis")
    assert np.isnan(run.of("hypnosis", "value")).all() and run.warned("electrode")[0] < 10


def test_one_quiet_channel_is_not_taken_for_a_headset_that_is_off(people):
    person = people[0].part(0, 20)
    person.samples[:, 3] = np.random.default_rng(0).normal(size=len(person.samples))
    assert Run(person).hops[-1].quality["FC5"] != "flat"


def test_a_baseline_waits_for_enough_signal_and_says_so(people):
    person = people[0].part(0, 120)
    person.samples[4 * 128 : 58 * 128] = np.nan
    run = Run(person, "hypnosis")
    first = run.times[~np.isnan(run.of("hypnosis"))][0]
    (warned, _), (ended, last) = (each for each in run.notices if each[1].code == "baseline")
    assert 60 < warned < 66 and 75 < first == ended and last.text == "The baseline is complete."


def test_sleep_gives_a_warning_and_stops_the_verdict_and_the_reward(nap):
    setup = DEPTH.following(load_protocol("hypnosis-deepening"))
    messages = messages_from(nap.samples, nap.info, setup)
    began, ended = sleep_notices(messages)
    assert (began.level, ended.level) == ("warning", "info")
    assert 150 < began.time < 210 and 300 < ended.time < 345

    def during(topic):
        return [each for each in messages[topic] if began.time <= each.time < ended.time]

    assert {(each.reward, each.reason) for each in during("feedback")} == {(False, "sleep")}
    assert any(each.reward for each in messages["feedback"] if each.time < began.time)
    assert {each.verdict for each in during("estimate.hypnosis")} == {None}
    assert {(each.asleep, each.alarms) for each in during("quality")} == {(True, (began.text,))}
    assert not any(each.code == "no-feedback" for each in messages["status"])
    assert list(messages["meta"][0].models) == ["hypnosis", "hypnosis-quick"]


def test_sleep_does_not_stop_the_reward_of_a_rhythm(nap):
    messages = messages_from(nap.samples, nap.info, DEPTH.following(load_protocol("alpha-up")))
    assert sleep_notices(messages) and "sleep" not in {each.reason for each in messages["feedback"]}


@pytest.mark.parametrize(
    ("changes", "script", "levels"),
    [
        ({"sleep_alarm": False}, [], []),
        ({"models": ["valence-index"]}, [], []),
        ({}, [(128 * 140, Mark("return"))], []),
        ({}, [(128 * 240, RestartBaseline())], ["warning", "info"]),
    ],
)
def test_when_there_is_no_warning_of_sleep(nap, changes, script, levels):
    messages = messages_from(
        nap.samples[: 128 * 250], nap.info, DEPTH.updated(changes), script=script
    )
    assert [each.level for each in sleep_notices(messages)] == levels


def test_rest_reads_as_no_clear_change_and_not_as_sleep(everyone):
    assert rest.verdict_shares(everyone[1::2])["no clear change"] >= 0.85
    assert not any(Run(person, "hypnosis").warned("sleep") for person in everyone[1:10:2])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hypnosis", "personal-depth"])
def test_a_recipes_range_of_rest_is_the_measured_one(everyone, name):
    found, own = rest.spread(name, everyone[::2]), load_recipe(name).rest
    assert found.deviation == pytest.approx(own.deviation, rel=0.05)
    assert found.correlation == pytest.approx(own.correlation, abs=0.05)


def test_a_saved_baseline_of_the_earlier_model_gets_that_model(people, tmp_path):
    info, samples = people[0].info, people[0].samples[: 70 * 128]
    earlier = Pipeline(info, Settings(hop=1), models=["v2/hypnosis"])
    earlier.push(samples)
    earlier.baseline().save(tmp_path / "old.json")
    saved = Baseline.load(tmp_path / "old.json")
    pipeline = Pipeline(info, Settings(hop=1), models=["hypnosis"], baseline=saved)
    assert "earlier version of hypnosis" in pipeline.notices()[-1].text
    last = pipeline.push(samples)[-1].estimates["hypnosis"]
    assert last.change is not None and last.verdict is None
