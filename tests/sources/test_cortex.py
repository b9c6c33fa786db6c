"""The cortex: source, against a local TLS server that follows the documented protocol."""

import logging
import socket
import ssl
import threading
import time

import numpy as np
import pytest

from rtmon.clock import lsl_clock
from rtmon.devices.contact import contact_columns
from rtmon.errors import UserError
from rtmon.sources import open_source
from rtmon.sources.cortex.contact import ContactMonitor
from rtmon.stream import SourceOptions
from tests.helpers.cortex_server import CLIENT_ID, RATE, SECRET, SENSORS, TOKEN


class Run:
    """Everything that a source has given so far."""

    def __init__(self, source):
        self.source, self.info = source, source.info
        self.samples = np.empty((0, len(source.info.channels)))
        self.stamps, self.markers, self.notices = [], [], []
        self.contact = {}

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline, self.notices
            chunk = self.source.read(0.05)
            self.samples = np.vstack([self.samples, chunk.samples])
            self.stamps += list(chunk.stamps)
            self.markers += chunk.markers
            self.notices += chunk.notices
            if len(chunk.samples):
                columns = contact_columns(self.info).items()
                self.contact = {name: chunk.aux[-1, column] for name, column in columns}

    def more(self, count=16):
        wanted = np.isfinite(self.samples[:, 0]).sum() + count
        self.until(lambda: np.isfinite(self.samples[:, 0]).sum() >= wanted)

    def said(self, code):
        return [notice.text for notice in self.notices if notice.code == code]

    @property
    def numbers(self):
        """The server's number for each sample."""
        return (self.samples[:, 0] - 4000) * 4

    def assert_in_step(self, within=0):
        """Every sample stands where it belongs in time, whatever was lost before it."""
        shifts = self.numbers - np.arange(len(self.samples))
        assert np.nanmax(shifts) - np.nanmin(shifts) <= within


@pytest.fixture
def start(cortex):
    runs = []

    def opened(spec="cortex:", **options):
        runs.append(Run(open_source(spec, SourceOptions(**options))))
        return runs[-1]

    yield opened
    for run in runs:
        run.source.close()


def test_samples_arrive_from_the_first_read_and_the_session_is_closed(cortex, start):
    run = start()
    assert (list(run.info.channels), run.info.rate, run.info.device) == (SENSORS, RATE, "insight")
    time.sleep(1.5)
    first = cortex.now()
    run.more(RATE)
    assert run.numbers[0] > first - RATE
    assert abs(run.stamps[-1] - lsl_clock()) < 2
    run.assert_in_step()
    assert (np.diff(run.samples, axis=1) == 100).all()
    assert [notice for notice in run.notices if notice.code not in ("stall", "resumed")] == []
    run.source.close()
    assert cortex.session is None
    assert [params["debit"] for params in cortex.asked("authorize")] == [0]


def test_one_thread_alone_uses_the_tls_connection(start, monkeypatch):
    """OpenSSL can lose a write while another thread reads."""
    threads = set()

    def spy(owner, name):
        method = getattr(owner, name)

        def noted(self, *args):
            if not self.server_side:
                threads.add(threading.current_thread())
            return method(self, *args)

        monkeypatch.setattr(owner, name, noted)

    for name in ("read", "send"):
        spy(ssl.SSLSocket, name)
    for name in ("read", "write"):
        spy(ssl.SSLObject, name)
    start().source.close()
    assert len(threads) == 1


def test_markers_fall_on_their_samples(cortex, start):
    run = start()
    run.more()
    at = cortex.now() + 32
    tails = {at: [0, [{"label": "cue", "value": 7, "port": "software"}]], at + 9: [3, []]}
    cortex.edit = lambda number, row: row[:-2] + tails.get(number, row[-2:])
    run.until(lambda: len(run.markers) == 2)
    assert {m.text: run.numbers[m.sample] for m in run.markers} == {"cue: 7": at, "3": at + 9}


