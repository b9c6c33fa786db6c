"""What the dashboard works out for itself, against closed forms."""

import json
from pathlib import Path

import msgspec
import numpy as np
import pytest

import rtmon.app
from rtmon import open_file
from rtmon.app.maps import Maps
from rtmon.app.run_state import RunState
from rtmon.app.traces import RepairedTraces, Traces
from rtmon.pipeline import Pipeline
from rtmon.reports.plots.scalp import positions
from rtmon.settings import STANDARD_BANDS, Settings
from rtmon.stream import StreamInfo

RATE = 256
TIME = np.arange(10 * RATE) / RATE


def state_of(*channels):
    settings = msgspec.to_builtins(Settings())
    state = RunState(
        {"channels": channels, "rate": RATE, "settings": settings, "bands": STANDARD_BANDS}
    )
    state.quality = dict.fromkeys(channels, "ok")
    return state


def updates(state, sent=None):
    found = state.updates({} if sent is None else sent, participant=False)
    return json.loads(msgspec.json.encode(found))


def tone(hertz, amplitude, phase=0.0):
    return amplitude * np.sin(2 * np.pi * hertz * TIME + phase)


def feed(analysis, samples):
    for at in range(0, len(samples), 37):
        analysis.push(samples[at : at + 37], min(at + 37, len(samples)))


def test_traces_keep_a_rhythm_lose_offset_and_hum_and_leave_a_gap_empty():
    state = state_of("O1", "O2")
    samples = np.column_stack([4000 + tone(10, 20) + tone(50, 30)] * 2)
    samples[1000:1100, 1] = np.nan
    samples[1100:, 1] -= 3000
    feed(Traces(state), samples)
    blocks = updates(state)["logs"]["traces"]
    whole, broken = np.hstack([np.array(block["values"], float) for block in blocks])
    assert [block["start"] for block in blocks] == pytest.approx(np.arange(160) / 16)
    assert whole[256:].std() == pytest.approx(20 / np.sqrt(2), rel=0.02)
    assert np.flatnonzero(np.isnan(broken)).tolist() == list(range(500, 550))
    assert np.nanmax(abs(broken)) < 80


def test_raw_and_repaired_traces_coincide_where_nothing_was_repaired():
    state = state_of("O1")
    samples = (4000 + tone(2, 20) + tone(10, 20))[:, None]
    feed(Traces(state), samples)
    pipeline, repaired = Pipeline(StreamInfo(("O1",), RATE)), RepairedTraces(state)
    pipeline.watch_cleaned(lambda end, rows: repaired.push(rows, end))
    pipeline.push(samples)
    raw, clean = (
        np.hstack([block["values"] for block in updates(state)["logs"][log][80:150]])
        for log in ("traces", "traces.repaired")
    )
    np.testing.assert_allclose(clean, raw, atol=0.5)


def test_maps_find_a_tone_and_its_lagging_twin_and_leave_out_bad_channels():
    state = state_of("O1", "F3", "C4", "Pz", "a.*-[b]", "T7")
    state.quality["T7"] = "railed"  # which only the monitor can know
    samples = np.random.default_rng(0).normal(0, 1, (len(TIME), 6))
    samples[:, 0] += tone(10, 20)
    samples[:, 1] += tone(10, 10, 1.0)
    samples[:, 3] = 0
    feed(Maps(state), samples)
    maps = updates(state)["latest"]["maps"]["value"]
    alpha = maps["power"]["alpha"]
    assert alpha[:2] == pytest.approx([200, 50], rel=0.05)
    assert [power is None for power in alpha] == [False, False, False, True, False, True]
    density = 10 ** (np.array(maps["decibels"], float) / 10)
    assert maps["hertz"][density[0].argmax()] == 10
    assert density[0].sum() * 0.5 == pytest.approx(200, rel=0.03)
    assert np.isnan(density[[3, 5]]).all()
    for links in maps["links"].values():
        assert links["alpha"][0] == [0, 1, pytest.approx(1, abs=0.02)]
        assert len(links["alpha"]) == 3


def test_a_dense_cap_is_linked_on_a_spread_of_its_electrodes():
    channels = list(positions())[::3]
    state = state_of(*channels)
    feed(Maps(state), np.random.default_rng(0).normal(0, 5, (len(TIME), len(channels))))
    maps = updates(state)["latest"]["maps"]["value"]
    assert len(maps["power"]["beta"]) == len(channels)
    assert len(maps["links"]["plv"]["beta"]) == 16


def test_a_page_that_falls_behind_gets_the_newest_of_a_bounded_history():
    state, sent = state_of("O1"), {}
    for number in range(5000):
        state.add_message({"topic": "marker", "time": 0, "text": f"{number}"})
    assert [int(e["text"]) for e in updates(state, sent)["logs"]["events"]] == list(
        range(3000, 5000)
    )
    assert updates(state, sent) == {}
    state.add_message({"topic": "marker", "time": 0, "text": "new"})
    assert [e["text"] for e in updates(state, sent)["logs"]["events"]] == ["new"]


