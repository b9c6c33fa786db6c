"""Routes for the pages' own files."""

from pathlib import Path

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}


def file_routes(*folders: str, first_page: str) -> list[Route]:
    """Serve each file of the app's ``folders`` at ``/NAME``, and pages without their suffix."""
    files = {
        path.name.removesuffix(".html"): (path.read_bytes(), _TYPES[path.suffix])
        for folder in folders
        for path in (Path(__file__).parents[1] / folder).iterdir()
        if path.suffix in _TYPES
    }

    async def file(request: Request) -> Response:
        if found := files.get(request.path_params.get("name", first_page).removesuffix(".html")):
            return Response(found[0], media_type=found[1])
        return PlainTextResponse("There is no such page.", 404)

    return [Route("/", file), Route("/{name}", file)]
