"""The manual's client programs run as printed, beside the monitor that their page starts.

Only the ports, the stream's name and the page's origin are changed, to ones of the test's own.
"""

import re
import socket
import subprocess
import sys
import uuid

import pytest

from rtmon import Subscriber
from tests.helpers.app import wait_for
from tests.helpers.wire import free_port
from tests.integration.docs.pages import CLIENT_PAGES, blocks, commands, words_of

pytestmark = pytest.mark.slow

PAGE = "developers.md"


def cases(language):
    return [
        pytest.param(block, id=f"{page}-{number}")
        for page in CLIENT_PAGES
        for number, block in enumerate(blocks(page, language))
    ]


@pytest.fixture(scope="module")
def localised(tmp_path_factory):
    """Start the monitor, and give a function that points a program at it."""
    osc = socket.socket(type=socket.SOCK_DGRAM)
    osc.bind(("127.0.0.1", 0))
    name = uuid.uuid4().hex
    own = {"5556": free_port(), "8765": free_port(), "9000": osc.getsockname()[1]}
    own |= {"http://localhost:8000": "null", "rtmon-": f"{name}-", "out rtmon": f"out {name}"}

    def localise(text):
        if "OSCUDPServer" in text:
            osc.close()  # The program takes over its port.
        return re.sub("|".join(own), lambda found: str(own[found[0]]), text)

    folder, endpoint = tmp_path_factory.mktemp("clients"), localise("tcp://127.0.0.1:5556")
    words = words_of(PAGE, localise(commands(PAGE)[0]), folder)
    command = [sys.executable, "-m", "rtmon", *words, "--zmq", endpoint, "--speed", "3", "--loop"]
    with osc, subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=folder) as monitor:
        try:
            with Subscriber(endpoint, topics=["estimate"]) as subscriber:
                assert subscriber.receive(240)
            yield localise
        finally:
            monitor.kill()


@pytest.mark.parametrize("program", cases("python"))
def test_a_python_client_prints_a_depth_or_a_marker_s_time(localised, program, tmp_path):
    log = tmp_path / "log"
    with log.open("w") as stdout:
        client = subprocess.Popen([sys.executable, "-u", "-c", localised(program)], stdout=stdout)
    try:
        wait_for(lambda: client.poll() is not None or "\n" in log.read_text())
    finally:
        client.kill()
        client.wait()
    said, number = re.match(r"(depth|marked at) (\S+)", log.read_text()).groups()
    assert 0 <= float(number) <= (10 if said == "depth" else float("inf"))


@pytest.mark.parametrize("program", cases("js"))
def test_a_web_page_logs_a_depth(localised, visit, program, tmp_path):
    keep = "const logged = []; console.log = (...values) => logged.push(...values);"
    (tmp_path / "page.html").write_text(f"<script>{keep}\n{localised(program)}</script>")
    page = visit((tmp_path / "page.html").as_uri())
    numbers = "logged.filter(Number.isFinite)"
    found = page.wait_for_function(f"{numbers}.length && {numbers}", polling=100).json_value()
    assert all(0 <= depth <= 10 for depth in found)
