"""Running the monitor from a command: its sockets, stop signals and the dashboard."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rtmon
from rtmon.app.tuning import limit_malloc_arenas, tune_interpreter
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.config.options import ANY_PORT, DEFAULT_ENDPOINT
from rtmon.errors import UserError

Options = dict[str, Any]
_OFF = ("none", "off")


def as_command(options: Options) -> Options:
    """Unlike a program, a command by default shows its run, publishes and takes commands."""
    options = {"zmq": DEFAULT_ENDPOINT, "terminal": "view"} | options
    if options.pop("jsonl", False):
        options["terminal"] = "jsonl"
    options.setdefault("control", "none" if options["zmq"] in _OFF else ANY_PORT)
    if options.get("wait") and options["control"] in _OFF:
        raise UserError(
            "--wait needs the command start, and nothing could send it to this run.",
            "Leave out --zmq none and --control none.",
        )
    return options


class Runner:
    """Runs a monitor until its end or a stop signal. ``announce`` is called as it starts."""

    def __init__(self, announce: Callable[[], None] = lambda: None) -> None:
        self._announce, self.interrupted = announce, threading.Event()

    def __call__(self, monitor: "rtmon.Monitor") -> None:
        def interrupt() -> None:
            self.interrupted.set()
            monitor.stop()

        with on_stop_signal(interrupt):
            self._announce()
            tune_interpreter()
            monitor.run()


@contextmanager
def runner_for(options: Options) -> Iterator[Runner]:
    """A runner, with the dashboard if ``options`` ask for it. They are left as `Monitor`'s."""
    limit_malloc_arenas()
    if not options.pop("dashboard", False):
        yield Runner()
        return
    from rtmon.app.launch import DashboardProcess

    with DashboardProcess(fix_endpoint(options), keys=options.get("zmq_keys")) as pages:
        yield Runner(pages.announce)


def fix_endpoint(options: Options) -> str:
    """Put a free port in place of ``*``, as the dashboard starts before the run.

    Gives the endpoint at which this computer reaches it.
    """
    from rtmon.app.address import listen

    if (endpoint := options["zmq"]) in _OFF or endpoint.startswith("inproc:"):
        raise UserError(
            "The dashboard shows what the run publishes, and it publishes nothing.",
            f"Leave out --zmq, or give it an endpoint like {DEFAULT_ENDPOINT}.",
        )
    host, _, port = endpoint.rpartition(":")
    if port in ("*", "0"):
        with listen(0) as probe:
            endpoint = options["zmq"] = f"{host}:{probe.getsockname()[1]}"
    for everywhere, here in (("*", "127.0.0.1"), ("0.0.0.0", "127.0.0.1"), ("[::]", "[::1]")):
        endpoint = endpoint.replace(f"://{everywhere}:", f"://{here}:")
    return endpoint
