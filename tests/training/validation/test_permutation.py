"""Block permutations move whole trials or whole people."""

import numpy as np

from rtmon.training.validation.design import BlockPermuter
from tests.helpers.cohorts import make_table


def test_shuffles_move_whole_blocks_within_their_recording():
    data = make_table([[list("abaa"), list("bab")]], 0)
    shuffles = [shuffled.targets.reshape(7, -1) for shuffled in BlockPermuter(data).shuffles(99)]
    assert len({s.tobytes() for s in shuffles} - {data.targets.tobytes()}) == 3 * 3 - 1
    for labels in shuffles:
        assert not np.ptp(labels, axis=1).any()
        assert labels[2, 0] == labels[3, 0]
        assert (labels[:3, 0].sum(), labels[4:, 0].sum()) == (1, 2)


def test_shuffles_keep_an_unbalanced_order():
    data = make_table([[list("ab")]] * 21 + [[list("ba")]] * 10, 0)
    firsts = [s.targets.reshape(31, -1)[:, 0].sum() for s in BlockPermuter(data).shuffles(99)]
    assert firsts == [10] * 99


def test_shuffles_move_whole_people_who_have_one_label():
    data = make_table([[[label], [label]] for label in "aabbb"], 0)
    shuffles = [shuffled.targets.reshape(5, -1) for shuffled in BlockPermuter(data).shuffles(99)]
    assert len(shuffles) == 10 - 1
    assert not np.ptp(shuffles, axis=2).any()
