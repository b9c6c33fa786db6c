"""Matrices, arrows and comodulograms show what is in the data."""

import numpy as np
import pytest

from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.reports.plots import networks as network_figures
from rtmon.reports.plots.scalp import positions
from rtmon.reports.sections.networks import networks, with_links
from rtmon.settings import Preprocessing, Sources
from rtmon.stream import StreamInfo
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import Trial
from rtmon.training.recipe import Recipe

CHANNELS = ("F3", "F4", "P3", "P4")


def planted(pattern, raised, *, classes=("a", "b"), sources=None):
    """Two trials of noise. The second has more of the feature ``raised``."""
    context = Context(StreamInfo(CHANNELS, 256.0), Preprocessing(sources=sources))
    features = Catalogue(context).select([pattern])
    trial = np.repeat([0, 1], 20)
    inputs = np.random.default_rng(0).normal(0.2, 0.01, (40, len(features))).astype(np.float32)
    inputs[20:, [feature.name for feature in features].index(raised)] += 0.5
    trials = [Trial(f"{label}.edf", "1", label) for label in "ab"]
    targets = trial if classes else trial * 2.5
    return Dataset(inputs, targets, np.arange(40.0), trial, trials, classes, features, context)


@pytest.fixture
def figures(monkeypatch):
    """Makes the drawing functions give their matplotlib figures."""
    for name in ("matrices", "arrows"):
        monkeypatch.setattr(network_figures, name, getattr(network_figures, name).__wrapped__)


def test_the_strongest_arrow_runs_from_sender_to_receiver(figures):
    shown = networks(planted("pdc.*", "pdc.beta.P4>F3"))["links"][0]
    assert shown["kind"] == "pdc.beta" and shown["directed"]
    arrow = max(shown["arrows"].axes[1].patches[1:], key=lambda patch: patch.get_linewidth())
    ends = np.array(arrow._posA_posB)
    assert ends == pytest.approx(np.array([positions()["P4"], positions()["F3"]]), abs=0.04)
    cells = shown["matrices"].axes[1].images[0].get_array()[50::100, 50::100].astype(int)
    darkness = np.where(cells[..., 3], -cells[..., :3].sum(axis=2), -np.inf)
    assert divmod(darkness.argmax(), 4) == (3, 0)


def test_sources_are_drawn_only_where_everyone_shares_them(figures):
    rows = tuple(map(tuple, np.eye(4)))
    fitted = Sources(channels=CHANNELS, unmixing=rows, patterns=rows)
    for sources, heads in ((fitted, 4), (Sources(), 0)):
        shown = networks(planted("plv.alpha.*", "plv.alpha.IC1-IC3", sources=sources))
        assert bool(shown["sources"]) == bool(heads) and not shown["links"][0]["directed"]
        assert len(shown["links"][0]["arrows"].axes[0].child_axes) == heads


def test_ratings_are_split_and_the_peak_is_named():
    shown = networks(planted("npac.*", "npac.theta-gamma.F4", classes=()))
    assert shown["groups"] == ["Lower ratings", "Higher ratings"]
    (drawn,) = shown["comodulograms"]
    assert drawn["peak"] == drawn["gap"] == "4–8 Hz phase and 30–45 Hz amplitude"


def test_other_features_add_nothing():
    shown = networks(planted("asymmetry.*", "asymmetry.alpha.F3-F4"))
    assert not (shown["links"] or shown["comodulograms"] or shown["sources"])


def test_a_card_of_flows_gets_the_links_behind_them():
    recipe = Recipe(features=("pdc_inflow.alpha.*",), normalisation="none", window=10, hop=5)
    trials = [Trial("sim:rest?duration=30&blinks=0", "1", "rest")]
    data = with_links(build_dataset(trials, recipe), recipe, trials, Jobs())
    assert "pdc.alpha.F3>F4" in [feature.name for feature in data.features]


@pytest.mark.slow
def test_compare_draws_the_real_comodulogram(rtmon, data, tmp_path):
    file, manifest = data / "lfp" / "LFP-1.mat", tmp_path / "lfp.csv"
    manifest.write_text(f"file,subject,label,start,stop\n{file},1,a,0,50\n{file},1,b,50,100\n")
    bands = [f"--band=s{f}={f - 1}-{f + 1}" for f in (4, 6, 8)]
    bands += [f"--band=f{f}={f - 20}-{f + 20}" for f in (60, 100, 140)]
    flags = ("--features=npac.s*-f*.*", "--window=10", "--hop=5", "--no-reject", "--jobs=1")
    rtmon("compare", manifest, "-o", tmp_path / "out", *bands, *flags)
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "peaks at 5–7 Hz phase and 80–120 Hz amplitude" in page
