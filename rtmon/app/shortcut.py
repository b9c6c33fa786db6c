"""A desktop shortcut that starts ``rtmon app``."""

import ctypes
import shlex
import subprocess
import sys
import uuid
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import platformdirs

from rtmon.errors import UserError
from rtmon.stored import replacing

_DESCRIPTION = "Real-time EEG monitor"
_ICON = Path(__file__).parent / "web" / "common" / "icon.svg"

_SHELL_LINK = uuid.UUID("00021401-0000-0000-c000-000000000046").bytes_le
_I_SHELL_LINK_W = uuid.UUID("000214f9-0000-0000-c000-000000000046").bytes_le
_I_PERSIST_FILE = uuid.UUID("0000010b-0000-0000-c000-000000000046").bytes_le
_IN_PROCESS = 1
# Positions in the method tables of IUnknown, IShellLinkW and IPersistFile.
_QUERY_INTERFACE, _RELEASE = 0, 2
_SET_DESCRIPTION, _SET_WORKING_DIRECTORY, _SET_ARGUMENTS, _SET_PATH = 7, 9, 11, 20
_SAVE = 6


def create_shortcut(arguments: Sequence[str]) -> Path:
    """Put a shortcut "rtmon" on the desktop, in place of an earlier one, and return its path.

    It runs ``rtmon app`` with ``arguments`` in a terminal window, using this Python. It starts in
    the current folder, so a relative path keeps its meaning.
    """
    command = [sys.executable, "-P", "-m", "rtmon", "app", *arguments]
    desktop = platformdirs.user_desktop_path()
    cure = "Start rtmon from a terminal with: rtmon app"
    if not desktop.is_dir():
        raise UserError(f"There is no desktop folder at {desktop}.", cure)
    suffix, write = {
        "win32": (".lnk", _write_shell_link),
        "darwin": (".command", _write_script),
    }.get(sys.platform, (".desktop", _write_desktop_entry))
    path = desktop / f"rtmon{suffix}"
    try:
        if path.is_dir():
            raise UserError(f"{path} is a folder.", "Rename it, and try again.")
        with replacing(path) as partial:
            write(partial, command, Path.cwd())
            partial.chmod(0o755)
    except (OSError, ValueError) as error:
        raise UserError(f"Cannot make {path}: {error}.", cure) from None
    return path


def _write_script(path: Path, command: Sequence[str], folder: Path) -> None:
    script = f"#!/bin/sh\ncd {shlex.quote(str(folder))}\nexec {shlex.join(command)}\n"
    path.write_text(script, encoding="utf-8")


def _write_desktop_entry(path: Path, command: Sequence[str], folder: Path) -> None:
    """A freedesktop.org desktop entry. A word is escaped as an argument, then as a value."""
    in_argument = str.maketrans({"%": "%%"} | {c: f"\\{c}" for c in '"`$\\'})
    in_value = str.maketrans({"\\": r"\\", "\n": r"\n", "\r": r"\r", "\t": r"\t"})
    fields = {
        "Type": "Application",
        "Name": "rtmon",
        "Comment": _DESCRIPTION,
        "Exec": " ".join(f'"{word.translate(in_argument)}"' for word in command),
        "Path": str(folder),
        "Icon": str(_ICON),
        "Terminal": "true",
    }
    lines = (f"{key}={value.translate(in_value)}\n" for key, value in fields.items())
    path.write_text("".join(["[Desktop Entry]\n", *lines]), encoding="utf-8")


def _write_shell_link(path: Path, command: Sequence[str], folder: Path) -> None:
    """A Windows shell link, through COM. WScript.Shell would lose letters outside the code page."""
    windows: Any = ctypes  # These names exist only on Windows.

    def call(interface: ctypes.c_void_p, position: int, *arguments: Any) -> None:
        methods = ctypes.cast(interface, ctypes.POINTER(ctypes.POINTER(ctypes.c_void_p)))[0]
        kind = windows.WINFUNCTYPE(windows.HRESULT, *[ctypes.c_void_p] * (1 + len(arguments)))
        kind(methods[position])(interface, *arguments)

    com, link, file = windows.OleDLL("ole32"), ctypes.c_void_p(), ctypes.c_void_p()
    with ExitStack() as stack:
        # This fails, harmlessly, on a thread that has already started COM in another mode.
        if windows.WinDLL("ole32").CoInitialize(None) >= 0:
            stack.callback(windows.WinDLL("ole32").CoUninitialize)
        com.CoCreateInstance(_SHELL_LINK, None, _IN_PROCESS, _I_SHELL_LINK_W, ctypes.byref(link))
        stack.callback(call, link, _RELEASE)
        call(link, _SET_PATH, command[0])
        call(link, _SET_ARGUMENTS, subprocess.list2cmdline(command[1:]))
        call(link, _SET_WORKING_DIRECTORY, str(folder))
        call(link, _SET_DESCRIPTION, _DESCRIPTION)
        call(link, _QUERY_INTERFACE, _I_PERSIST_FILE, ctypes.byref(file))
        stack.callback(call, file, _RELEASE)
        call(file, _SAVE, str(path), 1)
