"""The wheel is complete, and the command starts light."""

import os
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from rtmon import open_file
from tests.helpers.outlets import EPOC, Sender, outlet
from tests.helpers.signals import noise
from tests.helpers.wire import FAST, messages_of

ROOT = Path(__file__).parents[2]
SNIPPET = """
import os, rtmon
assert rtmon.__file__.startswith(os.getcwd())
with rtmon.Monitor(
    "lsl:", models=["hypnosis"], features=["power.alpha.*"], protocol="alpha-up", record="s.xdf"
) as monitor:
    for hop in monitor:
        if hop.time > 4 and hop.feedback and hop.features["power.alpha.O1"]:
            break
"""


def demo_in(site, seconds):
    """A new Python, which finds rtmon in its working folder."""
    command = [sys.executable, "-m", "rtmon", "demo", "--duration", str(seconds), *FAST]
    done = subprocess.run(command, cwd=site, capture_output=True, encoding="utf-8", timeout=480)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return done


@pytest.mark.slow
def test_the_demo_runs_from_the_wheel_alone(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    assert [path.name for path in site.iterdir() if "dist-info" not in path.name] == ["rtmon"]
    assert (site / "rtmon" / "py.typed").exists()
    for file in (ROOT / "rtmon" / "app" / "web").glob("*/[!.]*"):
        assert (site / file.relative_to(ROOT)).read_bytes() == file.read_bytes()
    done = demo_in(site, 4)
    assert messages_of(done.stdout, "estimate")[-1]["value"] is not None
    assert messages_of(done.stdout, "meta")[0]["device"] == "epoc"
    assert done.stderr.count("Compiling") == ("NUMBA_CACHE_DIR" not in os.environ)
    assert "Compiling" not in demo_in(site, 1).stderr

    samples = noise(120, 14, rate=128)
    with closing(Sender(outlet("Headset", EPOC, 128), 128, samples.__getitem__)):
        subprocess.run([sys.executable, "-c", SNIPPET], cwd=site, check=True, timeout=200)
    assert open_file(site / "s.xdf").info.duration > 4


def imports_of(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "rtmon", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_help_loads_nothing_heavy():
    assert not imports_of("--help") & {"numpy", "numba", "zmq"}


@pytest.mark.slow
def test_a_run_loads_nothing_that_only_training_needs():
    loaded = imports_of("demo", "--duration", "1", *FAST)
    assert "numba" in loaded
    assert not loaded & {"sklearn", "scipy.signal", "mne", "matplotlib", "rtmon.training"}
