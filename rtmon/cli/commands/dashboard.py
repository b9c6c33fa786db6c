"""``rtmon dashboard``, and the dashboard that other commands start beside a run."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.commands.keys import Keys
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.errors import UserError
from rtmon.outputs import DEFAULT_ENDPOINT

Dashboard = Annotated[
    bool, typer.Option("--dashboard", help="Serve the dashboard, and print its address.")
]


def dashboard(
    endpoint: Annotated[str, typer.Argument(metavar="[ENDPOINT]")] = DEFAULT_ENDPOINT,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="Default: 8556, or else a free one"),
    ] = None,
    zmq_keys: Keys = None,
) -> None:
    """Show a monitor in a browser, through any number of its runs."""
    from rtmon.app.address import address_of, listen
    from rtmon.app.child import TOPICS, work
    from rtmon.outputs.subscriber import Subscriber

    stopping = threading.Event()
    with (
        Subscriber(endpoint, topics=TOPICS) as subscriber,
        listen(port) as listener,
        on_stop_signal(stopping.set),
    ):
        log(f"Dashboard: {address_of(listener)}")
        work(listener, subscriber, endpoint, stopping)


def fixed_endpoint(endpoint: str | None) -> str:
    """``endpoint`` with a port that the dashboard can be told before the monitor binds it."""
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
    """Keep a dashboard on ``endpoint``, if any. Call what this gives once the run is ready."""
    if endpoint is None:
        yield lambda: None
        return
    from rtmon.app.launch import Companion

    for everywhere, here in (("*", "127.0.0.1"), ("0.0.0.0", "127.0.0.1"), ("[::]", "[::1]")):
        endpoint = endpoint.replace(f"://{everywhere}:", f"://{here}:")
    with Companion(endpoint, keys=keys, browser=browser, log=log) as companion:
        yield companion.announce
