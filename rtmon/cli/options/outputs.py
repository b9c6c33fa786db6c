"""Output flags: ZeroMQ endpoints and keys, JSON lines and the dashboard."""

import os
from pathlib import Path
from typing import Annotated

import typer

from rtmon.cli.options import option
from rtmon.outputs import DEFAULT_ENDPOINT

_KEYS_VARIABLE = "RTMON_ZMQ_KEYS"


def _export_keys(folder: Path | None) -> Path | None:
    """Put the folder in the environment, where every ZeroMQ client of this process looks."""
    if folder is not None:
        os.environ[_KEYS_VARIABLE] = str(folder.resolve())
    return folder


Keys = Annotated[
    Path | None,
    option("FOLDER", "Encrypt with these keys.", envvar=_KEYS_VARIABLE, callback=_export_keys),
]
Endpoint = Annotated[
    str | None, option("ENDPOINT|none", f"Publish here. Default: {DEFAULT_ENDPOINT}")
]
EndpointArgument = Annotated[str, typer.Argument(metavar="[ENDPOINT]")]
Jsonl = Annotated[bool, typer.Option("--jsonl", help="Print every message, one a line.")]
Dashboard = Annotated[
    bool, typer.Option("--dashboard", help="Serve the dashboard, and print its address.")
]


def endpoint_of(flag: str | None) -> str | None:
    return DEFAULT_ENDPOINT if flag is None else None if flag in ("none", "off") else flag


def control_of(flag: str | None, zmq: str | None) -> str | None:
    """The control endpoint. By default it is a free port, or none if nothing is published."""
    if flag is None:
        return "tcp://127.0.0.1:*" if endpoint_of(zmq) else None
    return endpoint_of(flag)
