"""Monitors with dashboards on ports of their own."""

import pytest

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
