"""Alarms, exclusion, contact quality and the repaired traces of a run, on made-up signals."""

import numpy as np
import pytest

from rtmon import StreamInfo, open_file
from rtmon.config.setup import AnalysisSetup
from rtmon.feedback.protocol import Block, Protocol, Rule, load_protocol
from rtmon.outputs.commands import Exclude, Restore
from tests.helpers.live import messages_from
from tests.helpers.signals import noise

INFO = StreamInfo(("O1", "O2", "Cz"), 128)
ALPHA_UP = AnalysisSetup(features=(), models=()).following(load_protocol("alpha-up"))
ALPHA_UP = ALPHA_UP.updated({"baseline": 10, "hop": 0.125})


def following(rule, inhibits=(), **changes):
    blocks = (Block("baseline", 10), Block("training", 200))
    protocol = Protocol(blocks=blocks, rewards=(rule,), inhibits=inhibits)
    return AnalysisSetup(features=(), models=(), **changes).following(protocol)


def flat(seconds, *spans, channel=1):
    samples = noise(seconds, 3, rate=128)
    for start, stop in spans:
        samples[round(start * 128) : round(stop * 128), channel] = 0
    return samples


def notices(messages):
    return [m for m in messages["status"] if m.code in ("electrode", "no-feedback")]


def kinds(messages):
    return [(m.code, m.level) for m in notices(messages)]


def test_a_dead_electrode_is_one_warning_that_stands_until_it_works_again():
    messages = messages_from(flat(60, (20, 40)), INFO, ALPHA_UP)
    began, ended = notices(messages)
    assert 23 < began.time < 26 and 45 < ended.time < 49
    assert began.text == (
        "O2 is flat. Re-wet or re-seat it, or exclude it. "
        "Going on without it: the feedback (Alpha at O1 and O2)."
    )
    assert (ended.level, ended.text) == ("info", "O2 is working again.")
    for quality in messages["quality"]:
        assert quality.alarms == ((began.text,) if began.time <= quality.time < ended.time else ())


def test_a_standing_alarm_follows_the_present_fault():
    samples = flat(45, (15, 25))
    samples[25 * 128 :, 1] = np.nan
    messages = messages_from(samples, INFO, ALPHA_UP)
    standing = {quality.time: quality.alarms for quality in messages["quality"]}
    assert standing[24][0].startswith("O2 is flat") and len(notices(messages)) == 1
    assert standing[32][0].startswith("O2 is sending no samples")


def test_alarms_do_not_depend_on_how_the_samples_come():
    first, second = (
        [
            (m.sample, m.text)
            for m in notices(messages_from(flat(30, (5, 15)), INFO, ALPHA_UP, size=n))
        ]
        for n in (7, 128)
    )
    assert first == second != []


@pytest.mark.parametrize(
    "samples", [flat(30, (20, 21)), flat(30, (0, 30), channel=2)], ids=["brief", "not needed"]
)
def test_a_fault_that_costs_little_raises_none(samples):
    assert not notices(messages_from(samples, INFO, ALPHA_UP))


def test_a_gap_is_an_electrode_s_fault_only_if_it_is_alone_in_it():
    one, every = flat(40), flat(40)
    one[15:, 1] = every[15 * 128 :] = np.nan
    assert "O2 is sending no samples" in notices(messages_from(one, INFO, ALPHA_UP))[0].text
    assert kinds(messages_from(every, INFO, ALPHA_UP)) == [("no-feedback", "warning")]


def test_an_electrode_that_comes_and_goes_does_not_flap():
    spans = [(start, start + 6) for start in range(10, 120, 15)]
    assert len(notices(messages_from(flat(120, *spans), INFO, ALPHA_UP))) <= 3


def test_a_fault_that_stops_the_feedback_is_one_warning_that_says_so():
    setup = following(Rule(name="alpha", feature="power.alpha.O2", rate=0.5))
    (warning,) = notices(messages_from(flat(50, (15, 50)), INFO, setup))
    assert warning.text.startswith("O2 is flat") and "Stopped: the feedback" in warning.text


def test_frequent_artefacts_are_one_warning():
    samples = flat(60)
    for start in range(15 * 128, 60 * 128, 192):
        samples[start : start + 32, 1] += 400 * np.hanning(32)
    setup = following(Rule(feature="power.alpha.O2", rate=0.5), repair=False)
    (warning,) = notices(messages_from(samples, INFO, setup))
    assert "O2" in warning.text and "blink less" in warning.text


def test_a_lasting_inhibit_is_named():
    samples = flat(70)
    samples[15 * 128 : 35 * 128, 2] *= 2.5
    inhibit = Rule(name="muscle", feature="power.beta.Cz", threshold=60)
    setup = following(Rule(feature="power.alpha.O2", rate=0.5), (inhibit,))
    began, ended = notices(messages_from(samples, INFO, setup))
    assert "inhibit: muscle" in began.text and "Relax the jaw" in began.text
    assert ended.text == "Feedback is back."


def test_an_excluded_channel_raises_none_and_ends_its_alarm():
    script = [(20 * 128, Exclude("o2")), (50 * 128, Restore("O2"))]
    messages = messages_from(flat(55, (10, 40)), INFO, ALPHA_UP, script=script)
    assert [m.text for m in notices(messages)][1:] == ["O2 is excluded."]
    states = {m.time: m.channels["O2"] for m in messages["quality"]}
    assert states[30] == "excluded" and states[55] in ("ok", "repaired")
    assert all(m.level is not None for m in messages["feedback"] if 20 < m.time < 50)


def test_excluding_a_rule_s_only_channel_says_to_restore_it():
    setup = following(Rule(feature="power.alpha.O2", rate=0.5))
    (warning,) = notices(messages_from(flat(30), INFO, setup, script=[(15 * 128, Exclude("O2"))]))
    assert warning.code == "no-feedback" and "(excluded: O2). Restore it" in warning.text


def test_a_model_s_electrodes_are_watched_without_a_protocol():
    recording = open_file("sim:rest?duration=25&blinks=0", device="epoc")
    samples = np.vstack([chunk.samples for chunk in recording.chunks()])
    column = samples[:, recording.info.channels.index("F4")]
    column[15 * 128 :] = np.median(column)
    setup = AnalysisSetup(features=(), models=("valence-index",), baseline=10)
    (warning,) = notices(messages_from(samples, recording.info, setup))
    assert warning.text.startswith("F4 is flat") and "valence-index" in warning.text


def test_contact_quality_is_that_at_the_window_s_end():
    info = StreamInfo(INFO.channels, 128, aux=("COUNTER", "CQ_O2", "CQ_O1"))
    aux = np.tile([9.0, 4.0, np.nan], (256, 1))
    aux[80:, 1] = 1
    messages = messages_from(flat(2), info, AnalysisSetup(models=()), aux=aux)
    contact = {m.sample: m.contact for m in messages["quality"]}
    assert (contact[80], contact[96]) == ({"O2": 4}, {"O2": 1})


def test_the_repaired_topic_has_every_row_filtered_and_null_where_left_out():
    messages = messages_from(flat(20, (10, 20)) + 4000, INFO, AnalysisSetup(models=()), size=50)
    rows = np.vstack([m.samples for m in messages["repaired"]])
    assert len(rows) == messages["repaired"][-1].sample == 20 * 128
    assert np.isnan(rows[12 * 128 :, 1]).all() and np.abs(rows[5 * 128 :, 0]).max() < 60
