"""Commands for a monitor in another process, and the app."""

import json
import threading
from pathlib import Path
from typing import Annotated, Any

import typer

import rtmon
from rtmon.cli.flags import Endpoint, Port, option, with_flags
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal
from rtmon.config.options import DEFAULT_ENDPOINT
from rtmon.errors import UserError

_HELP = (
    "start, marker TEXT, rating SCALE=NUMBER..., restart-baseline, pause, resume, "
    "threshold value=NUMBER or rate=SHARE [rule=NAME], exclude CHANNEL, restore CHANNEL, "
    "or stop."
)


def app(
    library: Annotated[
        Path | None, option("FOLDER", "Clients and sessions. Default: in your data folder")
    ] = None,
    port: Port = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Open the app: clients, sessions and reports in a browser."""
    from rtmon.app.address import open_browser
    from rtmon.app.application import AlreadyOpen, run_app
    from rtmon.app.library.store import default_folder

    def show(address: str) -> None:
        print(address, flush=True)
        log("rtmon is open at that address. Leave this window open while you use it.")
        if not no_browser:
            open_browser(address)

    stopping = threading.Event()
    try:
        with on_stop_signal(stopping.set):
            if run_app(library or default_folder(), port, show, stopping):
                log("The session is still being recorded. Start rtmon app again to end it.")
    except AlreadyOpen as refusal:
        if refusal.address and not no_browser:
            open_browser(refusal.address)
        raise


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
    stopping, keys = threading.Event(), options.get("zmq_keys")
    printed = missed = waits = 0
    with (
        rtmon.Subscriber(endpoint, topics=topic or [""], keys=keys) as subscriber,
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


@with_flags("zmq_keys")
def control(
    command: Annotated[str, typer.Argument(metavar="COMMAND", help=_HELP)],
    words: Annotated[list[str] | None, typer.Argument(metavar="[ARGUMENT]...")] = None,
    zmq: Annotated[str, option("ENDPOINT", "Where the monitor publishes.")] = DEFAULT_ENDPOINT,
    **options: Any,
) -> None:
    """Send a command to a running monitor."""
    request: dict[str, Any] = {"command": command.replace("-", "_")}
    if command == "marker":
        request["text"] = " ".join(words or [])
    elif command in ("exclude", "restore"):
        if not words:
            raise UserError(f"{command} needs a channel.", f"Write it like {command} O2.")
        request["channel"] = " ".join(words)
    else:
        arguments = dict(map(_argument, words or []))
        request |= {"values": arguments} if command == "rating" else arguments
    print(json.dumps(rtmon.send_command(request, zmq, keys=options.get("zmq_keys"))))


def _argument(word: str) -> tuple[str, object]:
    name, equals, value = word.partition("=")
    try:
        if equals:
            return name, value if name == "rule" else float(value)
    except ValueError:
        pass
    raise UserError(f"{word} is not NAME=NUMBER.", "Write it like valence=0.5 or rate=0.6.")


def keys(folder: Annotated[Path, typer.Argument(metavar="FOLDER")]) -> None:
    """Make the CURVE keys that let other computers reach a monitor safely."""
    rtmon.make_keys(folder)
    log(f"Give the monitor --zmq-keys {folder}.")
    log("Copy server.key and client.key_secret to a folder on the client, and give it that one.")
