"""``rtmon keys``."""

from pathlib import Path
from typing import Annotated

import typer

import rtmon
from rtmon.cli.terminal.log import log


def keys(folder: Annotated[Path, typer.Argument(metavar="FOLDER")]) -> None:
    """Make the CURVE keys that let other computers reach a monitor safely."""
    rtmon.make_keys(folder)
    log(f"Give the monitor --zmq-keys {folder}.")
    log("Copy server.key and client.key_secret to a folder on the client, and give it that one.")
