"""The model card."""

import hashlib
import json
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from rtmon.api.training import write_model_card
from rtmon.estimators.loading import load_model
from rtmon.reports.model_card.card import write_card
from rtmon.reports.model_card.needs import needs_in_words
from rtmon.sources.simulator.cohort import write_cohort
from rtmon.training.data.jobs import Jobs
from rtmon.training.recipe import Recipe
from rtmon.training.trainer import train
from tests.helpers.datasets import PAIRED, cohort

RECIPE = Recipe(features=("power.*",))


def card(data, path):
    trained = train(data, RECIPE, permutations=20)
    write_card(trained, path, trials=data.trials, jobs=Jobs(cache=False))
    return path


@pytest.mark.slow
def test_users_text_stays_text_and_the_card_is_repeatable(tmp_path, read_page):
    labels = ("$\\frac{$", "_</svg><i>", "眠\x07")
    plan = [(f"<u>{s}", label) for s in range(6) for label in (labels * 2)[s % 3 :][:3]]
    data = cohort(plan, effect=6, channels=("<s>", "ch 2"))
    page = read_page(card(data, tmp_path / "m.html"))
    assert {*labels[:2], "<u>0", "<s>"} <= set(page.drawn)
    assert not {"i", "u", "s"} & set(page.tags)
    assert "Better than chance on people" in page.text
    assert "Needs <s>, ch 2" in page.text
    assert "/nowhere" not in page.source
    assert read_page(card(data, tmp_path / "m.html")).source == page.source


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "effect", "words"),
    [
        (PAIRED, 0, "Not shown to be better than guessing"),
        (sorted(PAIRED), 8, "Counterbalance or shuffle the order"),
        ([(0, label) for label in "ab" * 8], 8, "only on this person"),
        ([(s, s) for s in range(10)], 2, "no score of its own"),
        ([(s, np.random.default_rng(s).random(20)) for s in range(6)], 9, "Over time"),
    ],
)
def test_each_kind_of_result_on_one_channel(tmp_path, read_page, plan, effect, words):
    seed = 2 if effect else 3  # Seed 2 is among the 5% of noise that beats chance.
    data = cohort(plan, effect=effect, channels=("Fpz",), seed=seed)
    page = read_page(card(data, tmp_path / "m.html"))
    assert words in page.text
    assert "uses one channel" in page.text


@pytest.mark.parametrize("labels", ["ab", "abab"])
def test_too_few_trials_show_no_score(tmp_path, read_page, labels):
    page = read_page(card(cohort([(0, label) for label in labels], effect=9), tmp_path / "m.html"))
    assert "Too few trials to tell" in page.text
    assert "balanced accuracy" not in page.text
    assert "svg" not in page.tags


def test_a_card_that_fails_or_is_skipped_costs_nothing(tmp_path, caplog):
    trained = train(cohort(PAIRED), RECIPE, permutations=20)
    model, page = tmp_path / "m.onnx", tmp_path / "m.html"
    options = {"trials": trained.data.trials, "jobs": Jobs(cache=False)}
    assert write_model_card(trained, model, card=False, **options) is None
    broken = replace(trained, assessment=replace(trained.assessment, outputs=np.zeros((1, 1))))
    assert write_model_card(broken, model, card=True, **options) is None
    assert "saved, but not its card" in caplog.text
    assert not page.exists()


def test_a_card_takes_another_name_if_a_report_has_its_own(tmp_path):
    trained = train(cohort([(0, "a"), (0, "b")]), RECIPE, permutations=20)
    options = {"trials": trained.data.trials, "jobs": Jobs(cache=False), "card": True}
    report, second = tmp_path / "m.html", tmp_path / "m-card.html"
    text = '<!doctype html>\n<html lang="en" data-rtmon="report">'
    report.write_text(text)
    assert write_model_card(trained, tmp_path / "m.onnx", **options) == second
    assert report.read_text() == text
    assert "Model card" in second.read_text(encoding="utf-8")

    report.unlink()
    second.write_text(text.replace("report", "table_card"))
    write_model_card(trained, tmp_path / "m.onnx", **options)
    assert "Model card" in second.read_text(encoding="utf-8")
    assert not report.exists()


def test_needs_names_channels_regions_and_the_baseline():
    regional = load_model("hypnosis").metadata
    assert needs_in_words(regional) == (
        "a channel in each of the regions frontal, central, posterior; a baseline from the person"
    )
    features = ("power.alpha.O1", "power.alpha.left_frontal")
    mixed = msgspec.structs.replace(regional, features=features, channels=("O1",), imputation=None)
    assert needs_in_words(mixed) == "O1; a channel in the region left frontal"


@pytest.mark.slow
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
