"""Routes for clients, their uploads and their personal models."""

import tempfile
from pathlib import Path
from typing import Any

import msgspec
from starlette.background import BackgroundTask
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from rtmon.app.current_session import CurrentSession
from rtmon.app.jobs import JobQueue
from rtmon.app.library import uploads
from rtmon.app.library.course import agreement
from rtmon.app.library.export import export_client
from rtmon.app.library.records import (
    Client,
    ModelKind,
    Name,
    Notes,
    PersonalModel,
    Session,
    Upload,
    UploadKind,
)
from rtmon.app.library.store import Library, NotFound, checked_name
from rtmon.app.routes.api import as_json, route
from rtmon.app.routes.sessions import describe_session
from rtmon.errors import UserError


class ClientFields(msgspec.Struct, forbid_unknown_fields=True):
    name: Name | None = None
    notes: Notes | None = None


class Training(msgspec.Struct, forbid_unknown_fields=True):
    kind: ModelKind


class _UploadQuery(msgspec.Struct):
    kind: UploadKind
    name: Name
    size: int


class ClientRoutes:
    def __init__(self, library: Library, jobs: JobQueue, current: CurrentSession) -> None:
        self._library, self._jobs, self._current = library, jobs, current
        self.routes = [
            route(library, "GET", "/api/clients", self.listing),
            route(library, "POST", "/api/clients", self.add),
            route(library, "GET", "/api/clients/{id:int}", self.describe),
            route(library, "PATCH", "/api/clients/{id:int}", self.change),
            route(library, "DELETE", "/api/clients/{id:int}", self.delete),
            route(library, "POST", "/api/clients/{id:int}/models", self.train),
            route(library, "GET", "/clients/{id:int}/export", self.export),
            Route("/api/clients/{id:int}/uploads", self.upload, methods=["POST"]),
            route(library, "DELETE", "/api/uploads/{id:int}", self.delete_upload),
            route(library, "GET", "/media/{id:int}", self.media),
        ]

    def listing(self) -> list[dict[str, Any]]:
        return self._library.client_list()

    def add(self, fields: ClientFields) -> Client:
        return self._library.add_client(fields.name or "")

    def describe(self, client: Client) -> dict[str, Any]:
        library, jobs = self._library, self._jobs
        sessions = library.of_client(Session, client.id)
        for session in reversed(sessions):
            if session.needs_report:
                jobs.report(session)
        # Asked before the records are read, so that a job that ends in between is not missed.
        pending = jobs.pending()
        sessions = library.of_client(Session, client.id)
        return {
            "client": client,
            "sessions": [describe_session(s, s.stem in pending, jobs) for s in sessions],
            "agreement": agreement(sessions),
            "uploads": library.of_client(Upload, client.id),
            "upload_limit": uploads.LIMIT,
            "upload_suffixes": {kind: list(types) for kind, types in uploads.MEDIA_TYPES.items()},
            "models": [
                msgspec.structs.asdict(model)
                | {
                    "pending": model.stem in pending,
                    "error": jobs.errors.get(model.stem),
                    "card": library.page(model).exists(),
                }
                for model in library.of_client(PersonalModel, client.id)
            ],
        }

    def change(self, client: Client, fields: ClientFields) -> Client:
        library = self._library
        if fields.notes is not None:
            client = library.change(client, notes=fields.notes)
        if fields.name is not None and (name := checked_name(fields.name)) != client.name:
            client = library.change(client, name=name)
            self._jobs.cancel(client.id, reports_only=True)
            for session in library.of_client(Session, client.id):  # They have the old name.
                library.page(session).unlink(missing_ok=True)
        return client

    def delete(self, client: Client) -> None:
        if (session := self._current.active) and session.client == client.id:
            raise UserError("This client's session is in progress.", "End it first.")
        self._current.forget()
        self._jobs.cancel(client.id)
        self._library.remove(client)

    def train(self, client: Client, training: Training) -> None:
        self._jobs.train(client, training.kind)

    def export(self, client: Client) -> Response:
        folder = self._library.client_folder(client.id)
        uploads.check_room(folder, sum(path.stat().st_size for path in folder.glob("[!.]*.*")))
        scratch = tempfile.TemporaryDirectory(dir=folder, prefix=".export-")
        export_client(self._library, client, archive := Path(scratch.name) / "export.zip")
        name = f"rtmon-client-{client.id}.zip"
        return FileResponse(archive, filename=name, background=BackgroundTask(scratch.cleanup))

    async def upload(self, request: Request) -> Response:
        client = self._library.get(Client, request.path_params["id"])
        fields = {**request.query_params, "size": request.headers.get("content-length")}
        try:
            query = msgspec.convert(fields, _UploadQuery, strict=False)
            stored = await uploads.receive_upload(
                self._library, client.id, **msgspec.structs.asdict(query), parts=request.stream()
            )
        except (msgspec.ValidationError, ClientDisconnect, OSError) as error:
            raise UserError(f"The file was not stored: {error}.", "Try again.") from None
        return as_json(stored)

    def delete_upload(self, upload: Upload) -> None:
        if (session := self._current.active) and session.client == upload.client:
            raise UserError("This client's session may be using that file.", "End it first.")
        self._library.remove(upload)

    def media(self, upload: Upload) -> Response:
        path = self._library.file(upload)
        if upload.kind == "recording" or not path.exists():
            raise NotFound
        return FileResponse(path, media_type=uploads.MEDIA_TYPES[upload.kind][upload.suffix])
