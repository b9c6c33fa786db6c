"""HTTP requests to a dashboard that a test has started."""

from http.client import HTTPConnection


def fetch(port, path="/", *, body=None, **headers):
    connection = HTTPConnection("127.0.0.1", port, timeout=90)
    connection.request("POST" if body else "GET", path, body, headers)
    with connection.getresponse() as response:
        return response.status, response.headers, response.read()
