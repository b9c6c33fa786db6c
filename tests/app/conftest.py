"""Monitors with dashboards on ports of their own."""

import pytest

from tests.helpers.live_view import LAPTOP, ScriptedRun, serving
from tests.helpers.wire import free_endpoint, free_port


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


@pytest.fixture
def scripted():
    """A `ScriptedRun`, and the address of its dashboard."""
    run = ScriptedRun()
    with serving(run) as address:
        yield run, address


@pytest.fixture
def visit_session(visit):
    """Open a page as the app would serve it. Later changes to ``session`` reach the page."""

    def open_page(address, session, *, media=(), script=None):
        page = visit("about:blank", script=script)
        page.set_viewport_size(LAPTOP)
        page.route("**/session", lambda route: route.fulfill(json=session))
        for number, body in enumerate(media):
            page.route(f"**/media/{number}", lambda route, _, body=body: route.fulfill(body=body))
        page.goto(address)
        return page

    return open_page
