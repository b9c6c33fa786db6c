"""``extract_features``."""

import io
import logging
import runpy
from pathlib import Path

import pandas as pd
import pytest

from rtmon import UserError
from rtmon.api.features import extract_features

EXAMPLES = Path(__file__).parents[2] / "examples"
SOURCE = "sim:valence?duration=24&baseline=8&block=4&blinks=0"


@pytest.mark.parametrize(
    "flags, options, last",
    [
        (("--model", "valence-index"), {"models": ["valence-index"]}, "estimate.valence-index"),
        (("--locked", 0), {"locked": 0}, "marker"),
    ],
)
def test_the_table_is_the_command_s(rtmon, flags, options, last):
    written = rtmon("features", SOURCE, "--features", "power.alpha.O?", "--baseline", 8, *flags)
    table = extract_features(SOURCE, features=["power.alpha.O?"], baseline=8, **options)
    assert list(table) == ["time", "power.alpha.O1", "power.alpha.O2", last]
    assert pd.notna(table[last]).any()
    expected = pd.read_csv(io.StringIO(written.stdout))
    pd.testing.assert_frame_equal(pd.DataFrame(table), expected, check_dtype=False)


def test_notices_are_logged_and_a_table_without_rows_keeps_its_columns(caplog, capsys):
    with caplog.at_level(logging.INFO, "rtmon"):
        table = extract_features("sim:rest", features=["power.alpha.O1"], duration=0.05)
    assert pd.DataFrame(table).shape == (0, 2)
    assert "shorter than a window" in caplog.text and not capsys.readouterr().out


@pytest.mark.parametrize("source, words", [("lsl:", "live source"), (None, "NoneType")])
def test_a_source_that_cannot_give_a_table_says_why(source, words):
    with pytest.raises(UserError, match=words):
        extract_features(source)


def test_the_mne_example_leaves_out_its_bad_channel_and_span(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["mne_features.py"])
    runpy.run_path(str(EXAMPLES / "mne_features.py"))
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="time")
    assert table["power.alpha.F3"].isna().all() and table.loc[11:13].isna().all(axis=None)
    assert table["power.alpha.O1"].count() > 15
