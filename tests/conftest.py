"""Fixtures for every test. LSL is confined to this computer before anything can load liblsl."""

import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
import trustme
from hypothesis import settings

from tests.helpers import html_pages
from tests.helpers.commands import run_command
from tests.helpers.cortex_server import CLIENT_ID, SECRET, Cortex
from tests.helpers.needs import lacking

ROOT = Path(__file__).parent.parent
PATIENCE_MS = 90_000
LONGEST_FIRST = (
    "tests/integration/test_app_course.py",
    "tests/integration/",
    "tests/app/",
    "tests/live/",
    "tests/training/",
    "tests/reports/",
)

# A session id of its own keeps this run from seeing, or being seen by, any other LSL program.
_scratch = tempfile.TemporaryDirectory(prefix="rtmon-tests-")
_lsl_config = Path(_scratch.name) / "lsl_api.cfg"
_lsl_config.write_text(
    (ROOT / "tests" / "lsl_api.cfg")
    .read_text()
    .replace("[lab]", f"[lab]\nSessionID = {uuid.uuid4().hex}")
)
os.environ["LSLAPICFG"] = str(_lsl_config)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests run side by side.
os.environ["RTMON_CACHE"] = str(Path(_scratch.name) / "cache")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start the long files first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: [not item.nodeid.startswith(start) for start in LONGEST_FIRST])


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which are not part of the project."""
    folder = Path(os.environ.get("RTMON_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        lacking("no real recordings; name their folder in RTMON_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def rtmon():
    """Run the command to its end and check its exit status."""

    def run(*arguments, status=0, **options):
        done = run_command(*arguments, **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    run("--version")  # The fork server starts before any test has changed folder or environment.
    return run


@pytest.fixture(scope="session")
def read_page():
    return html_pages.read


@pytest.fixture
def spawn():
    """Start the command in the background. Whatever still runs is killed after the test."""
    started = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        command = [sys.executable, "-m", "rtmon", *map(str, arguments)]
        started.append(subprocess.Popen(command, encoding="utf-8", **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        with process:
            pass


@pytest.fixture
def authority(tmp_path, monkeypatch):
    made = trustme.CA()
    made.cert_pem.write_to_path(tmp_path / "root.pem")
    monkeypatch.setenv("RTMON_CORTEX_CA", str(tmp_path / "root.pem"))
    monkeypatch.setenv("RTMON_CORTEX_CLIENT_ID", CLIENT_ID)
    monkeypatch.setenv("RTMON_CORTEX_CLIENT_SECRET", SECRET)
    monkeypatch.delenv("RTMON_CORTEX_LICENSE", raising=False)
    return made


@pytest.fixture
def cortex(authority, monkeypatch, request):
    """A Cortex server, and the environment that leads rtmon to it."""
    server = Cortex(authority.issue_cert(getattr(request, "param", "127.0.0.1")))
    monkeypatch.setenv("RTMON_CORTEX_URL", server.url)
    yield server
    server.stop()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not found:
        lacking("chromium is not on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=found, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def visit(browser):
    """Open a page. An error in its scripts, or anything that the CSP blocks, fails the test."""
    context = browser.new_context(viewport={"width": 1280, "height": 720}, has_touch=True)
    context.set_default_timeout(PATIENCE_MS)
    errors = []
    context.on("weberror", lambda error: errors.append(error.error.stack))
    context.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))

    def open_page(address, *, script=None):
        page = context.new_page()
        if script:
            page.add_init_script(script)
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert not errors
