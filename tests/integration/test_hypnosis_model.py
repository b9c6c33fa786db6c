"""The bundled ``hypnosis`` model, from samples to estimates."""

import csv

import numpy as np
import pytest

from rtmon import Pipeline, Settings, StreamInfo, load_model
from rtmon.errors import UserError
from rtmon.training.data.feature_table import read_feature_table
from rtmon.training.recipe import load_recipe

EPOC = {
    "LF": "AF3 F7 F3", "LC": "FC5 T7", "LP": "P7", "LO": "O1",
    "RF": "AF4 F8 F4", "RC": "FC6 T8", "RP": "P8", "RO": "O2",
}  # fmt: skip
CHANNELS = tuple(" ".join(EPOC.values()).split())
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 42)}
RATE, BLOCK = 128, 125


def synthesise(row, seconds, generator):
    """Gaussian noise with the row's density in each band, at an EPOC's electrodes."""
    hertz = np.fft.rfftfreq(seconds * RATE, 1 / RATE)
    density = np.zeros((len(hertz), len(CHANNELS)))
    regions = [region for region, names in EPOC.items() for _ in names.split()]
    for band, (low, high) in BANDS.items():
        density[(hertz >= low) & (hertz < high)] = [float(row[f"{r}_{band}"]) for r in regions]
    white = np.fft.rfft(generator.normal(size=(seconds * RATE, len(CHANNELS))), axis=0)
    return np.fft.irfft(white * np.sqrt(density * RATE / 2), axis=0)


def live_and_table(path, people):
    """For each block of the first ``people``: subject, rating, live estimate, table's estimate."""
    model, generator = load_model("hypnosis"), np.random.default_rng(0)
    table = read_feature_table(path, load_recipe("hypnosis"))
    expected = model.graph(table.montages["EPOC"])[:, 0].clip(0, 10)
    with path.open() as file:
        rows = list(csv.DictReader(file))
    found = []
    for subject in table.data.subjects[:people]:
        own = [row for row in rows if row["bids_id"] == subject]
        pipeline = Pipeline(StreamInfo(CHANNELS, RATE), Settings(hop=0.5), models=[model])
        rest = next(row for row in own if row["condition"] == "baseline1")
        pipeline.push(synthesise(rest, 60, generator))
        for row in own:
            if row["condition"].startswith("experience"):
                last = pipeline.push(synthesise(row, BLOCK, generator))[-1].estimates["hypnosis"]
                found.append((int(subject), float(row["hypnosis_depth"]), last.value))
    return *np.array(found).T, expected[: len(found)]


def within(subjects, *columns):
    same = subjects[:, None] == subjects
    return np.corrcoef([each - same @ each / same.sum(axis=1) for each in columns])[0, 1]


@pytest.mark.slow
def test_signals_with_the_tables_band_powers_give_its_estimates(data):
    subjects, ratings, live, expected = live_and_table(data / "hypnosis" / "band_power.csv", 10)
    assert np.corrcoef(live, expected)[0, 1] > 0.9
    assert np.abs(live - expected).mean() < 0.6
    assert within(subjects, live, ratings) > 0.25


def estimates(channels, rate=128, seconds=30, dead=(), name="hypnosis", passband=None):
    samples = np.random.default_rng(1).normal(0, 10, (seconds * rate, len(channels)))
    samples[15 * rate :, list(dead)] = 0.0
    model, info = load_model(name), StreamInfo(channels, rate, passband=passband)
    hops = Pipeline(info, Settings(baseline=10, hop=0.5), models=[model]).push(samples)
    return {hop.time: hop.estimates[model.name] for hop in hops}


@pytest.mark.parametrize(
    ("channels", "rate", "passband"),
    [
        (CHANNELS, 256, (0.2, 45)),
        (("AF3", "T7", "Pz", "T8", "AF4"), 128, (0.5, 43)),
        (("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"), 250, None),
    ],
)
def test_it_answers_on_each_headset_as_the_baseline_ends(channels, rate, passband):
    found = estimates(channels, rate, 12, passband=passband)
    assert (found[10].value, found[10].reason) == (None, "baseline")
    first = found[10.5]
    assert first.evidence == "transferred"
    assert 0 <= first.interval[0] < first.value < first.interval[1] <= 10


def test_a_person_who_does_not_change_stays_at_the_value_for_no_change():
    unchanged = load_model("hypnosis").graph(np.zeros((1, 3))).item()
    values = [each.value for time, each in estimates(CHANNELS, seconds=60).items() if time > 10]
    assert values[0] == pytest.approx(unchanged, abs=0.1)
    assert np.abs(np.array(values) - unchanged).max() < 1


def test_dead_channels_are_reported_and_cost_little_until_half_are_gone():
    whole, two = estimates(CHANNELS)[30], estimates(CHANNELS, dead=[0, 6])[30]
    assert (whole.missing, two.missing) == ((), ("AF3", "O1"))
    assert two.value == pytest.approx(whole.value, abs=0.3)
    most = estimates(CHANNELS, dead=[0, 1, 3, 5, 7, 8, 10, 12])[30]
    assert most.value is None
    assert most.reason.startswith("flat: AF3")


def test_a_source_without_a_region_is_refused():
    with pytest.raises(UserError, match="has none in central"):
        estimates(("TP9", "AF7", "AF8", "TP10"))


def test_the_quick_form_moves_more_and_claims_no_interval():
    slow, quick = (estimates(CHANNELS, name=name) for name in ("hypnosis", "hypnosis:quick"))
    steps = [np.std(np.diff([each[t].value for t in range(15, 30)])) for each in (slow, quick)]
    assert steps[1] > 3 * steps[0]
    assert quick[30].interval is None
    assert load_model("hypnosis:quick").name == "hypnosis-quick"


def test_the_change_is_judged_against_the_range_of_rest():
    model, generator = load_model("hypnosis"), np.random.default_rng(0)
    level = {f"{region}_{band}": 3 for region in EPOC for band in BANDS}
    for factor, verdict in ((3, "deeper"), (1, "no clear change"), (1 / 3, "lighter")):
        changed = level | {f"{region}_theta": 3 * factor for region in EPOC}
        pipeline = Pipeline(StreamInfo(CHANNELS, RATE), Settings(hop=1), models=[model])
        pipeline.push(synthesise(level, 60, generator))
        last = pipeline.push(synthesise(changed, 60, generator))[-1].estimates["hypnosis"]
        assert last.verdict == verdict
        assert last.change == pytest.approx(last.value - model.baseline_level)


def test_the_range_of_rest_is_that_of_a_gaussian_through_the_weights():
    model, rest = load_model("hypnosis"), load_recipe("hypnosis").rest
    weights = model.graph(np.eye(3))[:, 0] - model.baseline_level
    variance = rest.correlation * weights.sum() ** 2 + (1 - rest.correlation) * weights @ weights
    assert model.metadata.rest_limit == pytest.approx(
        1.96 * rest.deviation * variance**0.5, rel=0.02
    )


def test_the_first_half_of_the_baseline_is_left_out():
    generator, level = np.random.default_rng(0), {f"{r}_{b}": 3 for r in EPOC for b in BANDS}
    settling = level | {f"{region}_theta": 9 for region in EPOC}
    pipeline = Pipeline(StreamInfo(CHANNELS, RATE), Settings(hop=1), models=["hypnosis"])
    pipeline.push(synthesise(settling, 27, generator))
    assert (
        abs(pipeline.push(synthesise(level, 100, generator))[-1].estimates["hypnosis"].change) < 0.5
    )
