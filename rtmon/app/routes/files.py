"""Routes for the pages' own files."""

from pathlib import Path

import msgspec
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from rtmon import Timeline
from rtmon.app.kinds import KINDS
from rtmon.evidence import EVIDENCE

_WEB = Path(__file__).parents[1] / "web"
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}


def file_routes(*folders: str, first_page: str) -> list[Route]:
    """Serve the ``folders`` of ``web/``: pages at ``/NAME``, other files at ``/FOLDER/NAME``.

    A page also answers with its suffix.
    """
    files: dict[str, tuple[bytes, str]] = {}
    for folder in folders:
        for path in (_WEB / folder).iterdir():
            if path.suffix == ".html":
                addresses = [f"/{path.name}", f"/{path.stem}"]
            else:
                addresses = [f"/{folder}/{path.name}"]
            if path.suffix in _TYPES:
                files |= dict.fromkeys(addresses, (path.read_bytes(), _TYPES[path.suffix]))
    facts = {"EVIDENCE": EVIDENCE, "KINDS": KINDS, "PHASES": Timeline.PHASES}
    files["/common/facts.json"] = msgspec.json.encode(facts), _TYPES[".json"]
    files["/"] = files[f"/{first_page}"]

    async def file(request: Request) -> Response:
        if found := files.get(request.scope["path"]):
            return Response(found[0], media_type=found[1])
        return PlainTextResponse("There is no such page.", 404)

    patterns = ["/", "/{name}", *(f"/{folder}/{{name}}" for folder in folders)]
    return [Route(pattern, file) for pattern in patterns]
