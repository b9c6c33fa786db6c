"""A Cortex server, and the environment that leads rtmon to it."""

import pytest
import trustme

from tests.helpers.cortex_server import CLIENT_ID, SECRET, Cortex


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
    server = Cortex(authority.issue_cert(getattr(request, "param", "127.0.0.1")))
    monkeypatch.setenv("RTMON_CORTEX_URL", server.url)
    yield server
    server.stop()
