"""The model card, and the measures on it."""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from rtmon.cli.commands.train import save_model
from rtmon.reports.model_card.card import write_card
from rtmon.reports.plots.scalp import positions
from rtmon.sources.simulator.cohort import write_cohort
from rtmon.training.data.jobs import Jobs
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import Recipe
from rtmon.training.trainer import train
from rtmon.training.validation.agreement import hand_till, label_agreement, rating_agreement
from rtmon.training.validation.importance import measure_importance
from rtmon.training.validation.sweeps import sweep_counts, sweep_windows

RECIPE = Recipe(features=("power.*",))
PLAIN = candidates(RECIPE, labelled=True)[0]
PAIRED = [(s, label) for s in range(8) for label in "ab"]


def card(data, path):
    trained = train(data, RECIPE, permutations=20)
    write_card(trained, path, trials=data.trials, jobs=Jobs(cache=False))
    return path


def test_hand_till_agrees_with_scikit_learn():
    generator = np.random.default_rng(0)
    targets = generator.choice(3, 300, p=[0.1, 0.6, 0.3])
    said = generator.dirichlet([1, 1, 1], 300) * 0.8 + 0.2 * np.eye(3)[targets]
    expected = roc_auc_score(targets, said, multi_class="ovo")
    assert hand_till(targets, said, np.ones(300)) == pytest.approx(expected)


def test_the_confusion_matrix_holds_the_reported_score(cohort):
    data = cohort([*PAIRED, *[(0, "a")] * 5], effect=2)
    found = train(data, RECIPE, permutations=20).assessment
    confusion = label_agreement(data, found.outputs).confusion
    assert confusion.diagonal().mean() == pytest.approx(found.validation.score)


def test_calibration_and_agreement_by_hand(cohort):
    data = cohort(PAIRED)
    assert label_agreement(data, np.eye(2)[data.targets] * 0.6 + 0.2).gap == pytest.approx(0.2)
    data = cohort([(s, s) for s in range(5)])
    found = rating_agreement(data, data.targets[:, None] + 0.5)
    assert (found.bias, found.error, found.blind_error) == pytest.approx((0.5, 0.5, 1.2))
    np.testing.assert_allclose(found.calibration[:, 0] - found.calibration[:, 1], 0.5)


def test_importance_finds_the_planted_band_and_site(cohort):
    data = cohort(PAIRED, effect=6)
    found = measure_importance(data, PLAIN)
    assert data.features[0].name == "power.theta.F3"
    for rises, planted in ((found.kinds, "power.theta"), (found.sites, "F3")):
        others = [rise.mean() for name, rise in rises.items() if name != planted]
        assert rises[planted].mean() > 5 * max(others)
    r = np.corrcoef(data.inputs[:, 0], data.targets)[0, 1]
    assert found.closest[0] == ("power.theta.F3", "b", pytest.approx(r**2))


def test_memorised_noise_is_neither_important_nor_rewarded_by_selection(cohort):
    """Every one of these models is perfect on the rows that it was fitted on."""
    cohorts = [cohort(PAIRED, seed=seed, pattern="p*") for seed in range(8)]
    curves = [[p.score for p in sweep_counts(d, PLAIN, "balanced_accuracy")] for d in cohorts]
    assert np.abs(np.mean(curves, axis=0) - 0.5).max() < 0.12
    rises = [list(measure_importance(data, PLAIN).kinds.values()) for data in cohorts]
    assert abs(np.mean(rises)) < 0.03


def test_the_window_sweep_keeps_every_label_when_it_thins_a_long_cohort(cohort):
    data = cohort(list(enumerate("a" * 4 + "b" * 18 + "c" * 10)), windows=2000, channels=("Cz",))
    jobs = Jobs(cache=False)
    points, used = sweep_windows(data, PLAIN, "balanced_accuracy", trials=data.trials, jobs=jobs)
    assert (used, points[1].trials) == (6, 6)
    assert [point.score is None for point in points] == [True, False, True]  # it has no files