def test_lost_made_up_and_garbled_samples_become_gaps(cortex, start):
    run = start()
    run.more()
    at = cortex.now() + 32
    edits = {
        at: lambda row: None,
        at + 10: lambda row: [row[0], 1, *row[2:]],
        at + 20: lambda row: row[:4],
        at + 30: lambda row: [*row[:2], *["?"] * 5, *row[7:]],
    }
    cortex.edit = lambda number, row: edits.get(number, list)(row)
    for junk in ("{not json", "[]", '{"warning": 3}', '{"eeg": [1], "sid": "other"}', b"\xff"):
        cortex.send(junk)
    run.until(lambda: run.numbers[-1] > at + 40)
    assert list(np.flatnonzero(np.isnan(run.numbers)) + run.numbers[0]) == list(edits)
    assert sum(notice.lost for notice in run.notices) == 4


def test_contact_battery_and_warnings_are_told_once(cortex, start):
    run = start()
    cortex.contact, cortex.battery = [4, 0, 3, 2, 1], 9
    for _ in range(3):
        cortex.warn(19, "The disk is \x1b[31mnearly full.")
    cortex.warn(103, {"headsetId": "EPOCX-ELSEWHERE", "behavior": "Gone."})
    cortex.warn(0, {"sessionId": "another", "behavior": "Stopped."})
    run.until(lambda: len(run.said("contact")) == 2)
    run.more(48)
    run.until(lambda: run.contact == dict(zip(SENSORS, [4, 0, 3, 2, 1], strict=True)))
    cortex.contact = [3, 4, 4, 2, 2]
    run.until(lambda: len(run.said("contact")) == 3)
    assert [text.split(";")[0] for text in run.said("contact")] == [
        "Contact is lost at T7",
        "Contact is poor at T8, AF4",
        "Contact is good again at T7.",
    ]
    assert run.said("battery") == ["The headset's battery is down to 9%."]
    assert run.said("cortex") == ['Cortex warning 19: "The disk is  [31mnearly full."']
    assert run.said("reconnect") == []


@pytest.mark.slow
def test_a_silent_headset_is_a_stall_long_before_cortex_says_so(cortex, start):
    run = start()
    run.more(2 * RATE)
    run.notices.clear()
    cortex.silent = True
    run.until(lambda: run.said("stall"))
    time.sleep(0.6)  # More than a whole turn of the counter.
    cortex.silent = False
    run.more(RATE)
    assert run.said("resumed") and np.isnan(run.numbers).sum() > RATE
    run.assert_in_step()
    assert len(cortex.asked("createSession")) == 1


@pytest.mark.slow
@pytest.mark.parametrize("how", ["socket", "headset", "token"])
def test_it_reconnects_to_the_same_headset(cortex, start, how):
    run = start()
    run.more(RATE)
    if how == "headset":
        cortex.headsets = {"INSIGHT-1A2B3C": "connected"}
        cortex.warn(103, {"headsetId": "INSIGHT-1A2B", "behavior": "No data."})
        run.until(lambda: any("has no headset" in text for text in run.said("reconnect")))
        cortex.hidden = {"INSIGHT-1A2B": "discovered"}
    else:
        cortex.token = "a-new-token" if how == "token" else TOKEN
        cortex.hang_up()
    run.until(lambda: run.said("reconnect"))
    run.more(RATE)
    assert np.isnan(run.numbers).any() and run.said("gap")
    run.assert_in_step(within=2)
    assert {params["headset"] for params in cortex.asked("createSession")} == {"INSIGHT-1A2B"}
    assert len(cortex.asked("authorize")) == (2 if how == "token" else 1)


def test_a_wavering_contact_is_one_notice():
    monitor = ContactMonitor(["O1"], ("O1",))
    grades = [2, 2, 3, 3, 3] * 20 + [4] * 10
    told = [notice.text for grade in grades for notice in monitor.update([grade])]
    assert told == ["Contact is poor at O1; wet or reseat.", "Contact is good again at O1."]


@pytest.mark.slow
@pytest.mark.parametrize(
    "state", [{"refused": {"eeg"}}, {"errors": {"createSession": (-32019, "No.")}}]
)
def test_refusals_while_reconnecting_do_not_use_up_the_licence(cortex, start, state):
    run = start()
    run.more()
    vars(cortex).update(state)
    cortex.hang_up()
    run.until(lambda: any("spare the licence" in text for text in run.said("reconnect")))
    debited = sum(params["debit"] for params in cortex.asked("authorize"))
    assert (debited, cortex.sessions_left) == ((0, 7) if "refused" in state else (2, 11))


