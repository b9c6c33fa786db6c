"""A real browser, and monitors with dashboards on ports of their own."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers.wire import free_endpoint, free_port

PATIENCE_MS = 90_000


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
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


@pytest.fixture
def endpoint():
    return free_endpoint()


@pytest.fixture
def port(monkeypatch):
    number = free_port()
    monkeypatch.setenv("RTMON_DASHBOARD_PORT", str(number))
    return number


@pytest.fixture
def served(spawn, port):
    """Start a command, and give its process and the address that it prints."""

    def start(*arguments, **options):
        process = spawn(*arguments, **options)
        said = []
        for line in process.stderr:
            if line.startswith("Dashboard: "):
                return process, line.split()[1]
            said.append(line)
        raise AssertionError(said)

    return start
