"""Cortex JSON-RPC client. Replies, warnings and samples share one WebSocket."""

import json
import os
import ssl
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from websockets.exceptions import WebSocketException
from websockets.uri import parse_uri

from rtmon.errors import UserError
from rtmon.sources.cortex.refusals import Refusal
from rtmon.sources.cortex.websocket import MOST_WAITING, WebSocket
from rtmon.sources.faults import LinkLost

Message = dict[str, Any]

_REPLY_SECONDS = 20.0
_GET_ROOT = (
    "Set RTMON_CORTEX_CA to Emotiv's root certificate, which is certificates/rootCA.pem "
    "at https://github.com/Emotiv/cortex-example."
)


@dataclass(frozen=True)
class Account:
    """Cortex settings: the service's address, its root certificate and the credentials."""

    url: str = field(repr=False)
    authority: str
    """The file of the root certificate; empty for the system's."""
    client_id: str = field(repr=False)
    secret: str = field(repr=False)
    licence: str = field(repr=False)

    @classmethod
    def from_environment(cls) -> "Account":
        url, authority, client_id, secret, licence = (
            os.environ.get(f"RTMON_CORTEX_{name}", "").strip()
            for name in ("URL", "CA", "CLIENT_ID", "CLIENT_SECRET", "LICENSE")
        )
        if not client_id or not secret:
            raise UserError(
                "cortex: needs the client id and secret of a Cortex app.",
                "Register one in your Emotiv account, then set RTMON_CORTEX_CLIENT_ID and "
                "RTMON_CORTEX_CLIENT_SECRET.",
            )
        return cls(url or "wss://localhost:6868", authority, client_id, secret, licence)

    def address(self) -> str:
        """``host:port`` of the URL, which must be wss://."""
        try:
            parts = parse_uri(self.url)
        except (WebSocketException, ValueError):
            parts = None
        if parts is None or not parts.secure:
            raise UserError(
                "RTMON_CORTEX_URL is not a wss:// address.",
                "Unset it, or give one such as wss://localhost:6868.",
            )
        return f"{parts.host}:{parts.port}"

    def tls(self) -> ssl.SSLContext:
        """A context that checks both the certificate and the host's name."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if not self.authority:
            context.load_default_certs()
            return context
        try:
            context.load_verify_locations(self.authority)
        except OSError:
            cause = f"{self.authority} cannot be read as a PEM certificate."
            raise UserError(cause, _GET_ROOT) from None
        return context


def fields(value: object) -> Message:
    """``value`` if it is a JSON object, else an empty one."""
    return value if isinstance(value, dict) else {}


def items(value: object) -> list[Any]:
    """``value`` if it is a JSON array, else an empty one."""
    return value if isinstance(value, list) else []


class CortexClient:
    """JSON-RPC client for one connection. After it opens, a failure raises ``LinkLost``."""

    def __init__(self, account: Account) -> None:
        self.secrets = {account.client_id, account.secret, account.licence}
        self._waiting: deque[Message] = deque(maxlen=MOST_WAITING)
        self._calls = 0
        address = account.address()
        try:
            self._socket = WebSocket(account.url, account.tls())
        except ssl.SSLCertVerificationError as error:
            why = error.verify_message.rstrip(".")
            cause = f"The certificate of Cortex at {address} cannot be verified: {why}."
            raise UserError(cause, _GET_ROOT) from None
        except (OSError, ValueError, WebSocketException):
            raise UserError(
                f"Cortex does not answer at {address}.", "Start EMOTIV Launcher and log in."
            ) from None

    def quote(self, said: object) -> str:
        """Sanitise text from Cortex: one short line, with credentials hidden."""
        text = str(fields(said).get("behavior", said))
        for secret in sorted(filter(None, self.secrets), key=len, reverse=True):
            text = text.replace(secret, "[hidden]")
        return "".join(c if c.isprintable() else " " for c in text[:300]).strip()

    def call(self, method: str, *, timeout: float = _REPLY_SECONDS, **params: object) -> Any:
        """The result of a request. What arrives before it is kept for ``receive``."""
        self._calls += 1
        request = {"jsonrpc": "2.0", "id": self._calls, "method": method, "params": params}
        self._socket.send(json.dumps(request))
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            message = self._read(left) or {}
            if message.get("id") != self._calls:
                self._waiting.append(message)
            elif "error" in message:
                error = fields(message["error"])
                code = error.get("code")
                words = self.quote(error.get("message", message["error"]))
                raise Refusal(method, code if isinstance(code, int) else None, words)
            else:
                return message.get("result")
        raise LinkLost(f"Cortex did not answer {method} within {timeout:g} s.")

    def receive(self, timeout: float) -> Message | None:
        """The next warning or sample, or None if none comes in time."""
        return self._waiting.popleft() if self._waiting else self._read(timeout)

    def close(self) -> None:
        self._socket.close()

    def _read(self, timeout: float) -> Message | None:
        if (text := self._socket.receive(timeout)) is None:
            return None
        try:
            return fields(json.loads(text))
        except (ValueError, RecursionError):
            return {}  # If it was a sample, the counter shows the loss.
