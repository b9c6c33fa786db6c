"""The web server of the app and of the dashboard."""

import asyncio
import socket
import threading

import uvicorn
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from rtmon import Subscriber
from rtmon.app.receiver import Receiver
from rtmon.app.routes.files import file_routes
from rtmon.app.routes.live import LiveRoutes
from rtmon.app.same_origin import SameOriginMiddleware

_LONGEST = 1 << 14  # bytes in a page's websocket message
_FLUSH_DELAY = 0.3  # seconds for the last update to leave


def serve_dashboard(
    listener: socket.socket, subscriber: Subscriber, stopping: threading.Event
) -> None:
    """Serve the live view alone, of what ``subscriber`` receives."""
    live = LiveRoutes(subscriber)
    no_session = Route("/session", lambda _: JSONResponse(None))
    routes = [*live.routes, no_session, *file_routes("common", "live", first_page="operator")]
    serve(listener, Starlette(routes=routes), live.receiver, stopping)


def serve(
    listener: socket.socket, app: ASGIApp, receiver: Receiver, stopping: threading.Event
) -> None:
    """Serve ``app`` on ``listener`` and run ``receiver``, until ``stopping`` is set."""

    async def main() -> None:
        config = uvicorn.Config(
            SameOriginMiddleware(app),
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
        await asyncio.to_thread(receiver.follow, stopping)
        await asyncio.sleep(_FLUSH_DELAY)
        server.should_exit = server.force_exit = True
        await serving

    # Off the main thread, uvicorn leaves the signals to the caller.
    thread = threading.Thread(target=lambda: asyncio.run(main()), name="rtmon-server")
    thread.start()
    while thread.is_alive():
        thread.join(0.25)
