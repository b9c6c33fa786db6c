"""Terminal views of a run: a live panel, or plain log lines if there is no terminal."""

import sys
import time
from collections import deque

from rich.console import Console, Group, RenderableType
from rich.control import Control
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from rtmon.cli.terminal.log import printable
from rtmon.estimators.base import EVIDENCE_IN_WORDS
from rtmon.outputs.bus import Output
from rtmon.outputs.lines import LineWriter
from rtmon.outputs.messages import (
    ON_REQUEST,
    EstimateMessage,
    FeedbackMessage,
    MarkerMessage,
    Message,
    MetaMessage,
    QualityMessage,
    StatusMessage,
)

_STATE_STYLES = {
    "ok": "green",
    "repaired": "cyan",
    "warm-up": "dim",
    "excluded": "dim",
    "line": "yellow",
    "artefact": "yellow",
}
_CONTACT_STYLES = {4: "green", 3: "green", 2: "yellow"}
_LEVEL_STYLES = {"info": "dim", "warning": "yellow", "error": "bold white on red"}
_STALE = 1.0  # seconds past the hop after which the latest values are no longer shown


def _estimate_text(estimate: EstimateMessage) -> str:
    if estimate.value is None:
        return f"none ({estimate.reason})"
    answer = f"{estimate.value:+.2f}"
    if estimate.label is not None and estimate.probabilities:
        answer += f" {estimate.label} {estimate.probabilities[estimate.label]:.0%}"
    if estimate.missing:
        answer += f" without {', '.join(estimate.missing)}"
    return answer


def _status(status: StatusMessage) -> str:
    level = "" if status.level == "info" else f"{status.level.upper()}: "
    return printable(f"{status.time:7.1f} s  {level}{status.text}")


def _progress(feedback: FeedbackMessage) -> Text:
    line = Text(f"Block {feedback.block}, {feedback.state}: {feedback.left:.0f} s to go   ")
    if feedback.level is not None:
        line.append(
            f"{'█' * round(20 * feedback.level):·<20}", "green" if feedback.reward else "dim"
        )
    elif feedback.state == "training":
        line.append(printable(f"no feedback ({feedback.reason})"), "yellow")
    if feedback.reward_rate is not None:
        line.append(f"   rewarded {feedback.reward_rate:.0%}")
    return line


class LogView(Output):
    """Log view: statuses on stderr and, with ``estimates``, each model on stdout once a second."""

    def __init__(self, *, estimates: bool, wait: bool) -> None:
        self._errors = LineWriter(sys.stderr.fileno(), wait=wait)
        self._results = LineWriter(sys.stdout.fileno(), wait=wait) if estimates else None
        self._seconds: dict[str, int] = {}

    def wants(self, topic: str) -> bool:
        return topic == "status" or (self._results is not None and topic.startswith("estimate."))

    def send(self, message: Message, body: bytes) -> None:
        if isinstance(message, StatusMessage):
            self._errors.write(_status(message).encode())
        elif (
            isinstance(message, EstimateMessage)
            and self._results
            and self._seconds.get(message.topic, 0) < int(message.time)
        ):
            self._seconds[message.topic] = int(message.time)
            name = message.topic.partition(".")[2]
            line = f"{message.time:7.1f} s  {name}  {_estimate_text(message)}  [{message.evidence}]"
            self._results.write(printable(line).encode())

    def close(self) -> None:
        for writer in filter(None, (self._results, self._errors)):
            writer.close()