def test_the_head_is_seen_from_above():
    at = positions()
    assert at["C3"][0] < 0 < at["C4"][0]
    assert at["Oz"][1] < 0 < at["Fpz"][1]
    assert np.hypot(*at["Cz"]) < 0.01


def test_users_text_stays_text_and_the_card_is_repeatable(cohort, tmp_path, read_page):
    labels = ("$\\frac{$", "_</svg><i>", "眠\x07")
    plan = [(f"<u>{s}", label) for s in range(6) for label in labels]
    data = cohort(plan, effect=6, channels=("<s>", "ch 2"))
    page = read_page(card(data, tmp_path / "m.html"))
    assert {*labels[:2], "<u>0", "<s>"} <= set(page.drawn)
    assert not {"i", "u", "s"} & set(page.tags)
    assert "Better than chance on people" in page.text
    assert "/nowhere" not in page.source
    assert read_page(card(data, tmp_path / "m.html")).source == page.source


@pytest.mark.parametrize(
    ("plan", "effect", "words"),
    [
        (PAIRED, 0, "Not shown to be better than guessing"),
        ([(0, label) for label in "ab" * 8], 8, "only on this person"),
        ([(s, s) for s in range(10)], 2, "no score of its own"),
        ([(s, np.random.default_rng(s).random(20)) for s in range(6)], 9, "Over time"),
    ],
)
def test_each_kind_of_result_on_one_channel(cohort, tmp_path, read_page, plan, effect, words):
    data = cohort(plan, effect=effect, channels=("Fpz",), seed=2)
    page = read_page(card(data, tmp_path / "m.html"))
    assert words in page.text
    assert "uses one channel" in page.text


@pytest.mark.parametrize("labels", ["ab", "abab"])
def test_too_few_trials_show_no_score(cohort, tmp_path, read_page, labels):
    page = read_page(card(cohort([(0, label) for label in labels], effect=9), tmp_path / "m.html"))
    assert "Too few trials to tell" in page.text
    assert "balanced accuracy" not in page.text
    assert "svg" not in page.tags


def test_a_card_that_fails_or_is_skipped_costs_nothing(cohort, tmp_path, capsys):
    trained = train(cohort(PAIRED), RECIPE, permutations=20)
    model, page = tmp_path / "m.onnx", tmp_path / "m.html"
    options = {"trials": trained.data.trials, "jobs": Jobs(cache=False)}
    save_model(trained, model, card=False, **options)
    broken = replace(trained, assessment=replace(trained.assessment, outputs=np.zeros((1, 1))))
    model.unlink()
    save_model(broken, model, **options)
    assert "saved, but not its card" in capsys.readouterr().err
    assert (model.read_bytes(), page.exists()) == (trained.content, False)

    page.write_text("<p>My notes")
    save_model(trained, model, as_json=True, **options)
    said = capsys.readouterr()
    assert "is not an rtmon card" in said.err
    assert (json.loads(said.out)["card"], page.read_text()) == (None, "<p>My notes")


def test_train_writes_a_small_card_that_says_simulated(rtmon, tmp_path, read_page):
    manifest = write_cohort("valence?baseline=10&duration=70&block=10", tmp_path, people=3)
    model = tmp_path / "m.onnx"
    done = rtmon(
        "train", "state", manifest, "-o", model, "--permutations", 20, "--json", "--jobs", 1
    )
    result, page = json.loads(done.stdout), read_page(tmp_path / "m.html")
    assert result["card"] == str(tmp_path / "m.html")
    assert result["verdict"] in page.text
    assert "do not use it on people" in page.text
    assert "not be scored" not in page.text
    assert hashlib.sha256(model.read_bytes()).hexdigest()[:16] in page.text
    assert page.tags.count("svg") == 12
    assert len(page.source) < 200_000
    assert str(tmp_path) not in page.source
