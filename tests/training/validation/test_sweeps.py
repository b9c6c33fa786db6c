"""The sweep over window lengths."""

from rtmon.training.data.jobs import Jobs
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import Recipe
from rtmon.training.validation.sweeps import sweep_windows
from tests.helpers.datasets import cohort

RECIPE = Recipe(features=("power.*",))
PLAIN = candidates(RECIPE, labelled=True)[0]


def test_the_window_sweep_keeps_every_label_when_it_subsamples_a_long_cohort():
    data = cohort(list(enumerate("a" * 4 + "b" * 18 + "c" * 10)), windows=2000, channels=("Cz",))
    jobs = Jobs(cache=False)
    points, used = sweep_windows(data, PLAIN, "balanced_accuracy", trials=data.trials, jobs=jobs)
    assert (used, points[1].trials) == (6, 6)
    assert [point.score is None for point in points] == [True, False, True]  # it has no files
