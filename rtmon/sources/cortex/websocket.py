"""WebSocket client whose TLS connection is used by one thread only.

OpenSSL does not allow two threads on one connection. The threading client of ``websockets`` reads
on one and writes on another, and can lose a write that meets a TLS 1.3 session ticket.
"""

import asyncio
import logging
import ssl
import threading
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed
from websockets.uri import parse_uri

from rtmon.sources.faults import LinkLost

MOST_WAITING = 1 << 16
_OPEN_SECONDS = 5.0
_CLOSE_SECONDS = 1.0

# At debug level websockets logs each frame, and with it the secret and the token.
_NO_LOG = logging.Logger("rtmon.cortex")
_NO_LOG.disabled = True


class WebSocket:
    """WebSocket client with blocking calls, over an asyncio loop on its own thread."""

    def __init__(self, url: str, tls: ssl.SSLContext) -> None:
        self._incoming: SimpleQueue[str | bytes | None] = SimpleQueue()
        self._outgoing: asyncio.Queue[str | None] = asyncio.Queue()
        opened: Future[asyncio.AbstractEventLoop] = Future()
        self._thread = threading.Thread(
            target=asyncio.run, args=(self._run(url, tls, opened),), name="rtmon-wss", daemon=True
        )
        self._thread.start()
        self._loop = opened.result()

    def send(self, text: str | None) -> None:
        """Queue a message, or None to close. `receive` reports a closed connection."""
        with suppress(RuntimeError):  # The event loop has ended.
            self._loop.call_soon_threadsafe(self._outgoing.put_nowait, text)

    def receive(self, timeout: float) -> str | bytes | None:
        """The next message, or None if none comes within ``timeout`` seconds."""
        with suppress(Empty):
            if (message := self._incoming.get(timeout=max(timeout, 0))) is not None:
                return message
            self._incoming.put(None)
            raise LinkLost("The connection to Cortex has closed.")
        return None

    def close(self) -> None:
        self.send(None)
        self._thread.join(2 * _CLOSE_SECONDS)

    async def _run(
        self, url: str, tls: ssl.SSLContext, opened: Future[asyncio.AbstractEventLoop]
    ) -> None:
        try:
            socket = await connect(
                url,
                host=parse_uri(url).host,  # With this, a redirect to another host is refused.
                ssl=tls,
                proxy=None,
                compression=None,
                open_timeout=_OPEN_SECONDS,
                ping_interval=None,
                close_timeout=_CLOSE_SECONDS,
                logger=_NO_LOG,
            )
        except Exception as error:
            opened.set_exception(error)
            return
        opened.set_result(asyncio.get_running_loop())
        await asyncio.gather(self._read(socket), self._write(socket))

    async def _read(self, socket: ClientConnection) -> None:
        with suppress(ConnectionClosed):
            async for message in socket:
                if self._incoming.qsize() < MOST_WAITING:  # The sample counter shows any loss.
                    self._incoming.put(message)
        self._incoming.put(None)

    async def _write(self, socket: ClientConnection) -> None:
        with suppress(ConnectionClosed):
            while (text := await self._outgoing.get()) is not None:
                await socket.send(text)
        await socket.close()
