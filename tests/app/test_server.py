"""The dashboard's process: who may reach it, and that a run never depends on it."""

import json
import os
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from rtmon.outputs.access import make_keys
from tests.helpers.app import wait_for
from tests.helpers.web import fetch
from tests.helpers.wire import read_until

LIGHT = ("sim:rest", "--model", "none", "--channels", "O1,O2")


def live(port, origin):
    return connect(f"ws://127.0.0.1:{port}/live", origin=origin, proxy=None, open_timeout=90)


@pytest.mark.slow
def test_only_its_own_pages_read_it_or_send_commands(served, endpoint, port, tmp_path):
    make_keys(tmp_path / "keys")
    config = tmp_path / "run.toml"
    config.write_text('version = 1\ndashboard = true\nzmq_keys = "keys"')
    run, _ = served("run", *LIGHT, "--zmq", endpoint, "--config", config, "--jsonl")
    own = f"http://127.0.0.1:{port}"
    route = f"/command?run={read_until(run, lambda m: m['topic'] == 'meta')[-1]['run']}"
    with live(port, own) as page:
        while "meta" not in json.loads(page.recv(90)):
            page.send("next")
        with pytest.raises(TimeoutError):  # Nothing more is sent to a page that does not answer.
            page.recv(1.5)

    status, headers, _ = fetch(port)
    assert status == 200
    assert "default-src 'none'" in headers["content-security-policy"]
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert fetch(port, Host=f"localhost:{port}")[0] == 200
    assert fetch(port, "/..%2Fserver.py")[0] == 404

    stop = '{"command": "stop"}'
    for name in ("other.test", "localhost.other.test"):
        assert fetch(port, "/live/link.js", Host=name)[0] == 403
        assert fetch(port, route, body=stop, Host=name, Origin=f"http://{name}")[0] == 403
    for origin in ("http://other.test", "null", f"http://127.0.0.1:{port + 1}", None):
        assert fetch(port, route, body=stop, **{"Origin": origin} if origin else {})[0] == 403
        with pytest.raises(InvalidStatus, match="403"):
            live(port, origin)

    for path, body in (("/command?run=old", stop), (route, "[1"), (route, '{"command": "fly"}')):
        assert json.loads(fetch(port, path, body=body, Origin=own)[2])["error"]
    marker = '{"command": "marker", "text": "mine"}'
    assert json.loads(fetch(port, route, body=marker, Origin=own)[2])["ok"]
    assert read_until(run, lambda m: m["topic"] == "control")[-1]["command"] == "marker"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_run_goes_on_when_its_port_is_taken_and_when_its_dashboard_dies(served, port):
    with socket.create_server(("127.0.0.1", port)):
        flags = ("--zmq", "tcp://127.0.0.1:*", "--dashboard", "--jsonl")
        run, address = served("run", *LIGHT, *flags)
    other = int(address.strip("/").rpartition(":")[2])
    assert other != port
    assert fetch(other)[0] == 200
    monitor = psutil.Process(run.pid)
    (child,) = monitor.children()
    assert sys.platform == "win32" or child.nice() > monitor.nice() or child.nice() == 19
    child.kill()
    assert any("The run goes on" in line for line in run.stderr)
    run.terminate()
    output, _ = run.communicate(timeout=60)
    assert run.returncode == 0
    assert '"stopped"' in output


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a screen")
def test_at_a_screen_the_demo_opens_the_app_on_a_throw_away_library(served, endpoint, tmp_path):
    import pty

    opener, opened = tmp_path / "browser", tmp_path / "opened"
    opener.write_text(f'#!/bin/sh\necho "$1$TERM" >> {opened}\n')
    opener.chmod(0o755)
    plain = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    plain |= {"BROWSER": str(opener), "TERM": "xterm"}
    screen = plain | {"DISPLAY": "none"}
    controller, terminal = pty.openpty()
    program = "from rtmon.app.address import attended; assert not attended()"
    for stdout, env in ((subprocess.DEVNULL, screen), (terminal, plain)):
        subprocess.run([sys.executable, "-c", program], stdout=stdout, env=env, check=True)
    screen["TMPDIR"] = str(tmp_path)
    run, address = served("demo", "--zmq", endpoint, "--duration", 0.1, stdout=terminal, env=screen)
    assert any("stays open" in line for line in run.stderr)
    wait_for(lambda: opened.exists() and opened.read_text())

    parts = urlsplit(address)
    assert fetch(parts.port)[0] == 401
    (client,) = json.loads(fetch(parts.port, f"/api/clients?{parts.query}")[2])
    assert (client["simulated"], client["sessions"]) == (1, 1)
    assert list(tmp_path.glob("rtmon-demo-*"))
    run.send_signal(signal.SIGINT)
    run.communicate(timeout=90)
    assert run.returncode == 0
    assert not list(tmp_path.glob("rtmon-demo-*"))
    os.close(controller)
    os.close(terminal)
    assert opened.read_text().split() == [address]


def test_mistakes_name_their_cure(rtmon, endpoint, port):
    assert "--zmq" in rtmon("run", *LIGHT, "--dashboard", "--zmq", "none", status=2).stderr
    assert "not a ZeroMQ endpoint" in rtmon("dashboard", "5556", status=2).stderr
    with socket.create_server(("127.0.0.1", port)):
        assert "--port" in rtmon("dashboard", endpoint, "--port", port, status=2).stderr
