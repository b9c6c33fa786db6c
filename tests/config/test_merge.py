"""The table of options, and how they override a settings file, a protocol or a recording."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from rtmon import UserError, load_protocol
from rtmon.cli import build_app
from rtmon.config import reference
from rtmon.config.options import table
from rtmon.config.run import configure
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

    def refuse(source, config, script):
        raise Planned(config.setup)

    def setup(text, *flags):
        (tmp_path / "s.toml").write_text(text)
        arguments = ["run", "sim:rest", "--config", str(tmp_path / "s.toml"), *flags]
        with pytest.raises(Planned) as stopped:
            build_app()(arguments, standalone_mode=False)
        return stopped.value.args[0]

    monkeypatch.setattr(monitor, "LiveRun", refuse)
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


def test_a_flag_beats_the_settings_file_as_a_keyword_does(setup_of, tmp_path):
    by_flag = setup_of("no_reject = true", "--reject", "80")
    assert (by_flag.reject, by_flag.repair) == (80, True)
    assert by_flag == configure({"config": tmp_path / "s.toml", "reject": 80}).setup
    assert setup_of("reject = 80", "--no-reject").reject is None
    assert setup_of("no_repair = true", "--repair").repair


def test_a_table_keeps_what_the_protocol_and_the_file_gave(setup_of):
    text = "[parameters]\nmvar_order = 9\n[bands]\nmine = [5, 6]"
    setup = setup_of(text, "--protocol", "smr", "--band", "other=6-7", "--set", "mvar_order=4")
    own = load_protocol("smr").settings
    assert setup.parameters == own["parameters"] | {"mvar_order": 4}
    assert setup.bands.keys() == {*own["bands"], "mine", "other"}


@pytest.mark.parametrize(
    "text", ["model = 3", "record = 3", "hop = 'a'", "plugin = 'a.py'", "hip = 1"]
)
def test_a_mistake_in_the_file_names_it(tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(UserError, match=rf"s\.toml: .*{text.split()[0]}"):
        configure({"config": tmp_path / "s.toml"})


def test_the_flags_the_docstring_and_the_reference_follow_the_table(rtmon):
    flags = set(re.findall(r"--[a-z-]+", rtmon("run", "--help").stdout))
    assert {entry.flag for entry in table().values()} - flags == {None}
    assert "\nwindow: Seconds in a window. Default: 2\n" in monitor.Monitor.__doc__
    written = (Path(__file__).parents[2] / "docs/reference/options.md").read_text("utf-8")
    assert written == reference.page() + "\n", "Run: make reference"


def test_marker_keeps_the_locked_time_of_a_recording(rtmon, tmp_path):
    file, flags = tmp_path / "run.xdf", ("--speed", "max", "--zmq", "none", "--model", "none")
    rtmon("run", "sim:rest?duration=1", *flags, "--locked", 0.5, "--record", file)
    first = rtmon("run", file, *flags, "--marker", "go", "--jsonl").stdout.splitlines()[0]
    assert json.loads(first)["settings"]["locked"] == {"start": 0.5, "markers": ["go"]}


def test_help_does_not_import_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "rtmon", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "typer" in done.stderr and "numpy" not in done.stderr
