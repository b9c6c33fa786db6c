"""A background queue: a thread for work that must never delay a hop."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


class Worker(Generic[_Job, _Result]):
    """Calls ``work`` on each job in order. Beyond ``backlog`` waiting jobs, the oldest is skipped.

    ``work`` may return None, for no result. ``on_result`` is called on the worker's thread after
    each job.
    """

    def __init__(
        self,
        work: Callable[[_Job], _Result | None],
        on_result: Callable[[], None] = lambda: None,
        *,
        backlog: int = 1,
    ) -> None:
        self._work, self._on_result, self._backlog = work, on_result, backlog
        self._changed = threading.Condition()
        self._waiting: deque[tuple[_Job, bool]] = deque()
        self._results: deque[_Result] = deque()
        self._failure: BaseException | None = None
        self._closed = False
        self.skipped = 0
        """Jobs that gave no result."""
        self.dropped = 0
        """Of those, the jobs that were never begun."""
        self.kept = 0
        """Waiting jobs that were submitted with ``keep``."""
        self._thread = threading.Thread(target=self._run, name="rtmon-worker", daemon=True)
        self._thread.start()

    def submit(self, job: _Job, *, keep: bool = False) -> None:
        """Queue ``job``. With ``keep`` it is never skipped, and is not part of the backlog."""
        with self._changed:
            if not keep and len(self._waiting) - self.kept == self._backlog:
                del self._waiting[next(i for i, (_, kept) in enumerate(self._waiting) if not kept)]
                self.skipped += 1
                self.dropped += 1
            self._waiting.append((job, keep))
            self.kept += keep
            self._changed.notify()

    def collect(self) -> list[_Result]:
        """The results since the last call. An error in ``work`` is raised here."""
        if self._failure is not None:
            failure, self._failure = self._failure, None
            raise failure
        return [self._results.popleft() for _ in range(len(self._results))]

    def close(self, timeout: float | None = None) -> None:
        """Finish the jobs. Those that have not begun after ``timeout`` seconds are dropped."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        if threading.current_thread() is not self._thread:  # A job may close its own worker.
            self._thread.join(timeout)
        with self._changed:
            self._waiting.clear()
            self.kept = 0

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
                job, keep = self._waiting.popleft()
                self.kept -= keep
            try:
                if (result := self._work(job)) is not None:
                    self._results.append(result)
                else:
                    with self._changed:
                        self.skipped += 1
            except Exception as error:
                self._failure = error
            self._on_result()
