"""``rtmon app`` by its routes: who may reach it, what it keeps, and what it refuses."""

import csv
import io
import json
import shutil
import stat
import sys
import zipfile
from urllib.parse import quote

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from rtmon.app.library.records import Client, Session
from rtmon.app.library.store import Library
from rtmon.app.library.uploads import LIMIT
from rtmon.bundled import bundled
from rtmon.feedback.protocol import load_protocol
from rtmon.outputs.subscriber import send_command
from tests.helpers.app import HOSTILE, App, wait_for

SIMULATION = {"key": "simulation"}
FORM = {
    "name": HOSTILE,
    "site": "O1",
    "band": "theta",
    "low": 4,
    "high": 7,
    "direction": "down",
    "reward_percent": 70,
    "baseline_seconds": 30,
    "round_minutes": 2,
    "rounds": 3,
    "rest_seconds": 20,
    "eyes_closed": True,
}


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with App(tmp_path_factory.mktemp("app") / "library", "--port", "0", umask=0o022) as running:
        yield running


@pytest.fixture
def client(app):
    """The path of a new client."""
    return f"/api/clients/{app.call('POST', '/api/clients', {'name': HOSTILE})['id']}"


def upload(app, client, kind, name, content, **more):
    return app.call("POST", f"{client}/uploads?kind={kind}&name={quote(name)}", content, **more)


def in_state(app, *states):
    def reached():
        session = app.call("GET", "/session")
        return session if session["state"] in states else None

    return wait_for(reached)


def test_nothing_answers_without_the_key(app, client):
    paths = (
        "/",
        "/library/app.js",
        "/operator",
        "/participant",
        "/session",
        "/media/1",
        "/absent",
        client,
    )
    for path in (*paths, "/?key=wrong", "/?key=%C3%A9", "/?key="):
        assert app.fetch("GET", path, key=False)[0] == 401
    assert app.fetch("DELETE", client, key=False)[0] == 401
    with pytest.raises(InvalidStatus, match="403"):
        connect(f"ws://127.0.0.1:{app.port}/live", origin=app.origin, proxy=None)

    status, headers, _ = app.fetch("GET", f"/?key={app.key}", key=False)
    cookie, *attributes = headers["set-cookie"].split("; ")
    assert status == 200
    assert {"HttpOnly", "SameSite=Strict"} <= set(attributes)
    assert app.fetch("GET", client, key=False, Cookie=cookie)[0] == 200


def test_the_key_does_not_open_it_to_other_pages(app, client):
    assert app.fetch("GET", client, Host="other.test")[0] == 403
    assert app.fetch("DELETE", client, Origin="http://other.test")[0] == 403
    assert app.call("GET", client)["client"]["name"] == HOSTILE


def test_a_second_app_on_the_library_is_refused(app, rtmon):
    refused = rtmon("app", "--library", app.library, "--no-browser", status=2)
    assert "already open" in refused.stderr
    assert not refused.stdout
    assert app.call("GET", "/api/app")["library"] == str(app.library)


def test_mistakes_are_refused_in_words(app, client):
    def error(*request, status=400):
        return app.call(*request, status=status)["error"]

    assert "Type a name" in error("POST", "/api/clients", {"name": " \n"})
    assert "cannot be used" in error("POST", "/api/clients", b"[1")
    assert "not in the library" in error("GET", f"/api/clients/{10**30}", status=404)
    assert "in reach" in error("POST", f"{client}/capabilities", {"key": "../library.sqlite"})
    start = {"source": SIMULATION, "kind": "neurofeedback", "protocol": "../x.toml"}
    assert "not in the library" in error("POST", f"{client}/sessions", start)
    assert "no music" in error("POST", f"{client}/sessions", start | {"kind": "valence"})
    broken = upload(app, client, "recording", "notes.edf", b"this is no EEG")
    assert error("POST", f"{client}/capabilities", {"key": f"recording-{broken['id']}"})
    assert app.call("GET", client)["sessions"] == []


def test_uploads_have_a_limit_and_a_kind_and_no_path_of_their_own(app, client):
    stored = upload(app, client, "music", "../../<b>calm</b>.MP3", b"0123456789")
    assert [path.name for path in app.library.parent.rglob("*.mp3")] == [
        f"music-{stored['id']}.mp3"
    ]
    status, headers, part = app.fetch("GET", f"/media/{stored['id']}", Range="bytes=2-4")
    assert (status, headers["content-type"], part) == (206, "audio/mpeg", b"234")

    assert ".mp3" in upload(app, client, "music", "page.html", b"<script>", status=400)["error"]
    too_long = {"Content-Length": str(LIMIT + 1)}
    status, _, reply = app.fetch("POST", f"{client}/uploads?kind=video&name=a.mp4", **too_long)
    assert (status, b"2 GB" in reply) == (413, True)
    assert len(app.call("GET", client)["uploads"]) == 1
    app.call("DELETE", f"/api/uploads/{stored['id']}")
    assert not list(app.library.rglob("*.mp3"))


