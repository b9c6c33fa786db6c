"""``rtmon listen``."""

import json
import threading
from typing import Annotated

from rtmon.cli.options import option
from rtmon.cli.options.outputs import EndpointArgument, Keys
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.outputs import DEFAULT_ENDPOINT


def listen(
    endpoint: EndpointArgument = DEFAULT_ENDPOINT,
    topic: Annotated[
        list[str] | None, option("PREFIX", "Only these topics; may repeat. Name eeg to get it.")
    ] = None,
    count: Annotated[int | None, option("N", "Stop after N messages.", min=1)] = None,
    zmq_keys: Keys = None,
) -> None:
    """Print what a monitor publishes, one JSON message a line."""
    from rtmon.outputs.subscriber import Subscriber

    stopping = threading.Event()
    printed = missed = waits = 0
    with (
        Subscriber(endpoint, topics=topic or [""], keys=zmq_keys) as subscriber,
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
