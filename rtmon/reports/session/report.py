"""The HTML report of one or more sessions."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rtmon.errors import listing
from rtmon.evidence import EVIDENCE
from rtmon.reports.page import counted, write_page
from rtmon.reports.session import depth_figures, figures, learning, rating_figures, words
from rtmon.reports.session.checklist import (
    checklist,
    cleaning_in_words,
    rule_in_words,
    signal_in_words,
)
from rtmon.reports.session.course import by_model
from rtmon.reports.session.depth import Depth
from rtmon.reports.session.running_stats import Line, Log
from rtmon.reports.session.summary import FEWEST_SECONDS, POOR, STATES, SessionSummary
from rtmon.reports.session.valence import RatedExcerpts
from rtmon.reports.session.words import clock
from rtmon.session.ratings import AGREEMENT

KIND = "report"

_ASLEEP = "The person may have slept, or opened their eyes. The figures of depth leave that out."


def _warnings_in_words(summary: SessionSummary) -> list[str]:
    """Each warning of sleep or about the eyes, after the times for which it stood."""
    times: dict[str, list[str]] = {}
    for periods in (summary.sleep, summary.eyes):
        for span, (start, stop) in zip(periods, periods.spans(summary.seconds), strict=True):
            text = _ASLEEP if periods is summary.sleep else span.name
            times.setdefault(text, []).append(f"{clock(start)}–{clock(stop)}")
    return [f"{listing(spans, 12)}: {text}" for text, spans in times.items()]


def _ended_early(summary: SessionSummary) -> bool:
    """Whether the run stopped before its protocol's end, or before its open-ended block."""
    protocol = summary.facts.protocol
    if not protocol or summary.finished:
        return False
    blocks = protocol["blocks"]
    last = len(blocks) - (blocks[0]["kind"] == "baseline")
    return blocks[-1].get("seconds") is not None or all(s.block < last for s in summary.segments)


def remarks(summary: SessionSummary) -> list[str]:
    """Warnings that a reader needs before trusting the rest."""
    usable = summary.usable()
    poor = [name for name, s in zip(summary.facts.channels, usable, strict=True) if s < POOR]
    errors = summary.statuses["error"].count
    said = {
        f"The recording breaks off at {clock(summary.seconds)}, as after a crash or a power cut. "
        "This report covers what was saved.": not summary.stopped,
        "This file was not recorded by rtmon, so rtmon's default analysis was run over it for "
        "this report.": summary.recomputed,
        "The session ended before its protocol did.": summary.stopped and _ended_early(summary),
        f"Messages missing from the recording: {summary.missed:,}.": summary.missed,
        f"rtmon reported {counted(errors, 'error')}: see the warnings below.": errors,
        f"Usable for under {POOR:.0%} of the time: {listing(poor, 12)}.": poor,
        "The operator changed a threshold, which moves the time in reward.": (
            summary.commands["threshold"]
        ),
        "The operator excluded a channel: see the events and the signal quality.": (
            summary.commands["exclude"]
        ),
        "The baseline was restarted. The summary uses only what followed the last baseline "
        "that was put to use.": summary.restarts and not summary.conceal,
    }
    return [text for text, applies in said.items() if applies] + _warnings_in_words(summary)


def _listed(logs: Mapping[str, Log], *kinds: str) -> dict[str, Any]:
    """The lines of some logs in order of time, and how many events they leave out."""
    lines: list[tuple[str, Line]] = [(kind, line) for kind in kinds for line in logs[kind].lines]
    count = sum(logs[kind].count for kind in kinds)
    return {
        "lines": sorted(lines, key=lambda each: each[1].time),
        "count": count,
        "unlisted": count - sum(line.count for _, line in lines),
    }


def _part(number: int, summary: SessionSummary) -> dict[str, Any]:
    shares, signals, depth = summary.shares(), learning.signals_of(summary), Depth(summary)
    seen = summary.quality.totals().sum(axis=0)
    pauses = summary.timeline.pauses.spans(summary.seconds)
    return {
        "number": number,
        "summary": summary,
        "facts": summary.facts,
        "remarks": remarks(summary),
        "depth": depth if depth.is_hypnosis else None,
        "calibration": RatedExcerpts(summary) if summary.timeline.excerpts else None,
        "paused": sum(stop - start for start, stop in pauses),
        "usable": float(summary.usable().mean()),
        "repaired": float(summary.repaired().mean()),
        "unusable": dict(zip(summary.facts.channels, 1 - summary.usable(), strict=True)),
        "states": {state: place for place, state in enumerate(STATES) if seen[place]},
        "shares": dict(zip(summary.facts.channels, shares.tolist(), strict=True)),
        "signals": signals,
        "trained": [signal for signal in signals if signal.rewarded and not summary.conceal],
        "adaptive": any(signal.rewarded and signal.adaptive for signal in signals),
        "stand_ins": list(dict.fromkeys(filter(None, (s.rule.get("stand_in") for s in signals)))),
        "names": learning.block_names(summary),
        "in_reward": summary.hop * sum(segment.rewarded for segment in summary.training),
        "events": _listed(summary.logs, "marker", "rating", "command"),
        "warnings": _listed(summary.statuses, "error", "warning"),
        "notices": _listed(summary.logs | summary.statuses, "prompt", "info"),
    }


def write_report(
    summaries: Sequence[SessionSummary], path: Path, *, title: str | None = None
) -> None:
    """Write the report, in order of recording time if every session has one."""
    dated = all(summary.started for summary in summaries)
    if dated:
        summaries = sorted(summaries, key=lambda d: d.started.timestamp() if d.started else 0)
    parts = [_part(number, summary) for number, summary in enumerate(summaries, 1)]
    hypnosis = {part["number"]: part["depth"] for part in parts if part["depth"]}
    write_page(
        path,
        KIND,
        title=title or (summaries[0].name if len(parts) == 1 else counted(len(parts), "session")),
        simulated=all(summary.facts.simulated for summary in summaries),
        dated=dated,
        parts=parts,
        hypnosis=hypnosis,
        depth_courses=by_model(hypnosis),
        series=learning.comparable(summaries),
        checklist=checklist(summaries),
        fewest=FEWEST_SECONDS,
        before_rating=AGREEMENT.before,
        evidence=EVIDENCE,
        draw=figures,
        rated=rating_figures,
        over_time=depth_figures,
        words=words,
        clock=clock,
        percent=learning.percent,
        amount=learning.amount,
        reward_share=learning.reward_share,
        cleaning_in_words=cleaning_in_words,
        rule_in_words=rule_in_words,
        signal_in_words=signal_in_words,
    )
