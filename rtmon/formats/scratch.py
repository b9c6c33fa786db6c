"""Private temporary folders for unpacked or repaired copies of a recording."""

import os
import shutil
import tempfile
import time
import weakref
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

_PREFIX = "rtmon-copy-"
_LOCK = ".lock"
_SECONDS_TO_LOCK = 60


def _remove(folder: Path, lock: FileLock) -> None:
    lock.release()
    shutil.rmtree(folder, ignore_errors=True)


def _remove_abandoned(parent: Path) -> None:
    """Remove what a killed process left. A folder that is in use is locked."""
    for folder in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # Such as the lock's timeout.
            status = folder.lstat()
            own = not hasattr(os, "getuid") or status.st_uid == os.getuid()
            if own and time.time() - status.st_mtime > _SECONDS_TO_LOCK:
                lock = FileLock(folder / _LOCK, timeout=0)
                lock.acquire()
                _remove(folder, lock)


class Scratch:
    """A folder that only the user can read. It goes with this object, or at exit."""

    def __init__(self) -> None:
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        lock = FileLock(folder / _LOCK, thread_local=False)
        self.remove = weakref.finalize(self, _remove, folder, lock)
        lock.acquire()
        _remove_abandoned(folder.parent)
        self._folder = folder

    def keep_for(self, owner: object) -> None:
        """Keep the folder until ``owner`` is gone."""
        weakref.finalize(owner, lambda: self.remove())

    def new_folder(self) -> Path:
        """An empty folder inside, so that a copy can have any name."""
        return Path(tempfile.mkdtemp(dir=self._folder))
