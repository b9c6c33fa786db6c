"""``rtmon dashboard``."""

import threading
from typing import Annotated

from rtmon.cli.options import option
from rtmon.cli.options.outputs import EndpointArgument, Keys
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.outputs import DEFAULT_ENDPOINT


def dashboard(
    endpoint: EndpointArgument = DEFAULT_ENDPOINT,
    port: Annotated[
        int | None, option("N", "Default: 8556, or else a free one", min=0, max=65535)
    ] = None,
    zmq_keys: Keys = None,
) -> None:
    """Show a monitor in a browser, through any number of its runs."""
    from rtmon.app.address import address_of, listen
    from rtmon.app.child import serve_at_low_priority
    from rtmon.app.session_feed import TOPICS
    from rtmon.outputs.subscriber import Subscriber

    stopping = threading.Event()
    with (
        Subscriber(endpoint, topics=TOPICS) as subscriber,
        listen(port) as listener,
        on_stop_signal(stopping.set),
    ):
        log(f"Dashboard: {address_of(listener)}")
        serve_at_low_priority(listener, subscriber, endpoint, stopping)
