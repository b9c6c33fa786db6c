"""Each recording's first seconds against its last."""

import numpy as np
import pytest
from scipy import stats

from rtmon.errors import UserError
from rtmon.training.comparison import compare
from rtmon.training.first_last import first_and_last
from tests.helpers.datasets import cohort

# Twenty windows of 2 s for each person, which end at 2, 3, ... 21 s.
DATA = cohort([(person, np.linspace(0, 1, 20)) for person in range(8)], effect=3)


@pytest.mark.parametrize(("seconds", "windows"), [(2, 1), (5, 4), (10.5, 9)])
def test_it_is_the_paired_t_of_the_windows_at_the_two_ends(seconds, windows):
    each = DATA.inputs.reshape(8, 20, -1)
    exact = stats.ttest_rel(each[:, -windows:].mean(axis=1), each[:, :windows].mean(axis=1))
    main = compare(first_and_last(DATA, seconds)).results[0]
    assert (main.test, main.contrast, main.n) == ("paired_t", "last − first", 8)
    np.testing.assert_allclose(main.p, exact.pvalue, rtol=1e-3)
    assert main.q[0] < 0.05 and main.estimate[0] > 1


def test_ends_that_would_overlap_are_left_out():
    ends = first_and_last(DATA.take(np.arange(12, len(DATA.times))), 5)
    assert "0" not in ends.subjects and "span only 9 s" in ends.left_out[0]
    with pytest.raises(UserError, match="at most half"):
        first_and_last(DATA, 11)
