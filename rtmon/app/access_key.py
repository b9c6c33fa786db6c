"""The app's access key: it comes in the printed address, and then in a cookie."""

from hmac import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_REFUSAL = "This page needs rtmon's key. Start rtmon again, or open the address that it printed."


class AccessKeyMiddleware:
    """ASGI middleware that refuses every request without ``key``."""

    def __init__(self, app: ASGIApp, key: str, port: int) -> None:
        self._app, self._key = app, key
        self._cookie = f"rtmon-{port}"  # All of a host's ports share their cookies.

    def _is_key(self, given: str | None) -> bool:
        return compare_digest((given or "").encode(errors="replace"), self._key.encode())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                cookie = f"{self._cookie}={self._key}; Path=/; HttpOnly; SameSite=Strict"
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        request = HTTPConnection(scope)
        if self._is_key(request.cookies.get(self._cookie)):
            await self._app(scope, receive, send)
        elif self._is_key(request.query_params.get("key")):
            await self._app(scope, receive, send_with_cookie)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(_REFUSAL, 401)(scope, receive, send)
