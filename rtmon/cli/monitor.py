"""Running the monitor from a command: the terminal view, stop signals and the dashboard."""

import math
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import TYPE_CHECKING

from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.errors import UserError
from rtmon.outputs import DEFAULT_ENDPOINT

if TYPE_CHECKING:
    from rtmon.live.plan import Plan


def monitor(
    plan: "Plan", *, jsonl: bool, keep_stdout: bool = False, dashboard: bool = False
) -> None:
    """Run ``plan`` to its end. With ``keep_stdout``, standard output is left to the caller."""
    from rtmon.live.process import limit_malloc_arenas

    limit_malloc_arenas()
    if not dashboard:
        _run(plan, jsonl, keep_stdout, lambda: None)
        return
    from rtmon.app.launch import DashboardProcess

    endpoint = fixed_endpoint(plan.zmq)
    with DashboardProcess(_local(endpoint), keys=plan.access.keys, library=None, log=log) as pages:
        _run(replace(plan, zmq=endpoint), jsonl, keep_stdout, pages.announce)


def monitor_in_app(plan: "Plan", *, jsonl: bool) -> None:
    """Run ``plan`` as a session of the app, on a throw-away library."""
    from rtmon.app.demo import DemoLibrary
    from rtmon.app.launch import DashboardProcess
    from rtmon.live.process import limit_malloc_arenas

    limit_malloc_arenas()
    endpoint = fixed_endpoint(plan.zmq)
    with closing(DemoLibrary()) as library, ExitStack() as stack:
        with library.session(_local(endpoint)):
            app = DashboardProcess(_local(endpoint), keys=None, library=library.folder, log=log)
            stack.enter_context(app)
            plan = replace(plan, zmq=endpoint, record=library.recording)
            interrupted = _run(plan, jsonl, False, app.announce)
        with on_stop_signal(interrupted.set):
            app.linger(interrupted)


def _run(
    plan: "Plan", jsonl: bool, keep_stdout: bool, announce: Callable[[], None]
) -> threading.Event:
    """Gives an event that is set if a signal ended the run."""
    from rtmon.cli.terminal.view import open_view
    from rtmon.live.monitor import Monitor
    from rtmon.live.process import tune_interpreter
    from rtmon.outputs.lines import JsonLines, LineWriter

    unpaced, interrupted = math.isinf(plan.speed), threading.Event()
    running = Monitor._of(plan, log)

    def interrupt() -> None:
        interrupted.set()
        running.stop()

    with on_stop_signal(interrupt):
        announce()
        outputs = [open_view(stdout_is_taken=jsonl or keep_stdout, wait=unpaced)]
        if jsonl:
            # A recording goes on even if whoever reads stdout has gone.
            on_closed = (lambda: None) if plan.record else running.stop
            writer = LineWriter(sys.stdout.fileno(), wait=unpaced, on_closed=on_closed)
            outputs.append(JsonLines(writer))
        running._attach(*outputs)
        tune_interpreter()
        running.run()
    return interrupted


def fixed_endpoint(endpoint: str | None) -> str:
    """``endpoint`` with a free port in place of ``*``, as the dashboard starts before the run."""
    from rtmon.app.address import listen

    if endpoint is None or endpoint.startswith("inproc:"):
        raise UserError(
            "The dashboard shows what the run publishes, and it publishes nothing.",
            f"Leave out --zmq, or give it an endpoint like {DEFAULT_ENDPOINT}.",
        )
    host, _, port = endpoint.rpartition(":")
    if port not in ("*", "0"):
        return endpoint
    with listen(0) as probe:
        return f"{host}:{probe.getsockname()[1]}"


def _local(endpoint: str) -> str:
    """Where this computer reaches a socket that is bound to ``endpoint``."""
    for everywhere, here in (("*", "127.0.0.1"), ("0.0.0.0", "127.0.0.1"), ("[::]", "[::1]")):
        endpoint = endpoint.replace(f"://{everywhere}:", f"://{here}:")
    return endpoint
