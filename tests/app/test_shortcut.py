"""Desktop shortcuts: awkward paths and arguments arrive whole."""

import json
import os
import shutil
import subprocess
import sys
import time

import platformdirs
import pytest

from rtmon import UserError
from rtmon.app.shortcut import create_shortcut

ARGUMENTS = ["--library", "C:\\Müller α\\my EEG\\", 'it\'s "100%" $HOME `x` %f & ; #', ""]
STAND_IN = """
import json, os, pathlib, sys
pathlib.Path("partial").write_text(json.dumps(sys.argv[1:]))
os.replace("partial", "arguments.json")
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


@pytest.fixture
def desktop(tmp_path, monkeypatch):
    folder = tmp_path / "Zoë's α desktop"
    folder.mkdir()
    monkeypatch.setattr(platformdirs, "user_desktop_path", lambda: folder)
    return folder


@pytest.fixture
def received(desktop, monkeypatch):
    """Put a stand-in in the place of rtmon. Gives a function that waits for its arguments."""
    stand_in = desktop / "stand in.py"
    stand_in.write_text(STAND_IN)
    monkeypatch.chdir(desktop)
    python = desktop / 'py "thon'
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "stand in.py" "$@"\n')
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))

    def wait():
        while not (desktop / "arguments.json").exists():
            time.sleep(0.05)
        return json.loads((desktop / "arguments.json").read_text())

    return wait


@posix
def test_a_macos_command_file(desktop, received, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    create_shortcut(["earlier"])
    path = create_shortcut(ARGUMENTS)
    assert path == desktop / "rtmon.command"
    subprocess.run([path], cwd="/", check=True)
    assert received() == ["-P", "-m", "rtmon", "app", *ARGUMENTS]


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("gio"), reason="needs GLib's gio")
def test_a_linux_desktop_entry(desktop, received):
    path = create_shortcut(ARGUMENTS)
    assert path == desktop / "rtmon.desktop" and os.access(path, os.X_OK)
    path.write_bytes(path.read_bytes().replace(b"Terminal=true", b"Terminal=false"))
    subprocess.run(["gio", "launch", path], cwd="/", check=True)
    assert received() == ["-P", "-m", "rtmon", "app", *ARGUMENTS]


@pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
def test_a_windows_shell_link(desktop):
    path = create_shortcut(["--library", "C:\\Müller α\\my EEG\\", 'a "b"'])
    assert list(desktop.iterdir()) == [path] and path.name == "rtmon.lnk"
    content = path.read_bytes()
    assert content[:8] == b"L\0\0\0\x01\x14\x02\0"
    line = r'-P -m rtmon app --library "C:\Müller α\my EEG\\" "a \"b\""'
    assert line.encode("utf-16-le") in content


def test_without_a_desktop_the_error_names_another_way(desktop):
    desktop.rmdir()
    with pytest.raises(UserError, match=r"no desktop folder.*rtmon app"):
        create_shortcut([])
