"""A thread for work that must never delay a hop, such as whole-window features."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


class Worker(Generic[_Job, _Result]):
    """Does the newest jobs. Beyond ``backlog`` waiting ones, the oldest is skipped and counted.

    ``work`` returns None for a job that it had to skip. ``on_result`` is called, on the worker's
    thread, whenever `collect` has something new.
    """

    def __init__(
        self,
        work: Callable[[_Job], _Result | None],
        on_result: Callable[[], None],
        *,
        backlog: int = 1,
    ) -> None:
        self._work, self._on_result = work, on_result
        self._changed = threading.Condition()
        self._waiting: deque[_Job] = deque(maxlen=backlog)
        self._results: deque[_Result] = deque()
        self._failure: BaseException | None = None
        self._closed = False
        self.skipped = 0
        self._thread = threading.Thread(target=self._run, name="rtmon-worker", daemon=True)
        self._thread.start()

    def submit(self, job: _Job) -> None:
        with self._changed:
            self.skipped += len(self._waiting) == self._waiting.maxlen
            self._waiting.append(job)
            self._changed.notify()

    def collect(self) -> list[_Result]:
        """The results since the last call. An error in ``work`` is raised here."""
        if self._failure is not None:
            failure, self._failure = self._failure, None
            raise failure
        return [self._results.popleft() for _ in range(len(self._results))]

    def close(self, timeout: float | None = None) -> None:
        """Finish the job in hand and those waiting, or give up after ``timeout`` seconds."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join(timeout)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
                job = self._waiting.popleft()
            try:
                if (result := self._work(job)) is not None:
                    self._results.append(result)
                else:
                    with self._changed:
                        self.skipped += 1
            except Exception as error:
                self._failure = error
            self._on_result()
