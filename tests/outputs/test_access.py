"""CURVE keys, on real sockets."""

import os
import shutil
from contextlib import closing

import pytest
import zmq
from zmq.auth import Authenticator

from rtmon import Monitor, UserError
from rtmon.cli import build_app
from rtmon.outputs.access import Access, Listener, connect, make_keys


@pytest.fixture
def keys(tmp_path):
    make_keys(tmp_path / "keys [α]")
    return tmp_path / "keys [α]"


def listener(keys):
    access = Access(keys)
    return closing(Listener(zmq.PULL, "tcp://127.0.0.1:*", flag="--zmq", access=access, options={}))


def is_admitted(server, keys):
    """Whether the handshake succeeds, as libzmq reports it to the server."""
    events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    with server.socket.get_monitor_socket(events) as monitor:
        with connect(zmq.PUSH, server.endpoint, keys):
            assert monitor.poll(60_000)
            event = int.from_bytes(monitor.recv_multipart()[0][:2], "little")
        server.socket.disable_monitor()
    return event == zmq.EVENT_HANDSHAKE_SUCCEEDED


def test_the_right_key_is_admitted(keys):
    with listener(keys) as server:
        assert is_admitted(server, keys)


def test_another_key_is_refused(keys, tmp_path):
    make_keys(tmp_path / "other")
    shutil.copy(keys / "server.key", tmp_path / "other")
    with listener(keys) as server:
        assert not is_admitted(server, tmp_path / "other")


def test_a_failed_check_refuses_says_so_and_spares_the_next_client(keys, monkeypatch, caplog):
    with listener(keys) as server:
        with monkeypatch.context() as patch:
            patch.setattr(Authenticator, "handle_zap_message", lambda *_: 1 // 0)
            assert not is_admitted(server, keys)
        assert "its key could not be checked" in caplog.text
        with connect(zmq.PUSH, server.endpoint, keys) as client:
            client.send(b"hello")
            assert server.socket.poll(60_000) and server.socket.recv() == b"hello"


def test_a_folder_that_would_admit_nobody_is_refused(keys):
    (keys / "client.key").write_text("damaged")
    with pytest.raises(UserError, match=r"client\.key is missing, or is not a CURVE key"):
        listener(keys)
    for path in keys.glob("*.key"):
        path.unlink()
    with pytest.raises(UserError, match="no client could connect"):
        listener(keys)


def test_a_command_leaves_its_keys_out_of_the_environment(keys, monkeypatch):
    monkeypatch.setattr(
        os, "environ", {k: v for k, v in os.environ.items() if k != "RTMON_ZMQ_KEYS"}
    )
    with Monitor("sim:rest", models=[], zmq="tcp://127.0.0.1:*", zmq_keys=keys) as monitor:
        arguments = ["listen", monitor.addresses["zmq"], "--count", "1", "--zmq-keys", str(keys)]
        build_app()(arguments, standalone_mode=False)
    assert "RTMON_ZMQ_KEYS" not in os.environ
