"""PDC, DTF, Granger causality and the model checks, through the pipeline."""

import numpy as np
import pytest

from rtmon import Pipeline, Settings, StreamInfo
from rtmon.errors import UserError
from rtmon.features.connectivity.mvar import pinned
from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from tests.helpers.autoregressive_systems import FIVE_NODES, analytic, simulate
from tests.helpers.signals import hops_of, noise

NAMES = ("F3", "F4", "P3", "P4", "F8")
SAMPLES = 4 * simulate(FIVE_NODES, 14 * 128)
EVERYTHING = ("pdc.beta.*", "dtf.beta.*", "granger.beta.*", "pdc_inflow.beta.*", "mvar.*")


def last(samples, *features, channels=NAMES, window=10, reference=(), reject=150, **parameters):
    settings = {"window": window, "hop": 2, "reference": reference, "reject": reject}
    parameters = {f"mvar_{name}": value for name, value in parameters.items()}
    return hops_of(
        samples, *features, rate=128, channels=channels, parameters=parameters, **settings
    )[-1]


def matrix(hop, family):
    """(receivers, senders)."""
    values = hop.features
    return np.array([[values.get(f"{family}.beta.{a}>{b}", 0) for a in NAMES] for b in NAMES])


def test_band_values_match_the_analytic_ones():
    samples = 4 * simulate(FIVE_NODES, 300 * 128)
    settings = {"window": 240, "hop": 300, "notch": (), "highpass": 0.05}
    (hop,) = hops_of(
        samples, *EVERYTHING, rate=128, channels=NAMES, parameters={"mvar_order": 3}, **settings
    )
    exact = analytic(FIVE_NODES, np.linspace(13, 30, 500) / 128)
    for family, values in zip(("pdc", "dtf"), exact, strict=True):
        np.testing.assert_allclose(
            matrix(hop, family), values.mean(axis=0) * (1 - np.eye(5)), atol=0.025
        )
    assert hop.features["granger.beta.F3>F4"] > 0.5 > 0.01 > hop.features["granger.beta.F4>F3"]


@pytest.mark.parametrize("family", ["pdc", "dtf", "granger"])
def test_flows_are_means_of_the_matrix(family):
    hop = last(
        SAMPLES, *(f"{family}{form}.beta.*" for form in ("", "_inflow", "_outflow", "_flow"))
    )
    links = matrix(hop, family)
    for name, cells in {
        "inflow.beta.F4": links[1, [0, 2, 3, 4]],
        "outflow.beta.F3": links[1:, 0],
        "inflow.beta.right_frontal": links[[1, 4]][:, [0, 2, 3]],
        "outflow.beta.right_frontal": links[[0, 2, 3]][:, [1, 4]],
        "flow.beta.right_parietal>right_frontal": links[[1, 4], 3],
    }.items():
        assert hop.features[f"{family}_{name}"] == pytest.approx(cells.mean())


def test_a_matrix_can_be_divided_by_its_maximum():
    plain = matrix(last(SAMPLES, "pdc.*"), "pdc")
    scaled = matrix(last(SAMPLES, "pdc.*", scale="max"), "pdc")
    np.testing.assert_allclose(scaled, plain / plain.max())


def test_pinned_channels_give_the_same_values_among_others_in_any_order():
    context = Context(StreamInfo(NAMES, 128), Settings())
    features = Catalogue(context).select(EVERYTHING[:4])
    listed = pinned(context, features).effective.parameters["mvar_channels"]
    names, wider = [f.name for f in features], ("Fp1", *NAMES[::-1], "F7")
    samples = np.column_stack([np.roll(SAMPLES[:, 0], -1), SAMPLES[:, ::-1], np.zeros(14 * 128)])
    expected = last(SAMPLES, *names).values
    assert np.nanmax(np.abs(last(samples, *names, channels=wider).values - expected)) > 0.1
    parameters = {"mvar_channels": listed}
    hops = hops_of(samples, *names, rate=128, channels=wider, window=10, parameters=parameters)
    np.testing.assert_allclose(hops[-1].values, expected, atol=1e-8)


