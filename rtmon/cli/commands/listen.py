"""``rtmon listen``."""

import json
import threading
from typing import Annotated, Any

import rtmon
from rtmon.cli.flags import Endpoint, option, with_flags
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.config.options import DEFAULT_ENDPOINT


@with_flags("zmq_keys")
def listen(
    endpoint: Endpoint = DEFAULT_ENDPOINT,
    topic: Annotated[
        list[str] | None, option("PREFIX", "Only these topics; may repeat. Name eeg to get it.")
    ] = None,
    count: Annotated[int | None, option("N", "Stop after N messages.", min=1)] = None,
    **options: Any,
) -> None:
    """Print what a monitor publishes, one JSON message a line."""
    stopping = threading.Event()
    printed = missed = waits = 0
    with (
        rtmon.Subscriber(
            endpoint, topics=topic or [""], keys=options.get("zmq_keys")
        ) as subscriber,
        on_stop_signal(stopping.set),
    ):
        while not stopping.is_set() and printed != count:
            if (message := subscriber.receive(0.25)) is None:
                waits += 1
                if waits == 8 and not printed:
                    log(f"Nothing from {endpoint} yet. Start a monitor with rtmon run or demo.")
                continue
            print(json.dumps(message, separators=(",", ":")), flush=True)
            printed += 1
            if subscriber.missed > missed:
                log(f"Missed {subscriber.missed - missed} messages.")
                missed = subscriber.missed
