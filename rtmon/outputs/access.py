"""Access control for ZeroMQ sockets: loopback only, CURVE keys, or open to anyone."""

import ipaddress
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import zmq

from rtmon.config.options import DEFAULT_ENDPOINT, KEYS_VARIABLE
from rtmon.errors import UserError

_DOMAIN = "rtmon"
_MAKE_KEYS = "Make the folder with rtmon keys, or copy the missing file into it."


@dataclass(frozen=True)
class Access:
    """Who may connect from another computer."""

    keys: Path | None = None
    """A folder of CURVE keys, in which each ``NAME.key`` admits one client."""
    insecure: bool = False


def is_local(endpoint: str) -> bool:
    """Whether only this computer can reach ``endpoint``."""
    transport, _, address = endpoint.partition("://")
    if transport in ("ipc", "inproc"):
        return True
    host = address.rpartition(":")[0].strip("[]")
    try:
        return transport == "tcp" and ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def make_keys(folder: str | os.PathLike[str]) -> None:
    """Write CURVE key pairs for a monitor and for its clients, in a new, private ``folder``."""
    from zmq.auth import create_certificates

    folder = Path(folder)
    try:
        folder.mkdir(mode=0o700)
        for name in ("server", "client"):
            Path(create_certificates(folder, name)[1]).chmod(0o600)
    except OSError as error:
        raise UserError(f"Cannot make {folder}: {error.strerror}.", "Give a new name.") from None


def _pair(path: Path) -> tuple[bytes, bytes | None]:
    from zmq.auth import load_certificate

    try:
        public, secret = load_certificate(path)
    except (OSError, ValueError):
        public, secret = b"", None
    if len(public) != 40 or (path.suffix == ".key_secret" and len(secret or b"") != 40):
        raise UserError(f"{path} is missing, or is not a CURVE key.", _MAKE_KEYS)
    return public, secret


def _admitted(folder: Path) -> set[bytes]:
    """The public keys in ``folder``."""
    keys = {_pair(path)[0] for path in folder.glob("[!.]*.key")}
    if not keys:
        raise UserError(f"{folder} has no client.key, so no client could connect.", _MAKE_KEYS)
    return keys


def connect(kind: int, endpoint: str, keys: str | Path | None) -> "zmq.Socket[bytes]":
    """A client's socket. ``keys`` is a folder, by default the one that the environment names."""
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0
    try:
        if folder := keys or os.environ.get(KEYS_VARIABLE):
            socket.curve_serverkey = _pair(Path(folder) / "server.key")[0]
            own = _pair(Path(folder) / "client.key_secret")
            socket.curve_publickey, socket.curve_secretkey = own[0], own[1] or b""
        socket.setsockopt(zmq.IPV6, "[" in endpoint)
        socket.connect(endpoint)
    except (zmq.ZMQError, UserError) as error:
        socket.close()
        if isinstance(error, UserError):
            raise
        raise _not_an_endpoint(endpoint) from None
    return socket


def _not_an_endpoint(endpoint: str) -> UserError:
    return UserError(
        f"{endpoint!r} is not a ZeroMQ endpoint.", f"Give one like {DEFAULT_ENDPOINT}."
    )


class Listener:
    """A bound socket in a context of its own. ``flag`` is how the user chose ``endpoint``."""

    def __init__(
        self, kind: int, endpoint: str, *, flag: str, access: Access, options: Mapping[Any, int]
    ) -> None:
        endpoint = endpoint.replace("://localhost:", "://127.0.0.1:")
        transport, _, address = endpoint.partition("://")
        port = address.rpartition(":")[2]
        has_port = port == "*" or (port.isascii() and port.isdigit() and int(port) < 65536)
        if transport not in ("tcp", "ipc", "inproc") or (transport == "tcp" and not has_port):
            raise _not_an_endpoint(endpoint)
        if not (is_local(endpoint) or access.keys or access.insecure):
            raise UserError(
                f"{endpoint} would let other computers reach this run, unencrypted.",
                "Use 127.0.0.1, give --zmq-keys, or accept that with --zmq-insecure.",
            )
        keys = access.keys and (_pair(access.keys / "server.key_secret")[1], _admitted(access.keys))
        self._context = zmq.Context()
        self.socket: zmq.Socket[bytes] = self._context.socket(kind)
        for option, value in {**options, zmq.IPV6: "[" in endpoint}.items():
            self.socket.setsockopt(option, value)
        # A ZAP domain refuses ZMTP 1.0, for which a web page's HTTP request could be mistaken.
        self.socket.zap_domain = _DOMAIN.encode()
        if keys:
            from rtmon.outputs.authenticator import KeyAuthenticator

            secret, admitted = keys
            KeyAuthenticator(self._context, _DOMAIN, admitted)
            self.socket.curve_server, self.socket.curve_secretkey = True, secret or b""
        try:
            self.socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            give = "Stop the other monitor, or give" if error.errno == zmq.EADDRINUSE else "Give"
            raise UserError(
                f"Cannot listen on {endpoint}: {zmq.strerror(error.errno or 0)}.",
                f"{give} another endpoint with {flag}.",
            ) from None
        self.endpoint = self.socket.getsockopt_string(zmq.LAST_ENDPOINT)
        """With the port that was chosen."""

    def close(self, *, in_use: bool = False) -> None:
        """A socket ``in_use`` on another thread raises there, and that thread must close it."""
        if not in_use:
            self.socket.close()
        self._context.term()
