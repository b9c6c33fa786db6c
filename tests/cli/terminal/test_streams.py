"""Redirected output: its encoding, and a reader that leaves."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import sys, typer
import rtmon.cli
from rtmon.cli.terminal.log import log, show

app = typer.Typer()

@app.command()
def command():
    {}

sys.stdout.reconfigure(encoding="cp1252")
sys.stderr.reconfigure(encoding="cp1252")
rtmon.cli.build_app = lambda: app
rtmon.cli.main()
"""


def run(body, *, closed=None):
    """Run ``body`` as a command. Nobody reads the stream that ``closed`` names."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    reader, writer = os.pipe()
    os.close(reader)
    if closed:
        pipes[closed] = writer
    env = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"}
    try:
        done = subprocess.run([sys.executable, "-c", PROGRAM.format(body)], env=env, **pipes)
    finally:
        os.close(writer)
    return done.returncode, *((out or b"").decode().strip() for out in (done.stdout, done.stderr))


def test_pipes_get_utf_8_whatever_the_code_page():
    assert run(r"show('\u03b1'); log('\xb5V \u2212')") == (0, "α", "µV −")


@pytest.mark.parametrize("body", ["print('held until the exit')", "while True: print('line')"])
def test_a_command_ends_quietly_when_its_reader_has_left(body):
    assert run(body, closed="stdout") == (0, "", "")


def test_work_is_finished_though_nobody_reads_its_results_or_its_log():
    assert run("show('x' * 99999); log('saved')", closed="stdout") == (0, "", "saved")
    assert run("log('working'); show('saved')", closed="stderr") == (0, "saved", "")
