"""The app: a library served to the browser, with the live view of its current session."""

import os
import secrets
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock, Timeout
from starlette.applications import Starlette

from rtmon.app.access_key import AccessKeyMiddleware
from rtmon.app.address import address_of, listen
from rtmon.app.current_session import CurrentSession
from rtmon.app.jobs import JobQueue
from rtmon.app.library.store import Library, make_folders
from rtmon.app.monitor_process import is_running
from rtmon.app.routes.api import refusal, route
from rtmon.app.routes.clients import ClientRoutes
from rtmon.app.routes.files import file_routes
from rtmon.app.routes.live import LiveRoutes
from rtmon.app.routes.sessions import SessionRoutes
from rtmon.app.routes.setup import SetupRoutes
from rtmon.app.server import serve
from rtmon.app.session_feed import SessionFeed
from rtmon.app.shortcut import create_shortcut
from rtmon.errors import UserError

_ADDRESS = "address"
_REFRESH = 0.1  # seconds between looks at the monitor


class AlreadyOpen(UserError):
    """Another app has the library, at ``address``."""

    def __init__(self, folder: Path, address: str) -> None:
        super().__init__(
            f"rtmon is already open on the library {folder}.",
            "Use that one, or give another folder with --library.",
        )
        self.address = address


def _last_address(folder: Path) -> str:
    with suppress(OSError, ValueError):
        return (folder / "running" / _ADDRESS).read_text("ascii")
    return ""


@contextmanager
def _only_app(folder: Path) -> Iterator[None]:
    """Hold the library's lock. The system frees it if the process dies."""
    make_folders(folder)
    try:
        held = FileLock(folder / "running" / "app.lock", timeout=0).acquire()
    except Timeout:
        raise AlreadyOpen(folder, _last_address(folder)) from None
    with held:
        yield


class _AppRoutes:
    """Routes about the app itself."""

    def __init__(
        self, library: Library, current: CurrentSession, stopping: threading.Event, demo: bool
    ) -> None:
        self._library, self._current, self._stopping, self._demo = library, current, stopping, demo
        self.routes = [
            route(library, "GET", "/api/app", self.describe),
            route(library, "POST", "/api/shortcut", self.shortcut),
            route(library, "POST", "/api/quit", self.quit),
        ]

    def describe(self) -> dict[str, Any]:
        return {"library": str(self._library.folder), "demo": self._demo}

    def shortcut(self) -> str:
        return str(create_shortcut(["--library", str(self._library.folder)]))

    def quit(self) -> None:
        if self._current.active:
            raise UserError("A session is in progress.", "End it first, in the live view.")
        self._stopping.set()


def run_app(
    folder: Path,
    port: int | None,
    on_address: Callable[[str], object],
    stopping: threading.Event,
    *,
    throw_away: bool = False,
) -> bool:
    """Serve the library in ``folder`` until ``stopping`` is set. Gives whether a session goes on.

    A session that is being recorded outlives the app, unless the library is to be thrown away.
    """
    os.umask(0o077)  # Monitors and jobs inherit it.
    with _only_app(folder), Library(folder) as library, closing(SessionFeed()) as feed:
        key, usual = secrets.token_urlsafe(24), None
        if is_running(library.running) and (last := urlsplit(_last_address(folder))).query:
            # The pages that were open on this session then go on by themselves.
            key, usual = last.query.removeprefix("key="), last.port
        listener = listen(port, usual=usual)
        address = f"{address_of(listener)}?key={key}"
        (library.running / _ADDRESS).write_text(address, "ascii")

        jobs, live = JobQueue(library), LiveRoutes(feed)
        current = CurrentSession(library, jobs, feed, lambda: setattr(live.receiver, "state", None))
        routes = [
            *live.routes,
            *_AppRoutes(library, current, stopping, throw_away).routes,
            *ClientRoutes(library, jobs, current).routes,
            *SessionRoutes(library, jobs, current).routes,
            *SetupRoutes(library, current).routes,
            *file_routes("common", "library", "live", first_page="app"),
        ]
        app = Starlette(routes=routes, exception_handlers={UserError: refusal})

        def watch_session() -> None:
            while not stopping.wait(_REFRESH):
                try:
                    current.refresh()
                except Exception as error:  # Such as a full disk. The next look tries again.
                    print(f"rtmon: cannot update the library: {error}", file=sys.stderr)
                    stopping.wait(5)
            if throw_away:
                current.stop()
            with suppress(UserError):
                current.cancel()

        watcher = threading.Thread(target=watch_session, name="rtmon-session")
        watcher.start()
        try:
            on_address(address)
            guarded = AccessKeyMiddleware(app, key, listener.getsockname()[1])
            serve(listener, guarded, live.receiver, stopping)
        finally:
            stopping.set()
            watcher.join()
            jobs.cancel()
        return current.active is not None
