"""z-scores against NumPy, and the indices made from them."""

import json

import numpy as np
import pytest

from rtmon import Baseline, Pipeline, Settings, StreamInfo, UserError, load_model, open_file
from rtmon.sources.simulator import open_simulation
from rtmon.stream import SourceOptions
from tests.helpers.signals import at, hops_of, noise, table

PAIR = StreamInfo(("Fp1", "Fp2"), 256)
SCORED = Settings(features=("z.power.alpha.*",), baseline=20)


@pytest.mark.parametrize(
    "name, transform",
    [
        ("power.alpha.Fp1", np.log),
        ("relpower.beta.Fp1", lambda x: np.log(x / (1 - x))),
        ("plv.gamma.Fp1-Fp2", np.arctanh),
        ("asymmetry.alpha.Fp1-Fp2", lambda x: x),
    ],
)
def test_a_fixed_baseline_is_the_clean_windows_of_its_first_seconds(name, transform):
    samples = noise(40, 2)
    samples[2000:2050, 0] += 900
    hops = hops_of(samples, name, f"z.{name}", baseline=20)
    times, values = table(hops)
    x = transform(values[:, 0])
    expected = (x - np.nanmean(x[times <= 20])) / np.nanstd(x[times <= 20], ddof=1)
    assert values[times > 20, 1] == pytest.approx(expected[times > 20])
    assert at(hops, 20).reasons == {f"z.{name}": "baseline"}


def test_a_rolling_baseline_is_the_windows_just_before():
    names = ("power.alpha.Fp1", "z.power.alpha.Fp1")
    _, values = table(hops_of(noise(60, 1), *names, baseline=10, baseline_mode="rolling"))
    x = np.log(values[:, 0])
    for i in (90, 200, 479):
        before = x[i - 80 : i]
        assert values[i, 1] == pytest.approx(
            (x[i] - np.nanmean(before)) / np.nanstd(before, ddof=1)
        )


@pytest.mark.parametrize("mode", ["fixed", "rolling"])
def test_a_fold_is_the_value_over_the_baseline_s_mean(mode):
    names = ("power.alpha.Fp1", "fold.power.alpha.Fp1")
    _, values = table(hops_of(noise(30, 1), *names, baseline=10, baseline_mode=mode))
    reference = values[:80, 0] if mode == "fixed" else values[-81:-1, 0]
    assert values[-1, 1] == pytest.approx(values[-1, 0] / np.nanmean(reference))


def test_a_baseline_with_too_little_clean_signal_goes_on():
    samples = noise(40, 2)
    samples[: 256 * 18, 0] = 0
    hops = Pipeline(PAIR, SCORED).push(samples)
    assert at(hops, 24).reasons == {"z.power.alpha.Fp1": "baseline"}
    assert not at(hops, 30).reasons


def test_a_baseline_shorter_than_a_window_draws_a_warning():
    settings = Settings(features=("fold.power.alpha.*",), window=30, baseline=20)
    assert [notice.code for notice in Pipeline(PAIR, settings).notices()] == ["baseline"]
    assert not Pipeline(PAIR, SCORED).notices()


def test_a_restarted_baseline_forgets_the_first():
    later, pipeline = noise(40, 2, seed=1), Pipeline(PAIR, SCORED)
    pipeline.push(3 * noise(30, 2))
    pipeline.restart_baseline()
    assert pipeline.baseline_progress() == (20, 2)
    times, values = table(pipeline.push(later))
    assert np.isnan(values[times <= 50]).all()
    assert abs(values[times > 50].mean()) < 1


def test_a_saved_baseline_gives_the_same_scores_from_the_first_window(tmp_path):
    samples, first = noise(40, 2), Pipeline(PAIR, SCORED)
    expected = first.push(samples)
    first.baseline().save(tmp_path / "b.json")
    hops = Pipeline(PAIR, SCORED, baseline=Baseline.load(tmp_path / "b.json")).push(samples)
    assert not at(hops, 3).reasons
    assert hops[-1].values == pytest.approx(expected[-1].values, rel=1e-12)


@pytest.mark.parametrize(
    "settings, words",
    [
        (Settings(features=("z.power.alpha.*",), window=4), "another window"),
        (Settings(features=("z.power.beta.*",)), "lacks z.power.beta.Fp1"),
    ],
)
def test_a_baseline_measured_another_way_is_refused(settings, words):
    first = Pipeline(PAIR, SCORED)
    first.push(noise(21, 2))
    with pytest.raises(UserError, match=words):
        Pipeline(PAIR, settings, baseline=first.baseline())


@pytest.mark.parametrize(
    "text, words",
    [(json.dumps({"version": 4}), "version 4"), ("{", "damaged"), ("[]", "not a valid baseline")],
)
def test_a_bad_baseline_file_is_refused(tmp_path, text, words):
    (tmp_path / "b.json").write_text(text)
    with pytest.raises(UserError, match=words):
        Baseline.load(tmp_path / "b.json")


def test_the_hypnosis_index_is_the_mean_of_its_signed_terms():
    terms = ("z.relpower.beta.C3", "z.plv.gamma.C3-C4", "z.plv.gamma.F7-F8")
    hop = hops_of(noise(30, 19), *terms, baseline=20, models=[load_model("hypnosis-index")])[-1]
    estimate = hop.estimates["hypnosis-index"]
    assert estimate.value == pytest.approx(hop.values @ [1, -1, -1] / 3)
    assert estimate.evidence == "literature"


def test_an_index_names_its_substitutes_and_refuses_a_source_without_any():
    epoc = open_file("sim:rest", device="epoc").info
    facts = Pipeline(epoc, models=[load_model("hypnosis-index")]).describe()["models"]
    assert "z.plv.gamma.FC5-FC6" in facts["hypnosis-index"]["terms"]
    with pytest.raises(UserError, match="F3-F4"):
        Pipeline(open_file("sim:rest", device="unicorn").info, models=[load_model("valence-index")])


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario, model",
    [
        ("hypnosis", "hypnosis-index"),
        ("hypnosis", "demo-hypnosis"),
        ("valence", "valence-index"),
        ("valence", "demo-valence"),
    ],
)
def test_estimates_follow_what_is_planted_in_a_new_simulated_person(scenario, model):
    def correlation(effect):
        simulation = open_simulation(
            f"{scenario}?person=77&duration=420&effect={effect}", SourceOptions()
        )
        pipeline = Pipeline(simulation.info, models=[load_model(model)])
        hops = [hop for chunk in simulation.chunks() for hop in pipeline.push(chunk.samples)]
        pairs = [(h.time, e.value) for h in hops if (e := h.estimates[model]).value is not None]
        times, values = np.array(pairs).T
        return np.corrcoef(simulation.truth(times - 2), values)[0, 1]

    assert correlation(1) > 0.5 > abs(correlation(0))
