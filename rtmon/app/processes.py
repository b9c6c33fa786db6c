"""Starting a module of this package in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import msgspec

# The child imports this same package, whatever the working directory holds.
_PROGRAM = "import json, sys; sys.path[:] = sys.argv[2:]; import {} as m; m.main({})"


def start_process(
    module: str,
    arguments: dict[str, Any],
    *,
    environment: dict[str, str] | None = None,
    **more: Any,
) -> subprocess.Popen[bytes]:
    """Call ``module.main(**arguments)``. ``more`` goes to `subprocess.Popen`."""
    program = _PROGRAM.format(module, "**json.loads(sys.argv[1])")
    encoded = msgspec.json.encode(arguments, enc_hook=os.fspath).decode()
    path = [str(Path(folder).absolute()) for folder in sys.path]
    return subprocess.Popen(
        [sys.executable, "-c", program, encoded, *path],
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | (environment or {}),
        stdin=subprocess.DEVNULL,
        **more,
    )


def windows_flags(*names: str) -> int:
    """Those creation flags on Windows, and 0 elsewhere."""
    return sum(getattr(subprocess, name, 0) for name in names)
