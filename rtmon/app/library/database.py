"""The library's SQLite database: its schema, its migrations and access from any thread."""

import sqlite3
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rtmon.errors import UserError

# Script N takes a database from version N to N + 1. A released script never changes.
MIGRATIONS: tuple[str, ...] = (
    """
    CREATE TABLE clients (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        name TEXT NOT NULL,
        notes TEXT NOT NULL DEFAULT '',
        person TEXT NOT NULL,
        simulated INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE sessions (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        client INTEGER NOT NULL REFERENCES clients ON DELETE CASCADE,
        started TEXT NOT NULL,
        kind TEXT NOT NULL,
        title TEXT NOT NULL,
        origin TEXT NOT NULL,
        counted INTEGER NOT NULL,
        choices TEXT NOT NULL,
        state TEXT NOT NULL DEFAULT 'running',
        error TEXT,
        notes TEXT NOT NULL DEFAULT '',
        outcome TEXT
    );
    CREATE INDEX sessions_by_client ON sessions (client, started);
    CREATE INDEX running_sessions ON sessions (id) WHERE state = 'running';
    CREATE TABLE uploads (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        client INTEGER NOT NULL REFERENCES clients ON DELETE CASCADE,
        kind TEXT NOT NULL,
        name TEXT NOT NULL,
        suffix TEXT NOT NULL
    );
    CREATE TABLE models (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        client INTEGER NOT NULL REFERENCES clients ON DELETE CASCADE,
        kind TEXT NOT NULL,
        trained TEXT NOT NULL,
        result TEXT
    );
    """,
)


class Database:
    """A SQLite database at the newest version. Each statement is a transaction of its own."""

    def __init__(self, path: Path, migrations: Sequence[str] = MIGRATIONS) -> None:
        self._lock = threading.Lock()
        try:
            path.touch(0o600)
            self._connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            self._connection.row_factory = sqlite3.Row
            self._migrate(path, migrations)
        except (sqlite3.DatabaseError, OSError) as error:
            raise UserError(
                f"The library's database {path} cannot be opened: {error}.",
                "Put back that file from a backup. The recordings beside it are not affected.",
            ) from None

    def _migrate(self, path: Path, migrations: Sequence[str]) -> None:
        # What is deleted is overwritten, so that no name or note stays in the file.
        self._connection.executescript("PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON;")
        version = self._connection.execute("PRAGMA user_version").fetchone()[0]
        if version > len(migrations):
            self._connection.close()
            raise UserError(
                f"The library {path.parent} has format version {version}, and this rtmon reads up "
                f"to {len(migrations)}.",
                "Upgrade rtmon.",
            )
        for number, script in enumerate(migrations[version:], version + 1):
            self._connection.executescript(
                f"BEGIN; {script}; PRAGMA user_version = {number}; COMMIT;"
            )

    def rows(self, query: str, *values: object) -> list[dict[str, Any]]:
        with self._lock:
            return [dict(row) for row in self._connection.execute(query, values).fetchall()]

    def insert(self, table: str, **fields: object) -> int:
        """Add a row, and give its id. The table and the fields' names are never users' text."""
        query = f"INSERT INTO {table} ({', '.join(fields)}) VALUES ({', '.join('?' * len(fields))})"
        with self._lock:
            return int(self._connection.execute(query, tuple(fields.values())).lastrowid or 0)

    def update(self, table: str, row: int, **fields: object) -> None:
        if fields:
            changes = ", ".join(f"{name} = ?" for name in fields)
            self.rows(f"UPDATE {table} SET {changes} WHERE id = ?", *fields.values(), row)

    def delete(self, table: str, row: int) -> None:
        self.rows(f"DELETE FROM {table} WHERE id = ?", row)

    def close(self) -> None:
        with self._lock:
            self._connection.close()
