"""Trials from recorded sessions."""

import numpy as np

from rtmon.outputs.commands import Pause, Resume
from rtmon.stream import SourceOptions
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import Trial
from rtmon.training.data.sessions import baseline_spans, depth_spans, excerpt_spans, read_session
from rtmon.training.recipe import Recipe
from tests.helpers import rated_sessions as made

NOISE = np.random.default_rng(0).normal(0, 10, (80 * made.RATE, 6))


def test_a_rating_describes_the_time_before_it_and_can_be_corrected():
    given = [(100, 3), (110, 7), (112, 4), (400, 9)]
    assert depth_spans(given) == [(85, 100, 3), (100, 110, 4), (385, 400, 9)]


def test_an_excerpt_needs_an_end_and_a_rating():
    markers = [(10, "music 1"), (20, "music end"), (30, "music 2"), (40, "music 3")]
    markers += [(45, "cough"), (50, "music end"), (60, "music 4"), (70, "music end")]
    markers += [(80, "music 5")]
    given = [(22, 0.5), (25, -0.5), (35, 1.0), (70, 0.2), (85, 0.9)]
    assert excerpt_spans(markers, given) == [(10, 20, -0.5), (60, 70, 0.2)]


def test_a_pause_holds_the_baseline():
    script = [(10, Pause()), (12, Pause()), (30, Resume()), (90, Pause()), (95, Resume())]
    assert baseline_spans(script, 0, 60) == [(0, 10), (30, 80)]
    assert baseline_spans(script, 20, 60) == [(30, 90)]
    assert baseline_spans(script[:1], 0, 60) == []
    assert baseline_spans([(10, Pause(hold_baseline=False))], 0, 60) == [(0, 60)]


def test_a_restarted_baseline_serves_the_ratings_after_it_even_if_the_file_is_torn(tmp_path):
    commands = [(time, "rating", {"values": {"depth": time / 10}}) for time in (20, 30, 50, 60)]
    commands.insert(1, (25, "restart_baseline", {}))
    path = made.write(tmp_path / "a.xdf", NOISE, commands=commands)
    path.write_bytes(path.read_bytes()[:-30_000])
    session = read_session(str(path), SourceOptions(), "depth")
    assert (session.baseline, session.rated) == ([(25, 40)], [(40, 50, 5), (50, 60, 6)])


def test_an_electrode_is_not_used_while_the_operator_excluded_it(tmp_path):
    commands = [(10, "exclude", {"channel": "f7"}), (20, "restore", {"channel": "F7"})]
    path = made.write(tmp_path / "a.xdf", NOISE[: 30 * made.RATE], commands=commands)
    recipe = Recipe(features=("power.alpha.*",), normalisation="none")
    data = build_dataset([Trial(str(path), "1", "a")], recipe, Jobs(cache=False))
    null = np.isnan(data.inputs[:, 0])
    assert null[(data.times > 10.2) & (data.times < 20)].all()
    assert not null[(data.times < 10) | (data.times > 24)].any()
