"""CPU time and peak memory of the report on a 30-minute and on a two-hour hypnosis session.

python -m benchmarks.report_speed

Five minutes of simulated EEG from 14 channels go through `hypnosis-deepening` with the default
models. Their messages are then repeated to each length, with a rating every three minutes, and are
written five times a second as a live run writes them. The recordings are kept in rtmon's cache.

Each report is made in a new process, whose start and imports are counted. The peak is the resident
size, so this needs Unix.
"""

import json
import multiprocessing
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np
import platformdirs

_MINUTES = (30, 120)
_RATE, _BASELINE, _LOOP = 128, 60, 240  # Hz, seconds, seconds
_WRITES = 5  # a second
_CHANNELS = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"
_TARGET = 300  # times real time


def _short_run(path: Path) -> list[tuple[int, Any, Any]]:
    """Every entry of a real run, in order: its sample, its stream, and its message or row."""
    import rtmon
    from rtmon.formats.xdf import chunks
    from rtmon.formats.xdf.writer import XdfStream

    rtmon.Monitor(
        f"sim:hypnosis-theta?duration={_BASELINE + _LOOP}",
        rate=_RATE,
        channels=_CHANNELS.split(),
        protocol="hypnosis-deepening",
        speed="max",
        record=path,
    ).run()
    entries = []
    for stream in chunks.index(path)[0]:
        name, kind = stream.text("name"), stream.text("type")
        if kind == "rtmon":
            copy = XdfStream(name, kind)
            bodies = (json.loads(text) for _, _, text in chunks.strings(path, stream))
            entries += [(body.get("sample", 0), copy, body) for body in bodies]
        elif stream.dtype:
            desc = {"channels": {"channel": [{"label": n} for n in stream.channels("label")]}}
            copy = XdfStream(name, kind, stream.rate, stream.width, desc)
            rows = np.vstack([rows for _, _, rows in chunks.numbers(path, stream)])
            samples = rows[:, -1] if kind == "Features" else np.arange(1, len(rows) + 1)
            entries += [(int(at), copy, row) for at, row in zip(samples, rows, strict=True)]
    return sorted(entries, key=lambda entry: entry[0])


def _lengthen(entries: list[Any], path: Path, minutes: int) -> None:
    """Write the baseline once, and what follows it again and again."""
    from rtmon.formats.xdf.writer import XdfStream, XdfWriter

    (last,) = (entry for entry in entries if isinstance(entry[2], dict) and _is_stop(entry[2]))
    entries = [entry for entry in entries if entry is not last]
    again = [entry for entry in entries if entry[0] > _BASELINE * _RATE]
    end, control = minutes * 60 * _RATE, XdfStream("rtmon.control", "rtmon")
    whole = entries + [
        (sample + shift, stream, body)
        for shift in range(_LOOP * _RATE, end, _LOOP * _RATE)
        for sample, stream, body in again
    ]
    for number, sample in enumerate(range(180 * _RATE, end, 180 * _RATE)):
        rating = {"command": "rating", "arguments": {"values": {"depth": 7 * number % 11}}}
        whole.append((sample, control, {"topic": "control", "lsl_time": 0} | rating))
    whole = sorted((entry for entry in whole if entry[0] <= end), key=lambda entry: entry[0])
    writer, counts = XdfWriter(path), Counter[str]()
    pieces: list[Any] = []
    due = 0.0
    for sample, stream, body in [*whole, (end, *last[1:])]:
        if sample > due:
            writer.write(pieces)
            pieces, due = [], due + _RATE / _WRITES
        if isinstance(body, dict):
            place = {"seq": counts[stream.name], "sample": sample, "time": sample / _RATE}
            counts[stream.name] += 1
            text = json.dumps(body | place if "topic" in body else body, separators=(",", ":"))
            pieces.append((stream, [sample / _RATE], [text.encode()]))
        else:
            row = np.append(body[:-1], sample) if stream.type == "Features" else body
            pieces.append((stream, [sample / _RATE], row[None]))
    writer.write(pieces)
    writer.write_footers()
    writer.close()


def _is_stop(body: dict[str, Any]) -> bool:
    return body.get("code") == "stopped"


def _make(paths: dict[int, Path]) -> None:
    with TemporaryDirectory() as scratch:
        entries = _short_run(Path(scratch) / "short.xdf")
    for minutes, path in paths.items():
        partial = path.with_suffix(".partial")
        partial.unlink(missing_ok=True)
        with mock.patch.object(os, "fsync"):  # The writer would wait for the disk 36,000 times.
            _lengthen(entries, partial, minutes)
        partial.replace(path)


def _measure(recording: Path) -> tuple[float, float, float]:
    """The seconds reported on, the process's CPU seconds, and its peak in MB."""
    import resource

    from rtmon import report

    with TemporaryDirectory() as scratch:
        [outcome] = report(recording, Path(scratch) / "report.html").outcomes
    assert outcome.complete and outcome.pairs and outcome.reward_rate
    usage = resource.getrusage(resource.RUSAGE_SELF)
    unit = 1 if sys.platform == "darwin" else 1024
    return outcome.seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6


def _in_new_process(function: Any, argument: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, argument).result()


def main() -> None:
    cache = os.environ.get("RTMON_CACHE") or platformdirs.user_cache_dir("rtmon")
    folder = Path(cache) / "report-speed"
    folder.mkdir(parents=True, exist_ok=True)
    paths = {minutes: folder / f"{minutes}-minutes.xdf" for minutes in _MINUTES}
    if absent := {minutes: path for minutes, path in paths.items() if not path.exists()}:
        print(f"Making the recordings in {folder}.", flush=True)
        _in_new_process(_make, absent)
    for minutes, path in paths.items():
        seconds, cpu, peak = _in_new_process(_measure, path)
        print(
            f"{minutes:4} minutes ({path.stat().st_size / 1e6:.0f} MB): {cpu:.1f} s of CPU, "
            f"{seconds / cpu:.0f} times real time, peak {peak:.0f} MB"
        )
    print(f"The target for two hours is {_TARGET} times real time.")


if __name__ == "__main__":
    main()
