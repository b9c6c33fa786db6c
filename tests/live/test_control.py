"""The control socket and blinding, from outside."""

import contextlib
import json
import socket
import subprocess

import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from rtmon import Subscriber, UserError, send_command
from rtmon.outputs.commands import NAMES, parse_command
from tests.helpers.wire import FAST, free_endpoint, messages_of, numbers_of

PROTOCOL = """
[[blocks]]
kind = "baseline"
seconds = 8
[[blocks]]
kind = "training"
seconds = {seconds}
[[rewards]]
name = "alpha"
feature = "z.power.alpha.O2"
rate = 0.5
"""


@pytest.fixture
def protocol(tmp_path):
    def write(seconds):
        (tmp_path / "p.toml").write_text(PROTOCOL.format(seconds=seconds))
        return tmp_path / "p.toml"

    return write


def feedback_of(output):
    return [message | {"lsl_time": None} for message in messages_of(output, "feedback")]


@pytest.mark.slow
def test_commands_take_effect_are_recorded_and_replay_exactly(rtmon, spawn, protocol, tmp_path):
    endpoint, file, log = free_endpoint(), tmp_path / "run.xdf", tmp_path / "log"
    flags = ("--protocol", protocol(3000), "--features", "z.power.alpha.O2", "--model", "none")
    with log.open("w") as stdout:
        source = "sim:rest?blinks=0&duration=4000"
        where = ("--zmq", endpoint, "--record", file, "--jsonl")
        process = spawn("run", source, "--speed", 8, *flags, *where, stdout=stdout)
    with Subscriber(endpoint, topics=["feedback"]) as subscriber:

        def until(wanted):
            return next(message for message in subscriber if wanted(message))

        until(lambda message: message["reward"])
        send_command({"command": "pause"}, endpoint)
        paused = until(lambda message: message["state"] == "paused")
        later = until(lambda message: message["time"] > paused["time"] + 2)
        assert (later["left"], later["reward"]) == (paused["left"], False)
        marked = send_command({"command": "marker", "text": "<b>eyes</b> closed"}, endpoint)
        rtmon("control", "rating", "valence=-0.5", "arousal=1", "--zmq", endpoint)
        with pytest.raises(UserError, match="Name alpha"):
            send_command({"command": "threshold", "rule": "beta", "value": 1}, endpoint)
        send_command({"command": "threshold", "value": -50}, endpoint)
        send_command({"command": "resume"}, endpoint)
        assert until(lambda message: message["reward"])["rules"]["alpha"]["threshold"] == -50
        with pytest.raises(UserError, match="no channel called X9"):
            send_command({"command": "exclude", "channel": "X9"}, endpoint)
        rtmon("control", "exclude", "O2", "--zmq", endpoint)
        until(lambda message: message["reason"] == "excluded: O2")
        send_command({"command": "restore", "channel": "O2"}, endpoint)
        send_command({"command": "restart_baseline"}, endpoint)
        until(lambda message: message["state"] == "baseline")
        until(lambda message: message["reward"])
        assert send_command({"command": "stop"}, endpoint)["ok"]
    assert process.wait(30) == 0

    live, again = log.read_text(), rtmon("run", file, *FAST).stdout
    done = [message["command"] for message in messages_of(live, "control")]
    assert done == [
        "pause",
        "marker",
        "rating",
        "threshold",
        "resume",
        "exclude",
        "restore",
        "restart_baseline",
        "stop",
    ]
    assert feedback_of(again) == feedback_of(live) and numbers_of(again) == numbers_of(live)
    cells = [row.partition(",")[2] for row in rtmon("features", file).stdout.splitlines()[1:]]
    values = [m["values"]["z.power.alpha.O2"] for m in messages_of(live, "features")]
    assert [float(cell) if cell else None for cell in cells] == values
    assert messages_of(again, "control")[1]["arguments"] == {
        "values": {"valence": -0.5, "arousal": 1}
    }
    last = messages_of(again, "marker")[-1]
    assert (last["text"], last["sample"]) == ("<b>eyes</b> closed", marked["sample"] - 1)


def test_a_bad_request_gets_an_answer_and_the_run_goes_on(spawn):
    endpoint, control = free_endpoint(), free_endpoint()
    spawn("run", "sim:rest", "--zmq", endpoint, "--control", control, stdout=subprocess.DEVNULL)
    with zmq.Context() as context, context.socket(zmq.REQ) as client:
        client.linger, client.rcvtimeo = 0, 60_000
        client.connect(control)
        for request, words in [(b"\xff", "not a command"), (b'{"command":"start"}', "already")]:
            client.send(request)
            assert words in client.recv_json()["error"]
    # A plain HTTP request, as a web page could send, is not taken for an old ZeroMQ peer's.
    stop = b'{"command":"stop"}'
    head = b"POST / HTTP/1.1\r\nX: ".ljust(81, b"x")
    with socket.create_connection(("127.0.0.1", int(control.rpartition(":")[2])), 10) as page:
        page.sendall(head + b"\x01\x01" + bytes([len(stop) + 1, 0]) + stop)
        with contextlib.suppress(ConnectionError):
            assert b"ok" not in b"".join(iter(lambda: page.recv(999), b""))
    assert send_command({"command": "marker", "text": "still here"}, endpoint)["ok"]


@pytest.mark.slow
def test_the_two_arms_look_alike_until_they_are_revealed(rtmon, protocol, tmp_path):
    common = ("run", "sim:rest", "--protocol", protocol(30), "--features", "power.alpha.O2", *FAST)
    donor, outputs = "sim:rest?person=2&duration=90", []
    for chance in (0, 1):
        file = tmp_path / f"{chance}.xdf"
        done = rtmon(*common, "--sham", donor, "--sham-chance", chance, "--record", file)
        assert "sham" not in (done.stdout + done.stderr).lower()
        assert rtmon("reveal", file).stdout.split()[0] == ("real", "sham")[chance]
        outputs.append(done.stdout)

    def visible(output):
        changing = dict.fromkeys(("lsl_time", "run", "reward", "level", "reward_rate", "recorded"))
        return [
            m | changing | {"reason": m.get("reason") in ("dwell", None)}
            for m in messages_of(output)
        ]

    def rewards(output):
        return [message["reward"] for message in feedback_of(output)]

    assert visible(outputs[0]) == visible(outputs[1])
    assert rewards(rtmon(*common).stdout) == rewards(outputs[0]) != rewards(outputs[1])
    assert feedback_of(outputs[0])[-1]["state"] == "done"
    assert set(messages_of(outputs[0], "features")[-1]["reasons"].values()) == {"concealed"}
    assert "allocation" in rtmon(*common, "--sham", donor, status=2).stderr


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)
FIELDS = st.dictionaries(
    st.sampled_from(["text", "values", "value", "rate", "rule"]), JSON, max_size=2
)
REQUESTS = st.builds(
    lambda n, f: json.dumps({"command": n} | f).encode(), st.sampled_from(NAMES), FIELDS
)


@given(REQUESTS | st.binary(max_size=30))
def test_any_request_gives_a_command_or_a_clear_error(request_):
    try:
        command = parse_command(request_)
    except UserError as error:
        assert "pause" in error.cure
    else:
        assert command.__struct_config__.tag == json.loads(request_)["command"]
