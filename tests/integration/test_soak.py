"""A short soak. ``make soak`` runs eight hours, and judges memory too."""

import os

import pytest

from benchmarks.soak import soak


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_every_sample_is_accounted_for_and_features_do_not_drift(tmp_path):
    outcome = soak(tmp_path, hours=0.1, speed=40, seed=1)
    assert outcome.restarts == 2 and outcome.visits > 2
    assert outcome.unaccounted == 0 and outcome.recorded > 0.9 * outcome.sent
    assert outcome.compared > 10_000 and outcome.error < 1e-6
