"""A hop's latency and the monitor's memory, with consumers and without.

    python -m benchmarks.consumers [--rounds N] [--seconds S] [--speed N]

The consumers are the dashboard, with both pages open in Chromium, and a subscriber to every topic
that never reads. Fresh monitors take turns: alone, with one application that reads every topic,
and with that and the consumers. At `--speed 4` the dead subscriber's queue fills within a round.
Latency runs from the source handing over a hop's last sample to its feedback, and to its last
message, having gone to the ZeroMQ socket. It includes any wait for a core; CPU time does not.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, nullcontext

import numpy as np
import psutil
import zmq

from benchmarks.timing import hardware
from rtmon.app.launch import DashboardProcess
from rtmon.cli.monitor import fix_endpoint

ARMS = ("alone", "one reader", "consumers")
ROWS = (
    "feedback, median ms",
    "its 99th percentile",
    "last message, median ms",
    "its 99th percentile",
    "CPU time of a hop, ms",
    "memory halfway, MB",
    "at the end, MB",
)


def monitor(arm: str, endpoint: str, seconds: float, speed: float) -> None:
    """Run a protocol. From a line on stdin, measure for ``seconds`` and print the result."""
    from rtmon.config.run import configure
    from rtmon.config.setup import AnalysisSetup
    from rtmon.feedback.protocol import load_protocol
    from rtmon.live.assembly import LiveRun
    from rtmon.outputs.bus import Output
    from rtmon.sources.replay import Replay

    handed = np.zeros(1 << 16)  # when each of the latest samples left the source
    latencies: dict[str, list[float]] = {"feedback": [], "quality": []}
    work: list[float] = []  # the CPU time of the hop's thread so far
    read, count = Replay.read, 0

    def timed_read(source, timeout):
        nonlocal count
        if chunk := read(source, timeout):
            rows = np.arange(count, count := count + len(chunk.samples))
            handed[rows % len(handed)] = time.perf_counter()
        return chunk

    class Stopwatch(Output):
        def wants(self, topic):
            return topic in latencies

        def send(self, message, body):
            since = handed[(message.sample - 1) % len(handed)]
            latencies[message.topic].append(time.perf_counter() - since)
            if message.topic == "quality":
                work.append(time.thread_time())

        def close(self):
            pass

    def measure():
        sys.stdin.readline()
        first, memory = len(work), []
        for _ in range(2):
            time.sleep(seconds / 2)
            memory.append(psutil.Process().memory_info().rss / 1e6)
        milliseconds = 1000 * np.ravel(
            [np.percentile(x[first:], [50, 99]) for x in latencies.values()]
        )
        cpu = 1000 * np.median(np.diff(work[first:]))
        print(json.dumps([*milliseconds, cpu, *memory]), flush=True)
        running.stop()

    Replay.read = timed_read
    setup = AnalysisSetup().following(load_protocol("alpha-theta")).updated({"baseline": 8})
    source = "sim:rest?duration=3000"
    config = configure({"speed": speed, "zmq": endpoint}, recorded=setup)
    pages = DashboardProcess(endpoint) if arm == "consumers" else None
    with pages or nullcontext():
        running = LiveRun(source, config)
        if pages:
            pages.announce()
        print("ready", flush=True)
        threading.Thread(target=measure, daemon=True).start()
        running.go([Stopwatch()])


def one_round(arm: str, browser, seconds: float, speed: float) -> list[float]:
    endpoint = fix_endpoint({"zmq": "tcp://127.0.0.1:*"})
    options = ["--seconds", str(seconds), "--speed", str(speed), "--monitor", arm, endpoint]
    command = [sys.executable, "-m", "benchmarks.consumers", *options]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    env = os.environ | {"RTMON_DASHBOARD_PORT": "0"}
    with ExitStack() as stack:
        child = stack.enter_context(subprocess.Popen(command, text=True, env=env, **pipes))
        stack.callback(child.kill)
        assert child.stdout.readline() == "ready\n", child.stderr.read()
        warm = time.monotonic() + 12 / speed + 1  # past the baseline
        if arm != "alone":
            listen = [sys.executable, "-m", "rtmon", "listen", endpoint]
            stack.callback(subprocess.Popen(listen, stdout=subprocess.DEVNULL).kill)
        if arm == "consumers":
            dead = stack.enter_context(zmq.Context.instance().socket(zmq.SUB))
            dead.rcvhwm, dead.rcvbuf, dead.linger = 1, 4096, 0
            dead.subscribe("")
            dead.connect(endpoint)
            address = child.stderr.readline().split()[1]
            pages = stack.enter_context(browser.new_context())
            pages.new_page().goto(address + "participant")
            operator = pages.new_page()
            operator.goto(address)
            operator.get_by_role("button", name="Details").click(timeout=120_000)
            operator.wait_for_selector("#link-note:not(:empty)", timeout=120_000)
        time.sleep(max(0, warm - time.monotonic()))
        print(file=child.stdin, flush=True)
        return json.loads(child.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=14)
    parser.add_argument("--speed", type=float, default=1)
    parser.add_argument("--monitor", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.monitor:
        monitor(*options.monitor, options.seconds, options.speed)
        return
    from playwright.sync_api import sync_playwright

    results = {arm: [] for arm in ARMS}
    with sync_playwright() as playwright:
        found = shutil.which("chromium") or sys.exit("This needs chromium on PATH.")
        browser = playwright.chromium.launch(executable_path=found, args=["--disable-gpu"])
        for number in range(options.rounds):
            for arm in ARMS[:: -1 if number % 2 else 1]:
                results[arm].append(one_round(arm, browser, options.seconds, options.speed))

    print(f"{hardware()}; {psutil.cpu_count()} cores, load {psutil.getloadavg()[1]:.1f}")
    print(f"Mean ± SD of {options.rounds} rounds; noise is twice the difference's standard error.")
    print(f"{'':24}" + "".join(f"{arm:>18}" for arm in ARMS) + f"{'over reader':>13}{'noise':>8}")
    for name, *arms in zip(ROWS, *(np.array(results[arm]).T for arm in ARMS), strict=True):
        added = arms[2] - arms[1]
        noise = 2 * added.std(ddof=1) / np.sqrt(len(added))
        cells = "".join(f"{f'{x.mean():.2f} ± {x.std(ddof=1):.2f}':>18}" for x in arms)
        print(f"{name:24}{cells}{added.mean():>+13.2f}{noise:>8.2f}")


if __name__ == "__main__":
    main()
