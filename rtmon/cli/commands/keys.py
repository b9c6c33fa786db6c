"""``rtmon keys``."""

import os
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.terminal.log import log


def _share(folder: Path | None) -> Path | None:
    """Every client in this process, such as the dashboard's, then has the keys."""
    if folder is not None:
        os.environ["RTMON_ZMQ_KEYS"] = str(folder.resolve())
    return folder


Keys = Annotated[
    Path | None,
    typer.Option(
        "--zmq-keys",
        metavar="FOLDER",
        envvar="RTMON_ZMQ_KEYS",
        callback=_share,
        help="Encrypt with these keys.",
    ),
]


def keys(folder: Annotated[Path, typer.Argument(metavar="FOLDER")]) -> None:
    """Make the CURVE keys that let other computers reach a monitor safely."""
    from rtmon.outputs.access import write_keys

    write_keys(folder)
    log(f"Give the monitor --zmq-keys {folder}.")
    log("Copy server.key and client.key_secret to a folder on the client, and give it that one.")
