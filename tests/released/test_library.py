"""The app opens the library of cbbccee, and its export holds all that the released one did."""

import csv
import io
import json
import shutil
import zipfile

import pytest

from tests.helpers.app import App, wait_for
from tests.helpers.released import assert_holds, stored

ANSWERS = stored("cbbccee", "app-answers")
RECORDS = {
    k: ANSWERS["client"][k] for k in ("client", "sessions", "agreement", "uploads", "models")
}


@pytest.fixture(scope="module")
def app(saved, tmp_path_factory):
    library = shutil.copytree(saved / "cbbccee/library", tmp_path_factory.mktemp("app") / "library")
    with App(library) as app:
        yield app


def test_every_client_is_there(app):
    assert_holds(app.call("GET", "/api/clients"), ANSWERS["clients"])


@pytest.mark.parametrize(
    ("route", "file"),
    [
        *((f"/sessions/{n}/recording", f"session-{n}.xdf") for n in (1, 2, 3)),
        *((f"/sessions/{n}/report", f"session-{n}.html") for n in (1, 2, 3)),
        ("/models/1/card", "personal-depth-1.html"),
        ("/models/2/card", "personal-valence-2.html"),
        ("/media/3", "music-3.wav"),
    ],
)
def test_every_file_is_served(app, saved, route, file):
    status, _, body = app.fetch("GET", route)
    assert status == 200
    assert body == (saved / "cbbccee/library/clients/1" / file).read_bytes()


def test_an_upload_can_be_run_with_the_saved_protocol_and_model(app):
    found = app.call("POST", "/api/clients/1/capabilities", {"key": "recording-1"})
    for kind, key in [("protocols", "1-smr-at-cz.toml"), ("depth_models", "personal-depth-1")]:
        now, then = ({e["key"]: e for e in a[kind]} for a in (found, ANSWERS["capabilities"]))
        assert_holds(now[key], then[key])


def test_a_new_export_holds_all_of_the_released_one(app, saved):
    def table(archive):
        return list(csv.DictReader(io.StringIO(archive.read("sessions.csv").decode("utf-8-sig"))))

    def records(archive):
        return json.loads(archive.read("client.json")) | {"version": None}

    with (
        zipfile.ZipFile(saved / "cbbccee/rtmon-client-1.zip") as old,
        zipfile.ZipFile(io.BytesIO(app.fetch("GET", "/clients/1/export")[2])) as new,
    ):
        assert_holds(records(new), records(old))
        assert_holds(table(new), table(old))
        files = set(old.namelist()) - {"client.json", "sessions.csv"}
        assert len(files) == 13
        assert [name for name in files if new.read(name) != old.read(name)] == []


@pytest.mark.slow
def test_opening_a_client_works_the_outcomes_out_again_and_keeps_every_record(saved, tmp_path):
    library = shutil.copytree(saved / "cbbccee/library", tmp_path / "library")
    with App(library) as app:

        def written():
            found = app.call("GET", "/api/clients/1")
            assert not any(session["report_error"] for session in found["sessions"])
            return not any(session["pending"] for session in found["sessions"]) and found

        found = wait_for(written)
    assert [session["outcome"]["version"] for session in found["sessions"]] == [2, 2, 2]
    assert_holds(found, RECORDS)
