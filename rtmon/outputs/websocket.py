"""A read-only WebSocket server: the messages as JSON, for web pages on this computer."""

import asyncio
import logging
import re
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from http import HTTPStatus
from urllib.parse import parse_qs, unquote
from weakref import WeakSet

from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.http11 import Request, Response

from rtmon.errors import UserError
from rtmon.outputs.bus import BACKLOG, DRAIN, Output, check_topics, subscribes
from rtmon.outputs.messages import BODIES, Message

_BACKLOG_BYTES = 4 << 20
_LINGER = 1.0  # seconds for pages to take their last messages
_MOST_PAGES = 32
_MOST_REFUSALS = 20  # that are logged
_LONGEST = 4096  # bytes in a message from a page

# Any port, for the sake of an SSH tunnel. Other host names are refused, against DNS rebinding.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")
_ORIGIN = re.compile(r"null|file://|[a-z][a-z0-9+.-]*://([a-z0-9._-]+|\[[0-9a-f:]+\])(:[0-9]+)?")

_LOGGER = logging.getLogger(__name__)
# The library would print a traceback for each connection that is dropped before its handshake.
_SILENT = logging.Logger("rtmon.websockets", logging.CRITICAL)


def _prefixes(target: str) -> tuple[str, ...]:
    """The topic prefixes in ``/PREFIX?topic=PREFIX&topic=...``. The empty one if there is none."""
    path, _, query = target.partition("?")
    fields = parse_qs(query, keep_blank_values=True)
    if unknown := fields.keys() - {"topic"}:
        raise UserError(f"There is no parameter {min(unknown)!a}.", "Write ?topic=A&topic=B.")
    prefixes = (*filter(None, [unquote(path.strip("/"))]), *fields.get("topic", ())) or ("",)
    check_topics(prefixes, BODIES)
    return prefixes


def _origin_refusal(origin: str) -> str:
    if origin == "null":
        return (
            "The origin null is not allowed. For a page opened from a file, add "
            "--websocket-origin null, which any web site open on this computer can also use."
        )
    if not _ORIGIN.fullmatch(origin):
        return f"{origin!a} is not an origin."
    return f"The origin is not allowed. If the page is yours, add --websocket-origin {origin}"


class _Page:
    """One connection and its send queue. Past the backlog, the oldest messages are dropped."""

    def __init__(self, connection: ServerConnection, prefixes: tuple[str, ...]) -> None:
        self._connection, self.prefixes = connection, prefixes
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()
        self._bodies: deque[bytes] = deque()
        self._held = 0
        self._ready = asyncio.Event()
        self._ending = False

    def put(self, body: bytes) -> None:
        """Queue ``body``, from any thread."""
        with self._lock:
            was_empty = not self._bodies
            self._bodies.append(body)
            self._held += len(body)
            while len(self._bodies) > (BACKLOG if self._held <= _BACKLOG_BYTES else 1):
                self._held -= len(self._bodies.popleft())
        if was_empty:
            self._loop.call_soon_threadsafe(self._ready.set)

    def end(self) -> None:
        """Close the connection once the queue is empty."""
        self._ending = True
        self._ready.set()

    async def deliver(self) -> None:
        with suppress(ConnectionClosed):
            while self._bodies or not self._ending:
                if self._bodies:
                    await self._connection.send(self._take(), text=True)
                    await asyncio.sleep(0)  # A send that need not wait gives other pages no turn.
                else:
                    await self._ready.wait()
                    self._ready.clear()
            await self._connection.close(CloseCode.GOING_AWAY, "The run has ended.")

    def _take(self) -> bytes:
        with self._lock:
            self._held -= len(self._bodies[0])
            return self._bodies.popleft()


