"""Trials from recorded sessions."""

import numpy as np

from rtmon.stream import SourceOptions
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import Trial
from rtmon.training.data.sessions import rated_session
from rtmon.training.recipe import Recipe
from tests.helpers import rated_sessions as made

NOISE = np.random.default_rng(0).normal(0, 10, (80 * made.RATE, 6))


def test_a_restarted_baseline_serves_the_ratings_after_it_even_if_the_file_is_torn(tmp_path):
    commands = [(time, "rating", {"values": {"depth": time / 10}}) for time in (20, 30, 50, 60)]
    commands.insert(1, (25, "restart_baseline", {}))
    path = made.write(tmp_path / "a.xdf", NOISE, commands=commands)
    path.write_bytes(path.read_bytes()[:-30_000])
    session = rated_session(str(path), SourceOptions(), "depth")
    assert (session.baseline, session.rated) == ([(25, 40)], [(40, 50, 5), (50, 60, 6)])


def test_an_electrode_is_not_used_while_the_operator_excluded_it(tmp_path):
    commands = [(10, "exclude", {"channel": "f7"}), (20, "restore", {"channel": "F7"})]
    path = made.write(tmp_path / "a.xdf", NOISE[: 30 * made.RATE], commands=commands)
    recipe = Recipe(features=("power.alpha.*",), normalisation="none")
    data = build_dataset([Trial(str(path), "1", "a")], recipe, Jobs(cache=False))
    null = np.isnan(data.inputs[:, 0])
    assert null[(data.times > 10.2) & (data.times < 20)].all()
    assert not null[(data.times < 10) | (data.times > 24)].any()