def test_one_session_is_debited_when_none_is_left(cortex, start, monkeypatch):
    monkeypatch.setenv("RTMON_CORTEX_LICENSE", "made-up-licence")
    cortex.sessions_left = 0
    start()
    asked = [(params["debit"], params["license"]) for params in cortex.asked("authorize")]
    assert asked == [(0, "made-up-licence"), (1, "made-up-licence")]


def test_several_headsets_are_listed_and_part_of_an_id_chooses(cortex, start):
    cortex.headsets["INSIGHT-9Z"] = "discovered"
    with pytest.raises(UserError, match=r"INSIGHT-1A2B \(connected\), INSIGHT-9Z .*Choose one"):
        start()
    run = start("cortex:9z", channels=("Pz",))
    assert (run.info.name, run.info.channels, run.info.rate) == ("INSIGHT-9Z", ("Pz",), RATE)


def test_a_refusal_inside_a_successful_reply_explains_the_licence(cortex, start):
    cortex.refused = {"eeg"}
    with pytest.raises(UserError, match=r"unavailable or unsupported.*licence.*lsl:"):
        start()
    assert cortex.session is None


def test_eeg_runs_without_contact_quality(cortex, start):
    cortex.refused = {"dev"}
    run = start()
    run.more()
    assert "no contact quality" in run.said("contact")[0]
    assert np.isnan([run.contact[name] for name in SENSORS]).all()


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"approved": False}, "Approve it in EMOTIV Launcher"),
        ({"headsets": {}}, "finds no headset"),
        ({"headsets": {"EPOCX-FLAT": "discovered"}}, "cannot connect.*battery is flat"),
        ({"errors": {"hasAccessRight": (-32033, "No user.")}}, "Nobody is logged in"),
        ({"errors": {"authorize": (-32027, "No.")}}, "no right to this licence.*raw EEG API"),
        ({"errors": {"createSession": (-32004, "No.")}}, "headset is not available"),
        ({"errors": {"createSession": (-32019, "No.")}}, "no sessions left"),
        ({"errors": {"subscribe": (-39999, "Novel.")}}, "subscribe.*-39999.*Novel"),
    ],
)
def test_refusals_are_explained(cortex, start, state, words):
    vars(cortex).update(state)
    with pytest.raises(UserError, match=words):
        start()


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("CLIENT_SECRET", "", "RTMON_CORTEX_CLIENT_SECRET"),
        ("CA", "", "cannot be verified.*rootCA.pem"),
        ("CA", __file__, "cannot be read as a PEM"),
        ("URL", "ws://{address}", "not a wss://"),
        ("URL", "nonsense", "not a wss://"),
    ],
)
def test_a_bad_environment_sends_nothing(cortex, start, monkeypatch, name, value, words):
    monkeypatch.setenv(f"RTMON_CORTEX_{name}", value.format(address=cortex.url[6:]))
    with pytest.raises(UserError, match=words):
        start()
    assert cortex.requests == []


@pytest.mark.parametrize("cortex", ["elsewhere.test"], indirect=True)
def test_a_certificate_for_another_host_is_refused(cortex, start):
    with pytest.raises(UserError, match=r"cannot be verified.*mismatch"):
        start()
    assert cortex.requests == []


def test_without_launcher_it_says_to_start_it(start, monkeypatch):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        monkeypatch.setenv("RTMON_CORTEX_URL", f"wss://127.0.0.1:{ours.getsockname()[1]}")
        with pytest.raises(UserError, match="Start EMOTIV Launcher"):
            start()


def test_no_credential_reaches_a_log_a_notice_or_an_error(cortex, start, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    run = start()
    cortex.warn(77, f"About {CLIENT_ID}, {SECRET} and {TOKEN}.")
    run.until(lambda: run.said("cortex"))
    monkeypatch.setenv("RTMON_CORTEX_CLIENT_SECRET", "made-up-and-wrong")
    with pytest.raises(UserError, match="client id or secret") as refusal:
        start()
    shown = f"{caplog.text} {run.notices} {run.info} {refusal.value}"
    assert "made-up" not in shown and shown.count("[hidden]") == 4
    assert [record for record in caplog.records if record.name.startswith("websockets")] == []
