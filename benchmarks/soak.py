"""Hours of signal through a real ``rtmon run``, fast, over LSL and ZeroMQ, with things going wrong.

The sender restarts, values are NaN, channels die and subscribers come and go. Repair is on, and
the app follows the run for an operator's page. Afterwards the recording is checked against what
was sent. It ends by itself, and fails with a status of 1.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

os.environ.setdefault("LSLAPICFG", str(Path(__file__).parents[1] / "tests" / "lsl_api.cfg"))

from benchmarks.common import CAP, free_endpoint
from rtmon import Pipeline, Settings, StreamInfo, Subscriber, open_file, read_session
from rtmon.app.demo import DemoLibrary
from rtmon.formats.xdf import chunks as xdf_chunks
from rtmon.outputs.lsl_stream import Outlet
from rtmon.stream import Chunk

RATE, PIECE = 256, 512
INFO = StreamInfo(tuple(CAP), RATE, name="soak")
FEATURES = ("power.*", "plv.alpha.*")
TAG = 1e-10  # µV: the last channel carries each sample's number in its lowest digits
BASELINE = 64  # seconds that hold the whole of the calibration
LEAD_IN = 120  # seconds in which a fresh pipeline forgets how it started


def piece(seed: int, number: int) -> np.ndarray:
    """The same samples for the same seed and number, faults included."""
    random = np.random.default_rng([seed, number])
    samples = 4200 + random.normal(0, 10, (PIECE, len(CAP)))
    if random.random() < 0.03:
        samples[random.integers(PIECE, size=5), random.integers(len(CAP) - 1)] = np.nan
    spell = np.random.default_rng([seed, number // 15, 1])
    if spell.random() < 0.2:
        samples[:, spell.integers(len(CAP) - 1)] = spell.choice([0.0, 4200.0])
    samples[:, -1] = samples[:, -1].round(1) + TAG * (number * PIECE + np.arange(PIECE))
    return samples


@dataclass
class Outcome:
    sent: int = 0
    restarts: int = 0
    visits: int = 0
    memory: list[float] = field(default_factory=list)
    """The monitor's MB, at even steps through the signal."""
    app_memory: list[float] = field(default_factory=list)
    """The app's MB, once a second."""
    page_updates: int = 0
    recorded: int = 0
    unaccounted: int = 0
    """Samples that are neither in the recording as sent, nor inside a reported gap."""
    compared: int = 0
    error: float = 0.0

    @property
    def growth(self) -> float:
        """From the end of the first eighth to the highest after it."""
        later = self.memory[len(self.memory) // 8 :]
        return max(later) / later[0] - 1


def visit(endpoint: str, over: threading.Event, outcome: Outcome, seed: int) -> None:
    """Subscribers that stay for a moment; every other one never reads."""
    random = np.random.default_rng(seed)
    while not over.is_set():
        with Subscriber(endpoint, topics=[random.choice(["", "eeg", "estimate."])]) as subscriber:
            leave = time.monotonic() + random.uniform(0.1, 1.5)
            while time.monotonic() < leave:
                subscriber.receive(0.05) if outcome.visits % 2 else time.sleep(0.05)
        outcome.visits += 1


@contextmanager
def app_attached(library: Path, outcome: Outcome) -> Iterator[None]:
    """The app on ``library``, and an operator's page that takes all of its updates."""
    command = [sys.executable, "-m", "rtmon", "app", f"--library={library}", "--no-browser"]
    app = psutil.Popen(
        [*command, "--port=0"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )

    def page() -> None:
        address, due = urlsplit(app.stdout.readline().strip()), 0.0
        live, origin = f"ws://{address.netloc}/live?{address.query}", f"http://{address.netloc}"
        with (
            suppress(ConnectionClosed, psutil.NoSuchProcess),
            connect(live, origin=origin, proxy=None, max_size=None, open_timeout=120) as socket,
        ):
            for update in socket:
                socket.send("next")
                outcome.page_updates += "latest" in json.loads(update)
                if time.monotonic() > due:
                    outcome.app_memory.append(app.memory_info().rss / 1e6)
                    due = time.monotonic() + 1

    with app:
        reader = threading.Thread(target=page)
        reader.start()
        try:
            yield
            assert reader.is_alive(), "the app lost its page"
        finally:
            app.kill()
            reader.join()


def send(
    name: str, monitor: psutil.Popen, outcome: Outcome, *, pieces: int, speed: float, seed: int
) -> None:
    random = np.random.default_rng(seed)
    count = max(2, pieces // 900)
    restarts = np.sort(random.choice(np.arange(5, pieces - 5), count, replace=False))
    for numbers in np.split(np.arange(pieces), restarts):
        outlet = Outlet(INFO, name, speed=speed, seconds=600)
        timer = threading.Timer(120, (stuck := threading.Event()).set)
        timer.start()
        outlet.await_consumer(stuck)
        timer.cancel()
        assert not stuck.is_set(), "the monitor did not connect"
        due = time.perf_counter()
        for number in numbers.tolist():
            due += PIECE / RATE / speed
            time.sleep(max(0.0, due - time.perf_counter()))
            outlet.push(Chunk(piece(seed, number)), PIECE)
            if number % max(1, pieces // 400) == 0:
                outcome.memory.append(monitor.memory_info().rss / 1e6)
        # Every other sender dies with whatever it has not yet sent.
        if outcome.restarts % 2 or numbers[-1] == pieces - 1:
            outlet.close()
        del outlet
        outcome.restarts += bool(numbers[-1] < pieces - 1)
    outcome.sent = pieces * PIECE


def account(file: Path, outcome: Outcome, seed: int) -> None:
    """Find each sample by its number. Where numbers skip, there must be NaN rows and a report."""
    statuses = read_session(file).messages("status")
    gaps = [(status["sample"], status["lost"]) for status in statuses if status["code"] == "gap"]
    row, last, last_row = 0, -1, -1
    for chunk in open_file(file).chunks():
        rows = np.flatnonzero(~np.isnan(chunk.samples[:, -1]))
        tagged = chunk.samples[rows]
        numbers = np.rint((tagged[:, -1] - tagged[:, -1].round(1)) / TAG).astype(int)
        for number in np.unique(numbers // PIECE).tolist():
            own = numbers // PIECE == number
            got, sent = tagged[own], piece(seed, number)[numbers[own] % PIECE]
            same = np.isclose(got, sent, rtol=0, atol=0, equal_nan=True).all(axis=1)
            outcome.unaccounted += int((~same).sum())
        skips, blanks = (
            np.diff(numbers, prepend=last) - 1,
            np.diff(row + rows, prepend=last_row) - 1,
        )
        for at in np.flatnonzero(skips).tolist():
            start = row + rows[at] - blanks[at]
            reported = sum(lost for sample, lost in gaps if abs(sample - start) < 130 * RATE)
            if not (blanks[at] and 0 < skips[at] <= reported):
                outcome.unaccounted += abs(int(skips[at]))
        if len(rows):
            last, last_row = numbers[-1], row + rows[-1]
        outcome.recorded += len(rows)
        row += len(chunk.samples)
    outcome.unaccounted += int(outcome.sent - 1 - last)


def recorded_features(file: Path) -> Iterator[np.ndarray]:
    (stream,) = (s for s in xdf_chunks.index(file)[0] if s.text("name") == "Features")
    for *_, rows in xdf_chunks.numbers(file, stream):
        yield from rows


def compare(file: Path, outcome: Outcome) -> None:
    """The last eighth's recorded features, against a pipeline that skips to just before it.

    It gets the baseline first, so that its repair has the run's calibration.
    """
    recording = open_file(file)
    first = int(recording.info.duration * 7 / 8) * RATE
    start, at = max(0, first - LEAD_IN * RATE), 0
    opening = min(start, BASELINE * RATE)
    pipeline, skipped = Pipeline(INFO, Settings(features=FEATURES)), start - opening
    recorded = (row for row in recorded_features(file) if row[-1] > first)
    for chunk in recording.chunks():
        pipeline.push(chunk.samples[: max(0, opening - at)])
        for hop in pipeline.push(chunk.samples[max(0, start - at) :]):
            if skipped + hop.sample > first:
                *values, sample = next(recorded)
                same_nulls = (np.isnan(values) == np.isnan(hop.values)).all()
                error = np.nanmax(np.abs(values / hop.values - 1), initial=0.0)
                aligned = same_nulls and sample == skipped + hop.sample
                outcome.error = max(outcome.error, error if aligned else np.inf)
                outcome.compared += int(np.isfinite(values).sum())
        at += len(chunk.samples)


def soak(library: DemoLibrary, *, hours: float, speed: float, seed: int) -> Outcome:
    name, endpoint, outcome = uuid.uuid4().hex, free_endpoint(), Outcome()
    folder, file = library.folder, library.recording
    flags = [f"--features={pattern}" for pattern in FEATURES] + [f"--zmq={endpoint}"]
    command = [sys.executable, "-m", "rtmon", "run", f"lsl:{name}", f"--record={file}", *flags]
    over = threading.Event()
    visitors = threading.Thread(target=visit, args=(endpoint, over, outcome, seed))
    with (folder / "log").open("w") as log:
        monitor = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
    visitors.start()
    try:
        pieces = round(hours * 3600 * RATE / PIECE)
        with library.session(endpoint), app_attached(folder, outcome):
            send(name, monitor, outcome, pieces=pieces, speed=speed, seed=seed)
        with Subscriber(endpoint, topics=["quality"]) as subscriber:
            while subscriber.receive(2.0):  # until the monitor has caught up
                pass
        monitor.send_signal(signal.SIGTERM)
        assert monitor.wait(120) == 0, (folder / "log").read_text()
    finally:
        over.set()
        visitors.join()
        if monitor.poll() is None:
            monitor.kill()
    account(file, outcome, seed)
    compare(file, outcome)
    return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--speed", type=float, default=30.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--json", action="store_true", help="print the counts, and judge nothing")
    asked = parser.parse_args()
    with closing(DemoLibrary()) as library:
        got = soak(library, hours=asked.hours, speed=asked.speed, seed=asked.seed)
    if asked.json:
        print(json.dumps(asdict(got)))
        return
    print(f"{got.sent:,} samples sent, over {got.restarts} restarts and {got.visits} subscribers")
    print(f"  {got.recorded:,} recorded; {got.unaccounted} neither recorded nor in a reported gap")
    print(f"  memory {max(got.memory):.0f} MB at most, {got.growth:+.1%} after the first eighth")
    half = got.app_memory[len(got.app_memory) // 2 :]
    print(
        f"  the app sent {got.page_updates:,} updates, in {max(got.app_memory):.0f} MB at most, "
        f"{max(half) / half[0] - 1:+.1%} over the second half"
    )
    print(f"  {got.compared:,} values of the last eighth differ from fresh ones by {got.error:.1e}")
    sys.exit(not (got.unaccounted == 0 and got.growth < 0.05 and got.compared and got.error < 1e-6))


if __name__ == "__main__":
    main()
