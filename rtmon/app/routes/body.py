"""A request's body, read up to a limit."""

from starlette.requests import Request

from rtmon.errors import UserError


async def read_body(request: Request, longest: int) -> bytes:
    body = b""
    async for part in request.stream():
        if len(body := body + part) > longest:
            raise UserError("That is too long.", "Shorten it.")
    return body
