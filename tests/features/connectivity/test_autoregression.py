"""The MVAR fit and its spectra, against closed forms, statsmodels and nitime."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits

from rtmon.features.connectivity.autoregression import Autoregression, NoFitError
from tests.helpers.autoregressive_systems import DIRECT, FIVE_NODES, REACHED, analytic, simulate

CYCLES = (np.arange(64) + 0.5) / 128
OTHERS = ~np.eye(5, dtype=bool)


def fit(samples, order, clean=None, **options):
    clean = np.ones(len(samples), bool) if clean is None else clean
    return Autoregression(samples.T, clean, order=order, **options)


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="module")
def long():
    return simulate(FIVE_NODES, 100_000)


def test_pdc_and_dtf_match_their_analytic_values(long):
    spectra, (pdc, dtf) = fit(long, 3).spectra(CYCLES), analytic(FIVE_NODES, CYCLES)
    assert np.abs(spectra.pdc() - pdc).max() < 0.03
    assert np.abs(spectra.dtf() - dtf).max() < 0.03
    # Node 4 weighs on itself and on node 5 by the same 0.25·√2, one sample later.
    size = 0.25 * np.sqrt(2)
    by_hand = size / np.sqrt(1 - 2 * size * np.cos(2 * np.pi * CYCLES) + 2 * size**2)
    np.testing.assert_allclose(spectra.pdc()[:, 4, 3], by_hand, atol=0.01)


def test_pdc_shows_direct_links_and_dtf_indirect_ones_too(long):
    spectra = fit(long, 3).spectra(CYCLES)
    assert DIRECT[4, 0] != REACHED[4, 0]
    for values, links in ((spectra.pdc(), DIRECT), (spectra.dtf(), REACHED)):
        assert values.max(axis=0)[links & OTHERS].min() > 0.3
        assert values.max(axis=0)[~links & OTHERS].max() < 0.03


def test_squares_sum_to_one(long):
    spectra = fit(long[:500], 6).spectra(CYCLES)
    np.testing.assert_allclose(np.square(spectra.pdc()).sum(axis=1), 1)
    np.testing.assert_allclose(np.square(spectra.dtf()).sum(axis=2), 1)


@given(st.integers(2, 19), st.integers(1, 18))
def test_the_fit_matches_statsmodels(channels, order):
    random = np.random.default_rng(channels * order)
    samples = random.normal(size=(3 * channels * order + 60, channels)) * random.uniform(1, 50)
    samples[1:] += 0.7 * samples[:-1, ::-1]
    ours, theirs = fit(samples, order), VAR(samples).fit(order, trend="n")
    np.testing.assert_allclose(ours.coefficients, theirs.coefs, atol=1e-9)
    np.testing.assert_allclose(ours.covariance, theirs.sigma_u_mle, atol=1e-7)


@pytest.mark.parametrize("ridge", [0, 0.05])
def test_rows_that_touch_an_artefact_are_left_out(long, ridge):
    samples, clean, order = long[:900].copy(), np.ones(900, bool), 4
    clean[[0, 200, 203, 899]] = clean[500:560] = False
    samples[~clean] = 1e6
    rows = [t for t in range(order, 900) if clean[t - order : t + 1].all()]
    past = np.array([samples[t - order : t][::-1].ravel() for t in rows])
    normal = past.T @ past
    weights = np.linalg.solve(normal + ridge * np.diag(normal.diagonal()), past.T @ samples[rows])
    errors = samples[rows] - past @ weights
    model = fit(samples, order, clean, ridge=ridge)
    np.testing.assert_allclose(model.coefficients.mT.reshape(-1, 5), weights, atol=1e-9)
    np.testing.assert_allclose(model.covariance, errors.T @ errors / len(rows), atol=1e-9)


@pytest.mark.parametrize("select", ["aic", "bic"])
@pytest.mark.parametrize("samples", [110, 2000])
def test_the_order_is_chosen_as_statsmodels_chooses_it(long, select, samples):
    theirs = VAR(long[:samples]).select_order(8, trend="n").selected_orders[select]
    model = fit(long[:samples], 8, select=select)
    assert model.order == theirs
    assert samples < 2000 or model.order == 3
    same_rows = VAR(long[8 - theirs : samples]).fit(theirs, trend="n")
    np.testing.assert_allclose(model.coefficients, same_rows.coefs, atol=1e-9)


PAIR = np.array([[[0.9, 0.0], [0.16, 0.8]], [[-0.5, 0.0], [-0.2, -0.5]]])
PAIR_NOISE = np.array([[1.0, 0.4], [0.4, 0.7]])


def test_granger_spectra_match_nitime():
    from nitime.algorithms import granger_causality_xy

    samples = simulate(PAIR, 3000, PAIR_NOISE)
    theirs = VAR(samples).fit(4, trend="n")
    radians, forth, back, *_ = granger_causality_xy(-theirs.coefs, theirs.sigma_u_mle, 128)
    ours = fit(samples, 4).spectra(radians / (2 * np.pi)).granger()
    assert forth.real.max() > 0.1
    np.testing.assert_allclose(ours[:, 1, 0], forth.real, atol=1e-9)
    np.testing.assert_allclose(ours[:, 0, 1], back.real, atol=1e-9)


def test_granger_averages_to_the_gain_in_prediction_among_other_channels():
    pair = simulate(PAIR, 60_000, PAIR_NOISE)
    both = VAR(pair).fit(2, trend="n").sigma_u_mle[1, 1]
    past = np.lib.stride_tricks.sliding_window_view(pair[:, 1], 21)
    alone = np.linalg.lstsq(past[:, :-1], past[:, -1])[1][0] / len(past)
    samples = np.hstack([pair, simulate(FIVE_NODES, 60_000, seed=1)])
    means = fit(samples, 3).spectra(CYCLES).granger().mean(axis=0)
    assert means[1, 0] == pytest.approx(np.log(alone / both), rel=0.03)
    assert max(means[0, 1], means[:2, 2:].max(), means[2:, :2].max()) < 1e-3


@pytest.mark.parametrize("radius", [0.5, 0.99, 0.9995, 1.002, 1.02])
def test_stability_is_the_log_of_the_largest_root(radius):
    ringing = np.array([[[2 * radius * np.cos(0.7), 0], [0.3, 0.2]], [[-(radius**2), 0], [0, 0]]])
    samples = simulate(ringing, 2500 if radius < 1.01 else 300, run_in=0)
    exact = -np.log(np.abs(VAR(samples).fit(3, trend="n").roots).min())
    model = fit(samples, 3)
    assert model.stability() == pytest.approx(exact, abs=2e-4)
    assert (model.stability(sign_only=True) < 0) == (exact < 0) == (radius < 1)


def test_the_checks_tell_a_good_model_from_one_of_too_low_an_order(long):
    good, poor = fit(long[:20_000], 3), fit(long[:20_000], 1)
    assert 0.93 < good.whiteness() < 0.98
    assert poor.whiteness() < 0.8
    assert good.consistency() > 85
    assert poor.consistency() < good.consistency() - 15


def test_an_average_reference_needs_the_ridge(long):
    samples = long[:3000] - long[:3000].mean(axis=1, keepdims=True)
    with pytest.raises(NoFitError, match="singular"):
        fit(samples, 3)
    model = fit(samples, 3, ridge=1e-4)
    assert model.stability() < 0
    spectra = model.spectra(CYCLES)
    assert np.isfinite([spectra.pdc(), spectra.dtf(), spectra.granger()]).all()
    assert spectra.granger()[:, OTHERS].max() > 0.1