class LiveView(Output):
    """Live panel of the latest messages, which Rich draws on its own thread."""

    def __init__(self) -> None:
        self._meta: MetaMessage | None = None
        self._quality: QualityMessage | None = None
        self._quality_at = time.monotonic()
        self._estimates: dict[str, EstimateMessage] = {}
        self._events: deque[Text] = deque(maxlen=7)
        self._error: Text | None = None
        self._prompt: Text | None = None
        self._feedback: FeedbackMessage | None = None
        self._bell = False
        self._live = Live(get_renderable=self._draw, console=Console(), refresh_per_second=4)
        self._live.start()

    def wants(self, topic: str) -> bool:
        return topic not in (*ON_REQUEST, "features")

    def send(self, message: Message, body: bytes) -> None:
        if isinstance(message, EstimateMessage):
            self._estimates[message.topic.partition(".")[2]] = message
        elif isinstance(message, QualityMessage):
            self._quality, self._quality_at = message, time.monotonic()
        elif isinstance(message, FeedbackMessage):
            self._feedback = message
        elif isinstance(message, MetaMessage):
            self._meta = message
        elif isinstance(message, MarkerMessage):
            self._events.append(Text(printable(f"{message.time:7.1f} s  {message.text}"), "cyan"))
        elif isinstance(message, StatusMessage) and message.code == "prompt":
            self._prompt = Text(printable(message.text), "bold reverse", justify="center")
            self._bell = True
        elif isinstance(message, StatusMessage):
            self._events.append(Text(_status(message), _LEVEL_STYLES[message.level]))
            if message.level == "error":
                self._error = self._events[-1]

    def close(self) -> None:
        self._live.stop()

    def _draw(self) -> RenderableType:
        meta, quality = self._meta, self._quality
        if meta is None:
            return Text("Starting")
        stale = time.monotonic() - self._quality_at > meta.settings.hop + _STALE
        events = list(self._events)
        if self._error is not None and self._error not in events:
            events.insert(0, self._error)
        parts: list[RenderableType] = [self._headline(quality, stale), ""]
        if self._prompt is not None:
            parts += [Panel(self._prompt, padding=(1, 2)), ""]
        if self._bell:  # for a person whose eyes are closed
            self._bell = False
            parts.append(Control.bell())
        if self._feedback and not stale:
            parts += [_progress(self._feedback), ""]
        if quality and not stale:
            alarms = [Text(printable(text), _LEVEL_STYLES["error"]) for text in quality.alarms]
            parts += [self._channels(quality), *self._contact(quality), *alarms, ""]
        if meta.models:
            parts += [self._table(meta, stale), ""]
        kind = "SIMULATED EEG, " if meta.simulated else ""
        title = f"{meta.source}: {kind}{len(meta.channels)} channels at {meta.rate:g} Hz"
        return Panel(
            Group(*parts, *events),
            title=Text(printable(title), "bold"),
            title_align="left",
            subtitle="Ctrl-C stops",
            subtitle_align="right",
        )

    @staticmethod
    def _headline(quality: QualityMessage | None, stale: bool) -> Text:
        if quality is None:
            return Text("Waiting for samples", "yellow")
        line = Text(f"{quality.time // 60:.0f}:{quality.time % 60:04.1f}   ", "bold")
        if stale:
            line.append("NO SAMPLES ARE ARRIVING", _LEVEL_STYLES["error"])
        elif quality.baseline_left > 0:
            line.append(f"Baseline: {quality.baseline_left:.0f} s to go. Keep still.", "cyan")
        elif quality.baseline_waiting:
            waiting = quality.baseline_waiting
            line.append(f"Baseline: {waiting} z-scores need more clean signal.", "yellow")
        return line

    @staticmethod
    def _channels(quality: QualityMessage) -> Text:
        words = (
            Text(
                printable(name) + ("" if state in ("ok", "warm-up") else f":{state}"),
                _STATE_STYLES.get(state, "bold red"),
            )
            for name, state in quality.channels.items()
        )
        return Text("  ").join(words)

    @staticmethod
    def _contact(quality: QualityMessage) -> list[Text]:
        words = [
            Text(f"{printable(name)}:{level}", _CONTACT_STYLES.get(level, "bold red"))
            for name, level in quality.contact.items()
        ]
        return [Text("  ").join([Text("Contact (0-4)", "dim"), *words])] if words else []

    def _table(self, meta: MetaMessage, stale: bool) -> Table:
        table = Table.grid(padding=(0, 2))
        table.add_column(no_wrap=True)
        table.add_column(width=26, no_wrap=True)
        for name, model in meta.models.items():
            estimate = None if stale else self._estimates.get(name)
            shown = estimate is not None and estimate.value is not None
            table.add_row(
                Text(printable(name)),
                Text(
                    printable(_estimate_text(estimate)) if estimate else "",
                    "bold" if shown else "dim",
                ),
                Text(EVIDENCE_IN_WORDS[model["evidence"]], "dim"),
            )
        return table


def open_view(*, stdout_is_taken: bool, wait: bool) -> Output:
    if sys.stdout.isatty() and not stdout_is_taken:
        return LiveView()
    return LogView(estimates=not stdout_is_taken, wait=wait)
