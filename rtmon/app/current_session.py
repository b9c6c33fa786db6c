"""The session in progress: starting its monitor, finding it after a restart, and its end."""

import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from msgspec.structs import replace

from rtmon import send_command
from rtmon.app.jobs import JobQueue
from rtmon.app.library.records import Client, Session, Upload
from rtmon.app.library.store import Library, now
from rtmon.app.library.uploads import check_room
from rtmon.app.monitor_process import is_running, read_status
from rtmon.app.processes import start_process, windows_flags
from rtmon.app.run_state import Json
from rtmon.app.session_feed import Followed, SessionFeed
from rtmon.app.session_plan import SessionPlan
from rtmon.errors import UserError

_STOP_WAIT = 15.0  # seconds
_POLL = 0.1  # seconds


class CurrentSession:
    """The library's one session in progress, or the one that last ended.

    ``forget_run`` is called when the live pages must no longer show the last run.
    """

    def __init__(
        self, library: Library, jobs: JobQueue, feed: SessionFeed, forget_run: Callable[[], None]
    ) -> None:
        self._library, self._jobs, self._feed, self._forget_run = library, jobs, feed, forget_run
        self._lock = threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None
        self._session: Session | None = None
        self._state = "connecting"
        self._error: str | None = None
        for session in library.running_sessions():
            self._session = session
            self._state = "recording" if self._recorded(session) else "connecting"
            self.refresh()
        if not self.active:
            self._session = None

    @property
    def active(self) -> Session | None:
        """The session whose monitor is running."""
        return self._session if self._session and self._session.state == "running" else None

    def _recorded(self, session: Session) -> bool:
        return self._library.file(session).exists()

    def start(self, plan: SessionPlan) -> Session:
        """Start a monitor, which waits for the operator's Start."""
        library = self._library
        with self._lock:
            self.refresh()
            if self.active or is_running(library.running):
                raise UserError("A session is in progress.", "End it first, in the live view.")
            check_room(library.folder)
            session = library.add(Session, started=now(), **plan.fields)
            self.forget()
            self._session, self._state, self._error = session, "connecting", None
            arguments = {
                "running": library.running,
                "session": session.id,
                "source": plan.source,
                "options": plan.options | {"record": library.file(session)},
            }
            with (library.running / "monitor.log").open("wb") as log:
                self._process = start_process(
                    "rtmon.app.monitor_process",
                    arguments,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                    creationflags=windows_flags("CREATE_NO_WINDOW", "CREATE_NEW_PROCESS_GROUP"),
                )
            return session

    def forget(self) -> None:
        """Take the session that last ended off the live pages."""
        with self._lock:
            if not self.active:
                self._session = self._feed.followed = None
                self._forget_run()

    def refresh(self) -> None:
        """Follow the monitor's progress. Call it a few times a second."""
        library = self._library
        with self._lock:
            if not (session := self.active):
                return
            alive = (self._process and self._process.poll() is None) or is_running(library.running)
            status = read_status(library.running, session.id)
            if not alive:
                self._end(session, status)
            elif "zmq" in status:
                self._feed.followed = Followed(status["zmq"], library.file(session))
                if self._state != "recording" and self._recorded(session):
                    self._session, self._state = library.change(session, started=now()), "recording"
                elif self._state != "recording":
                    self._state = "fitting"

    def _end(self, session: Session, status: Json) -> None:
        self._process, self._error = None, status.get("error")
        if self._recorded(session):
            self._state = "finished" if status.get("finished") else "interrupted"
            self._session = self._library.change(session, state=self._state, error=self._error)
            self._jobs.report(self._session)
            return
        self._library.remove(session)
        self._session = None
        if not status.get("finished"):  # Shown as failed, though it is in no client's record.
            self._state, self._error = "failed", self._error or "The monitor did not start."
            self._session = replace(session, state="interrupted")

    def cancel(self) -> None:
        """End a session that has recorded nothing yet."""
        with self._lock:
            self.refresh()
            if self.active and self._state == "recording":
                raise UserError("The session is being recorded.", "End it with Stop.")
            self.stop()
            self.forget()

    def stop(self) -> None:
        """End the session, and wait until its monitor has gone."""
        deadline = time.monotonic() + _STOP_WAIT
        with self._lock:
            if self.active and self._state == "connecting" and self._process:
                self._process.kill()
            elif self.active and (followed := self._feed.followed):
                with suppress(UserError):  # It may be ending by itself.
                    send_command({"command": "stop"}, followed.endpoint)
            while self.active and time.monotonic() < deadline:
                time.sleep(_POLL)
                self.refresh()

    def describe(self) -> dict[str, Any] | None:
        """The session as the live pages need it."""
        with self._lock:
            session, state, error = self._session, self._state, self._error
        if session is None:
            return None
        client = self._library.get(Client, session.client)
        uploads = self._library.of_client(Upload, client.id)

        def urls(kind: str) -> list[str]:
            return [f"/media/{upload.id}" for upload in uploads if upload.kind == kind]

        feedback, ended = session.choices.feedback, state in ("finished", "interrupted")
        return {
            "id": session.id,
            "client": {"id": client.id, "name": client.name},
            "kind": session.kind,
            "title": session.title,
            "state": state,
            "error": error,
            "simulated": session.origin == "simulation",
            "feedback": {"kind": feedback, "urls": urls(feedback)},
            "music": urls("music"),
            "depth_model": session.choices.depth_model,
            "links": {
                "client": f"/#/clients/{client.id}",
                "session": f"/#/sessions/{session.id}",
                "report": f"/sessions/{session.id}/report" if ended else None,
                "setup": f"/#/clients/{client.id}/new",
            },
        }
