"""rtmon compare, from a manifest to its tables and page."""

import csv

import numpy as np
import pytest
from scipy import stats

from rtmon.reports.group.comparison import write_comparison
from rtmon.reports.group.tables import write_tables
from rtmon.sources.simulator.cohort import write_cohort
from rtmon.training.comparison import compare
from tests.helpers.datasets import cohort

MARKUP = "<b>$x^$&"


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_arithmetic_lowers_alpha_and_the_values_give_the_same_test(
    rtmon, data, tmp_path, read_page
):
    manifest, name = data / "arithmetic" / "manifest.csv", "z.power.alpha.F4"
    done = rtmon("compare", manifest, "-o", tmp_path / "out", "--features", "z.power.alpha.*")
    assert "paired t (task − rest) over 16 subjects" in done.stdout
    values = table(tmp_path / "out-values.csv")
    rest, task = ([float(v[name]) for v in values if v["label"] == k] for k in ("rest", "task"))
    tests = {row["test"]: row for row in table(tmp_path / "out.csv") if row["feature"] == name}
    assert float(tests["paired_t"]["p"]) == pytest.approx(stats.ttest_rel(task, rest).pvalue)
    assert float(tests["wilcoxon_signed_rank"]["p"]) == pytest.approx(stats.wilcoxon(task, rest)[1])
    assert float(tests["paired_t"]["high"]) < 0
    page = read_page(tmp_path / "out.html")
    assert "first 7 principal components" in page.text
    assert "always rest before task" in page.text
    assert "image" in page.tags
    assert str(data) not in page.source


@pytest.mark.slow
def test_four_games_are_too_few(rtmon, data, tmp_path, read_page):
    done = rtmon("compare", data / "gameemo" / "manifest.csv", "-o", tmp_path / "out.html")
    assert "Too few trials" in done.stdout
    assert "Too few trials" in read_page(tmp_path / "out.html").text
    assert (len(table(tmp_path / "out.csv")), len(table(tmp_path / "out-values.csv"))) == (0, 4)


@pytest.mark.slow
def test_simulated_ratings_and_a_missing_file(rtmon, tmp_path, read_page):
    manifest = write_cohort("hypnosis?baseline=10&induction=40", tmp_path, people=4)
    with manifest.open("a") as file:
        file.write("gone.edf,lost,,3,,,,,\n")
    flags = ("--band", "smr=12-15", "--features", "power.smr.*", "--window", 4, "--jobs", 1)
    done = rtmon("compare", manifest, "-o", tmp_path / "out", *flags)
    assert "simulated" in done.stdout
    assert "gone.edf" in done.stderr
    page = read_page(tmp_path / "out.html")
    for words in ("Simulated EEG", "gone.edf", "smr 12–15", "of 4 s each"):
        assert words in page.text
    assert str(tmp_path) not in page.source
    assert {row["simulated"] for row in table(tmp_path / "out.csv")} == {"true"}


def test_the_manifest_is_not_overwritten(rtmon, tmp_path):
    manifest = write_cohort("hypnosis", tmp_path, people=3)
    before = manifest.read_bytes()
    assert "is not a table" in rtmon("compare", manifest, "-o", manifest, status=2).stderr
    assert manifest.read_bytes() == before


def write(data, folder):
    found, tables = compare(data), (folder / "t.csv", folder / "v.csv")
    write_tables(data, found, *tables)
    write_comparison(data, found, folder / "p.html", trials=data.trials, tables=tables)
    return folder / "p.html"


def test_users_text_stays_text(tmp_path, read_page):
    plan = [(f"@{s}", label) for s in range(6) for label in (MARKUP, "=1+1")]
    page = read_page(write(cohort(plan, channels=("<i>", "Cz")), tmp_path))
    assert MARKUP in page.drawn
    assert f"=1+1 − {MARKUP}" in page.text
    assert "i" not in page.tags
    assert table(tmp_path / "t.csv")[0]["contrast"] == f"'=1+1 - {MARKUP}"
    assert [table(tmp_path / "v.csv")[1][name] for name in ("unit", "label")] == ["'@0", "'=1+1"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (list(enumerate("aaabbbcccd")), "fewer than 3 subjects: d"),
        ([(s, label) for s in range(4) for label in "abc"], "repeated-measures ANOVA over 4"),
        ([(s, label) for s in range(9) for label in "abca"[s % 3 :][:2]], "have every label"),
        ([(s, label) for s in range(2) for label in "ab"], "Too few subjects"),
        ([(0, rating) for rating in range(5)], "Pearson's correlation over 5 trials"),
        ([(s, s) for s in range(3)], "A test needs 4 subjects"),
        ([(0, np.arange(20))], "3 trials whose ratings vary"),
    ],
)
def test_every_design_has_a_page(tmp_path, read_page, plan, words):
    page = read_page(write(cohort(plan, channels=("C3", "C4"), pattern="p*.alpha"), tmp_path))
    assert words in page.text
    assert "svg" in page.tags


@pytest.mark.slow
def test_first_against_last_finds_the_rise_of_beta_in_an_induction(rtmon, tmp_path, read_page):
    manifest = write_cohort("hypnosis?baseline=10&induction=60", tmp_path, people=5)
    flags = ("-o", tmp_path / "out", "--features", "relpower.beta.C3", "--jobs", 1, "--no-repair")
    done = rtmon("compare", manifest, *flags, "--first-last", 15)
    assert "paired t (last − first) over 5 subjects" in done.stdout
    assert float(table(tmp_path / "out.csv")[0]["low"]) > 0
    assert "the first and the last 15 s" in read_page(tmp_path / "out.html").text
    assert "a window" in rtmon("compare", manifest, *flags, "--first-last", 1, status=2).stderr
