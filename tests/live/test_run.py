"""``rtmon run`` from outside, over real sockets."""

import json
import os
import re
import signal
import subprocess
import sys
import uuid
from collections import Counter
from pathlib import Path

import jsonschema
import pytest
import zmq

from rtmon import Subscriber
from rtmon.outputs.messages import schema
from tests.helpers.wire import FAST, free_endpoint, messages_of, numbers_of, read_until

ROOT = Path(__file__).parents[2]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def test_a_plain_zeromq_script_reads_the_default_models_from_a_real_recording(data, spawn):
    endpoint = free_endpoint()
    file = data / "formats/emotivpro.edf"
    spawn("run", file, "--baseline", 20, "--speed", 10, "--loop", "--zmq", endpoint)
    script = [sys.executable, "-u", ROOT / "examples/subscribe.py", endpoint]
    with subprocess.Popen(script, stdout=subprocess.PIPE, text=True) as reader:
        topics = set()
        while len(topics) < 3:
            time, topic, value, _ = reader.stdout.readline().split()
            if value != "None":
                assert float(time) > 20 and abs(float(value)) <= 10
                topics.add(topic)
        reader.kill()
    assert topics == {"estimate.hypnosis", "estimate.hypnosis-index", "estimate.valence-index"}


def test_a_file_sent_over_lsl_gives_the_same_numbers(data, rtmon, spawn):
    file, name = data / "formats/emotivpro.edf", uuid.uuid4().hex
    expected = numbers_of(rtmon("run", file, "--baseline", 20, *FAST).stdout)
    sender = spawn("stream", file, "--speed", 20, "--name", name)
    sender.stderr.readline()
    live = rtmon("run", f"lsl:{name}", "--baseline", 20, "--duration", 56, *FAST[2:])
    assert numbers_of(live.stdout) == expected
    assert sum(message.get("value") is not None for message in expected) > 400


@pytest.mark.slow
def test_brainflow_s_synthetic_board_runs(rtmon):
    done = rtmon("run", "brainflow:synthetic", "--duration", 4, *FAST[2:])
    assert messages_of(done.stdout, "features")[-1]["values"]["power.alpha.C3"] > 0


def test_every_message_fits_the_published_schema_and_is_counted(rtmon):
    done = rtmon("run", "sim:valence?baseline=8", "--baseline", 8, "--duration", 10, *FAST)
    assert json.loads((ROOT / "docs/messages.schema.json").read_text()) == json.loads(
        json.dumps(schema())
    )
    validator, counts = jsonschema.Draft202012Validator(schema()), Counter()
    for message in messages_of(done.stdout):
        if message["seq"] % 16 in (0, 15):
            validator.validate(message)
        assert message["seq"] == counts[message["topic"]]
        counts[message["topic"]] += 1
        if message["topic"].startswith("estimate."):
            assert (message["value"] is None) == bool(message["reason"])
    assert counts["features"] == counts["quality"] == counts["estimate.demo-valence"] == 80
    assert counts["meta"] == 1 and counts["marker"] == 2
    assert not validator.is_valid({"topic": "status"})
    left = [message["baseline_left"] for message in messages_of(done.stdout, "quality")]
    assert left[:56:8] == pytest.approx([7.875 - second for second in range(7)])


@pytest.mark.slow
def test_a_late_subscriber_gets_meta_and_eeg_comes_only_on_request(spawn):
    endpoint = free_endpoint()
    spawn("run", "sim:rest", "--zmq", endpoint, stdout=subprocess.DEVNULL)
    with Subscriber(endpoint) as everything:
        topics = {everything.receive(60)["topic"] for _ in range(60)}
        assert "features" in topics and "eeg" not in topics
    with Subscriber(endpoint, topics=["meta"]) as late:
        meta = late.receive(20)
    assert meta["sample"] > 0 and meta["simulated"] and meta["band_delays"]["alpha"] > 0.1
    with Subscriber(endpoint, topics=["eeg"]) as asking:
        assert len(asking.receive(20)["samples"][0]) == len(meta["channels"]) == 19


@pytest.mark.slow
def test_listen_prints_messages(rtmon, spawn):
    endpoint = free_endpoint()
    spawn("run", "sim:rest", "--zmq", endpoint, stdout=subprocess.DEVNULL)
    done = rtmon("listen", endpoint, "--topic", "quality", "--count", 3)
    assert [message["topic"] for message in messages_of(done.stdout)] == ["quality"] * 3


@pytest.mark.slow
def test_consumers_that_never_read_do_not_hold_up_a_run(spawn):
    endpoint = free_endpoint()
    with zmq.Context() as context, context.socket(zmq.SUB) as idle:
        idle.rcvhwm, idle.linger = 1, 0
        idle.subscribe("")
        idle.connect(endpoint)
        # Nor is stdout read.
        spawn("run", "sim:rest", "--speed", 100, "--loop", "--jsonl", "--zmq", endpoint)
        with Subscriber(endpoint, topics=["quality"]) as keen:
            while keen.receive(60)["time"] < 400:
                pass


