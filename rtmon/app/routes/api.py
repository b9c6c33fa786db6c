"""Typed JSON routes, made from plain functions."""

import asyncio
from collections.abc import Callable
from typing import Any, get_type_hints

import msgspec
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from rtmon.app.library.records import Client, PersonalModel, Session, Upload
from rtmon.app.library.store import Library, NotFound
from rtmon.app.library.uploads import TooLarge
from rtmon.app.routes.body import read_body
from rtmon.errors import UserError

_LONGEST = 1 << 20  # bytes in a request
_STATUS: dict[type, int] = {NotFound: 404, TooLarge: 413}
_RECORDS = (Client, Session, Upload, PersonalModel)


def refusal(_: Request, error: Exception) -> Response:
    """A `UserError` as a response."""
    return JSONResponse({"error": str(error)}, _STATUS.get(type(error), 400))


def as_json(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")


async def _body(request: Request, kind: Any) -> object:
    body = await read_body(request, _LONGEST)
    try:
        return msgspec.json.decode(body, type=kind)
    except (ValueError, RecursionError) as error:
        raise UserError(f"That cannot be used: {error}.", "Correct it.") from None


def route(library: Library, method: str, path: str, function: Callable[..., object]) -> Route:
    """A route that calls ``function`` on a thread, and sends its result as JSON or as it is.

    A parameter whose type is a record gets the one whose id is in the path. Any other gets the
    request's JSON body.
    """
    parameters = get_type_hints(function)
    del parameters["return"]

    async def endpoint(request: Request) -> Response:
        arguments = {
            name: library.get(kind, request.path_params["id"])
            if kind in _RECORDS
            else await _body(request, kind)
            for name, kind in parameters.items()
        }
        result = await asyncio.to_thread(function, **arguments)
        return result if isinstance(result, Response) else as_json(result)

    return Route(path, endpoint, methods=[method])
