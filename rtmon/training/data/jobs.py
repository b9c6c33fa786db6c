"""Parallel jobs over recordings, cached on disk. One failure does not stop the rest."""

import hashlib
import io
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import joblib
import platformdirs

from rtmon.bundled import bundled
from rtmon.errors import UserError
from rtmon.estimators.model_file import first_line
from rtmon.features.plugins import plugin_files, using
from rtmon.progress import Progress, no_progress
from rtmon.stream import SourceOptions

_CACHE_LIMIT = "4G"
_WORKER_WAIT = 60  # seconds
# These may keep their samples in files of any name.
_COMPANIONS = {".vhdr": (".eeg", ".dat"), ".set": (".fdt",), ".fif": (".fif",)}


@cache
def _code_version() -> str:
    """A hash of all code and device profiles that a feature's value could depend on."""
    package = Path(__file__).parents[2]
    skipped = ("cli", "app", "api", "live", "outputs", "reports")
    files = [f for f in package.rglob("*.py") if f.relative_to(package).parts[0] not in skipped]
    files += bundled("devices").glob("*.toml")
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


def _fingerprint(source: str, options: SourceOptions) -> list[object]:
    """Sizes and times of a recording, its companion files and its profile, for the cache key."""
    path, marks = Path(source), []
    files, suffixes = {path}, _COMPANIONS.get(path.suffix.lower(), ())
    with suppress(OSError, ValueError):
        beside = path.parent.iterdir()
        files |= {f for f in beside if f.stem == path.stem or f.suffix.lower() in suffixes}
    for file in sorted(files | {Path(options.device or path)}):
        with suppress(OSError, ValueError):
            status = file.stat()
            marks.append((file.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return [_code_version(), [file.read_bytes() for file in plugin_files()], marks]


def pickled(value: object) -> bytes:
    """A pickle that depends only on values, not on which equal parts are one object."""
    content = io.BytesIO()
    pickler = pickle.Pickler(content, protocol=4)
    pickler.fast = True
    pickler.dump(value)
    return content.getvalue()


def _call(function: Callable[..., Any], arguments: tuple, key: str) -> Any:
    return function(*arguments)


def _key(arguments: tuple) -> str:
    return hashlib.sha256(pickled((arguments, _fingerprint(*arguments[:2])))).hexdigest()


def _is_cached(memory: joblib.Memory, function: Callable[..., Any], arguments: tuple) -> bool:
    with suppress(Exception):  # `_attempt` will meet the same fault, and report it.
        cached = memory.cache(_call, ignore=["arguments"])
        return cached.check_call_in_cache(function, arguments, _key(arguments))
    return False


def _attempt(
    memory: joblib.Memory, function: Callable[..., Any], arguments: tuple, plugins: list[Path]
) -> Any:
    try:
        with using(plugins):
            return memory.cache(_call, ignore=["arguments"])(function, arguments, _key(arguments))
    except UserError as error:
        return error
    except Exception as error:  # one unreadable file must not stop the others
        return _failure(arguments[0], f"{type(error).__name__}: {first_line(error)}")


def _failure(source: str, why: str) -> UserError:
    return UserError(f"Reading {source} failed ({why}).", "Check the file with rtmon info.")


@dataclass(frozen=True, kw_only=True)
class Jobs:
    """Job settings: processes, cluster and cache. The results do not depend on them."""

    processes: int = 1
    scheduler: str | None = None
    """A Dask scheduler's address. Its workers must see the files at the same paths."""
    cache: bool | Path = True
    """Whether results are kept, or the folder for them in place of the user's own."""
    progress: Progress = field(default=no_progress)

    def map(self, title: str, function: Callable[..., Any], calls: Sequence[tuple]) -> list[Any]:
        """``function(source, options, ...)`` for each of ``calls``: its result or its UserError."""
        results: list[Any] = []
        memory, files, alone = self._memory(), plugin_files(), False
        # Starting a process takes seconds, and reading the cache does not.
        known = all(_is_cached(memory, function, call) for call in calls)
        with (
            self._backend(1 if known else len(calls)) as death,
            self.progress(title, len(calls)) as advance,
        ):
            while waiting := calls[len(results) :]:
                # A dying process takes others' work with it, so the next call is then run alone.
                batch = waiting[:1] if alone else waiting
                tasks = (joblib.delayed(_attempt)(memory, function, call, files) for call in batch)
                try:
                    for result in joblib.Parallel(return_as="generator", batch_size=1)(tasks):
                        results.append(result)
                        advance(1)
                    alone = False
                except death:
                    if alone:
                        results.append(_failure(batch[0][0], "the process died"))
                        advance(1)
                    alone = not alone
        with suppress(OSError):
            memory.reduce_size(bytes_limit=_CACHE_LIMIT)
        return results

    def _memory(self) -> joblib.Memory:
        folder = Path(os.environ.get("RTMON_CACHE") or platformdirs.user_cache_dir("rtmon"))
        if isinstance(self.cache, Path):
            folder = self.cache
        if self.cache:
            with suppress(OSError):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return joblib.Memory(folder, verbose=0)
        return joblib.Memory(None, verbose=0)

    @contextmanager
    def _backend(self, calls: int) -> Iterator[type[Exception]]:
        """Configure joblib, and yield the exception type that means a worker process died."""
        if self.scheduler is None:
            with joblib.parallel_config(n_jobs=max(1, min(self.processes, calls))):
                yield BrokenExecutor
            return
        with _dask_client(self.scheduler) as client:
            from distributed import KilledWorker

            try:
                client.wait_for_workers(1, timeout=_WORKER_WAIT)
            except TimeoutError:
                raise UserError(
                    f"The Dask scheduler at {self.scheduler} has no workers.",
                    f"Start some with: dask worker {self.scheduler}",
                ) from None
            with joblib.parallel_config("dask", n_jobs=-1):
                yield KilledWorker


def _dask_client(address: str) -> AbstractContextManager[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise UserError(
            "--scheduler needs Dask, which is not installed.", "Run: pip install distributed"
        ) from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError):
        raise UserError(
            f"No Dask scheduler answers at {address}.",
            "Start one with 'dask scheduler', and give the address that it prints.",
        ) from None
