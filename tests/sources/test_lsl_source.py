"""Real LSL outlets, laid out as each vendor's are, and the ways in which they fail."""

import subprocess
import sys
import time

import numpy as np
import pytest

from rtmon.devices.contact import contact_columns
from rtmon.errors import UserError
from rtmon.sources.faults import outage
from rtmon.sources.lsl import open_lsl
from rtmon.sources.lsl.discovery import StreamFinder, spec_of
from rtmon.stream import SourceOptions
from tests.helpers.outlets import (
    EPOC,
    INSIGHT,
    UNICORN,
    Sender,
    emotiv_rows,
    emotivpro,
    outlet,
    ramp,
)

NAUTILUS = ["1", "2", "ACC X:ACC", "Counter:Misc", "Link Quality:Misc", "Validation Indicator:Misc"]
LAYOUTS = {
    "insight": (
        lambda: [
            emotivpro(INSIGHT, "INSIGHT-5A"),
            outlet("EmotivDataStream-EEG-Quality", INSIGHT, 2, source_id="INSIGHT-5A"),
        ],
        "insight",
        INSIGHT,
    ),
    "flex": (lambda: [emotivpro(("Cz", "Fz"), "EPOCFLEX-F0")], "flex", ("Cz", "Fz")),
    **{
        f"flex with firmware columns and {sensors[0]}": (
            lambda s=sensors: [emotivpro((*s, "FwBufferSize", "FwClockTime"), "FLEX2-F0")],
            "flex",
            sensors,
        )
        for sensors in (("Cz",), ("LA", "LB", "LC"))
    },
    "unicorn split": (
        lambda: [
            outlet(f"mine_{kind}", width, 250, kind=kind, source_id="UN-2021.05.36")
            for kind, width in (("ACC", 3), ("EEG", 8), ("CNT", 1))
        ],
        "unicorn",
        UNICORN,
    ),
    "recorder": (lambda: [outlet("UnicornRecorderLSLStream", 12, 250)], "unicorn", UNICORN),
    "nautilus": (lambda: [outlet("NP-2019.01", NAUTILUS, 250)], "gnautilus", ("Ch1", "Ch2")),
    "hiamp": (
        lambda: [outlet("g.USBamp-1", ["C3", "Trigger:Misc"], 256, source_id="gHIamp_1_HA")],
        "ghiamp",
        ("C3",),
    ),
    "mne-lsl": (
        lambda: [outlet("player", ["C3", "STI 014:stim"], 250, kind="", source_id="MNE-LSL")],
        None,
        ("C3",),
    ),
    "pype": (lambda: [outlet("gpype_lsl", 2, 250, form="double64")], "gpype", ("Ch1", "Ch2")),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_vendor_is_found_with_no_flags(listen, layout):
    make, device, channels = LAYOUTS[layout]
    outlets = make()
    info = listen().source.info
    outlets.clear()
    assert (info.device, info.channels) == (device, channels)


def test_unicorn_combined_loses_chunks_and_its_counter_shows_it(keep, listen):
    def rows(index):
        table = np.zeros((8, 17))
        table[:, :8], table[:, 15], table[:, 16] = index[:, None], index + 1, index != 200
        return table

    out = outlet("anything", 17, 250, kind="Data", source_id="x")
    keep(Sender(out, 250, rows, drop=(96, 104)))
    got = listen().more(300)
    assert got.source.info.channels == UNICORN
    assert got.missing.tolist() == [*range(96, 112), 200]
    assert [notice.lost for notice in got.said("gap")] == [16, 1]
    assert (got.samples[0, 0], got.samples[299, 7]) == (0, 299)


def test_a_bridge_loses_chunks_and_its_clock_goes_back(keep, listen):
    out = outlet("Epoc X", EPOC, 128)
    keep(Sender(out, 128, ramp(14), (192, 200), lambda first: -200_000 * (first >= 320)))
    got = listen().more(400)
    assert got.missing.tolist() == list(range(192, 208))
    assert len(got.said("gap")) == len(got.said("clock")) == 1
    assert np.allclose(np.diff(got.stamps), 1 / 128, atol=1e-4)


def test_a_bridge_sends_twice_the_declared_rate_in_volts(keep, listen):
    keep(Sender(outlet("Epoc X", EPOC, 128), 256, lambda index: ramp(14)(index % 50) * 1e-6))
    got = listen()
    assert "--rate 256" in got.told("rate").text
    assert "--unit V" in got.told("unit").text
    assert np.isnan(got.more(10).samples).all()


def test_declared_millivolts_in_integers_and_markers_on_the_eeg_clock(keep, listen):
    out = outlet("g.USBamp", ["C3", "C4"], 256, source_id="UB-1", form="int16", unit="mV")
    sender = keep(Sender(out, 256, ramp(2)))
    markers = outlet("g.USBamp-Markers", 1, 0, kind="Markers", form="string")
    got = listen()
    got.told("markers")
    got.more(100)
    markers.push_sample(["eyes closed"], sender.began + 50.2 / 256)
    markers.push_sample([b"\xff"], sender.began + 400 / 256)
    got.until(lambda got: len(got.markers) == 2)
    assert [(m.sample, m.text) for m in got.markers] == [(50, "eyes closed"), (400, "\ufffd")]
    assert got.samples[50, 0] == 50_000


@pytest.mark.slow
def test_a_headset_switched_off_is_a_stall_and_then_a_gap(keep, listen):
    keep(Sender(emotivpro(), 128, emotiv_rows, drop=range(256, 256 + 264)))
    got = listen()
    got.told("stall")
    assert got.count == 256
    got.until(lambda got: got.count > 540)
    assert got.said("resumed") and not got.said("reconnect")
    assert got.missing.tolist() == list(range(256, 256 + 264))


SENDER = """
from tests.helpers.outlets import *
Sender(outlet("Epoc X", EPOC, 128, source_id=None), 128, ramp(14)).join()
"""


@pytest.mark.slow
def test_a_killed_sender_is_picked_up_when_it_restarts(listen, request):
    def start():
        root = request.config.rootpath
        process = subprocess.Popen([sys.executable, "-c", SENDER], cwd=root)
        request.addfinalizer(lambda: (process.kill(), process.wait()))
        return process

    first = start()
    got = listen().more(150)
    first.kill()
    got.told("stall")
    before = got.count
    start()
    lost = got.told("gap").lost
    assert got.missing.tolist() == list(range(before, before + lost))
    assert got.samples[before + lost, 0] == 0
    assert got.stamps[before + lost] - got.stamps[before - 1] == pytest.approx(lost / 128, abs=0.02)


@pytest.mark.slow
def test_a_restart_at_another_rate_is_caught_and_the_other_headset_is_left_alone(keep, listen):
    first = keep(Sender(emotivpro(), 128, emotiv_rows))
    other = keep(Sender(emotivpro(source_id="EPOCX-E2"), 128, emotiv_rows))
    with pytest.raises(UserError, match=r"2 LSL streams.*lsl:EPOCX-E1.*lsl:EPOCX-E2"):
        listen("lsl:EmotivDataStream-EEG")
    got = listen("lsl:EPOCX-E1").more(100)
    first.close()
    got.told("reconnect")
    keep(Sender(emotivpro(rate=256), 256, emotiv_rows))
    assert "256 Hz" in got.told("rate").text
    got.told("gap")
    assert np.allclose(np.diff(got.more(100).samples[-50:, 0]), 2)
    assert not other.out.have_consumers()


@pytest.mark.slow
def test_a_namesake_that_ran_beside_a_sender_of_long_chunks_is_not_its_restart(listen):
    mine = outlet("amp", ["C3"], 250)
    got = listen("lsl:amp")
    got.source.read(0)
    namesake = outlet("amp", ["C3"], 250)
    start = time.monotonic()
    for second in range(1, 6):
        got.until(lambda _, due=start + second: time.monotonic() > due)
        mine.push_chunk(np.ones((250, 1)))
    got.until(lambda got: got.count >= 1250)
    del mine
    got.told("reconnect")
    lost = time.monotonic()
    got.until(lambda _: time.monotonic() > lost + 3)
    taken = namesake.have_consumers()
    del namesake  # A traceback may keep this frame, and the outlet, into the next test.
    assert not taken


@pytest.mark.slow
def test_a_sender_that_stays_away_has_ended_and_may_still_come_back(keep, listen, monkeypatch):
    monkeypatch.setattr(outage, "_ENDED_SECONDS", 1.0)

    def openvibe(random_id):
        out = outlet("openvibeSignal", ["C3"], 128, kind="signal", source_id=random_id)
        return keep(Sender(out, 128, ramp(1)))

    first = openvibe("5ba36127195feae1")
    got = listen().more(1)
    first.close()
    assert "seems to have ended" in got.told("ended").text
    openvibe("6f752dd0082a321e")
    got.told("gap")
    assert np.isfinite(got.more(8).samples[-1]).all()
    assert len(got.said("ended")) == len(got.said("reconnect")) == 1


@pytest.mark.slow
def test_one_finder_sees_streams_come_and_go():
    def listed_becomes(wanted):
        deadline = time.monotonic() + 30
        while [spec_of(s, found) for found in [finder.streams()] for s in found] != wanted:
            assert time.monotonic() < deadline
            time.sleep(0.05)

    finder, outlets = StreamFinder(), [outlet("first", 2, 250)]
    listed_becomes(["lsl:first"])
    outlets[0] = outlet("second", 2, 250, kind="signal")
    listed_becomes(["lsl:second"])


def test_a_stream_typed_eeg_is_preferred_to_a_general_signal(listen):
    outlets = [outlet("amp", 2, 250), outlet("openvibeSignal", 3, 128, kind="signal")]
    name = listen().source.info.name
    outlets.clear()
    assert name == "amp"


def test_a_restart_without_the_channels_is_refused(keep, listen):
    first = keep(Sender(outlet("amp", ["C3", "C4"], 128, source_id="a"), 128, ramp(2)))
    got = listen().more(1)
    first.close()
    keep(Sender(outlet("amp", ["C3", "Oz"], 128, source_id="a"), 128, ramp(2)))
    assert "without C4" in got.told("channels").text


def test_twins_can_be_told_apart_by_their_unique_id(listen):
    twins = [outlet("gpype_lsl", width, 250, source_id="gpype_lsl") for width in (2, 3)]
    spec = f"lsl:{twins[1].get_info().uid()[:8]}"
    with pytest.raises(UserError, match=spec):
        listen()
    assert len(listen(spec).source.info.channels) == 3


def test_no_stream_names_those_in_reach():
    near = outlet("Gaze", 2, 60, kind="Gaze")
    began = time.monotonic()
    with pytest.raises(UserError, match=r"No LSL stream of EEG.*'Gaze'"):
        open_lsl("", SourceOptions(), wait=1.5)
    assert time.monotonic() - began >= 1.5 and not near.have_consumers()


@pytest.mark.slow
def test_contact_quality_comes_from_the_same_headset_and_lapses_with_it(keep, listen):
    def contact_outlet(headset, grades):
        columns = ["Timestamp", "BatteryPercent", "Overall", "Signal", *INSIGHT]
        out = outlet("EmotivDataStream-Contact-Quality", columns, 2, source_id=headset)
        return keep(Sender(out, 32, lambda index: np.tile([0, 80, 50, 1, *grades], (8, 1))))

    def latest(got):
        return got.chunks[-1].aux[-1:, list(contact_columns(got.source.info).values())]

    contact_outlet("INSIGHT-OTHER", [1] * 5)
    keep(Sender(emotivpro(INSIGHT, "INSIGHT-5A"), 128, lambda index: emotiv_rows(index, 5)))
    got = listen().more(128)
    assert tuple(contact_columns(got.source.info)) == got.source.info.channels == INSIGHT
    assert np.isnan(latest(got)).all()
    own = contact_outlet("INSIGHT-5A", [4, 0, 3, 2, 1])
    got.until(lambda got: len(got.chunks[-1].samples) and np.isfinite(latest(got)).any())
    assert latest(got).tolist() == [[4, 0, 3, 2, 1]]
    own.close()
    got.until(lambda got: len(got.chunks[-1].samples) and np.isnan(latest(got)).all())
