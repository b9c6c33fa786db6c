"""The report on a session, or on a course of sessions."""

import os
from collections.abc import Mapping, Sequence
from os.path import realpath
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from rtmon.config.options import DeviceOptions, File
from rtmon.config.run import configure
from rtmon.errors import UserError
from rtmon.progress import LOG
from rtmon.reports.page import check_page, default_page
from rtmon.reports.session.outcome import SessionOutcome, session_outcome
from rtmon.reports.session.report import KIND, remarks, write_report
from rtmon.reports.session.summarise import SummaryOutput, recorded_summary
from rtmon.reports.session.summary import SessionSummary
from rtmon.session.recorded import RecordedSession
from rtmon.sources import is_live


class Report(NamedTuple):
    """A report's page, and the outcome of each of its sessions in the order given."""

    path: Path
    outcomes: list[SessionOutcome]


def report(
    recordings: File | Sequence[File],
    output: File | None = None,
    *,
    reveal: bool = False,
    title: str | None = None,
    depth_model: str | None = None,
    baseline: float | None = None,
    **options: Unpack[DeviceOptions],
) -> Report:
    """Write one HTML page on a session, even one cut short, or on a course of sessions.

    output: by default NAME.html, or report.html for several. Only an earlier report is replaced.
    reveal: break the blind, and show the arm and the signals.
    title: replaces the file's name at the top.
    depth_model: says that these were hypnosis sessions, and names the estimate to lead with.
    baseline, options: for files that rtmon did not record, which are analysed now.
    """
    given = [recordings] if isinstance(recordings, str | os.PathLike) else recordings
    if not (sources := list({realpath(each): os.fsdecode(each) for each in given}.values())):
        raise UserError("There is nothing to report on.", "Give a recording.")
    named = len(sources) == 1 and not sources[0].startswith("sim:")
    stem = Path(sources[0]).stem if named else "report"
    path = Path(output) if output else default_page(Path(f"{stem}.html"), KIND)
    check_page(path, KIND)
    summaries = [
        summary_of(source, reveal, {**options, "baseline": baseline}) for source in sources
    ]
    for summary in summaries:
        summary.depth_model = depth_model
        for remark in remarks(summary):
            LOG.info(f"{summary.name}: {remark}")
    write_report(summaries, path, title=title)
    return Report(path, list(map(session_outcome, summaries)))


def summary_of(source: str, reveal: bool, options: Mapping[str, Any]) -> SessionSummary:
    """Summarise a recording's messages or, if it has none, an analysis with ``options``."""
    if is_live(source):
        raise UserError(
            f"{source} is a live source, and a report needs a recording.",
            f"Record it first with: rtmon run {source} --record FILE.xdf",
        )
    if (session := RecordedSession(source)).meta is not None:
        if any(value is not None for value in options.values()):
            LOG.warning(f"{session.path.name} is reported as it was run, whatever the flags say.")
        return recorded_summary(session, reveal=reveal)
    from rtmon.live.assembly import LiveRun

    config = configure({**options, "speed": "max"}, recorded=session.setup)
    name = source if source.startswith("sim:") else session.path.name
    output = SummaryOutput(name, RecordedSession(source, config.source_options), config.setup)
    LiveRun(source, config, session.commands).go([output])
    return output.summary
