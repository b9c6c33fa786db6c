"""The report of one or more recordings."""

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


def remarks(digest: SessionSummary) -> list[str]:
    """What a reader must know before trusting the rest."""
    usable = digest.usable()
    poor = [name for name, s in zip(digest.facts.channels, usable, strict=True) if s < POOR]
    protocol, errors = digest.facts.protocol, digest.statuses["error"].count
    unfinished = protocol and not digest.finished
    said = {
        "This file holds no run's messages, so rtmon's default analysis was run over it for this "
        "report.": digest.recomputed,
        "The recording breaks off without a clean stop. This is all that it holds.": (
            not digest.stopped
        ),
        "The run ended before its protocol did.": unfinished and digest.stopped,
        f"Messages missing from the recording: {digest.missed:,}.": digest.missed,
        f"The run reported {counted(errors, 'error')}: see its status messages.": errors,
        f"Usable for under {POOR:.0%} of the time: {listing(poor, 12)}.": poor,
        "The operator changed a threshold, which moves the time in reward.": (
            digest.commands["threshold"]
        ),
        "The baseline was restarted. The summary uses only the training under the last baseline "
        "that had any.": digest.restarts and protocol and not digest.conceal,
    }
    return [text for text, applies in said.items() if applies]


def _part(number: int, digest: SessionSummary) -> dict[str, Any]:
    shares, signals = digest.shares(), learning.signals_of(digest)
    training = digest.training
    seen = digest.quality.totals().sum(axis=0)
    logs = (digest.logs | digest.statuses).items()
    lines = [(time, kind, text) for kind, log in logs for time, text in log.lines]
    lines.sort(key=lambda line: line[0])
    return {
        "number": number,
        "digest": digest,
        "facts": digest.facts,
        "remarks": remarks(digest),
        "usable": float(digest.usable().mean()),
        "states": {state: place for place, state in enumerate(STATES) if seen[place]},
        "shares": dict(zip(digest.facts.channels, shares.tolist(), strict=True)),
        "signals": signals,
        "trained": [signal for signal in signals if signal.rewarded and not digest.conceal],
        "adaptive": any(signal.rewarded and "rate" in signal.rule for signal in signals),
        "names": learning.block_names(digest),
        "training": training,
        "in_reward": digest.hop * sum(stretch.rewarded for stretch in training),
        "statuses": [line for line in lines if line[1] in digest.statuses],
        "events": [line for line in lines if line[1] in digest.logs],
    }


def write_report(digests: Sequence[SessionSummary], path: Path) -> None:
    """Recordings stand in the order in which they were made, if they all say when that was."""
    dated = all(digest.started for digest in digests)
    if dated:
        digests = sorted(digests, key=lambda d: d.started.timestamp() if d.started else 0)
    write_page(
        path,
        KIND,
        title=digests[0].name if len(digests) == 1 else counted(len(digests), "recording"),
        simulated=all(digest.facts.simulated for digest in digests),
        dated=dated,
        parts=[_part(number, digest) for number, digest in enumerate(digests, 1)],
        series=learning.comparable(digests),
        checklist=checklist(digests),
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
