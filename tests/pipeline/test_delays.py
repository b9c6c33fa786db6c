"""The delays in `meta`, and the envelope from the command line."""

import json

import pytest

from rtmon import Pipeline, Settings, load_model, open_file


def test_each_delay_counts_the_filter_the_window_and_the_smoothing():
    names = ("z.power.alpha.O1", "ratio.beta-theta.O1", "higuchi.O1", "envelope.beta.O1")
    model, info = load_model("demo-valence"), open_file("sim:rest").info
    facts = Pipeline(info, Settings(features=names, window=3), models=[model]).describe()
    bands, delays, own = facts["band_delays"], facts["delays"], model.metadata
    assert [delays[name] for name in names] == [
        1.5 + bands["alpha"],
        1.5 + bands["theta"],
        1.5,
        0.1,
    ]
    smoothing = own.smooth_features.seconds + own.smooth_output.seconds
    filters = delays["estimate.demo-valence"] - (own.preprocessing.window + smoothing) / 2
    assert smoothing > 0 and any(filters == pytest.approx(each) for each in bands.values())


@pytest.mark.slow
def test_a_run_publishes_its_delays_and_its_replay_repeats_it(rtmon, tmp_path):
    def bodies(*arguments):
        done = rtmon("run", *arguments, "--jsonl", "--zmq", "none")
        return [json.loads(line) for line in done.stdout.splitlines()]

    flags = ("--protocol", "smr", "--baseline", 20, "--features", "z.envelope.alpha.O2")
    flags += ("--model", "none", "--envelope-delay", 0, "--record", tmp_path / "a.xdf")
    live = bodies("sim:rest?duration=26", "--speed", 10, *flags)
    again = bodies(tmp_path / "a.xdf", "--speed", "max")
    meta = next(body for body in live if body["topic"] == "meta")
    assert meta["delays"]["z.envelope.alpha.O2"] == meta["delays"]["rule/0"] == 0
    assert meta["delays"]["rule/1"] == 0.5 + meta["band_delays"]["theta"]
    first, second = (
        [b["values"] for b in run if b["topic"] == "features"] for run in (live, again)
    )
    assert first == second and first[-1]["z.envelope.alpha.O2"] is not None


def test_a_settings_file_gives_the_delay_and_the_flag_overrides_it(rtmon, tmp_path):
    (tmp_path / "s.toml").write_text('envelope-delay = 0.3\nfeatures = "envelope.alpha.O2"')
    command = ("features", "sim:rest?duration=5", "--config", tmp_path / "s.toml")
    filed, same, other = (
        rtmon(*command, *flags).stdout
        for flags in ((), ("--envelope-delay", 0.3), ("--envelope-delay", 0))
    )
    assert filed == same != other
