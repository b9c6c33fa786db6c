import numpy as np
import pytest

from rtmon import Pipeline, Settings, StreamInfo
from rtmon.errors import UserError
from rtmon.features.regions import regions_of

INFO = StreamInfo(("Fp1", "F4", "T7", "Pz", "O1", "O2", "A1"), 128.0)


def noise(seconds):
    gains = np.array([5, 6, 7, 8, 20, 5, 9])
    return np.random.default_rng(0).normal(size=(seconds * 128, 7)) * gains


def run(samples, *features, baseline=20):
    settings = Settings(features=features, baseline=baseline, repair=False)
    return [hop.features for hop in Pipeline(INFO, settings).push(samples)]


@pytest.mark.parametrize(
    ("region", "channels"),
    [
        ("left_frontal", "Fp1 AF3 F1 F7"),
        ("left_central", "FC1 FC5 FT7 C3 T7"),
        ("right_parietal", "CP2 TP8 TP10 P4 P8"),
        ("left_occipital", "O1 PO3 PO7"),
        ("midline_frontal", "Fpz Fz"),
        ("midline_central", "FCz Cz"),
        ("midline_parietal", "CPz Pz"),
        ("midline_occipital", "POz Oz Iz"),
        ("all", "ch1 IC2"),
    ],
)
def test_an_electrode_lies_in_its_region(region, channels):
    assert {regions_of(channel)[0] for channel in channels.split()} == {region}


@pytest.mark.parametrize("kind", ["power.alpha", "relpower.theta", "ratio.theta-beta"])
def test_a_region_is_the_mean_of_its_channels(kind):
    last = run(noise(6), f"{kind}.*", f"{kind}.all", f"{kind}.Occipital")[-1]
    each = [last[f"{kind}.{name}"] for name in INFO.channels[:-1]]
    assert last[f"{kind}.all"] == pytest.approx(np.mean(each))
    assert last[f"{kind}.occipital"] == pytest.approx(np.mean(each[-2:]))


def test_a_wildcard_site_finds_no_region():
    assert len(Pipeline(INFO, Settings(features=("power.alpha.*",))).names) == 7
    assert len(Pipeline(INFO, Settings(features=("z.power.*.all",))).names) == 5


def test_losing_the_strongest_channel_does_not_shift_a_ratio_to_the_baseline():
    samples = noise(80)
    samples[30 * 128 :, 4] = 0.0  # O1 held two thirds of the power.
    folds = [hop["fold.power.beta.all"] for hop in run(samples, "fold.power.beta.all")[-320:]]
    assert np.mean(folds) == pytest.approx(1, abs=0.1)


def test_a_region_is_null_only_without_any_sound_channel():
    samples = noise(6)
    samples[:, 4:6] = 0.0
    last = run(samples, "power.beta.occipital", "power.beta.left")[-1]
    assert last["power.beta.occipital"] is None
    assert last["power.beta.left"] > 0


@pytest.mark.parametrize(
    ("name", "cause"),
    [("power.alpha.right_central", "needs a channel in"), ("higuchi.all", "no mean over regions")],
)
def test_a_region_that_cannot_be_given_is_explained(name, cause):
    with pytest.raises(UserError, match=cause):
        Pipeline(INFO, Settings(features=(name,)))
