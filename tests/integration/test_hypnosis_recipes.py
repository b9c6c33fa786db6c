"""Training the three recipes on simulated cohorts, and the pages about them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as changed

from rtmon.errors import UserError
from rtmon.estimators.model_file import open_model
from rtmon.estimators.trained import TrainedModel
from rtmon.pipeline import Pipeline
from rtmon.preprocessing.context import Context
from rtmon.reports.model_card.card import write_card
from rtmon.reports.sections.hypnosis import against_others
from rtmon.settings import Settings
from rtmon.sources import open_stored
from rtmon.sources.simulator import write_cohort
from rtmon.stream import SourceOptions
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.feature_choice import choose_features
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import read_manifest
from rtmon.training.models.fitting import predict_smoothed
from rtmon.training.recipe import load_recipe
from rtmon.training.trainer import train

pytestmark = pytest.mark.slow

EPOC = SourceOptions(device="epoc", channels=("F3", "FC5", "FC6", "P8"))
SHORT = "hypnosis?induction=300&course=wandering"


def fitted(folder, name, scenario, *, people, permutations=0):
    trials = read_manifest(write_cohort(scenario, folder, people=people, options=EPOC))
    recipe = load_recipe(name)
    return train(build_dataset(trials, recipe), recipe, permutations=permutations), trials


def as_if_real(data):
    info = replace(data.context.info, simulated=False)
    return replace(data, context=Context(info, data.context.preprocessing))


def live(trained, trial, **settings):
    recording = open_stored(trial.source, trial.options)
    model = TrainedModel("m", *open_model(trained.content, "m"))
    pipeline = Pipeline(recording.info, Settings(hop=5, **settings), models=[model])
    hops = [hop for chunk in recording.chunks() for hop in pipeline.push(chunk.samples)]
    return {hop.time: hop.estimates["m"] for hop in hops}


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("stage"), "hypnosis-stage", SHORT, people=6)


@pytest.fixture(scope="module")
def depth(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("depth"), "hypnosis-depth", SHORT, people=4)[0]


@pytest.mark.parametrize(
    ("device", "name", "sites"),
    [
        ("epoc", "hypnotizability", {"P8"}),
        ("unicorn", "hypnotizability", {"PO8"}),
        ("epoc", "hypnosis-stage", {"FC5"}),
        ("unicorn", "hypnosis-stage", {"C3"}),
        ("epoc", "hypnosis-depth", {"F3", "FC5-FC6", "F7-F8"}),
        ("unicorn", "hypnosis-depth", {"Fz", "C3-C4"}),
        ("unicorn", "hypnotizability:entropy", {"Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"}),
    ],
)
def test_each_device_gets_its_stand_ins(device, name, sites):
    recipe, info = load_recipe(name), open_stored("sim:rest", SourceOptions(device=device)).info
    features, _ = choose_features(recipe, Context(info, recipe), has_baselines=True)
    assert {feature.site for feature in features} == sites


@pytest.mark.parametrize(
    ("text", "variant", "words"),
    [
        ("[variants.one]", ":two", "Give one of one"),
        ("variants = 3", "", "variants"),
        ('stages = ["a", "a"]', "", "different names"),
        ('stages = ["a", "b"]\nclassifier = {learner = "svm"}', "", "one or the other"),
        ('smooth_output = {kind = "markov", seconds = 9}', "", "output of stages"),
        ("last = 0", "", "above 0"),
    ],
)
def test_bad_recipes_are_refused(tmp_path, text, variant, words):
    (tmp_path / "r.toml").write_text(f'features = ["power.*"]\n{text}')
    with pytest.raises(UserError, match=words):
        load_recipe(f"{tmp_path / 'r.toml'}{variant}")


@pytest.mark.parametrize("effect", [1, 0])
def test_hypnotizability_is_found_only_where_it_is_planted(tmp_path, effect):
    scenario = f"hypnosis?induction=20&duration=290&effect={effect}"
    trained, _ = fitted(tmp_path, "hypnotizability", scenario, people=12, permutations=39)
    assert set(trained.data.times) == {260, 270, 280, 290}
    assert trained.metadata.validation.verdict.startswith("Above" if effect else "Not above")


def test_the_end_of_a_trial_is_the_same_without_the_rest(tmp_path):
    trials = read_manifest(write_cohort(SHORT, tmp_path, people=1, options=EPOC))
    recipe = changed(load_recipe("hypnotizability"), window=40, hop=10)
    end, whole = (build_dataset(trials, changed(recipe, last=last)) for last in (30, None))
    np.testing.assert_allclose(end.inputs, whole.inputs[-4:], rtol=1e-5)


def test_stage_probabilities_are_the_same_live(stage):
    trained, _ = stage
    data, rows = trained.data, np.flatnonzero(trained.data.subject == 0)
    assert "FC5 stands in for C3." in trained.metadata.validation.warnings
    estimates = live(trained, data.trials[0])
    got = [list(estimates[time].probabilities.values()) for time in data.times[rows]]
    expected = predict_smoothed(trained.model, data, rows, trained.chosen.recipe)
    # Live, the filter has also seen the windows that straddle the baseline's end.
    np.testing.assert_allclose(got[20:], expected[20:], atol=0.01)


def test_stages_ignore_the_targets_and_are_literature_without_ratings(stage, tmp_path):
    trained, trials = stage
    data = as_if_real(trained.data)
    labelled = replace(data, classes=("induction",), targets=np.zeros(len(data.targets), int))
    other = train(labelled, trained.chosen.recipe)
    assert (other.metadata.evidence, other.metadata.validation.score) == ("literature", None)
    np.testing.assert_allclose(other.model[-1].coef_, trained.model[-1].coef_)
    write_card(other, tmp_path / "card.html", trials=trials, jobs=Jobs())
    page = (tmp_path / "card.html").read_text(encoding="utf-8")
    for words in ("Not tested", "Cluster-time map", "z-score courses by group", "Hilbert spectrum"):
        assert words in page


@pytest.mark.parametrize(("follows", "evidence"), [(True, "validated"), (False, "literature")])
def test_stages_are_validated_only_by_ratings_that_they_follow(stage, follows, evidence):
    data = as_if_real(stage[0].data)
    noise = np.random.default_rng(0).normal(size=data.inputs.shape).astype(np.float32)
    inputs = data.targets[:, None].astype(np.float32) if follows else noise
    recipe = changed(stage[0].chosen.recipe, window=5)
    assert (
        train(replace(data, inputs=inputs), recipe, permutations=24).metadata.evidence == evidence
    )


def test_a_persons_index_takes_its_norms_from_the_others(depth):
    assert depth.metadata.channels == ("F3", "FC5", "FC6")
    assert depth.metadata.validation.score > 0.6
    data, own = depth.data, depth.data.subject == 0
    inputs = data.inputs.copy()
    inputs[own, -1] += data.inputs[~own, -1].std()
    moved = train(replace(data, inputs=inputs), depth.chosen.recipe, permutations=0)
    change = moved.assessment.outputs[own] - depth.assessment.outputs[own]
    np.testing.assert_allclose(change, -1 / 2, atol=1e-3)  # one deviation, in one of two terms
    scores = against_others(replace(data, inputs=inputs), -1) - against_others(data, -1)
    np.testing.assert_allclose(scores[own], 1, atol=1e-3)


def test_the_index_can_be_fitted_to_groups(tmp_path):
    path = write_cohort("hypnosis?induction=1&duration=130", tmp_path, people=6, options=EPOC)
    trials, recipe = read_manifest(path), load_recipe("hypnosis-depth")
    trials = [replace(trial, ratings=None) for trial in trials]
    result = train(build_dataset(trials, recipe), recipe, permutations=0).metadata.validation
    assert result.metric == "r" and result.score > 0.6
    with pytest.raises(UserError, match="no numbers for"):
        build_dataset([replace(trials[1], label="calm")], recipe)


def test_a_long_window_names_the_baseline_that_it_needs(stage):
    trained, trials = stage
    metadata = trained.metadata
    metadata = changed(metadata, preprocessing=changed(metadata.preprocessing, window=180))
    info = open_stored(trials[0].source, EPOC).info
    graph = open_model(trained.content, "m")[1]
    for prefix, least in (("fold", 185), ("z", 365)):
        model = TrainedModel("m", changed(metadata, features=(f"{prefix}.katz.FC5",)), graph)
        with pytest.raises(UserError, match=f"--baseline {least} "):
            Pipeline(info, Settings(baseline=least - 1), models=[model])
        Pipeline(info, Settings(baseline=least), models=[model])
    assert live(trained, trials[0], baseline=35)[40].label == "hypnoidal"


def test_compare_draws_the_three_figures(rtmon, tmp_path):
    manifest = write_cohort("hypnosis?induction=120", tmp_path, people=3, options=EPOC)
    flags = ("--features", "fold.hht_relpower.beta.FC5", "--window", 10, "--hop", 5, "--jobs", 1)
    rtmon("compare", manifest, "-o", tmp_path / "out", *flags)
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    for words in ("Cluster-time map", "hypnoidal", "medium (1)", "End of the baseline"):
        assert words in page


def test_info_describes_a_stage_model(rtmon):
    facts = json.loads(rtmon("info", "demo-hypnosis-stage", "--json").stdout)
    assert (facts["channels"], facts["classes"][-1]) == (["C3"], "deep")
