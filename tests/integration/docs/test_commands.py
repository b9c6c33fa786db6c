"""The manual's commands run, each page's in order and in one folder.

Flags are added to make them short and to keep them to ports of the test's own. A new command is
run without being listed here; if it needs more than a recording, add a maker to stand_ins.py.
"""

import csv
import shutil
import socket
from contextlib import chdir, redirect_stderr
from itertools import pairwise
from tempfile import TemporaryFile
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
import typer
from threadpoolctl import threadpool_limits

from rtmon import send_command
from rtmon.cli import build_app
from tests.helpers.app import App
from tests.helpers.web import fetch
from tests.helpers.wire import free_endpoint, free_port, messages_of, read_until
from tests.integration.docs.pages import PAGES, ROOT, commands, words_of
from tests.integration.docs.stand_ins import MAKERS, SITES

pytestmark = pytest.mark.slow

PARSED_ONLY = {
    'rtmon run "brainflow:cyton?serial_port=COM3"': "needs a Cyton on that serial port",
}

WRITES = ("-o", "--record", "--allocation")
LIVE_SECONDS = 3
# These spend longer on imports than on a small cohort, so they share the test's process.
SLOW_TO_START = ("train", "calibrate", "compare")


def values(words, *flags):
    return [word for before, word in pairwise(words) if before in flags]


def local(word):
    """A simulated person for the headset, and a free loopback port for any address."""
    if word.startswith("tcp://"):
        return free_endpoint()
    return "sim:valence?blinks=0" if word == "lsl:" else word


def in_this_process(*arguments, cwd):
    """A mistake is raised. A monitor writes to stderr's descriptor, so that must be a real file."""
    with TemporaryFile("w+", encoding="utf-8") as errors:
        with chdir(cwd), threadpool_limits(1), redirect_stderr(errors):
            assert not build_app()(list(map(str, arguments)), standalone_mode=False)
        errors.seek(0)
        return SimpleNamespace(stderr=errors.read())


