"""Closing a Windows console window."""

import subprocess
import sys

import pytest

# Windows calls the handlers on a new thread, and ends the process when they return.
PROGRAM = """
import ctypes, os, sys, threading, time
from rtmon.cli.terminal import signals

def close_window():
    if sys.platform == "win32":
        ctypes.windll.kernelbase.CtrlRoutine(2)
    else:
        signals._on_console_event(2)
    os._exit(9)

stopping = threading.Event()
with signals.on_stop_signal(stopping.set):
    if sys.argv[1] == "after Ctrl-C":
        signals.signal.raise_signal(signals.signal.SIGINT)
    threading.Thread(target=close_window, daemon=True).start()
    while not stopping.is_set():
        time.sleep(0.01)
    time.sleep(0.1)
time.sleep(0.1)
print("cleaned up")
"""


@pytest.mark.parametrize("when", ["while running", "after Ctrl-C"])
def test_closing_the_window_stops_the_command_and_waits_for_its_clean_up(when):
    done = subprocess.run([sys.executable, "-c", PROGRAM, when], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "cleaned up\n", "")
