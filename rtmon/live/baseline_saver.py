"""``--save-baseline``: the file is written as soon as the baseline is complete."""

from collections.abc import Callable
from pathlib import Path

from rtmon.errors import UserError
from rtmon.live.confounds import Confounds
from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.pipeline import Pipeline
from rtmon.pipeline.baselines import predates_repair
from rtmon.pipeline.worker import Worker
from rtmon.preprocessing.context import Context
from rtmon.stored import replacing
from rtmon.stream import Notice

_EVERY = 1.0  # seconds of signal between looks at the baseline
_DRAIN = 5.0  # seconds


class BaselineSaver:
    """Saves the baseline of ``pipeline`` when its time is up, and again when it has changed.

    The file is replaced whole, by a thread of its own, which gives a failure to ``on_trouble``.
    """

    def __init__(
        self,
        path: Path,
        pipeline: Pipeline,
        confounds: Confounds,
        on_trouble: Callable[[Notice], None],
    ) -> None:
        self._path, self._pipeline, self._on_trouble = path, pipeline, on_trouble
        self._confounds = confounds
        self._context = Context(pipeline.info, pipeline.settings.plain())
        self._worker: Worker[Baseline, None] = Worker(self._write_or_tell)
        self._due, self._written = 0.0, False
        self._waiting: int | None = None
        """The z-scores that the latest file lacks. None if it is not of the present baseline."""

    def update(self, time: float) -> None:
        """Call on the analysis thread, between samples."""
        if not self._pipeline.baseline_is_over:
            self._waiting, self._due = None, time + _EVERY
        elif time >= self._due:
            self._due, (_, waiting) = time + _EVERY, self._pipeline.baseline_progress()
            if waiting != self._waiting and (baseline := self._snapshot()):
                self._worker.submit(baseline)
            self._waiting = waiting

    def close(self) -> str:
        """Save it as it stands at the end of the run, and say how that went."""
        self._worker.close(_DRAIN)
        path, baseline = self._path, self._snapshot()
        if self._written and not (baseline and self._pipeline.baseline_is_over):
            return f"{path} holds the earlier baseline, since the restarted one was not finished."
        if baseline is None:
            return f"{path} is not written: no z-scored feature had enough clean baseline."
        if failure := self._write(baseline):
            return failure
        _, waiting = self._pipeline.baseline_progress()
        unfinished = f" {waiting} z-scores had not finished theirs." if waiting else ""
        return f"Saved the baseline as {path}.{unfinished}"

    def _snapshot(self) -> Baseline | None:
        if not (norms := self._pipeline.baseline().norms):
            return None
        baseline, context = Baseline(norms + self._confounds.norms()), self._context
        if not predates_repair(baseline, context):
            return baseline
        # With norms for inhibits alone, it would pass for one that was measured without repair.
        return Baseline((*baseline.norms, Norms(context.effective, context.rate, {})))

    def _write_or_tell(self, baseline: Baseline) -> None:
        if failure := self._write(baseline):
            self._on_trouble(Notice("baseline", failure))

    def _write(self, baseline: Baseline) -> str | None:
        """Why it failed, if it did."""
        if not self._written and self._path.exists():
            return f"{self._path} is not written: another file has taken that name."
        try:
            with replacing(self._path) as partial:
                baseline.save(partial)
        except UserError as error:
            return error.cause
        self._written = True
        return None
