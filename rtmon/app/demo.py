"""The demo's throw-away library: one simulated client, whose session is the demo's run."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtmon.app.library.records import Choices, Session
from rtmon.app.library.store import Library, now
from rtmon.app.monitor_process import reporting_status

_NOTES = (
    "This client is simulated, and so is the EEG. Try anything: "
    "the whole library is deleted when the demo ends."
)


class DemoLibrary:
    """A temporary library in ``folder``, whose running session records to ``recording``."""

    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(
            prefix="rtmon-demo-", ignore_cleanup_errors=True
        )
        with Library(Path(self._scratch.name)) as library:
            client = library.add_client("Simulated client", simulated=True)
            session = library.add(
                Session,
                client=library.change(client, notes=_NOTES).id,
                started=now(),
                kind="hypnosis",
                title="Hypnosis",
                origin="simulation",
                counted=True,
                choices=Choices(depth_model="hypnosis"),
            )
            self.folder, self.recording = library.folder, library.file(session)
            self._running, self._session = library.running, session.id

    @contextmanager
    def session(self, endpoint: str) -> Iterator[None]:
        """Be the session's monitor, which publishes on ``endpoint``."""
        with reporting_status(self._running, self._session) as say:
            say(zmq=endpoint)
            yield

    def close(self) -> None:
        self._scratch.cleanup()
