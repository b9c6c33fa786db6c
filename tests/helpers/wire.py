"""Read what a monitor publishes."""

import json
import socket


def strict(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def messages_of(output, topic=""):
    return [m for m in map(strict, output.splitlines()) if m["topic"].startswith(topic)]


def numbers_of(output):
    """Every features and estimate message, less its wall-clock time."""
    wanted = (m for m in messages_of(output) if m["topic"].startswith(("features", "estimate")))
    return [message | {"lsl_time": None} for message in wanted]


def read_until(process, wanted):
    """The messages of a running ``--jsonl`` monitor, up to the first that is ``wanted``."""
    seen = []
    for line in process.stdout:
        seen.append(strict(line))
        if wanted(seen[-1]):
            return seen
    raise AssertionError(process.stderr.read())


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def free_endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


FAST = ("--speed", "max", "--jsonl", "--zmq", "none")
