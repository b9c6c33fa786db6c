"""The library's database: versions, migrations and damage."""

import sqlite3

import pytest

from rtmon.app.library.database import MIGRATIONS, Database
from rtmon.errors import UserError


@pytest.fixture
def path(tmp_path):
    database = Database(tmp_path / "library.sqlite")
    database.insert("clients", name="C-014", person="a")
    database.close()
    return tmp_path / "library.sqlite"


def test_a_later_version_migrates_it_and_an_earlier_one_refuses_it(path):
    later = Database(path, (*MIGRATIONS, "ALTER TABLE clients ADD COLUMN age DEFAULT 7"))
    assert later.rows("SELECT name, age FROM clients") == [{"name": "C-014", "age": 7}]
    later.close()
    with pytest.raises(UserError, match="Upgrade rtmon"):
        Database(path)


def test_a_migration_that_fails_changes_nothing(path):
    with pytest.raises(UserError, match="no such table"):
        Database(path, (*MIGRATIONS, "DELETE FROM clients; DROP TABLE absent"))
    plain = sqlite3.connect(path)
    assert plain.execute("SELECT name FROM clients").fetchall() == [("C-014",)]
    assert plain.execute("PRAGMA user_version").fetchone() == (len(MIGRATIONS),)
    plain.close()


def test_a_damaged_file_is_refused_and_left_as_it_is(path):
    path.write_bytes(damaged := b"not a database" * 100)
    with pytest.raises(UserError, match="backup"):
        Database(path)
    assert path.read_bytes() == damaged
