"""Running the monitor from a command: the terminal view, stop signals and the dashboard."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.errors import UserError
from rtmon.outputs import DEFAULT_ENDPOINT

if TYPE_CHECKING:
    from rtmon.live.plan import Plan


def monitor(
    plan: "Plan",
    *,
    jsonl: bool,
    keep_stdout: bool = False,
    dashboard: bool = False,
    browser: bool = False,
) -> None:
    """Run ``plan`` to its end. With ``keep_stdout``, standard output is left to the caller."""
    from rtmon.cli.terminal.view import open_view
    from rtmon.live.monitor import Monitor
    from rtmon.live.process import limit_malloc_arenas, tune_interpreter
    from rtmon.outputs.lines import JsonLines, LineWriter

    limit_malloc_arenas()
    unpaced = math.isinf(plan.speed)
    if dashboard:
        plan = replace(plan, zmq=fixed_endpoint(plan.zmq))
    with ExitStack() as stack:
        shown = plan.zmq if dashboard else None
        announce = stack.enter_context(beside_run(shown, keys=plan.access.keys, browser=browser))
        running = Monitor._of(plan, log)
        stack.enter_context(on_stop_signal(running.stop))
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


@contextmanager
def beside_run(
    endpoint: str | None, *, keys: Path | None = None, browser: bool = False
) -> Iterator[Callable[[], None]]:
    """Run a dashboard on ``endpoint``, if any. Yields a function that prints its address."""
    if endpoint is None:
        yield lambda: None
        return
    from rtmon.app.launch import DashboardProcess

    for everywhere, here in (("*", "127.0.0.1"), ("0.0.0.0", "127.0.0.1"), ("[::]", "[::1]")):
        endpoint = endpoint.replace(f"://{everywhere}:", f"://{here}:")
    with DashboardProcess(endpoint, keys=keys, browser=browser, log=log) as process:
        yield process.announce
