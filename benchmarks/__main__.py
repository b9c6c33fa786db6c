"""Every benchmark in one run, or those named: ``python -m benchmarks [NAME...]``."""

import subprocess
import sys

from benchmarks.timing import hardware

NAMES = (
    "peers",
    "hop",
    "repair",
    "depth",
    "latency",
    "reward_delay",
    "page_latency",
    "report_speed",
    "training_speed",
    "library",
    "scaling",
    "startup",
    "consumers",
    "emd_peers",
    "emd_live",
    "mvar",
    "coupling",
)

print(hardware(), flush=True)
failed = []
for name in sys.argv[1:] or NAMES:
    print(f"\n== {name}", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
