"""Coherence, imaginary coherence and wPLI, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import signal

from tests.helpers.signals import CAP, hops_of, noise, tone

MEASURES = ("plv", "coherence", "imcoh", "wpli")


def measured(samples, pair="Fp1-Fp2", band="beta", window=60):
    names = [f"{measure}.{band}.{pair}" for measure in MEASURES]
    values = hops_of(samples, *names, window=window, hop=2)[-1].values
    return dict(zip(MEASURES, values, strict=True))


def test_volume_conduction_fools_plv_but_not_the_lagged_measures():
    source, own = noise(64, 1, seed=1), noise(64, 2, size=3)
    conducted = measured(source * [1, 0.7] + own)
    assert conducted["plv"] > 0.75
    assert conducted["coherence"] > 0.7
    assert conducted["imcoh"] < 0.03
    assert conducted["wpli"] < 0.1
    delayed = measured(np.hstack([source, 0.7 * np.roll(source, 3)]) + own)
    assert delayed["imcoh"] > 0.75
    assert delayed["wpli"] > 0.9


@pytest.mark.parametrize("lag", [0, 0.4, -1.2])
def test_two_tones(lag):
    samples = np.column_stack([tone(10, 12), tone(10, 12, amplitude=7, phase=1 + lag)])
    expected = {"plv": 1, "coherence": 1, "imcoh": abs(np.sin(lag)), "wpli": float(lag != 0)}
    assert measured(samples, band="alpha", window=2) == pytest.approx(expected, abs=1e-3)


def test_every_pair_agrees_with_scipy():
    sources = noise(64, 3, size=6)
    random = np.random.default_rng(1)
    samples = sum(np.roll(sources, lag, 0) @ random.normal(size=(3, 11)) for lag in (0, 3))
    patterns = [f"{measure}.beta.*" for measure in MEASURES[1:]]
    values = hops_of(samples, *patterns, window=60, hop=64)[-1].features
    sos = signal.butter(6, (14, 29), "band", fs=256, output="sos")
    z = signal.hilbert(signal.sosfilt(sos, samples, axis=0), axis=0)[4 * 256 :]
    for i, j in zip(*np.triu_indices(11, 1), strict=True):
        cross, pair = z[:, i] * z[:, j].conj(), f"beta.{CAP[i]}-{CAP[j]}"
        coherency = cross.sum() / np.linalg.norm(z[:, [i, j]], axis=0).prod()
        assert values[f"coherence.{pair}"] == pytest.approx(abs(coherency) ** 2, abs=0.03)
        assert values[f"imcoh.{pair}"] == pytest.approx(abs(coherency.imag), abs=0.03)
        wpli = abs(cross.imag.sum()) / np.abs(cross.imag).sum()
        assert values[f"wpli.{pair}"] == pytest.approx(wpli, abs=0.04)


def test_an_artefact_in_one_channel_is_left_out_of_both():
    samples = noise(20, 1) * [1, 0.5]
    samples[12 * 256 : 12 * 256 + 20, 1] += 500
    assert measured(samples, "Fp2-Fp1", window=10)["coherence"] > 0.99
    hop = hops_of(samples[: 13 * 256], "wpli.beta.*", repair=False)[-1]
    assert hop.reasons == {"wpli.beta.Fp1-Fp2": "artefact: Fp2"}
