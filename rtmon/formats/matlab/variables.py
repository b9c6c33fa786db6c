"""Loader for the variables of a MATLAB file of any version, as plain Python values."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from rtmon.formats import raw
from rtmon.formats.arrays import Hdf5Array

_LARGE = 4096
Struct = dict[str, Any]


def _large_arrays(path: Path) -> dict[str, Hdf5Array]:
    import h5py

    found = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.size > _LARGE:
            array = Hdf5Array.of(path, item)
            is_text = item.attrs.get("MATLAB_class") == b"char"
            if item.dtype.kind in "fiu" and not is_text and not name.startswith("#"):
                found[name] = array

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(visit)
    return found


def _probe_in_subprocess(path: Path) -> None:
    """Try SciPy's reader in a subprocess, because some damaged files crash it."""
    script = "import sys, scipy.io; scipy.io.loadmat(sys.argv[1], appendmat=False)"
    command = [sys.executable, "-P", "-c", script, str(path)]
    probe = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    if probe.returncode not in (0, 1):
        raise raw.damaged(path, "it is damaged, or too large for this computer's memory")


def load(path: Path) -> Struct:
    """Structs are dicts, and arrays of structs dicts of lists. Axes of length 1 are dropped.

    Large arrays of version 7.3 stay on disk, with their axes in the reverse of MATLAB's order.
    """
    from pymatreader import read_mat

    with path.open("rb") as file:
        file.seek(512)
        is_hdf5 = file.read(4) == b"\x89HDF"
    if not is_hdf5:
        _probe_in_subprocess(path)
    with raw.parser_errors(path):
        large = _large_arrays(path) if is_hdf5 else {}
        # Fields can be left out only by their own name, wherever they occur.
        variables = read_mat(path, ignore_fields=[name.split("/")[-1] for name in large])
        for name, array in large.items():
            *parents, leaf = name.split("/")
            holder = variables
            for parent in parents:
                holder = holder.setdefault(parent, {})
            holder[leaf] = array
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def field(struct: Any, *names: str) -> Any:
    """The first of ``names`` that ``struct`` has, in any letter case; None if it has none."""
    known = {key.lower(): value for key, value in struct.items()} if type(struct) is dict else {}
    return next((known[name] for name in names if name in known), None)


def items(value: Any) -> list[Any]:
    """The elements of a cell array or of a struct array's field, even if there is only one."""
    if isinstance(value, Hdf5Array):
        value = value[(slice(None),) * len(value.shape)].T
    if isinstance(value, np.ndarray):
        return list(np.atleast_1d(value))
    return value if isinstance(value, list) else [] if value is None else [value]


def number(value: Any) -> float | None:
    """``value`` if it is one finite number."""
    if isinstance(value, int | float | np.number | np.ndarray):
        array = np.asarray(value)
        if array.size == 1 and array.dtype.kind in "fiu" and np.isfinite(array).all():
            return float(array.item())
    return None


def text(value: Any) -> str:
    """A string or a number as text; anything else as an empty string."""
    if isinstance(value, str):
        return value.strip()
    return "" if (found := number(value)) is None else f"{found:.10g}"


def names(value: Any, count: int) -> tuple[str, ...]:
    """``count`` strings, or none if ``value`` holds another number of them."""
    found = tuple(map(text, items(value)))
    return found if len(found) == count else ()


def is_samples(value: Any) -> bool:
    """Whether ``value`` is an array of several real numbers."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "fiu" and value.size > 1
    return isinstance(value, Hdf5Array)
