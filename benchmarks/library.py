"""How long the app takes to open a library of 200 clients and 4,000 sessions, and an empty one."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import msgspec
from playwright.sync_api import Browser, sync_playwright

from rtmon.app.library.records import Choices, Session
from rtmon.app.library.store import Library, now
from rtmon.reports.session.outcome import SessionOutcome

CLIENTS, SESSIONS, ROUNDS = 200, 20, 5


def fill(folder: Path) -> None:
    """Sessions with a rating every three minutes. Opening reads no recording, so they are empty."""
    ratings = [(180.0 * number, float(number)) for number in range(10)]
    pairs = [(rating, 3 + rating / 4) for _, rating in ratings]
    outcome = SessionOutcome(
        seconds=1800, usable=0.9, ratings=ratings, pairs=pairs, depth_model="hypnosis"
    )
    fields = {"kind": "hypnosis", "title": "Hypnosis", "origin": "headset", "counted": True}
    fields |= {"choices": Choices(), "state": "finished", "outcome": msgspec.to_builtins(outcome)}
    with Library(folder) as library:
        for number in range(CLIENTS):
            client = library.add_client(f"C-{number:03}")
            for _ in range(SESSIONS):
                session = library.add(Session, client=client.id, started=now(), **fields)
                library.file(session).touch()
                library.page(session).touch()


def until_listed(browser: Browser, folder: Path) -> tuple[float, float]:
    """Seconds from the launch to the list of clients, and the page's own part of them."""
    command = [sys.executable, "-m", "rtmon", "app", f"--library={folder}", "--no-browser"]
    page = browser.new_page()
    began = time.perf_counter()
    with subprocess.Popen(
        [*command, "--port=0"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as app:
        address = app.stdout.readline().strip()
        printed = time.perf_counter()
        page.goto(address)
        page.wait_for_function("() => document.querySelector('h1')")
        listed = time.perf_counter()
        page.close()
        app.terminate()
    return listed - began, listed - printed


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        empty, full = Path(scratch, "empty"), Path(scratch, "full")
        fill(full)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        times = [[until_listed(browser, each) for each in (empty, full)] for _ in range(ROUNDS)]
    for part, name in enumerate(("launch to the list", "of which the page")):
        none, many = (statistics.median(pair[which][part] for pair in times) for which in (0, 1))
        print(f"  {name:20} empty {none:.2f} s, full {many:.2f} s: {many / none:.2f} times")


if __name__ == "__main__":
    main()