class WebSocketServer(Output):
    """Serves each message as a text frame on ``127.0.0.1``, from a thread of its own.

    ``port`` may be 0 for any free one, which `address` then names. A page is let in only if its
    origin is exactly one of ``origins``; a program that sends no origin is let in. ``log`` is told
    once of each reason for a refusal, because a browser hides it from the page.
    """

    def __init__(
        self,
        port: int,
        origins: Sequence[str] = (),
        *,
        log: Callable[[str], None] = _LOGGER.warning,
    ) -> None:
        if isinstance(port, bool) or not isinstance(port, int) or not 0 <= port < 65536:
            raise UserError(
                f"--websocket {port!r} is not a port.",
                "Give a number up to 65535, or 0 for any free port.",
            )
        for origin in origins:
            if not (isinstance(origin, str) and _ORIGIN.fullmatch(origin)):
                raise UserError(
                    f"--websocket-origin {origin!r} is not an origin.",
                    "Write it like http://localhost:8000, in lower case and with no path, last "
                    "slash or wildcard. A page opened from a file has the origin null.",
                )
        self._origins, self._log = frozenset(origins), log
        self._refusals: set[str] = set()
        # The server's thread replaces the tuple, so the analysis thread reads it without a lock.
        self._pages: tuple[_Page, ...] = ()
        self._newcomers = self._greeted = 0
        self._closing: Future[None] = Future()
        bound: Future[int] = Future()
        self._thread = threading.Thread(
            target=self._run, args=(port, bound), name="rtmon-websocket", daemon=True
        )
        self._thread.start()
        try:
            self.address = f"ws://127.0.0.1:{bound.result()}"
        except OSError:
            raise UserError(
                f"--websocket {port}: the port is in use, or is reserved.",
                "Give another, or 0 for any free port.",
            ) from None

    def wants(self, topic: str) -> bool:
        return any(subscribes(page.prefixes, topic) for page in self._pages)

    def send(self, message: Message, body: bytes) -> None:
        for page in self._pages:
            if subscribes(page.prefixes, message.topic):
                page.put(body)

    def has_newcomer(self) -> bool:
        greeted, self._greeted = self._greeted, self._newcomers
        return greeted != self._greeted

    def close(self) -> None:
        if not self._closing.done():
            self._closing.set_result(None)
        self._thread.join(DRAIN)

    def _run(self, port: int, bound: Future[int]) -> None:
        try:
            # Windows' default loop prints a traceback when a peer resets its connection.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(self._serve(port, bound))
        except Exception as error:
            if bound.done():
                raise
            bound.set_exception(error)

    async def _serve(self, port: int, bound: Future[int]) -> None:
        connections: WeakSet[ServerConnection] = WeakSet()  # also those before their handshake

        class Connection(ServerConnection):
            def connection_made(self, transport: asyncio.BaseTransport) -> None:
                super().connection_made(transport)
                connections.add(self)

        server = await serve(
            self._follow,
            "127.0.0.1",
            port,
            process_request=self._admit,
            create_connection=Connection,
            compression=None,
            ping_interval=None,  # A page that is stopped in a debugger keeps its connection.
            max_size=_LONGEST,
            server_header=None,
            logger=_SILENT,
        )
        bound.set_result(next(iter(server.sockets)).getsockname()[1])
        await asyncio.wrap_future(self._closing)
        server.close(close_connections=False)
        for page in self._pages:
            page.end()
        with suppress(TimeoutError):
            await asyncio.wait_for(server.wait_closed(), _LINGER)
        for connection in connections:
            connection.transport.abort()

    def _admit(self, connection: ServerConnection, request: Request) -> Response | None:
        if not (refusal := self._refusal(request)):
            return None
        status, reason = refusal
        if reason not in self._refusals and len(self._refusals) < _MOST_REFUSALS:
            self._refusals.add(reason)
            self._log(f"A WebSocket was refused. {reason[:300]}")
        return connection.respond(status, f"{reason}\n")

    def _refusal(self, request: Request) -> tuple[HTTPStatus, str] | None:
        host = ", ".join(request.headers.get_all("Host"))
        if not _OWN_HOST.fullmatch(host.lower()):
            return HTTPStatus.FORBIDDEN, f"Connect to 127.0.0.1 or localhost, not to {host!a}."
        for origin in request.headers.get_all("Origin"):
            if origin not in self._origins:
                return HTTPStatus.FORBIDDEN, _origin_refusal(origin)
        try:
            _prefixes(request.path)
        except UserError as error:
            return HTTPStatus.NOT_FOUND, str(error)
        if len(self._pages) >= _MOST_PAGES:
            return HTTPStatus.SERVICE_UNAVAILABLE, f"{_MOST_PAGES} are open already. Close one."
        return None

    async def _follow(self, connection: ServerConnection) -> None:
        assert connection.request
        page = _Page(connection, _prefixes(connection.request.path))
        self._pages += (page,)
        self._newcomers += subscribes(page.prefixes, "meta")
        delivery = asyncio.create_task(page.deliver())
        try:
            with suppress(ConnectionClosed):
                async for _ in connection:  # What a page sends is discarded.
                    pass
        finally:
            self._pages = tuple(other for other in self._pages if other is not page)
            delivery.cancel()
