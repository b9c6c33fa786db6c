"""What long work tells its caller: progress bars, and notices on the logger ``rtmon``."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from rtmon.text import printable

LOG = logging.getLogger("rtmon")

Progress = Callable[[str, float | None], AbstractContextManager[Callable[[float], None]]]
"""A progress bar: takes a title and a total, and yields a function that advances it."""


def log_notice(level: str, text: str) -> None:
    """Log at a notice's ``level``: info, warning or error."""
    LOG.log(logging.getLevelNamesMapping()[level.upper()], "%s", text)


def no_progress(title: str, total: float | None) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda amount: None)


@contextmanager
def progress_bar(title: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """A `Progress` on standard error."""
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    stderr = console.Console(stderr=True)
    with progress.Progress(*columns, console=stderr, redirect_stdout=False) as bar:
        task = bar.add_task(printable(title), total=total)
        yield lambda amount: bar.advance(task, amount)


def progress_of(wanted: bool) -> Progress:
    return progress_bar if wanted else no_progress