class Reader:
    """Someone who types a page's commands. A command without a method here is just run."""

    def __init__(self, rtmon, spawn, folder, page):
        self.rtmon, self.spawn, self.folder = rtmon, spawn, folder
        # A card takes seconds to draw, so only the pages that speak of one get it.
        self.card = () if "card" in PAGES[page].read_text("utf-8") else ("--no-card",)
        self.monitor, self.senders = None, []
        self.endpoint = free_endpoint()

    def enter(self, words):
        getattr(self, words[0], self.finish)([local(word) for word in words])
        for name in values(words, *WRITES):
            written = f"{name}.html" if words[0] == "compare" else name
            assert (self.folder / written).stat().st_size

    def finish(self, words, *flags):
        """Run it to its end. ``flags`` give way to those in ``words``."""
        shares = words[0] in SLOW_TO_START and not {"--plugin", "--dashboard"} & set(words)
        start = in_this_process if shares else self.rtmon
        done = start(words[0], *flags, *words[1:], cwd=self.folder)
        assert "Left out" not in done.stderr and "but not its card" not in done.stderr
        if "--dashboard" in words:
            assert "Dashboard: http://127.0.0.1:" in done.stderr
        return done

    def watch(self, words, seconds):
        is_live = words[1:] and words[1].startswith(("lsl:", "brainflow:"))
        pace = (
            ["--duration", LIVE_SECONDS] if is_live else ["--speed", "max", "--duration", seconds]
        )
        with socket.socket(type=socket.SOCK_DGRAM) as receiver:
            receiver.bind(("127.0.0.1", 0))
            ports = {"--osc": receiver.getsockname()[1], "--websocket": 0}
            words = [ports.get(before, word) for before, word in pairwise(["", *words, *pace])]
            if "--wait" in words:
                return self.wait_then_start(words)
            return self.finish(words, "--zmq", free_endpoint(), "--jsonl").stdout

    def wait_then_start(self, words):
        endpoint, log = free_endpoint(), self.folder / "waited.jsonl"
        with log.open("w") as stdout:
            monitor = self.spawn(
                *words, "--zmq", endpoint, "--jsonl", stdout=stdout, cwd=self.folder
            )
        send_command({"command": "start"}, endpoint, timeout=240)
        assert monitor.wait(240) == 0
        return log.read_text("utf-8")

    def app(self, words):
        library = self.folder / (values(words, "--library") or ["library"])[0]
        flags = [word for word in words[1:] if word not in ("--library", library.name)]
        with App(library, *flags, "--port", "0") as app:
            assert app.call("GET", "/api/clients") == []

    def demo(self, words):
        estimates = messages_of(self.watch(words, 8), "estimate")
        assert any(message["value"] is not None for message in estimates)

    def run(self, words):
        models = [name.removesuffix(".onnx") for name in values(words, "--model")]
        seconds = 190 if "demo-hypnotizability" in models else 75 if models else 12
        output = self.watch(words, seconds)
        assert messages_of(output, "quality")
        for model in models:
            assert any(m["value"] is not None for m in messages_of(output, f"estimate.{model}"))

    def features(self, words):
        table = self.finish(words).stdout
        for name in values(words, "-o"):
            table = (self.folder / name).read_text("utf-8")
        header, *rows = csv.reader(table.splitlines())
        assert header[0] == "time" and any(any(row[1:]) for row in rows)

    def calibrate(self, words):
        if "--from-markers" in words:
            short = ("--duration", 75 if "sim:attention" in words else 180)
        else:
            short = ("--blocks", 2, "--block", 8, "--baseline", 12, "--channels", ",".join(SITES))
        unpaced = ("--speed", "max", "--zmq", free_endpoint())
        self.finish(words, *short, *unpaced, *self.card, "--seed", 0)

    def train(self, words):
        self.finish(words, "--jobs", 1, "--permutations", 20, *self.card)

    def compare(self, words):
        self.finish(words, "--jobs", 1)

    def stream(self, words):
        self.senders.append(self.spawn(*words, "--duration", LIVE_SECONDS + 1, cwd=self.folder))
        assert any(line.startswith("Serving") for line in self.senders[-1].stderr)

    def beside_a_monitor(self):
        if not self.monitor:
            light = ("--model", "none", "--channels", "O1,O2", "--hop", 1, "--jsonl")
            self.monitor = self.spawn("run", "sim:rest", *light, "--zmq", self.endpoint)
            read_until(self.monitor, lambda message: message["topic"] == "meta")
        return self.endpoint

    def control(self, words):
        self.finish([*words, "--zmq", self.beside_a_monitor()])
        obeyed = read_until(self.monitor, lambda message: message["topic"] == "control")[-1]
        assert obeyed["command"] == words[1].replace("-", "_")

    def dashboard(self, words):
        flags = [word for word in words[1:] if not word.startswith("tcp://")]
        server = self.spawn("dashboard", self.beside_a_monitor(), *flags, "--port", 0)
        said, address = server.stderr.readline().split(maxsplit=1)
        assert said == "Dashboard:"
        assert fetch(urlsplit(address).port)[0] == 200

    def listen(self, words):
        flags = [word for word in words[1:] if not word.startswith("tcp://")]
        assert read_until(self.spawn("listen", self.beside_a_monitor(), *flags), bool)


def supply_recordings(words, desk, folder):
    for before, word in pairwise(words):
        is_input = word.endswith((".xdf", ".edf")) and before not in WRITES
        if is_input and not (folder / word).exists():
            shutil.copy(desk / f"session{word[-4:]}", folder / word)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_a_page_s_commands_run_in_order(rtmon, spawn, desk, tmp_path, monkeypatch, page):
    monkeypatch.setenv("RTMON_DASHBOARD_PORT", str(free_port()))
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=lambda *_: ["node_modules"])
    if page in MAKERS:
        MAKERS[page](tmp_path)
    reader = Reader(rtmon, spawn, tmp_path, page)
    for line in commands(page):
        if line not in PARSED_ONLY:
            print(line)  # a failure shows how far the page got
            words = words_of(page, line, tmp_path)
            supply_recordings(words, desk, tmp_path)
            reader.enter(words)
    assert not any(sender.wait(60) for sender in reader.senders)


@pytest.mark.parametrize("line", PARSED_ONLY)
def test_a_command_that_needs_hardware_is_on_a_page_and_parses(line, tmp_path):
    (page,) = (page for page in PAGES if line in commands(page))
    name, *arguments = words_of(page, line, tmp_path)
    command = typer.main.get_command(build_app()).commands[name]
    assert command.make_context(name, arguments).params["source"] in line
