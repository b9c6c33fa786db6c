"""OSC, LSL outlets, encryption and the examples, each against a real consumer."""

import math
import shutil
import socket
import subprocess
import sys
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pythonosc.osc_message import OscMessage

from rtmon import Subscriber, UserError, send_command
from rtmon.outputs.access import Access, Listener, make_keys
from tests.helpers.needs import lacking
from tests.helpers.signals import tone
from tests.helpers.wire import FAST, free_endpoint, messages_of

EXAMPLES = Path(__file__).parents[2] / "examples"
SHORT = ("sim:rest?blinks=0", "--baseline", 6, "--model", "valence-index")


def test_osc_carries_the_same_values_and_marks_nulls(rtmon):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(10)
        flags = ("--features", "power.alpha.O1", "--hop", 1, "--duration", 10)
        done = rtmon("run", *SHORT, *flags, "--osc", listener.getsockname()[1], *FAST)
        expected = {("/rtmon/marker", 0): ["baseline"]}
        for message in messages_of(done.stdout):
            if message["topic"] in ("features", "estimate.valence-index"):
                feature = "values" in message
                value = message["values"]["power.alpha.O1"] if feature else message["value"]
                path = "/rtmon/" + (
                    "feature/power/alpha/O1" if feature else "estimate/valence-index"
                )
                key = path + "/null" * (value is None), message["seq"]
                expected[key] = [] if value is None else [pytest.approx(value, rel=1e-6)]
        got = [OscMessage(listener.recv(999)) for _ in range(len(expected) + 2)]
    assert {
        (m.address, m.params[-1]): m.params[:-1] for m in got if "evidence" not in m.address
    } == expected


@pytest.mark.slow
def test_the_lsl_example_gets_the_same_values(spawn, tmp_path):
    name, log = uuid.uuid4().hex, tmp_path / "log"
    with log.open("w") as stdout:
        monitor = spawn("run", *SHORT, "--speed", 4, "--lsl-out", name, *FAST[2:], stdout=stdout)
    command = [sys.executable, "-u", EXAMPLES / "lsl_consumer.py", f"{name}-valence-index"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as consumer:
        rows = (map(float, line.split()) for line in consumer.stdout)
        stamp, value, seq = next(row for row in map(tuple, rows) if not math.isnan(row[1]))
        consumer.kill()
    while len(messages_of(log.read_text().rpartition("\n")[0], "estimate")) <= seq:
        assert monitor.poll() is None
    message = messages_of(log.read_text().rpartition("\n")[0], "estimate")[int(seq)]
    assert (message["value"], message["lsl_time"]) == (value, stamp)


def test_the_node_example_reads_the_wire(spawn):
    if not (shutil.which("node") and (EXAMPLES / "node_modules").is_dir()):
        lacking("needs Node, and npm install in examples/")
    endpoint = free_endpoint()
    spawn("run", *SHORT, "--speed", 8, "--zmq", endpoint, stdout=subprocess.DEVNULL)
    command = ["node", EXAMPLES / "subscribe.mjs", endpoint]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as reader:
        words = next(line.split() for line in reader.stdout if "null" not in line)
        reader.kill()
    assert words[1::2] == ["estimate.valence-index", "literature"] and abs(float(words[2])) < 20


@pytest.mark.slow
def test_the_example_protocol_runs_to_its_end(rtmon):
    done = rtmon("run", "sim:rest", "--protocol", EXAMPLES / "custom_protocol.toml", *FAST)
    feedback = messages_of(done.stdout, "feedback")
    assert (feedback[-1]["state"], feedback[-1]["time"]) == ("done", 160.125)
    assert 0.3 < feedback[-2]["reward_rate"] < 0.8


def test_the_example_feature_gives_a_tone_s_frequency(rtmon, tmp_path):
    np.save(tmp_path / "tone.npy", tone(10, 6)[:, None])
    flags = (
        "--rate",
        256,
        "--channels",
        "O1",
        "--features",
        "mobility.O1",
        "-o",
        tmp_path / "o.csv",
    )
    assert "--plugin" in rtmon("features", tmp_path / "tone.npy", *flags, status=2).stderr
    rtmon("features", tmp_path / "tone.npy", *flags, "--plugin", EXAMPLES / "custom_feature.py")
    assert pd.read_csv(tmp_path / "o.csv")["mobility.O1"].iloc[-1] == pytest.approx(10, rel=0.01)


def test_an_error_in_a_plugin_is_a_null_with_its_reason(rtmon, tmp_path):
    plugin = tmp_path / "broken.py"
    plugin.write_text("import rtmon\nrtmon.register_feature('broken', lambda x, rate: 1 // 0)")
    done = rtmon(
        "run", *SHORT, "--plugin", plugin, "--features", "broken.O1", "--duration", 4, *FAST
    )
    assert "ZeroDivisionError" in messages_of(done.stdout, "features")[-1]["reasons"]["broken.O1"]


@pytest.mark.slow
def test_with_keys_only_their_holders_can_listen_or_command(rtmon, spawn, tmp_path):
    endpoint, ours, theirs = free_endpoint(), tmp_path / "ours", tmp_path / "theirs"
    rtmon("keys", ours)
    make_keys(theirs)
    shutil.copy(ours / "server.key", theirs)
    monitor = spawn("run", *SHORT, "--zmq", endpoint, "--zmq-keys", ours, stdout=subprocess.DEVNULL)
    with Subscriber(endpoint) as plain, Subscriber(endpoint, keys=theirs) as stranger:
        assert rtmon("listen", endpoint, "--zmq-keys", ours, "--count", 20).stdout
        assert plain.receive(0.5) is None and stranger.receive(0.5) is None
    assert send_command({"command": "stop"}, endpoint, keys=ours, timeout=30)["ok"]
    assert monitor.wait(30) == 0


def test_another_address_is_refused_without_keys_before_any_socket_is_made():
    with pytest.raises(UserError, match="--zmq-keys"):
        Listener(-1, "tcp://*:5556", flag="--zmq", access=Access(), options={})