def test_the_form_saves_an_ordinary_protocol_that_the_headset_can_run(app, client):
    def save(status=200, **changes):
        new = {"source": SIMULATION, "form": FORM | changes}
        return app.call("POST", f"{client}/protocols", new, status=status)

    first, second = save()["key"], save()["key"]
    assert sorted(path.name for path in (app.library / "protocols").iterdir()) == [first, second]
    protocol = load_protocol(str(app.library / "protocols" / first))
    (rule,) = protocol.rewards
    assert (rule.feature, rule.direction, rule.rate) == ("power.theta.O1", "down", 0.7)
    assert (protocol.name, protocol.settings["bands"]) == (HOSTILE, {"theta": [4, 7]})
    assert [block.seconds for block in protocol.course] == [120, 20, 120, 20, 120]
    assert "Cz" in save(400, site="Cz")["error"]  # An EPOC has none.

    (app.library / "protocols" / "broken.toml").write_text("version = ")
    offered = app.call("POST", f"{client}/capabilities", SIMULATION)["protocols"]
    by_key = {each["key"]: each for each in offered}
    assert by_key[first]["possible"]
    assert not by_key["broken.toml"]["possible"]
    assert "FC6" in by_key["smr"]["stand_ins"][0]
    unicorn = app.call("POST", f"{client}/capabilities", {"key": "unicorn"})["protocols"]
    assert "frontal-asymmetry" in [each["key"] for each in unicorn if not each["possible"]]


@pytest.mark.slow
def test_a_session_that_fails_or_is_cancelled_leaves_no_record(app, client):
    content = (bundled("replay_data") / "demo.edf").read_bytes()
    stored = upload(app, client, "recording", "eeg.edf", content)
    start = {"source": {"key": f"recording-{stored['id']}"}, "kind": "monitoring"}
    app.call("POST", f"{client}/sessions", start)
    assert "in progress" in app.call("POST", f"{client}/sessions", start, status=400)["error"]
    assert "in progress" in app.call("DELETE", client, status=400)["error"]
    in_state(app, "fitting")
    app.call("POST", "/session/cancel")
    assert app.call("GET", "/session") is None
    assert not app.monitors()

    next(app.library.rglob(f"recording-{stored['id']}.edf")).write_bytes(b"")
    app.call("POST", f"{client}/sessions", start)
    assert "empty" in in_state(app, "failed")["error"]
    assert app.call("GET", client)["sessions"] == []


def test_a_record_is_private_and_is_exported_copied_and_deleted_whole(app, client, tmp_path):
    note = "@SUM(A1) a note that only this client has"
    app.call("PATCH", client, {"notes": note})
    start = {"source": SIMULATION, "kind": "hypnosis", "baseline": 10}
    number = app.call("POST", f"{client}/sessions", start)["id"]
    in_state(app, "fitting")
    status = (app.library / "running" / "monitor.jsonl").read_text().splitlines()
    endpoint = json.loads(status[1])["zmq"]
    send_command({"command": "start"}, endpoint, timeout=90)
    in_state(app, "recording")
    assert "Stop" in app.call("POST", "/session/cancel", status=400)["error"]
    wait_for(lambda: send_command({"command": "marker", "text": "a"}, endpoint)["time"] > 4)
    send_command({"command": "stop"}, endpoint, timeout=90)
    report = in_state(app, "finished")["links"]["report"]
    app.call("PATCH", f"/api/sessions/{number}", {"notes": note})
    wait_for(lambda: app.fetch("GET", report)[0] == 200)
    _, headers, page = app.fetch("GET", report)
    assert b"&lt;img src=x" in page
    assert "script-src" not in headers["content-security-policy"]

    if sys.platform != "win32":
        for path in (app.library, *app.library.rglob("*")):
            assert path.suffix == ".toml" or not stat.S_IMODE(path.stat().st_mode) & 0o077, path

    _, _, exported = app.fetch("GET", f"{client.removeprefix('/api')}/export")
    with zipfile.ZipFile(io.BytesIO(exported)) as archive:
        stem = f"session-{number}"
        assert {*archive.namelist()} == {
            "client.json",
            "sessions.csv",
            f"{stem}.xdf",
            f"{stem}.html",
        }
        assert json.loads(archive.read("client.json"))["client"]["notes"] == note
        (row,) = csv.DictReader(io.StringIO(archive.read("sessions.csv").decode("utf-8-sig")))
        assert (row["client"], row["notes"]) == (f"'{HOSTILE}", f"'{note}")
        assert float(row["seconds"]) > 4
        recording = archive.read(f"{stem}.xdf")

    ignored = shutil.ignore_patterns("*.lock", ".*")
    with Library(shutil.copytree(app.library, tmp_path / "backup", ignore=ignored)) as backup:
        session = backup.get(Session, number)
        assert backup.get(Client, session.client).notes == note
        assert backup.file(session).read_bytes() == recording

    app.call("DELETE", client)
    app.call("GET", f"/api/sessions/{number}", status=404)
    assert app.call("GET", "/session") is None
    assert not list(app.library.rglob(f"{stem}.*"))
    kept = (path for path in app.library.rglob("*") if path.is_file() and path.suffix != ".lock")
    assert not any(note.encode() in path.read_bytes() for path in kept)
