"""The dashboard's web server: static pages, a websocket for updates and a route for commands."""

import asyncio
import socket
import threading
from contextlib import suppress
from pathlib import Path

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from rtmon.app.receiver import Receiver
from rtmon.app.run_state import Json, RunState
from rtmon.app.same_origin import SameOriginMiddleware
from rtmon.errors import UserError
from rtmon.outputs import remote
from rtmon.outputs.subscriber import Subscriber

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_PAGES = {"": "operator.html", "participant": "participant.html"}
_LONGEST = 1 << 14  # bytes in a command
_FRAME = 0.06  # seconds between the operator's updates; the participant's go at once
_HEARTBEAT = 1.0  # seconds
_FLUSH_DELAY = 0.3  # seconds for the last update to leave


class _Handlers:
    """Request handlers of the dashboard's routes."""

    def __init__(self, subscriber: Subscriber, endpoint: str) -> None:
        self._endpoint = endpoint
        folder = Path(__file__).parent / "static"
        self._files = {
            path.name: (path.read_bytes(), _TYPES[path.suffix])
            for path in folder.iterdir()
            if path.suffix in _TYPES
        }
        self._loop = asyncio.get_running_loop()
        self._waiting: set[asyncio.Event] = set()
        self.receiver = Receiver(subscriber, self._wake)

    def _wake(self) -> None:
        for event in tuple(self._waiting):
            self._loop.call_soon_threadsafe(event.set)

    async def file(self, request: Request) -> Response:
        name = request.path_params.get("name", "")
        if found := self._files.get(_PAGES.get(name, name)):
            return Response(found[0], media_type=found[1])
        return PlainTextResponse("There is no such page.", 404)

    async def command(self, request: Request) -> Response:
        """Forward a command. It names its run, so a late one cannot stop the next run."""
        body, state = b"", self.receiver.state
        try:
            async for part in request.stream():
                if len(body := body + part) > _LONGEST:
                    raise UserError("That is too long.", "Shorten it.")
            if not state or state.ended or request.query_params.get("run") != state.meta["run"]:
                raise UserError("That run has ended.", "Start a monitor.")
            control = remote.control_endpoint(state.meta, self._endpoint)
            command = msgspec.json.decode(body, type=dict)
            return JSONResponse(await asyncio.to_thread(remote.request, control, command))
        except (UserError, ValueError, RecursionError) as error:
            return JSONResponse({"ok": False, "error": str(error)})

    async def live(self, page: WebSocket) -> None:
        """Send updates. Each waits for the page to acknowledge the last, so none pile up."""
        participant = page.query_params.get("view") == "participant"
        changed = asyncio.Event()
        shown: RunState | None = None
        sent: dict[str, int] = {}
        await page.accept()
        if participant:
            self._waiting.add(changed)
        try:
            due = 0.0
            while True:
                changed.clear()
                update: Json = {}
                if (state := self.receiver.state) and state is not shown:
                    shown, sent, update = state, {}, {"meta": state.meta}
                if state:
                    update |= state.updates(sent, participant=participant)
                if update or self._loop.time() >= due:
                    await page.send_text(msgspec.json.encode(update).decode())
                    if (await page.receive())["type"] != "websocket.receive":
                        return
                    due = self._loop.time() + _HEARTBEAT
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), _HEARTBEAT if participant else _FRAME)
        except WebSocketDisconnect:
            pass
        finally:
            self._waiting.discard(changed)


def serve(
    listener: socket.socket, subscriber: Subscriber, endpoint: str, stopping: threading.Event
) -> None:
    """Serve what ``subscriber`` receives from ``endpoint`` on ``listener``, until ``stopping``."""

    async def main() -> None:
        handlers = _Handlers(subscriber, endpoint)
        routes = [
            Route("/", handlers.file),
            WebSocketRoute("/live", handlers.live),
            Route("/command", handlers.command, methods=["POST"]),
            Route("/{name}", handlers.file),
        ]
        config = uvicorn.Config(
            SameOriginMiddleware(Starlette(routes=routes)),
            lifespan="off",
            log_level="error",
            proxy_headers=False,
            server_header=False,
            ws="websockets-sansio",
            ws_max_size=_LONGEST,
            ws_per_message_deflate=False,
        )
        server = uvicorn.Server(config)
        serving = asyncio.create_task(server.serve([listener]))
        serving.add_done_callback(lambda _: stopping.set())
        await asyncio.to_thread(handlers.receiver.follow, stopping)
        await asyncio.sleep(_FLUSH_DELAY)
        server.should_exit = server.force_exit = True
        await serving

    # Off the main thread, uvicorn leaves the signals to the caller.
    thread = threading.Thread(target=lambda: asyncio.run(main()), name="rtmon-server")
    thread.start()
    while thread.is_alive():
        thread.join(0.25)
