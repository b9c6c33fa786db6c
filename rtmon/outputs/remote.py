"""Send a command to a running monitor."""

import json
from pathlib import Path
from typing import Any

import zmq

from rtmon.errors import UserError
from rtmon.outputs import DEFAULT_ENDPOINT
from rtmon.outputs.access import connect
from rtmon.outputs.subscriber import Subscriber


def control_endpoint(meta: dict[str, Any], endpoint: str) -> str:
    """Where to reach the control socket of the monitor that published ``meta`` on ``endpoint``."""
    if not (control := meta.get("control")):
        raise UserError("That monitor takes no commands.", "Start it without --control none.")
    host, _, port = control.rpartition(":")
    if host.endswith(("0.0.0.0", "[::]")):  # It listens on every address of its computer.
        return f"{endpoint.rpartition(':')[0]}:{port}"
    return str(control)


def request(
    control: str, command: dict[str, Any], *, timeout: float = 6.0, keys: str | Path | None = None
) -> dict[str, Any]:
    """Send ``command`` to the control socket at ``control``, and give the reply if it is ``ok``."""
    with connect(zmq.REQ, control, keys) as socket:
        socket.send(json.dumps(command).encode())
        if not socket.poll(round(timeout * 1000)):
            raise UserError(f"No monitor answers at {control}.", "Check that it is still running.")
        reply = json.loads(socket.recv())
    if not reply["ok"]:
        raise UserError("The monitor refused.", reply["error"])
    return dict(reply)


def send_command(
    command: dict[str, Any],
    endpoint: str = DEFAULT_ENDPOINT,
    *,
    timeout: float = 6.0,
    keys: str | Path | None = None,
) -> dict[str, Any]:
    """Send ``command`` to the monitor that publishes on ``endpoint``, and give its reply.

    ``command`` is such as ``{"command": "pause"}``, ``timeout`` is in seconds, and ``keys`` is a
    folder from ``rtmon keys``.
    """
    with Subscriber(endpoint, topics=["meta"], keys=keys) as subscriber:
        meta = subscriber.receive(timeout)
    if meta is None:
        raise UserError(
            f"No monitor publishes on {endpoint}.", "Start one, or give the endpoint of its --zmq."
        )
    return request(control_endpoint(meta, endpoint), command, timeout=timeout, keys=keys)