@pytest.mark.slow
@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_run_cleanly(spawn, number):
    process = spawn("run", "sim:rest", *FAST[2:])
    read_until(process, lambda message: message["topic"] == "features")
    process.send_signal(number)
    rest, errors = process.stdout.read(), process.stderr.read()
    assert process.wait() == 0 and "Traceback" not in errors
    assert messages_of(rest)[-1]["code"] == "stopped"


def test_a_run_ends_quietly_when_its_reader_leaves(spawn):
    process = spawn("run", "sim:rest", "--loop", *FAST)
    process.stdout.readline()
    process.stdout.close()
    assert process.wait(60) == 0
    assert "Traceback" not in process.stderr.read()


def test_a_saved_baseline_serves_a_later_run(rtmon, tmp_path):
    path, common = tmp_path / "b.json", ("run", "sim:rest", "--model", "valence-index", *FAST)
    first = rtmon(*common, "--baseline", 10, "--duration", 12, "--save-baseline", path)
    later = rtmon(*common, "--duration", 12, "--load-baseline", path)
    values = [[m["value"] for m in messages_of(run.stdout, "estimate")] for run in (first, later)]
    assert values[0][30] is None and values[1][30] is not None
    assert values[1][-1] == pytest.approx(values[0][-1])


def test_flags_override_a_settings_file(rtmon, tmp_path):
    config = tmp_path / "run.toml"
    config.write_text(
        'model = "none"\nfeatures = "power.smr.Cz"\nhop = 1\nduration = 5\n[bands]\nsmr = [12, 15]',
        encoding="utf-8-sig",
    )
    done = rtmon("run", "sim:rest", "--config", config, "--hop", 0.5, *FAST)
    assert [list(m["values"]) for m in numbers_of(done.stdout)] == [["power.smr.Cz"]] * 10
    config.write_text("windw = 2")
    assert "windw" in rtmon("run", "sim:rest", "--config", config, *FAST, status=2).stderr


@pytest.mark.parametrize(
    "arguments, words",
    [
        (("--model", "demo-valence", "--device", "unicorn"), "needs F7, F3, T7"),
        (("--model", "state"), "trained first"),
        (("--model", "nothing"), "hypnosis-index"),
        (("--band", "smr"), "smr=12-15"),
        (("--duration", -1), "duration"),
        (("--zmq", "5556"), "tcp://127.0.0.1:5556"),
    ],
)
def test_a_mistake_is_refused_before_the_run(rtmon, arguments, words):
    done = rtmon("run", "sim:rest", *FAST, *arguments, status=2)
    assert words in done.stderr and not done.stdout


def test_a_busy_port_is_named(rtmon):
    with zmq.Context() as context, context.socket(zmq.PUB) as other:
        port = other.bind_to_random_port("tcp://127.0.0.1")
        done = rtmon("run", "sim:rest", "--zmq", f"tcp://127.0.0.1:{port}", status=2)
    assert "Stop the other monitor" in done.stderr


@pytest.mark.parametrize(
    "endpoint, local",
    [
        ("tcp://127.0.0.1:1", True),
        ("tcp://[::1]:1", True),
        ("tcp://*:1", False),
        ("tcp://a:1", False),
    ],
)
def test_only_loopback_counts_as_local(endpoint, local):
    from rtmon.outputs.access import is_local

    assert is_local(endpoint) == local


def test_the_demo_has_estimates_from_its_first_full_window(rtmon):
    done = rtmon("demo", "--duration", 4, *FAST)
    first = {
        m["topic"]: m["evidence"]
        for m in messages_of(done.stdout, "estimate")
        if m["time"] == 3 and m["value"] is not None
    }
    assert first == {
        "estimate.hypnosis": "transferred",
        "estimate.demo-hypnosis": "simulated",
        "estimate.demo-valence": "simulated",
    }
    assert messages_of(done.stdout, "meta")[0]["simulated"]
    assert "Valence is personal" in done.stderr


def test_hypnosis_follows_the_demos_induction(rtmon):
    lines = rtmon("demo", "--speed", "max", "--zmq", "none").stdout
    pattern = r" hypnosis  ([a-z ]+): (\S+) since the baseline; \d\.\d on 0 to 10 \(80%: .*\)  \[tr"
    verdicts, changes = zip(*re.findall(pattern, lines), strict=True)
    early, middle, last = (float(changes[at]) for at in (20, 130, -1))
    assert len(changes) > 270 and early + 0.5 < middle < last - 0.5
    assert (verdicts[0], verdicts[-1]) == ("no clear change", "deeper")


@pytest.mark.slow
@posix
def test_the_terminal_view_shows_the_countdown_quality_and_estimates(spawn):
    import contextlib
    import pty

    screen, terminal = pty.openpty()
    arguments = (
        "run",
        "sim:rest",
        "--baseline",
        8,
        "--duration",
        12,
        "--speed",
        4,
        "--zmq",
        "none",
    )
    spawn(*arguments, stdout=terminal, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"})
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):
        while more := os.read(screen, 1 << 16):
            shown += more
    os.close(screen)
    for words in ("s to go", "Fp1", "none (baseline)", "nothing here has validated", "SIMULATED"):
        assert words.encode() in shown
    for words in ("on 0 to 10 (80%: ", "validated elsewhere"):
        assert words.encode() in shown