def test_notices_cannot_push_markers_out_of_the_history():
    state = state_of("O1")
    state.add_message({"topic": "marker", "time": 0, "text": "induction"})
    for _ in range(3000):
        state.add_message({"topic": "status", "code": "gap", "lost": 1})
    assert [event["text"] for event in updates(state)["logs"]["events"]] == ["induction"]


def test_the_live_view_is_sent_the_timeline():
    state = state_of("O1")

    def command(time, name, **arguments):
        state.add_message(
            {"topic": "control", "time": time, "command": name, "arguments": arguments}
        )

    command(20, "pause")
    command(51, "resume")
    state.add_message({"topic": "quality", "time": 60, "channels": {}, "baseline_left": 0})
    for time, depth in ((100, 9), (101, 2)):
        command(time, "rating", values={"depth": depth})
    for text in ("induction", "music 1", "music 2", "excerpt skipped", "music 3", "music end"):
        state.add_message({"topic": "marker", "time": 110, "text": text})
    latest = updates(state)["latest"]
    assert latest["baseline_left"]["value"] == 31
    assert latest["timeline"]["value"] == {
        "phases": [{"time": 110, "text": "induction"}],
        "ratings": [[100, 2]],
        "excerpts": {"begun": 3, "done": 1, "step": "rating"},
    }


def test_maps_are_wanted_only_by_an_operator_with_the_details_open():
    state = state_of("O1")
    state.updates({}, participant=True)
    state.updates({}, participant=False, details=False)
    assert not state.maps_wanted
    state.updates({}, participant=False, details=True)
    assert state.maps_wanted


@pytest.mark.parametrize("blink", [0, 200])
def test_a_repaired_channel_keeps_its_power_and_has_no_links(blink):
    state = state_of("O1", "O2", "Pz", "Fp1")
    samples = np.random.default_rng(0).normal(0, 5, (len(TIME), 4))
    samples[:, 3] += blink * np.exp(-(((TIME - 8.5) / 0.08) ** 2))
    feed(Maps(state), samples)
    maps = updates(state)["latest"]["maps"]["value"]
    assert maps["power"]["alpha"][3] is not None
    assert sum(3 in link[:2] for link in maps["links"]["plv"]["alpha"]) == (0 if blink else 3)


def test_gaps_are_counted():
    state = state_of("O1")
    for code, lost in (("gap", 100), ("stall", 0), ("overrun", 28)):
        state.add_message({"topic": "status", "code": code, "lost": lost})
    assert updates(state)["latest"]["lost"]["value"] == {"gaps": 2, "samples": 128}


def test_thinning_a_time_course_never_bridges_a_null():
    state = state_of("O1")
    for hop, value in enumerate([1, 1, None, 1, 1, 1, 1]):
        state.add_message({"topic": "estimate.m", "time": hop / 8, "value": value})
    assert updates(state)["logs"]["course.estimate.m"] == [[0, 1], [0.25, None], [0.75, 1]]


def test_electrodes_sit_where_the_reports_put_them():
    file = Path(rtmon.app.__file__).parent / "web" / "live" / "electrodes.json"
    places = json.loads(file.read_text())
    for name, place in positions().items():
        assert places[name] == pytest.approx(place, abs=0.02), name


@pytest.mark.parametrize("monitors", ["repaired", "excluded"])
def test_maps_leave_out_what_the_monitor_changed_and_they_did_not(monitors):
    state = state_of("O1", "Fp1")
    state.meta["settings"]["repair"] = False  # so that the maps' own pipeline finds nothing
    state.quality["Fp1"] = monitors
    feed(Maps(state), np.random.default_rng(0).normal(0, 5, (len(TIME), 2)))
    maps = updates(state)["latest"]["maps"]["value"]
    assert [power is None for power in maps["power"]["alpha"]] == [False, True]
    assert np.isnan(np.array(maps["decibels"], float)).all(axis=1).tolist() == [False, True]


def test_a_field_recording_has_links_although_repair_touches_most_of_it(data):
    recording = open_file(data / "epoc_rest" / "s72.edf")
    samples = np.vstack([chunk.samples for chunk in recording.chunks()])[: 40 * 128]
    state, linked = state_of(*recording.info.channels), []
    state.meta["rate"], state.quality = 128, dict.fromkeys(recording.info.channels, "repaired")
    maps = Maps(state)
    for end in range(128, len(samples) + 1, 128):
        maps.push(samples[end - 128 : end], end)
        linked.append(len(updates(state)["latest"]["maps"]["value"]["links"]["wpli"]["alpha"]))
    assert np.median(linked) == 16
