"""The stabilising transforms, whose logarithm is rtmon's own, against NumPy's and SciPy's."""

import numpy as np
import pytest
from scipy.special import logit

from rtmon.kernels.zscores import FISHER, IDENTITY, LOG, LOGIT, stabilise


def stabilised(values, transforms):
    values, out = np.array(values, float), np.empty(len(values))
    transforms = np.broadcast_to(transforms, out.shape).astype(np.int64)
    stabilise(values, np.arange(out.size, dtype=np.int64), transforms, out)
    return out


def test_the_logarithm_has_double_precision_at_every_size():
    rng = np.random.default_rng(0)
    near_one = 1 + rng.normal(size=1000) * np.logspace(-15, -2, 1000)
    edges = np.sqrt(2.0 ** np.arange(-9, 9))
    x = np.concatenate(
        [10 ** rng.uniform(-300, 308, 9000), rng.uniform(0, 4, 9000), near_one, edges]
    )
    np.testing.assert_allclose(stabilised(x, LOG), np.log(x), rtol=1e-15, atol=0)


@pytest.mark.parametrize(
    ("transform", "peer", "low"), [(LOGIT, logit, 0), (FISHER, np.arctanh, -1)]
)
def test_a_bounded_measure_is_transformed_and_kept_off_its_bounds(transform, peer, low):
    x = np.concatenate([np.linspace(low, 1, 1001), [-np.inf, -5, 5, np.inf]])
    expected = peer(x.clip(low + 1e-9, 1 - 1e-9))
    np.testing.assert_allclose(stabilised(x, transform), expected, rtol=1e-14, atol=1e-15)


def test_odd_values_keep_their_meaning():
    odd = [np.nan, np.inf, 0.0, -1.0, 5e-324]
    np.testing.assert_array_equal(stabilised(odd, IDENTITY), odd)
    np.testing.assert_allclose(stabilised(odd, LOG), [np.nan, np.inf] + [np.log(1e-300)] * 3)
    assert np.isnan(stabilised([np.nan, np.nan], [LOGIT, FISHER])).all()


def test_a_value_does_not_depend_on_its_neighbours():
    rng = np.random.default_rng(0)
    x, transforms = rng.uniform(size=203), rng.integers(4, size=203)
    alone = [stabilised([value], kind)[0] for value, kind in zip(x, transforms, strict=True)]
    np.testing.assert_array_equal(stabilised(x, transforms), alone)
