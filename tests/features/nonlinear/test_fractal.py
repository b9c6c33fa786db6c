"""Fractal dimensions and DFA, against antropy and theory."""

import antropy
import numpy as np
import pytest

from rtmon.kernels.runs import clean_runs
from tests.helpers.fractal import dfa, higuchi, katz, petrosian

WHITE = np.random.default_rng(0).normal(size=46080)
BROWN = np.cumsum(WHITE)


@pytest.mark.parametrize("n", [100, 1001, 46080])
@pytest.mark.parametrize("x", [WHITE, BROWN])
def test_agreement_with_antropy(x, n):
    x = x[:n]
    assert higuchi(x, 12) == pytest.approx(antropy.higuchi_fd(x, 12), rel=1e-6)
    assert petrosian(x) == pytest.approx(antropy.petrosian_fd(x), rel=1e-9)
    assert katz(x, False) == pytest.approx(antropy.katz_fd(x), rel=1e-9)
    assert dfa(x, 0.1 * n) == pytest.approx(antropy.detrended_fluctuation(x), rel=1e-6)


@pytest.mark.parametrize(
    "x, dimension, exponent, turning", [(WHITE, 2, 0.5, 2 / 3), (BROWN, 1.5, 1.5, 1 / 2)]
)
def test_agreement_with_theory(x, dimension, exponent, turning):
    assert higuchi(x, 12) == pytest.approx(dimension, abs=0.01)
    assert dfa(x, 0.1 * x.size) == pytest.approx(exponent, abs=0.04)
    expected = 1 / (1 - np.log(1 + 0.4 * turning) / np.log(x.size))
    assert petrosian(x) == pytest.approx(expected, abs=2e-4)


def test_planar_katz_is_the_formula_on_standardised_samples():
    y, n = BROWN[:500] / BROWN[:500].std(), 499
    length, reach = np.hypot(1, np.diff(y)).sum(), np.hypot(np.arange(500), y - y[0]).max()
    expected = np.log(n) / (np.log(n) + np.log(reach / length))
    assert katz(37 * y, True) == pytest.approx(expected, rel=1e-9)


def measures(x, runs):
    return [
        higuchi(x, 12, runs),
        petrosian(x, runs),
        dfa(x, 0.1 * x.size, runs),
        katz(x, False, runs),
        katz(x, True, runs),
    ]


def test_nothing_is_measured_in_a_fault_or_across_one():
    clean = np.arange(BROWN.size) % 5000 < 4500
    runs = clean_runs(clean, 0)
    spoilt = np.where(clean, BROWN, np.nan)
    assert measures(spoilt, runs) == measures(BROWN, runs)
    stepped = spoilt + 1000 * (np.arange(BROWN.size) // 5000)
    assert measures(stepped, runs)[:3] == pytest.approx(measures(BROWN, runs)[:3], rel=1e-6)
    assert measures(spoilt, runs)[:2] == pytest.approx(measures(BROWN, None)[:2], abs=0.005)


def test_too_little_or_constant_signal_has_no_value():
    assert np.isnan(measures(WHITE[:2], None)).all()
    assert np.isnan(measures(WHITE, np.empty((0, 2), np.int64))).all()
    flat = np.ones(999)
    assert np.isnan([higuchi(flat, 12), dfa(flat, 99.0), katz(flat, False)]).all()
