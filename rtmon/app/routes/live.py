"""Routes of the live view: a websocket for updates, and a route for commands."""

import asyncio
from contextlib import suppress
from typing import cast

import msgspec
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from rtmon import Subscriber
from rtmon.app.receiver import Receiver
from rtmon.app.routes.body import read_body
from rtmon.app.run_state import Json, RunState
from rtmon.app.session_feed import SessionFeed
from rtmon.errors import UserError

_LONGEST = 1 << 14  # bytes in a command
_FRAME = 0.06  # seconds between the operator's updates; the participant's go at once
_HEARTBEAT = 1.0  # seconds


class LiveRoutes:
    """The live view of the monitor whose messages come from ``subscriber``."""

    def __init__(self, subscriber: Subscriber | SessionFeed) -> None:
        self._subscriber = subscriber
        self._waiting: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}
        self.receiver = Receiver(cast(Subscriber, subscriber), self._wake)
        self.routes: list[BaseRoute] = [
            WebSocketRoute("/live", self.live),
            Route("/command", self.command, methods=["POST"]),
        ]

    def _wake(self) -> None:
        for event, loop in tuple(self._waiting.items()):
            loop.call_soon_threadsafe(event.set)

    async def command(self, request: Request) -> Response:
        """Forward a command. It names its run, so a late one cannot stop the next run."""
        state = self.receiver.state
        try:
            body = await read_body(request, _LONGEST)
            if not state or state.ended or request.query_params.get("run") != state.meta["run"]:
                raise UserError("That run has ended.", "Start a monitor.")
            command = msgspec.json.decode(body, type=dict)
            return JSONResponse(await asyncio.to_thread(self._subscriber.send, command))
        except (UserError, ValueError, RecursionError) as error:
            return JSONResponse({"ok": False, "error": str(error)})

    async def live(self, page: WebSocket) -> None:
        """Send updates. Each waits for the page to acknowledge the last, so none pile up."""
        participant = page.query_params.get("view") == "participant"
        changed, loop = asyncio.Event(), asyncio.get_running_loop()
        shown: RunState | None = None
        sent: dict[str, int] = {}
        await page.accept()
        if participant:
            self._waiting[changed] = loop
        try:
            due, details = 0.0, False
            while True:
                changed.clear()
                update: Json = {}
                if (state := self.receiver.state) and state is not shown:
                    shown, sent, update = state, {}, {"meta": state.meta}
                if state:
                    update |= state.updates(sent, participant=participant, details=details)
                if update or loop.time() >= due:
                    await page.send_text(msgspec.json.encode(update).decode())
                    if (reply := await page.receive())["type"] != "websocket.receive":
                        return
                    details = reply.get("text") == "details"
                    due = loop.time() + _HEARTBEAT
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), _HEARTBEAT if participant else _FRAME)
        except (WebSocketDisconnect, asyncio.CancelledError):  # The page or the server has gone.
            pass
        finally:
            self._waiting.pop(changed, None)
