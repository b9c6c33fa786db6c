"""The flags that commands share, and how they override a settings file or a recording."""

import json
import subprocess
import sys

import pytest

from rtmon.cli import build_app
from rtmon.live import monitor
from rtmon.settings import Locked, Sources

LOCKED = '[locked]\nstart = 0.5\nmarkers = ["go"]'
FITTED = """
[sources]
method = "infomax"
order = "rising"
keep = [2, 2]
channels = ["C3", "C4"]
unmixing = [[1.0, -1.0]]
patterns = [[1.0, 0.5]]
"""


class Planned(Exception):
    """Ends `rtmon run` before it opens anything."""


@pytest.fixture
def setup_of(tmp_path, monkeypatch):
    """The setup that `rtmon run` would start with, given a settings file and flags."""

    def refuse(plan, **_):
        raise Planned(plan.setup)

    def setup(text, *flags):
        (tmp_path / "s.toml").write_text(text)
        arguments = ["run", "sim:rest", "--config", str(tmp_path / "s.toml"), *flags]
        with pytest.raises(Planned) as stopped:
            build_app()(arguments, standalone_mode=False)
        return stopped.value.args[0]

    monkeypatch.setattr(monitor, "Run", refuse)
    return setup


def test_marker_and_locked_each_keep_the_other(setup_of):
    assert setup_of(LOCKED, "--marker", "stop").locked == Locked(start=0.5, markers=("stop",))
    assert setup_of(LOCKED, "--locked", "0").locked == Locked(start=0, markers=("go",))
    assert setup_of("", "--locked", "1", "--marker", "a").locked == Locked(start=1, markers=("a",))


def test_sources_keeps_the_choice_and_drops_the_fit_of_another_method(setup_of):
    chosen = Sources(method="fastica", order="rising", keep=(2, 2), channels=("C3", "C4"))
    assert setup_of(FITTED, "--sources", "fastica").sources == chosen
    assert setup_of(FITTED, "--sources", "infomax").sources.unmixing == ((1.0, -1.0),)
    assert setup_of(FITTED, "--sources", "none").sources is None


def test_a_switch_can_be_a_key_of_the_settings_file(setup_of):
    setup = setup_of("no-reject = true\nrolling = true\nhop = 1", "--hop", "0.5")
    assert (setup.reject, setup.baseline_mode, setup.hop) == (None, "rolling", 0.5)


def test_marker_keeps_the_locked_time_of_a_recording(rtmon, tmp_path):
    file, flags = tmp_path / "run.xdf", ("--speed", "max", "--zmq", "none", "--model", "none")
    rtmon("run", "sim:rest?duration=1", *flags, "--locked", 0.5, "--record", file)
    first = rtmon("run", file, *flags, "--marker", "go", "--jsonl").stdout.splitlines()[0]
    assert json.loads(first)["settings"]["locked"] == {"start": 0.5, "markers": ["go"]}


def test_help_does_not_import_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "rtmon", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "typer" in done.stderr and "numpy" not in done.stderr
