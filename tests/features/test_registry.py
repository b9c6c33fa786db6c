"""Channel names, feature patterns and settings."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmon import Pipeline, Settings, StreamInfo, UserError
from rtmon.channels import canonical

INFO = StreamInfo(("EEG FP1-REF", "t3", "T4", "C3", "C4", "Fpz-Cz"), 256)


def names(*patterns, info=INFO, **settings):
    return Pipeline(info, Settings(features=patterns, **settings)).names


@pytest.mark.parametrize(
    "label, name",
    [("EEG T5-REF", "P7"), ("EEG.af3", "AF3"), ("Fcz.", "FCz"), ("ft10", "FT10"), (" ECG ", "ECG")],
)
def test_a_label_gives_its_modern_name(label, name):
    assert canonical(label) == name


@pytest.mark.parametrize(
    "pattern, expected",
    [
        ("power.alpha.t3", ["power.alpha.T7"]),
        ("POWER.Alpha.EEG C3-REF", ["power.alpha.C3"]),
        ("power.alpha.Fpz-Cz", ["power.alpha.Fpz-Cz"]),
        ("plv.gamma.C4-C3", ["plv.gamma.C4-C3"]),
        ("z.plv.gamma.T3-T4", ["z.plv.gamma.T7-T8"]),
        ("plv.beta.C4-T*", ["plv.beta.T7-C4", "plv.beta.T8-C4"]),
        ("asymmetry.alpha", ["asymmetry.alpha.T7-T8", "asymmetry.alpha.C3-C4"]),
        ("*power.[a]*.C3", ["power.alpha.C3", "relpower.alpha.C3"]),
        ("higuchi.T4", ["higuchi.T8"]),
    ],
)
def test_a_pattern_selects(pattern, expected):
    assert list(names(pattern)) == expected


def test_a_pair_has_one_value_in_either_order():
    pipeline = Pipeline(INFO, Settings(features=("plv.beta.C3-C4", "plv.beta.C4-C3")))
    first, second = pipeline.push(np.random.default_rng(0).normal(0, 9, (1024, 6)))[-1].values
    assert first == second


@pytest.mark.parametrize(
    "pattern, words",
    [
        ("powr.alpha.C3", "Use power"),
        ("plv.alpha.F3-F4", "needs F3, F4, which the source lacks"),
        ("power.mu.C3", "one of delta, theta"),
    ],
)
def test_a_pattern_that_matches_nothing_says_why(pattern, words):
    with pytest.raises(UserError, match=words):
        names(pattern)


def test_a_band_beyond_the_source_is_refused_only_if_it_is_asked_for():
    slow = StreamInfo(("Cz",), 60)
    assert len(names("power.*", info=slow)) == 4
    with pytest.raises(UserError, match="gamma"):
        names("power.gamma.Cz", info=slow)
    with pytest.raises(UserError, match="ripple"):
        names(bands={"ripple": (200, 250)})


@given(st.text("z.*?[]->powerlvaC34T ", max_size=18))
def test_any_pattern_gives_features_or_a_clear_error(pattern):
    with contextlib.suppress(UserError):
        assert names(pattern)


@pytest.mark.parametrize(
    "settings",
    [{"window": 0}, {"window": 1e9}, {"hop": np.nan}, {"hop": 1e-4}, {"bands": {"a": (9, 3)}}],
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(UserError):
        names("power.*", **settings)