def test_a_dead_channel_is_left_out_unless_it_was_listed():
    samples = SAMPLES * [1, 1, 0, 1, 1]
    hop = last(samples, *EVERYTHING)
    without = last(SAMPLES[:, [0, 1, 3, 4]], *EVERYTHING, channels=("F3", "F4", "P4", "F8"))
    assert {name: hop.features[name] for name in without.names} == pytest.approx(without.features)
    assert set(hop.reasons.values()) == {"flat: P3"}
    parameters = {"mvar_channels": ",".join(NAMES)}
    hop = hops_of(samples, *EVERYTHING, rate=128, channels=NAMES, window=10, parameters=parameters)
    assert hop[-1].reasons == dict.fromkeys(hop[-1].names, "flat: P3")


def test_an_old_artefact_is_left_out_and_a_fresh_one_nulls_the_fit():
    old, fresh = SAMPLES.copy(), SAMPLES.copy()
    old[7 * 128 : 7 * 128 + 8, 2] += 400
    fresh[-100:-92, 2] += 400
    np.testing.assert_allclose(
        last(old, "pdc.beta.*").values, last(SAMPLES, "pdc.beta.*").values, atol=0.08
    )
    settings = {"rate": 128, "channels": NAMES, "window": 10, "hop": 2, "repair": False}
    reasons = hops_of(fresh, "pdc.beta.*", **settings)[-1].reasons
    assert reasons["pdc.beta.F3>F4"] == "bad channel: P3"
    assert reasons["pdc.beta.F3>P3"] == "artefact: P3"


def test_an_average_reference_works():
    assert np.isfinite(last(SAMPLES, *EVERYTHING, reference=("average",)).values).all()


def test_too_few_samples_give_null():
    hop = last(SAMPLES, *EVERYTHING, window=2, order=30)
    assert hop.reasons == dict.fromkeys(hop.names, "underdetermined")


def test_an_unstable_fit_gives_null_and_its_stability():
    time = np.arange(len(SAMPLES))
    swelling = SAMPLES + np.outer(np.exp(0.004 * time) * np.sin(0.5 * time), [1, 0, 0, 0, 0])
    hop = last(swelling, "pdc.beta.F3>F4", "mvar.stability", reject=None, ridge=0)
    assert hop.reasons == {"pdc.beta.F3>F4": "unstable"}
    assert hop.features["mvar.stability"] == pytest.approx(0.004, abs=5e-4)


def test_the_default_order_suits_the_default_window():
    hop = hops_of(noise(5, 19), "pdc.alpha.T3>F4", "mvar.order", hop=1)[-1]
    assert hop.features["mvar.order"] == 5
    assert 0 < hop.features["pdc.alpha.T7>F4"] < 0.5


@pytest.mark.parametrize(
    ("parameters", "says"),
    [
        ({"mvar_order": 2.5}, "whole number"),
        ({"mvar_ridge": "much"}, "0 to 10"),
        ({"mvar_select": "best"}, "aic"),
        ({"mvar_channels": "F3,Oz"}, "needs Oz"),
        ({"mvar_channels": "F3"}, "two channels"),
    ],
)
def test_a_bad_parameter_is_refused(parameters, says):
    with pytest.raises(UserError, match=says):
        Pipeline(StreamInfo(NAMES, 128), Settings(features=("pdc.*",), parameters=parameters))


@pytest.mark.parametrize(
    ("check", "reason"),
    [({"min_whiteness": 0.9}, "residuals not white"), ({"min_consistency": 80}, "low consistency")],
)
def test_a_check_nulls_a_model_of_too_low_an_order(check, reason):
    features = ("dtf.beta.F3>F4", "mvar.*")
    assert last(SAMPLES, *features, **check).features == last(SAMPLES, *features).features
    hop = last(SAMPLES, *features, order=1, **check)
    assert hop.reasons == {"dtf.beta.F3>F4": reason}
    assert hop.features["mvar.whiteness"] < 0.9 and hop.features["mvar.consistency"] < 80


@pytest.mark.parametrize("check", [{"min_whiteness": 95}, {"min_consistency": "high"}])
def test_a_check_needs_a_limit_on_its_own_scale(check):
    with pytest.raises(UserError, match="0 to 1"):
        last(SAMPLES, "dtf.beta.*", **check)
