"""Routes for recorded sessions, their reports, and the cards of personal models."""

from html import escape
from pathlib import Path
from typing import Any

import msgspec
from starlette.responses import FileResponse, HTMLResponse, Response

from rtmon.app.current_session import CurrentSession
from rtmon.app.jobs import JobQueue
from rtmon.app.library.records import Client, Notes, PersonalModel, Session
from rtmon.app.library.store import Library, NotFound
from rtmon.app.routes.api import route
from rtmon.errors import UserError

# A report is one file, with its style and pictures inside and no scripts.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)
_NOTICE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Report</title>
<link rel="stylesheet" href="/common/base.css"><link rel="stylesheet" href="/library/app.css">
<main><h1>Report</h1><p role="status">{}</p></main></html>"""


class SessionFields(msgspec.Struct, forbid_unknown_fields=True):
    notes: Notes | None = None
    counted: bool | None = None


def describe_session(session: Session, pending: bool, jobs: JobQueue) -> dict[str, Any]:
    report = {"pending": pending, "report_error": jobs.errors.get(session.stem)}
    return msgspec.structs.asdict(session) | report


def _report_file(path: Path) -> Response:
    return HTMLResponse(path.read_bytes(), headers={"content-security-policy": _REPORT_POLICY})


class SessionRoutes:
    def __init__(self, library: Library, jobs: JobQueue, current: CurrentSession) -> None:
        self._library, self._jobs, self._current = library, jobs, current
        self.routes = [
            route(library, "GET", "/api/sessions/{id:int}", self.describe),
            route(library, "PATCH", "/api/sessions/{id:int}", self.change),
            route(library, "DELETE", "/api/sessions/{id:int}", self.delete),
            route(library, "GET", "/sessions/{id:int}/report", self.report),
            route(library, "GET", "/sessions/{id:int}/recording", self.recording),
            route(library, "GET", "/models/{id:int}/card", self.card),
        ]

    def describe(self, session: Session) -> dict[str, Any]:
        if session.needs_report:
            self._jobs.report(session, first=True)
        pending = session.stem in self._jobs.pending()
        return {
            "session": describe_session(
                self._library.get(Session, session.id), pending, self._jobs
            ),
            "client": self._library.get(Client, session.client),
            "file": str(self._library.file(session)),
        }

    def change(self, session: Session, fields: SessionFields) -> Session:
        given = {k: v for k, v in msgspec.structs.asdict(fields).items() if v is not None}
        return self._library.change(session, **given)

    def delete(self, session: Session) -> None:
        if (active := self._current.active) and active.client == session.client:
            raise UserError("This client's session is in progress.", "End it first.")
        self._current.forget()
        self._jobs.cancel(session.client)
        self._library.remove(session)

    def report(self, session: Session) -> Response:
        """The report, or a page that reloads until it is written."""
        if (
            path := self._library.page(session)
        ).exists() and session.stem not in self._jobs.pending():
            return _report_file(path)
        if error := self._jobs.errors.pop(session.stem, None):
            return HTMLResponse(_NOTICE.format(escape(f"The report cannot be written. {error}")))
        text = "The session is in progress. Its report will appear here when it ends."
        if session.state != "running":
            self._jobs.report(session, first=True)
            text = "The report is being written. It will appear here in a moment."
        return HTMLResponse(_NOTICE.format(text), 202, {"refresh": "1"})

    def recording(self, session: Session) -> Response:
        if not (path := self._library.file(session)).exists():
            raise NotFound
        return FileResponse(path, filename=f"{session.stem}-{session.started[:10]}.xdf")

    def card(self, model: PersonalModel) -> Response:
        if not (path := self._library.page(model)).exists():
            raise NotFound
        return _report_file(path)
