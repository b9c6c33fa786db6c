"""The CRED-nf checklist (Ros et al. 2020), reworded, with what recordings can answer."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rtmon.errors import listing
from rtmon.reports.page import counted
from rtmon.reports.session.learning import Signal, percent, signals_of
from rtmon.reports.session.summary import SessionSummary
from rtmon.reports.session.words import clock

_MOST_CHANGES = 6


def _limit(signal: Signal, *, value: float | None, rate: float | None) -> str:
    if rate is not None:
        return (
            f"an adaptive threshold, set from the last {signal.rule.get('over', 30):g} s "
            f"to be passed {rate:.0%} of the time"
        )
    return f"a fixed threshold of {value:g}"


def rule_in_words(signal: Signal) -> str:
    """A rule as the protocol gave it, and each change that the operator made to its threshold."""
    rule, training = signal.rule, signal.summary.training
    if "z" in rule:
        limit = f"{rule['z']:g} SD from the baseline's mean"
    else:
        limit = _limit(signal, value=rule.get("threshold"), rate=rule.get("rate"))
    later = []
    for change in signal.changes:
        changed = _limit(signal, value=change.value, rate=change.rate)
        if training and change.time <= training[0].start:
            limit = f"{changed}, which the operator chose before training began"
        else:
            later.append(f"At {clock(change.time)} the operator changed that to {changed}.")
    if len(later) > _MOST_CHANGES:
        later[1:-1] = [f"{len(later) - 2} more changes followed."]
    side = "above" if rule["direction"] == "up" else "below"
    opening = "Reward" if signal.rewarded else "No reward"
    first = "at first " if later else ""
    return " ".join([f"{opening} was given {first}while this signal was {side} {limit}.", *later])


def signal_in_words(signal: Signal) -> str:
    rule, features = signal.rule, signal.rule["features"]
    named = listing(features, 8)
    if "estimate" in rule:
        return f"the estimate of a model that reads {named}"
    if "within" in rule:
        return f"the share of {named} within {rule['within']:g} of 0"
    return f"the mean of {named}" if len(features) > 1 else named


def _control(summary: SessionSummary) -> str:
    if not summary.facts.blinded:
        return ""
    arm = f"The feedback was {summary.arm}." if summary.arm else "The arm is concealed."
    return f"The control was sham feedback, driven by an earlier recording. {arm}"


def _blinding(summary: SessionSummary) -> str:
    if summary.facts.blinded:
        return "rtmon kept the allocation from the screen and from the live messages."
    return "rtmon concealed nothing."


def _prompts(summary: SessionSummary) -> str:
    prompts = dict.fromkeys(f"“{line.text}”" for line in summary.logs["prompt"].lines)
    return f"The prompts were {listing(prompts, 12)}." if prompts else ""


def cleaning_in_words(summary: SessionSummary) -> str:
    settings = summary.facts.settings
    mains = listing(f"{hertz:g}" for hertz in settings["notch"])
    reference, reject = settings["reference"], settings["reject"]
    steps = [
        f"High-pass at {settings['highpass']:g} Hz" if settings["highpass"] else "No high-pass",
        f"mains removed at {mains} Hz by {settings['line_removal']}" if settings["notch"] else "",
        f"re-referenced to {listing(reference)}" if reference else "the amplifier's own reference",
        f"sources by {settings['sources']}" if settings.get("sources") else "",
    ]
    faults = f", railed, noisy or beyond {reject:g} µV" if reject else ""
    repair = "Artefacts were repaired by causal subspace reconstruction. " if summary.repair else ""
    unusable = f"flat or losing samples{faults}{' after repair' if summary.repair else ''}"
    stopped = "Reward stopped" if summary.facts.protocol else "There was no value"
    outcome = (
        f"A channel was left out while it was {unusable}. {stopped} when too few were left."
        if settings.get("drop_dead")
        else f"{stopped} while a channel in use was {unusable}."
    )
    return f"{'; '.join(filter(None, steps))}. {repair}{outcome}"


def _artefacts(summary: SessionSummary) -> str:
    training = summary.training
    if not (hops := sum(segment.hops for segment in training)):
        return ""
    return (
        f"The signal was usable for {percent(sum(s.clean for s in training) / hops)} of training."
    )


def _extraction(summary: SessionSummary) -> str:
    facts, signals = summary.facts, signals_of(summary)
    parts = {p for s in signals for name in s.rule["features"] for p in name.split(".")}
    parts |= {band for part in parts for band in part.split("-")}
    bands = [f"{b} {low:g}–{high:g} Hz" for b, (low, high) in facts.bands.items() if b in parts]
    return " ".join(
        [
            *(f"{signal.label} is {signal_in_words(signal)}." for signal in signals),
            f"Bands, by causal filters: {listing(bands)}." if bands else "",
            f"The run's window was {facts.settings['window']:g} s, moved every {summary.hop:g} s.",
        ]
    )


def _schedule(summary: SessionSummary) -> str:
    protocol = summary.facts.protocol or {}
    blocks = Counter((block["kind"], block["seconds"]) for block in protocol["blocks"])
    plan = listing(
        f"{n} × {seconds:g} s of {kind}" if seconds else f"open-ended {kind}"
        for (kind, seconds), n in blocks.items()
    )
    return " ".join(
        [
            *(f"{signal.label}: {rule_in_words(signal)}" for signal in signals_of(summary)),
            f"That had to hold for {protocol['dwell']:g} s first. The plan was {plan}.",
        ]
    )


def _variables(summary: SessionSummary) -> str:
    held = "the person's own signals, " if summary.facts.blinded else "the signals, "
    return f"For every window, the recording holds {held}the thresholds, the level and the reward."


def _equipment(summary: SessionSummary) -> str:
    facts = summary.facts
    source = "Simulated EEG" if facts.simulated else f"Device profile {facts.device or 'unknown'}"
    channels = counted(len(facts.channels), "channel")
    return f"{source}, {channels} at {facts.rate:g} Hz; rtmon {facts.rtmon}."


def _success(summary: SessionSummary) -> str:
    if summary.conceal:
        return ""
    return " ".join(signal.outcome for signal in signals_of(summary) if signal.rewarded)


def _plots(summary: SessionSummary) -> str:
    trained = any(signal.blocks for signal in signals_of(summary))
    return "The signal is plotted above." if trained else ""


_Answer = Callable[[SessionSummary], str]
# An item's number, what it asks, what answers it, and what is then still the author's.
_DOMAINS: dict[str, list[tuple[str, str, _Answer | None, str]]] = {
    "Before the study": [
        ("1a", "Protocol and analyses registered in advance", None, ""),
        ("1b", "Reasons for the number of participants", None, ""),
    ],
    "Control groups": [
        ("2a", "A control group or condition", _control, "Describe the groups."),
        ("2b", "Participants and experimenters blinded", _blinding, "Say who knew what."),
        ("2c", "Outcome raters and analysts blinded", None, ""),
        ("2d", "A check of whether the blind held", None, ""),
        ("2e", "In a clinical trial, usual care as a benchmark", None, ""),
    ],
    "Control measures": [
        ("3a", "Psychosocial measures, such as expectation", None, ""),
        ("3b", "Any strategy that was suggested", _prompts, "Add what was said aloud."),
        ("3c", "The strategies that people say they used", None, ""),
        ("3d", "Online processing and artefact handling", cleaning_in_words, ""),
        ("3e", "Artefacts by condition and group", _artefacts, "Compare the groups."),
    ],
    "The feedback": [
        ("4a", "How the feature was computed online", _extraction, ""),
        ("4b", "The schedule of reward, and why", _schedule, "Give your reasons."),
        ("4c", "What people saw or heard", None, ""),
        ("4d", "Every variable behind the feedback", _variables, "Say how they were shown."),
        ("4e", "Hardware and software", _equipment, "Add the electrodes and the display."),
    ],
    "Outcomes": [
        ("5a", "Success in regulating the signal", _success, "Say what counted as success."),
        (
            "5b",
            "Plots within and between sessions, and of rest before and after",
            _plots,
            "Add rest after the training, and the group's plots.",
        ),
        ("5c", "A statistical comparison with the control", None, ""),
        ("6a", "A meaningful change, defined beforehand, and whether it came", None, ""),
        ("6b", "How regulation relates to behaviour", None, ""),
    ],
    "Sharing": [("7a", "Materials, code and data in an open repository", None, "")],
}


class Item(NamedTuple):
    """A checklist item, with the answers that the recordings give."""

    number: str
    asks: str
    answers: dict[str, list[int]]
    """Each answer, with the numbers of the recordings that give it."""
    remains: str


def checklist(summaries: Sequence[SessionSummary]) -> dict[str, list[Item]]:
    """The checklist's items by domain. Only sessions with a protocol give answers."""

    def answers(answer: _Answer | None) -> dict[str, list[int]]:
        found = defaultdict(list)
        for place, summary in enumerate(summaries, 1):
            if answer and summary.facts.protocol and (text := answer(summary).strip()):
                found[text].append(place)
        return dict(found)

    return {
        domain: [Item(number, asks, answers(how), rest) for number, asks, how, rest in items]
        for domain, items in _DOMAINS.items()
    }
