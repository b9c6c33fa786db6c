"""`Library`: reading and changing the records, and where their files lie."""

import secrets
import shutil
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec

from rtmon.app.library.database import Database
from rtmon.app.library.records import Client, PersonalModel, Session, Upload
from rtmon.errors import UserError

DATABASE = "library.sqlite"

_Record = TypeVar("_Record", Client, Session, Upload, PersonalModel)
_TABLES = {Client: "clients", Session: "sessions", Upload: "uploads", PersonalModel: "models"}
_AS_JSON = ("choices", "outcome", "result")
_LARGEST_ID = 2**63 - 1
_PRIVATE = 0o700


class NotFound(UserError):
    def __init__(self) -> None:
        super().__init__("That is not in the library.", "It may have been deleted.")


def default_folder() -> Path:
    from platformdirs import user_data_path

    return user_data_path("rtmon", appauthor=False) / "library"


def now() -> str:
    """The local time, with its offset from UTC."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


def make_folders(folder: Path) -> None:
    """Make a library's folders, for their owner alone. A copy may have lost its modes."""
    try:
        folder.mkdir(_PRIVATE, parents=True, exist_ok=True)
        if (folder / DATABASE).exists() or not any(folder.iterdir()):
            folder.chmod(_PRIVATE)
        for name in ("clients", "protocols", "running"):
            (folder / name).mkdir(_PRIVATE, exist_ok=True)
    except OSError as error:
        raise UserError(
            f"{folder} cannot hold a library: {error.strerror}.",
            "Give a folder of your own with --library.",
        ) from None


def _stored(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: msgspec.json.encode(value).decode() if name in _AS_JSON and value else value
        for name, value in fields.items()
    }


class Library:
    """The library in ``folder``. Files are named by numbers, and never by users' text."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        make_folders(self.folder)
        self.protocols, self.running = self.folder / "protocols", self.folder / "running"
        self._database = Database(self.folder / DATABASE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def _select(self, kind: type[_Record], where: str, *values: object) -> list[_Record]:
        rows = self._database.rows(f"SELECT * FROM {_TABLES[kind]} WHERE {where}", *values)
        for row in rows:
            row |= {name: msgspec.json.decode(row[name]) for name in _AS_JSON if row.get(name)}
        return [msgspec.convert(row, kind, strict=False) for row in rows]

    def get(self, kind: type[_Record], number: int) -> _Record:
        if abs(number) > _LARGEST_ID or not (found := self._select(kind, "id = ?", number)):
            raise NotFound
        return found[0]

    def of_client(self, kind: type[_Record], client: int) -> list[_Record]:
        """A client's sessions, uploads or models, the oldest first."""
        return self._select(kind, "client = ? ORDER BY id", client)

    def add(self, kind: type[_Record], /, **fields: Any) -> _Record:
        return self.get(kind, self._database.insert(_TABLES[kind], **_stored(fields)))

    def change(self, record: _Record, **fields: Any) -> _Record:
        self._database.update(_TABLES[type(record)], record.id, **_stored(fields))
        return self.get(type(record), record.id)

    def remove(self, record: Client | Session | Upload | PersonalModel) -> None:
        """Delete a record with its files. They go first, so that a failure leaves it listed."""
        try:
            if isinstance(record, Client):
                shutil.rmtree(self.client_folder(record.id))
            else:
                folder = self.client_folder(record.client)
                for path in folder.glob(f"{record.stem}.*"):
                    path.unlink()
                # Features are cached under a hash, so a session's own cannot be picked out.
                if isinstance(record, Session):
                    shutil.rmtree(folder / "cache", ignore_errors=True)
        except OSError as error:
            raise UserError(
                f"{error.filename} cannot be deleted: {error.strerror}.",
                "Close the program that has it open, and try again.",
            ) from None
        self._database.delete(_TABLES[type(record)], record.id)

    def add_client(self, name: str, *, simulated: bool = False) -> Client:
        person = secrets.token_hex(8)
        return self.add(Client, name=checked_name(name), person=person, simulated=simulated)

    def client_list(self) -> list[dict[str, Any]]:
        """Each client's id, name, number of sessions and last session, the latest first."""
        return self._database.rows(
            "SELECT clients.id, name, simulated, count(client) AS sessions, max(started) AS last "
            "FROM clients LEFT JOIN sessions ON client = clients.id "
            "GROUP BY clients.id ORDER BY last IS NOT NULL, last DESC, clients.id DESC"
        )

    def running_sessions(self) -> list[Session]:
        return self._select(Session, "state = 'running' ORDER BY id")

    def latest_models(self, kind: str) -> list[PersonalModel]:
        """The newest usable model of each client who has one."""
        found = self._select(PersonalModel, "kind = ? ORDER BY id", kind)
        return list({model.client: model for model in found if model.usable}.values())

    def client_folder(self, client: int) -> Path:
        folder = self.folder / "clients" / str(client)
        folder.mkdir(_PRIVATE, exist_ok=True)
        return folder

    def file(self, record: Session | Upload | PersonalModel) -> Path:
        """A session's recording, an upload's content or a model's ONNX file."""
        if isinstance(record, Upload):
            suffix = record.suffix
        else:
            suffix = ".xdf" if isinstance(record, Session) else ".onnx"
        return self.client_folder(record.client) / f"{record.stem}{suffix}"

    def page(self, record: Session | PersonalModel) -> Path:
        """A session's report, or a model's card."""
        return self.file(record).with_suffix(".html")


def checked_name(name: str) -> str:
    if not (name := " ".join(name.split())):
        raise UserError("The name is empty.", "Type a name, or a code such as C-014.")
    return name
