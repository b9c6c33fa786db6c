"""The mutual-information lag, against scikit-learn and on the study's four signals."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sklearn.metrics import mutual_info_score

from rtmon.errors import UserError
from rtmon.kernels.mutual_information import mean_lag
from tests.helpers.signals import hops_of, noise, tone


def lag(x, *, span=100, bins=3, runs=None):
    runs = np.array(runs or [(0, len(x))], np.int64)
    return mean_lag(np.ascontiguousarray(x), runs, span, span // 5, bins)


def lorenz(r):
    """x, for 30 time units at 100 samples each, once it is on the attractor."""

    def flow(_, v):
        return 10 * (v[1] - v[0]), v[0] * (r - v[2]) - v[1], v[0] * v[1] - 8 / 3 * v[2]

    times = 20 + np.arange(3000) / 100
    return solve_ivp(flow, (0, 50), [1, 1, 1], "DOP853", times, rtol=1e-7).y[0]


@pytest.mark.slow
@pytest.mark.parametrize("bins", [2, 3, 8])
def test_it_equals_a_search_with_scikit_learn(bins):
    x = np.convolve(noise(1, 1)[:, 0], np.hanning(15), "valid")
    lags = []
    for start in range(0, len(x) - 99, 20):
        part = x[start : start + 100]
        levels = np.digitize(part, np.histogram_bin_edges(part, bins)[1:-1])
        information = np.array([mutual_info_score(levels[:-k], levels[k:]) for k in range(1, 20)])
        lags.append(1 + np.flatnonzero(np.diff(information) >= 0)[0])
    assert lag(x, bins=bins) == pytest.approx(np.mean(lags))


def test_the_sine_and_noise_are_as_in_the_study():
    assert lag(tone(1, 30, rate=100, phase=-np.pi / 2)) == pytest.approx(9, abs=0.5)
    assert 1 <= lag(noise(30, 1, rate=100)[:, 0]) < 2


def test_the_lorenz_regimes_rank_by_their_speed_and_not_as_in_the_study():
    periodic, chaotic = lorenz(160), lorenz(25)
    assert lag(chaotic) > lag(periodic) > 4 * lag(noise(30, 1, rate=100)[:, 0])
    assert lag(chaotic[::5]) < lag(periodic)


def test_no_stretch_spans_a_fault_and_a_flat_one_does_not_count():
    x = tone(1, 4, rate=100)
    spoilt = np.where(np.arange(400) // 100 == 2, noise(4, 1, rate=100)[:, 0], x)
    assert lag(spoilt, runs=[(0, 200), (300, 400)]) == lag(x, runs=[(0, 200), (300, 400)])
    assert np.isnan(lag(x, runs=[(0, 99)])) and np.isnan(lag(np.ones(200)))


def test_the_feature_follows_the_rhythm_and_its_settings():
    samples = np.column_stack([tone(4, 5), tone(16, 5)]) + noise(5, 2, size=1)
    slow, fast = hops_of(samples, "ami_lag.*", hop=1)[-1].values
    assert slow > 2 * fast
    hop = hops_of(samples, "ami_lag.Fp1", hop=1, parameters={"ami_span": 600})[-1]
    assert hop.reasons == {"ami_lag.Fp1": "window shorter than ami_span"}
    for bad in ({"ami_span": 50.5}, {"ami_overlap": 1}, {"ami_bins": "many"}):
        with pytest.raises(UserError, match=next(iter(bad))):
            hops_of(samples, "ami_lag.*", parameters=bad)
