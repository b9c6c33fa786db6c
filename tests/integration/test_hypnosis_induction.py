"""The bundled models through the induction of simulated people whom they were not fitted on."""

import json

import numpy as np
import pytest

from rtmon.sources.simulator import open_simulation
from rtmon.stream import SourceOptions

pytestmark = pytest.mark.slow

STAGE, DEPTH, TRAIT = MODELS = (
    "demo-hypnosis-stage",
    "demo-hypnosis-depth",
    "demo-hypnotizability",
)
NEEDED = ("--channels", "F7,Fz,F8,C3,C4,P8")


@pytest.fixture(scope="module")
def run(rtmon):
    """Each model's messages, and the text of all the others."""

    def go(spec, *flags, speed="max"):
        models = [part for name in MODELS for part in ("--model", name)]
        options = ("--speed", speed, "--jsonl", "--zmq", "none", "--features", "power.alpha.C3")
        done = rtmon("run", f"sim:{spec}", *models, *options, "--hop", 1, *flags)
        messages = [json.loads(line) for line in done.stdout.splitlines()]
        found = {name: [m for m in messages if m["topic"] == f"estimate.{name}"] for name in MODELS}
        return found | {"status": json.dumps([m for m in messages if m["topic"] == "status"])}

    return go


@pytest.fixture(scope="module")
def high(run):
    return run("hypnosis?person=101")


def course(messages):
    return np.array([(m["time"], m["value"]) for m in messages if m["value"] is not None]).T


@pytest.mark.parametrize(("model", "first"), [(STAGE, 65), (DEPTH, 45), (TRAIT, 185)])
def test_each_model_publishes_every_five_seconds_and_tracks_the_truth(high, model, first):
    times, values = course(high[model])
    np.testing.assert_array_equal(times, np.arange(first, 961, 5))
    truth = open_simulation("hypnosis?person=101", SourceOptions()).truth(times)
    assert np.corrcoef(truth, values)[0, 1] > 0.85
    assert {m["evidence"] for m in high[model]} == {"simulated"}
    reasons = {m["reason"].partition(":")[0] for m in high[model] if m["value"] is None}
    assert reasons <= {"warm-up", "baseline"}


def test_the_stages_come_in_order_and_do_not_flicker(high):
    labels = [m["label"] for m in high[STAGE] if m["label"]]
    assert list(dict.fromkeys(labels)) == ["hypnoidal", "light", "medium", "deep"]
    assert labels[-1] == "deep"
    assert np.count_nonzero(np.array(labels[1:]) != np.array(labels[:-1])) <= 7


def test_hypnotizability_is_right_at_the_end_and_warns_of_earlier(high, run):
    assert high[TRAIT][-1]["label"] == "high"
    assert "185 s of EEG" in high["status"] and "end of a session" in high["status"]
    low = run("hypnosis?person=102&hypnotizability=low&induction=60&duration=330", *NEEDED)
    assert low[TRAIT][-1]["label"] == "low"
    assert low[STAGE][-1]["label"] in ("hypnoidal", "light")
    assert low[DEPTH][-1]["value"] < high[DEPTH][-1]["value"] - 1


def test_nothing_is_found_where_nothing_is_planted(high, run):
    none = run("hypnosis?person=101&effect=0&induction=180&duration=420", *NEEDED)
    assert {m["label"] for m in none[STAGE]} == {None, "hypnoidal"}
    assert {m["label"] for m in none[TRAIT]} == {None, "low"}
    rises = [v[-12:].mean() - v[:4].mean() for _, v in (course(r[DEPTH]) for r in (none, high))]
    assert abs(rises[0]) < 0.2 * rises[1]


def test_paced_estimates_come_from_the_worker_and_equal_the_unpaced(run):
    unpaced = run("hypnosis?person=101", "--duration", 200, *NEEDED)
    paced = run("hypnosis?person=101", "--duration", 200, *NEEDED, speed=20)
    for model in MODELS:
        assert course(paced[model])[0, -1] == 200
    # The others remember earlier windows, which a busy worker may have skipped.
    times, values = course(paced[DEPTH])
    np.testing.assert_allclose(values, np.interp(times, *course(unpaced[DEPTH])), atol=1e-3)


def test_a_baseline_too_short_for_the_window_is_refused(rtmon):
    flags = ("--model", STAGE, "--baseline", 30, "--zmq", "none")
    assert "--baseline 35" in rtmon("run", "sim:hypnosis", *flags, status=2).stderr
