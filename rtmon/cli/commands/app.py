"""``rtmon app``."""

import threading
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.flags import Port, option
from rtmon.cli.terminal.log import log
from rtmon.cli.terminal.signals import on_stop_signal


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
