"""A running ``rtmon app``, and requests to it."""

import json
import subprocess
import sys
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil

HOSTILE = '=1+1 <img src=x onerror="alert(1)"> ../../evil'
"""A client's name with a formula, markup and a path."""


def wait_for(condition, seconds=240):
    """The first true value of ``condition``."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.1)
    return value


class App:
    def __init__(self, library, *flags, **options):
        command = [sys.executable, "-m", "rtmon", "app", "--library", library, "--no-browser"]
        self.library = library
        self.process = subprocess.Popen(
            [*map(str, command), *flags], stdout=subprocess.PIPE, text=True, **options
        )
        with self.process.stdout as lines:
            self.address = lines.readline().strip()
        parts = urlsplit(self.address)
        self.port, self.key = parts.port, parts.query.removeprefix("key=")
        self.origin = f"http://{parts.netloc}"

    def fetch(self, method, path, body=None, *, key=True, **headers):
        """(status, headers, body). A body that is not bytes is sent as JSON."""
        cookie = {"Cookie": f"rtmon-{self.port}={self.key}"} if key else {}
        if not isinstance(body, bytes | None):
            body = json.dumps(body)
        connection = HTTPConnection("127.0.0.1", self.port, timeout=240)
        connection.request(method, path, body, {"Origin": self.origin} | cookie | headers)
        with connection.getresponse() as response:
            return response.status, response.headers, response.read()

    def call(self, method, path, body=None, *, status=200):
        got, _, reply = self.fetch(method, path, body)
        assert got == status, reply
        return json.loads(reply)

    def monitors(self):
        """The processes of this library's sessions, which outlive the app."""
        found = []
        for process in psutil.process_iter(["cmdline"]):
            line = " ".join(process.info["cmdline"] or ())
            if "rtmon.app.monitor_process" in line and json.dumps(str(self.library))[1:-1] in line:
                found.append(process)
        return found

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.kill()
            for monitor in self.monitors():
                monitor.kill()
