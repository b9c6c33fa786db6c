"""The HTML report of one or more sessions."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rtmon.errors import listing
from rtmon.estimators.base import EVIDENCE_IN_WORDS
from rtmon.reports.page import counted, write_page
from rtmon.reports.session import figures, learning
from rtmon.reports.session.checklist import checklist, rule_in_words, signal_in_words
from rtmon.reports.session.summary import POOR, STATES, SessionSummary

KIND = "report"


def _eyes_in_words(summary: SessionSummary) -> list[str]:
    """Each warning about the eyes, followed by the times for which it stood."""
    times: dict[str, list[str]] = {}
    for span, (start, stop) in zip(summary.timeline.eyes, summary.eyes_spans(), strict=True):
        times.setdefault(span.name, []).append(f"{figures.clock(start)}–{figures.clock(stop)}")
    return [f"{listing(spans, 12)}: {text}" for text, spans in times.items()]


def remarks(summary: SessionSummary) -> list[str]:
    """Warnings that a reader needs before trusting the rest."""
    usable = summary.usable()
    poor = [name for name, s in zip(summary.facts.channels, usable, strict=True) if s < POOR]
    protocol, errors = summary.facts.protocol, summary.statuses["error"].count
    unfinished = protocol and not summary.finished
    said = {
        "This file holds no run's messages, so rtmon's default analysis was run over it for this "
        "report.": summary.recomputed,
        "The recording breaks off without a clean stop. This is all that it holds.": (
            not summary.stopped
        ),
        "The run ended before its protocol did.": unfinished and summary.stopped,
        f"Messages missing from the recording: {summary.missed:,}.": summary.missed,
        f"The run reported {counted(errors, 'error')}: see its status messages.": errors,
        f"Usable for under {POOR:.0%} of the time: {listing(poor, 12)}.": poor,
        "The operator changed a threshold, which moves the time in reward.": (
            summary.commands["threshold"]
        ),
        "The operator excluded a channel: see the commands and the signal quality.": (
            summary.commands["exclude"]
        ),
        "The baseline was restarted. The summary uses only the training under the last baseline "
        "that had any.": summary.restarts and protocol and not summary.conceal,
    }
    return [text for text, applies in said.items() if applies] + _eyes_in_words(summary)


def _part(number: int, summary: SessionSummary) -> dict[str, Any]:
    shares, signals = summary.shares(), learning.signals_of(summary)
    seen = summary.quality.totals().sum(axis=0)
    logs = (summary.logs | summary.statuses).items()
    lines = [(time, kind, text) for kind, log in logs for time, text in log.lines]
    lines.sort(key=lambda line: line[0])
    return {
        "number": number,
        "summary": summary,
        "facts": summary.facts,
        "remarks": remarks(summary),
        "usable": float(summary.usable().mean()),
        "repaired": float(summary.repaired().mean()),
        "unusable": dict(zip(summary.facts.channels, 1 - summary.usable(), strict=True)),
        "states": {state: place for place, state in enumerate(STATES) if seen[place]},
        "shares": dict(zip(summary.facts.channels, shares.tolist(), strict=True)),
        "signals": signals,
        "trained": [signal for signal in signals if signal.rewarded and not summary.conceal],
        "adaptive": any(signal.rewarded and "rate" in signal.rule for signal in signals),
        "names": learning.block_names(summary),
        "in_reward": summary.hop * sum(segment.rewarded for segment in summary.training),
        "statuses": [line for line in lines if line[1] in summary.statuses],
        "events": [line for line in lines if line[1] in summary.logs],
    }


def write_report(
    summaries: Sequence[SessionSummary], path: Path, *, title: str | None = None
) -> None:
    """Write the report, in order of recording time if every session has one."""
    dated = all(summary.started for summary in summaries)
    if dated:
        summaries = sorted(summaries, key=lambda d: d.started.timestamp() if d.started else 0)
    write_page(
        path,
        KIND,
        title=title
        or (summaries[0].name if len(summaries) == 1 else counted(len(summaries), "recording")),
        simulated=all(summary.facts.simulated for summary in summaries),
        dated=dated,
        parts=[_part(number, summary) for number, summary in enumerate(summaries, 1)],
        series=learning.comparable(summaries),
        checklist=checklist(summaries),
        fewest=learning.FEWEST_SECONDS,
        evidence=EVIDENCE_IN_WORDS,
        draw=figures,
        clock=figures.clock,
        percent=learning.percent,
        amount=learning.amount,
        reward_share=learning.reward_share,
        rule_in_words=rule_in_words,
        signal_in_words=signal_in_words,
    )
