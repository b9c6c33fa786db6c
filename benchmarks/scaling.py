"""How cost grows with channels, with the window and with a recording's length."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import psutil

from benchmarks.hop import HOP, rtmon_hop
from benchmarks.timing import race

RTMON = [sys.executable, "-m", "rtmon"]


def cost_of(command: list[str]) -> tuple[float, float]:
    """A command's CPU seconds and its peak memory in MB."""
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    before, peak = os.times(), 0
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    assert process.returncode == 0
    return sum(os.times()[2:4]) - sum(before[2:4]), peak / 1e6


def main() -> None:
    (wide,) = race(
        {"wide": rtmon_hop(256, 1000, "power.*", "plv.*", repair=True)}, seconds=0.5
    ).values()
    print(
        f"256 channels at 1 kHz, repair, all-pairs PLV in five bands: {wide / HOP:.1%} of one core"
    )

    hops = {f"{s} s": rtmon_hop(19, 256, "z.power.*", "z.plv.*", window=s) for s in (2, 20)}
    short, long = race(hops).values()
    print(f"A hop with a window of 2 s: {short * 1e6:.1f} µs; of 20 s: {long * 1e6:.1f} µs")

    tracemalloc.start()
    for _ in range(1000):
        hops["2 s"]()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    print(
        f"Over 1,000 hops, {peak / 1e3:.0f} kB is allocated at most, and {kept / 1e3:.0f} kB kept"
    )

    print("rtmon features on an EDF file")
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (0.1, 24, 240):
            file = str(Path(folder) / f"{minutes}.edf")
            cost_of([*RTMON, "convert", f"sim:rest?duration={60 * minutes}", file])
            cpu, memory = min(cost_of([*RTMON, "features", file]) for _ in range(5))
            print(f"  {minutes:5g} minutes: {cpu:5.2f} s of CPU, {memory:.0f} MB")


if __name__ == "__main__":
    main()
