"""Export of one client's whole record as a zip file."""

import csv
import io
import zipfile
from pathlib import Path

import msgspec

from rtmon.app.library.records import Client, PersonalModel, Session, Upload
from rtmon.app.library.store import Library
from rtmon.text import as_text

VERSION = 1

_FIELDS = ("started", "kind", "title", "origin", "state", "counted", "notes")
_OUTCOMES = (
    *("seconds", "usable", "mean_rating", "top_rating", "depth_model", "depth_evidence"),
    *("baseline_depth", "mean_depth", "depth_change", "agreement"),
    *("signal", "signal_change", "signal_unit", "reward_rate", "depth_fit", "depth_verdict"),
)


def _sessions_csv(client: Client, sessions: list[Session]) -> bytes:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(("client", "file", *_FIELDS, *_OUTCOMES))
    for session in sessions:
        row = [client.name, f"{session.stem}.xdf", *(getattr(session, name) for name in _FIELDS)]
        row += [(session.outcome or {}).get(name) for name in _OUTCOMES]
        table.writerow(as_text(value) if isinstance(value, str) else value for value in row)
    return text.getvalue().encode("utf-8-sig")  # Excel needs the mark to read UTF-8.


def export_client(library: Library, client: Client, output: Path) -> None:
    """Write the records as JSON, the sessions as a table, and every file of the client's."""
    sessions = library.of_client(Session, client.id)
    uploads, models = (
        library.of_client(Upload, client.id),
        library.of_client(PersonalModel, client.id),
    )
    records = {
        "version": VERSION,
        "client": client,
        "sessions": sessions,
        "uploads": uploads,
        "models": models,
    }
    paths = [library.file(upload) for upload in uploads]
    with_pages: list[Session | PersonalModel] = [*sessions, *models]
    for record in with_pages:
        paths += [library.file(record), library.page(record)]
    with zipfile.ZipFile(output, "w", strict_timestamps=False) as archive:
        archive.writestr("client.json", msgspec.json.format(msgspec.json.encode(records)))
        archive.writestr("sessions.csv", _sessions_csv(client, sessions))
        for path in filter(Path.exists, paths):
            archive.write(path, path.name)
