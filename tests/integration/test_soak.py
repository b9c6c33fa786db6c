"""A short soak. ``make soak`` runs eight hours, and judges memory too."""

import json
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_every_sample_is_accounted_for_and_features_do_not_drift(pytestconfig):
    command = [sys.executable, "-m", "benchmarks.soak", "--hours=0.1", "--speed=40", "--seed=1"]
    with subprocess.Popen(
        [*command, "--json"], cwd=pytestconfig.rootpath, stdout=subprocess.PIPE
    ) as soak:
        try:
            output = soak.communicate()[0]
        finally:
            soak.send_signal(signal.SIGINT)  # On a timeout, this lets it stop its monitor.
    assert soak.returncode == 0
    outcome = SimpleNamespace(**json.loads(output))
    assert outcome.restarts == 2 and outcome.visits > 2 and outcome.page_updates
    assert outcome.unaccounted == 0 and outcome.recorded > 0.9 * outcome.sent
    assert outcome.compared > 10_000 and outcome.error < 1e-6
