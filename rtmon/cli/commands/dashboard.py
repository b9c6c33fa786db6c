"""``rtmon dashboard``."""

import threading
from typing import Any

import rtmon
from rtmon.cli.flags import Endpoint, Port, with_flags
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.config.options import DEFAULT_ENDPOINT


@with_flags("zmq_keys")
def dashboard(endpoint: Endpoint = DEFAULT_ENDPOINT, port: Port = None, **options: Any) -> None:
    """Show a monitor in a browser, through any number of its runs."""
    from rtmon.app.address import address_of, listen
    from rtmon.app.child import serve_at_low_priority
    from rtmon.app.session_feed import TOPICS

    stopping = threading.Event()
    with (
        rtmon.Subscriber(endpoint, topics=TOPICS, keys=options.get("zmq_keys")) as subscriber,
        listen(port) as listener,
        on_stop_signal(stopping.set),
    ):
        log(f"Dashboard: {address_of(listener)}")
        serve_at_low_priority(listener, subscriber, stopping)
