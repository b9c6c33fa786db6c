"""Recordings of runs in which ratings were given."""

from tests.helpers.live import scripted

OPTIONS = {"rate": 128, "channels": ("F7", "F3", "F4", "F8")}


def record(path, source, script):
    """A real run, which obeys ``script``: (seconds, command)."""
    timed = [(round(128 * time), command) for time, command in script]
    options = {"features": [], "models": [], "hop": 1.0, "baseline": 40.0, "record": path}
    scripted(source, timed, **OPTIONS, **options).go([])
    return path
