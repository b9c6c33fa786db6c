"""The time of ``make test`` beside that of the first release's tests.

python -m benchmarks.test_time

The suites run one after the other, each as its Makefile runs it, after some of its tests have
compiled the kernels. Real recordings are looked for in RTMON_TEST_DATA, or else in ../shared/data.
It needs git, make and an idle computer, and takes most of an hour.
"""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import hardware

ROOT = Path(__file__).parent.parent
RELEASE = "7477714"

_KERNEL_TESTS = {
    RELEASE: ("connectivity", "coupling", "emd", "envelope", "pipeline"),
    "now": ("features", "preprocessing"),
}


def make_test(code: Path, folders: Sequence[str] = ()) -> subprocess.CompletedProcess[str]:
    """``make test`` in ``code``, with the checkout's test environment and nothing installed."""
    data = Path(os.environ.get("RTMON_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
    arguments = " ".join(f"tests/{folder}" for folder in folders)
    variables = [f"BIN={ROOT / '.venv' / 'bin'}", f"ARGS={arguments}"]
    return subprocess.run(
        ["make", "--no-print-directory", "--old-file=.venv/installed-dev", "test", *variables],
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code), "RTMON_TEST_DATA": str(data)},
        capture_output=True,
        encoding="utf-8",
    )


def compiled_kernels(code: Path) -> int:
    return len(list((code / "rtmon").rglob("*.nbc")))


def time_suite(name: str, code: Path) -> tuple[float, bool]:
    """The seconds that the suite took, and whether it passed."""
    make_test(code, _KERNEL_TESTS[name])
    warm, began = compiled_kernels(code), time.perf_counter()
    done = make_test(code)
    seconds = time.perf_counter() - began
    if done.returncode:
        print(done.stdout, done.stderr)
    late = compiled_kernels(code) - warm
    outcome = done.stdout.strip().rpartition("\n")[2].strip("= ")
    print(f"{name}: {seconds:.0f} s; {outcome}; {late} kernels compiled meanwhile", flush=True)
    return seconds, not done.returncode


def main() -> None:
    print(f"{hardware()}, {os.cpu_count()} cores", flush=True)
    now, passed = time_suite("now", ROOT)
    with TemporaryDirectory() as name:
        release = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
        (release / "examples" / "node_modules").symlink_to(ROOT / "examples" / "node_modules")
        before, passed_before = time_suite(RELEASE, release)
    print(f"make test takes {now / before:.2f} times the release's time. The target is 0.50.")
    sys.exit(0 if passed and passed_before else "Some tests failed.")


if __name__ == "__main__":
    main()
