"""The WebSocket server, against real clients."""

import json
import socket
import threading
import tracemalloc
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from rtmon.errors import UserError
from rtmon.outputs.bus import Bus
from rtmon.outputs.websocket import WebSocketServer

PAGE = "http://localhost:8000"
ESTIMATE = {"value": 0.5, "evidence": "literature"} | dict.fromkeys(
    ["label", "probabilities", "reason", "marker"]
)
FIELDS = {
    "estimate.a": ESTIMATE,
    "estimate.b": ESTIMATE,
    "eeg": {"samples": [[1.0]]},
    "repaired": {"samples": [[1.0]]},
    "marker": {"text": "µ"},
}


@pytest.fixture
def logged():
    return []


@pytest.fixture
def server(logged):
    with closing(WebSocketServer(0, [PAGE], log=logged.append)) as server:
        yield server


def settle(page):
    """Once a ping is answered, the server has taken the page on."""
    assert page.ping().wait(30)


def own_socket(server):
    return socket.create_connection(("127.0.0.1", urlsplit(server.address).port), timeout=30)


@pytest.mark.parametrize(
    ("path", "topics", "greeted"),
    [
        ("", ["estimate.a", "estimate.b", "marker"], True),
        ("/estimate.a", ["estimate.a"], False),
        ("/e", ["estimate.a", "estimate.b"], False),
        ("/?topic=eeg&topic=m", ["eeg", "marker"], True),
        ("/repaired?topic=", ["estimate.a", "estimate.b", "repaired", "marker"], True),
    ],
)
def test_a_page_gets_its_topics_to_the_end_of_the_run(server, path, topics, greeted):
    assert not server.wants("marker")
    with connect(server.address + path, origin=PAGE) as page:
        page.send('{"command": "stop"}')
        settle(page)
        assert (server.has_newcomer(), server.has_newcomer()) == (greeted, False)
        bus = Bus([server], rate=1, concealing=False)
        for topic, fields in FIELDS.items():
            bus.publish(topic, 0, 0.0, dict, fields)
        server.close()
        frames = list(page)
    assert all(isinstance(frame, str) for frame in frames) and page.close_code == 1001
    assert [json.loads(frame)["topic"] for frame in frames] == topics


def test_a_blinded_run_is_concealed(server):
    with connect(server.address) as page:
        settle(page)
        Bus([server], rate=1, concealing=True).publish("estimate.a", 0, 0.0, dict, ESTIMATE)
        message = json.loads(page.recv(30))
    assert (message["value"], message["reason"]) == (None, "concealed")


@pytest.mark.parametrize(
    ("target", "origin", "status", "said"),
    [
        ("127.0.0.1", "http://localhost:8001", 403, "--websocket-origin http://localhost:8001"),
        ("127.0.0.1", "http://localhost:80000", 403, "--websocket-origin"),
        ("127.0.0.1", "https://localhost:8000", 403, "--websocket-origin"),
        ("127.0.0.1", "null", 403, "any web site"),
        ("127.0.0.1", "", 403, "not an origin"),
        ("localhost.invalid", PAGE, 403, "127.0.0.1 or localhost"),
        ("localhost/estimates", None, 404, "no topic 'estimates'"),
        ("localhost/?topics=marker", None, 404, "no parameter 'topics'"),
    ],
)
def test_a_refusal_is_explained_and_logged_once(server, logged, target, origin, status, said):
    for _ in range(2):
        with (
            own_socket(server) as link,
            pytest.raises(InvalidStatus) as refusal,
            connect(f"ws://{target}", sock=link, origin=origin),
        ):
            pass
        response = refusal.value.response
        assert response.status_code == status and said in response.body.decode()
    assert len(logged) == 1 and said in logged[0]


def test_a_stalled_page_holds_up_nothing_in_bounded_memory(server, caplog):
    bus, count = Bus([server], rate=1, concealing=False), 400
    with (
        own_socket(server),  # It never begins its handshake.
        connect(f"{server.address}/marker", max_queue=1, close_timeout=0) as slow,
        connect(f"{server.address}/marker", max_queue=1, close_timeout=0) as dead,
        connect(f"{server.address}/estimate") as quick,
    ):
        for page in (slow, dead, quick):
            settle(page)
        tracemalloc.start()
        for _ in range(count):
            bus.publish("marker", 0, 0.0, dict, {"text": "x" * 200_000})
            bus.publish("estimate.a", 0, 0.0, dict, ESTIMATE)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert peak < 20e6  # of 80 MB
        assert [json.loads(quick.recv(30))["seq"] for _ in range(count)] == [*range(count)]
        seen = [-1]
        while seen[-1] != count - 1:
            seen.append(json.loads(slow.recv(30))["seq"])
        assert seen == sorted(seen) and len(seen) < count
        server.close()
        for thread in threading.enumerate():
            if thread.name == "rtmon-websocket":
                thread.join(30)
                assert not thread.is_alive()
        assert not server.wants("marker")
    assert not [record for record in caplog.records if record.name != "websockets.client"]


def test_a_port_in_use_is_refused_and_a_closed_one_is_free(server):
    port = urlsplit(server.address).port
    with pytest.raises(UserError, match="in use"):
        WebSocketServer(port)
    server.close()
    with closing(WebSocketServer(port)) as again:
        assert again.address == server.address


@pytest.mark.parametrize("port", [-1, 65536, "80", True, None])
def test_a_bad_port_is_refused(port):
    with pytest.raises(UserError, match="not a port"):
        WebSocketServer(port)


@pytest.mark.parametrize("origin", ["*", "localhost:8000", f"{PAGE}/", "file:///a.html", None])
def test_an_origin_that_no_browser_sends_is_refused(origin):
    with pytest.raises(UserError, match="not an origin"):
        WebSocketServer(0, [origin])
