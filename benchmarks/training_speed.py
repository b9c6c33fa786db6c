"""Training time beside the first release's, and a personal model's speed and memory.

python -m benchmarks.training_speed [depth] [state] [personal] [--people N] [--no-release]

Each figure is from a new process, with a cold feature cache and compiled kernels. Real recordings
are looked for in RTMON_TEST_DATA, or else in ../shared/data. It needs git and Unix.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import msgspec
import numpy as np

from rtmon.config.setup import AnalysisSetup
from rtmon.formats.xdf.writer import FORMAT_VERSION, XdfStream, XdfWriter
from rtmon.sources import open_stored
from rtmon.stream import SourceOptions

ROOT = Path(__file__).parent.parent
RELEASE = "7477714"
MANIFESTS = {"depth": "anaesthesia/manifest.csv", "state": "epoc_rest/eyes.csv"}
EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()  # noqa: SIM905

_RATE, _SESSIONS, _RATINGS = 128, 5, 7
_PERSONAL = """
import sys, msgspec
from pathlib import Path
from rtmon import train_personal
output, *recordings = map(Path, sys.argv[1:])
result = train_personal("depth", recordings, output, person="1", card=False)
print(msgspec.json.encode(result).decode())
"""


class Cost(NamedTuple):
    """What a process took, and the JSON that it printed."""

    wall: float
    cpu: float
    megabytes: float
    result: dict[str, Any]


def run(arguments: Sequence[object], folder: Path, code: Path) -> Cost:
    """Run Python in ``folder``, with the rtmon in ``code``."""
    with TemporaryDirectory() as cache, (folder / "out.json").open("w+") as out:
        settings = os.environ | {"PYTHONPATH": str(code), "RTMON_CACHE": cache}
        command, began = [sys.executable, *map(str, arguments)], time.perf_counter()
        with (folder / "log.txt").open("w") as log:
            process = subprocess.Popen(command, cwd=folder, env=settings, stdout=out, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)  # It counts the workers too.
        process.returncode, wall = status, time.perf_counter() - began
        if status:
            sys.exit((folder / "log.txt").read_text())
        out.seek(0)
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return Cost(wall, usage.ru_utime + usage.ru_stime, peak, json.load(out))


def copy_manifest(source: Path, target: Path, people: int | None, stop: float | None) -> Path:
    """The first ``people`` of a manifest. With ``stop``, trials last that many seconds."""
    with source.open(newline="") as file:
        rows = list(csv.DictReader(file))
    kept = list(dict.fromkeys(row["subject"] for row in rows))[:people]
    rows = [row for row in rows if row["subject"] in kept]
    for row in rows:
        row.update({key: source.parent / row[key] for key in ("file", "ratings") if key in row})
        row.update({"stop": float(row.get("start", 0)) + stop} if stop else {})
    with target.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return target


def cohort(
    recipe: str, manifest: Path, folder: Path, codes: dict[str, Path], people: int | None
) -> None:
    few, seconds = (1, 100) if recipe == "depth" else (3, 60)
    brief = copy_manifest(manifest, folder / "brief.csv", few, seconds)
    whole, costs = copy_manifest(manifest, folder / "whole.csv", people, None), []
    for number, (name, code) in enumerate(codes.items()):
        train = ("-m", "rtmon", "train", recipe, "-o", f"{recipe}{number}.onnx", "--json")
        run([*train, brief, "--no-card"], folder, code)  # This compiles the kernels.
        costs.append(cost := run([*train, whole], folder, code))
        result = cost.result
        print(
            f"train {recipe}, {name}: {cost.wall:.0f} s, CPU {cost.cpu:.0f} s; {result['evidence']}"
            f", score {result['score'] or 0:.3f} on {result['windows']} windows",
            flush=True,
        )
    if len(costs) == 2:
        wall, cpu = (costs[0][kind] / costs[1][kind] for kind in (0, 1))
        print(f"train {recipe}: {wall:.2f} times as fast, and {cpu:.2f} by CPU time (target: 3)")


def write_session(path: Path, minutes: int, seed: int, eeg: np.ndarray) -> Path:
    """A session laid out as a live run writes it: every 0.25 s, between the run's messages."""
    random, count = np.random.default_rng(seed), minutes * 60 * _RATE
    samples = np.resize(np.roll(eeg, 1000 * seed, axis=0), (count, len(EPOC)))
    own = {"version": FORMAT_VERSION, "info": json.dumps({"channels": EPOC, "rate": _RATE})}
    signal = XdfStream("EEG", "EEG", _RATE, len(EPOC), {"rtmon": own})
    names = ("setup", "control", "quality", "feedback", "estimate.a", "estimate.b", "estimate.c")
    setup, control, *others = (XdfStream(f"rtmon.{name}", "rtmon") for name in names)
    writer, step = XdfWriter(path, [signal]), _RATE // 4
    writer.write([(setup, [0.0], [msgspec.json.encode(AnalysisSetup())])])
    for at in range(0, count, step):
        stamps = np.arange(at, at + step) / _RATE
        messages = [(stream, [stamps[0]] * 2, [b"0" * 250] * 2) for stream in others]
        writer.write([(signal, stamps, samples[at : at + step]), *messages])
    for number, at in enumerate(np.linspace(60 * _RATE, count, _RATINGS + 1)[1:].tolist()):
        depth = float(number + random.integers(4))
        fields = {"topic": "control", "seq": number, "sample": int(at), "time": at / _RATE}
        fields |= {"command": "rating", "arguments": {"values": {"depth": depth}}, "lsl_time": 0}
        writer.write([(control, [at / _RATE], [json.dumps(fields).encode()])])
    writer.close()
    return path


def personal(folder: Path) -> None:
    options = SourceOptions(rate=_RATE, channels=tuple(EPOC))
    simulation = open_stored("sim:rest?duration=200&blinks=10", options)
    eeg, peaks = np.concatenate([chunk.samples for chunk in simulation.chunks()]), []
    for minutes in (2, 5, 30):  # The first compiles the kernels.
        seeds = range(2 if minutes == 2 else _SESSIONS)
        files = [write_session(folder / f"{minutes}-{n}.xdf", minutes, n, eeg) for n in seeds]
        cost = run(["-c", _PERSONAL, "personal.onnx", *files], folder, ROOT)
        if minutes > 2:
            seconds = _SESSIONS * minutes * 60
            peaks.append(cost.megabytes)
            print(
                f"personal model, {cost.result['sessions']} sessions of {minutes} minutes: "
                f"{cost.wall:.0f} s, CPU {cost.cpu:.0f} s; {seconds / cost.wall:.0f} times real "
                f"time, and {seconds / cost.cpu:.0f} by CPU time; peak {cost.megabytes:.0f} MB",
                flush=True,
            )
    print(f"Six times the length takes {peaks[1] / peaks[0]:.2f} times the memory.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=[*MANIFESTS, "personal"])
    parser.add_argument("--people", type=int, help="use only the first people of each cohort")
    parser.add_argument("--no-release", action="store_true", help="time only this checkout")
    asked = parser.parse_args()
    data = Path(os.environ.get("RTMON_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
    with TemporaryDirectory() as name:
        folder, codes = Path(name), {"now": ROOT}
        if not asked.no_release:
            (release := folder / "release").mkdir()
            archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
            subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
            codes = {RELEASE: release} | codes
        for row in asked.rows:
            if row == "personal":
                personal(folder)
            elif (manifest := data / MANIFESTS[row]).is_file():
                cohort(row, manifest, folder, codes, asked.people)
            else:
                print(f"train {row}: skipped, as there is no {manifest}")


if __name__ == "__main__":
    main()
