"""Background jobs: reports and personal models, one at a time, each in a process of its own."""

import json
import subprocess
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rtmon.app.kinds import KINDS
from rtmon.app.library.records import Client, ModelKind, PersonalModel, Session
from rtmon.app.library.store import Library, now
from rtmon.app.processes import start_process, windows_flags


@dataclass(frozen=True, eq=False)
class _Job:
    record: Session | PersonalModel
    arguments: dict[str, Any]
    on_result: Callable[[dict[str, Any]], object]


class JobQueue:
    """A queue of jobs. Their results go into the library, and their errors into `errors`."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._changed = threading.Condition()
        self._queue: deque[_Job] = deque()  # The first is the one that runs.
        self._process: subprocess.Popen[bytes] | None = None
        self.errors: dict[str, str] = {}
        """By the record's stem. They are forgotten with the app, so a restart tries again."""
        threading.Thread(target=self._work, name="rtmon-jobs", daemon=True).start()

    def pending(self) -> set[str]:
        """The stems of the records whose jobs wait or run."""
        with self._changed:
            return {job.record.stem for job in self._queue}

    def report(self, session: Session, *, first: bool = False) -> None:
        """Write a session's report and outcome, unless that is under way or has failed.

        ``first`` puts it ahead of the jobs that wait.
        """
        library = self._library
        name = library.get(Client, session.client).name
        arguments = {
            "job": "report",
            "recordings": library.file(session),
            "output": library.page(session),
            "title": f"{name}: {session.title}",
            "depth_model": session.choices.depth_model,
        }
        job = _Job(session, arguments, lambda got: library.change(session, outcome=got))
        with self._changed:
            waiting = [each for each in self._queue if each.record.stem == session.stem]
            if session.stem in self.errors or (waiting and waiting[0] is self._queue[0]):
                return
            if waiting and first:
                self._queue.remove(waiting[0])
            if first or not waiting:
                self._queue.insert(min(1, len(self._queue)) if first else len(self._queue), job)
                self._changed.notify_all()

    def train(self, client: Client, kind: ModelKind) -> None:
        """Train a personal model on the client's counted sessions."""
        library = self._library
        with self._changed:
            for earlier in library.of_client(PersonalModel, client.id):
                if earlier.kind == kind and earlier.stem in self.pending():
                    return
                if earlier.kind == kind and not earlier.usable:
                    library.remove(earlier)
            model = library.add(PersonalModel, client=client.id, kind=kind, trained=now())
            recordings = [
                library.file(session)
                for session in library.of_client(Session, client.id)
                if session.counted
                and session.state != "running"
                and KINDS[session.kind].trains == kind
                and (kind != "depth" or not session.outcome or session.outcome["ratings"])
            ]
            arguments = {
                "job": "train",
                "kind": kind,
                "recordings": recordings,
                "output": library.file(model),
                "person": client.person,
                "cache": library.client_folder(client.id) / "cache",
            }
            self._queue.append(
                _Job(model, arguments, lambda got: library.change(model, result=got))
            )
            self._changed.notify_all()

    def cancel(self, client: int | None = None, *, reports_only: bool = False) -> None:
        """Drop a client's jobs, or all. On return, none of them has a file open."""
        with self._changed:
            dropped = [job for job in self._queue if client in (None, job.record.client)]
            if reports_only:
                dropped = [job for job in dropped if isinstance(job.record, Session)]
            if dropped and dropped[0] is self._queue[0] and self._process:
                self._process.kill()
                self._process.wait()
            for job in dropped:
                self._queue.remove(job)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue)
                job = self._queue[0]
            try:
                self._run(job)
            except Exception as error:  # Such as a full disk. The next job may fare better.
                self.errors[job.record.stem] = str(error)
            with self._changed:
                self._process = None
                if job in self._queue:
                    self._queue.remove(job)

    def _run(self, job: _Job) -> None:
        with self._changed:
            if job not in self._queue:
                return
            # Names go by the environment, which other users of the computer cannot list.
            process = self._process = start_process(
                "rtmon.app.job_process",
                {},
                environment={"RTMON_JOB": json.dumps(job.arguments, default=str)},
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                creationflags=windows_flags("CREATE_NO_WINDOW", "BELOW_NORMAL_PRIORITY_CLASS"),
            )
        output, _ = process.communicate()
        with self._changed:
            if job not in self._queue:
                return
            if process.returncode:
                raise RuntimeError("The work stopped before it was done. Try again.")
            if "error" in (reply := json.loads(output.splitlines()[-1])):
                raise RuntimeError(reply["error"])
            job.on_result(reply["result"])
