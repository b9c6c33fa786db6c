"""Terminal views of a run: a live panel, or plain log lines if there is no terminal."""

import sys
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.control import Control
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from rtmon.evidence import EVIDENCE
from rtmon.outputs.bus import Output
from rtmon.outputs.lines import JsonLines, LineWriter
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
from rtmon.text import printable

_STATE_STYLES = {
    "ok": "green",
    "repaired": "cyan",
    "warm-up": "dim",
    "excluded": "dim",
    "line": "yellow",
    "artefact": "yellow",
}
_BEST_CONTACT = 4
_CONTACT_STYLES = {3: "green", 2: "yellow"}
_LEVEL_STYLES = {"info": "dim", "warning": "yellow", "error": "bold white on red"}
_COARSE = 5.0  # the span of a rating scale from which one decimal is enough
_STALE = 1.0  # seconds past the hop after which the latest values are no longer shown


def _estimate_text(estimate: EstimateMessage, model: dict[str, Any]) -> str:
    if estimate.value is None:
        return f"none ({estimate.reason})"
    scale = model.get("limits")
    form = ".1f" if scale and scale[1] - scale[0] >= _COARSE else "+.2f"
    answer = f"{estimate.value:{form}}"
    if scale:
        answer += f" on {scale[0]:g} to {scale[1]:g}"
    if estimate.interval:
        low, high = estimate.interval
        answer += f" (80%: {low:{form}} to {high:{form}})"
    if estimate.change is not None and model.get("scale") == "depth":
        verdict = f"{estimate.verdict}: " if estimate.verdict else ""
        answer = f"{verdict}{estimate.change:+.1f} since the baseline; {answer}"
    if estimate.label is not None and estimate.probabilities:
        answer += f" {estimate.label} {estimate.probabilities[estimate.label]:.0%}"
    if estimate.missing:
        answer += f" without {', '.join(estimate.missing)}"
    return answer


def _status(status: StatusMessage) -> str:
    level = "" if status.level == "info" else f"{status.level.upper()}: "
    return printable(f"{status.time:7.1f} s  {level}{status.text}")


def _progress(feedback: FeedbackMessage, protocol: dict[str, Any] | None) -> Text:
    blocks = protocol["blocks"] if protocol else []
    place = feedback.block - bool(blocks and blocks[0]["kind"] != "baseline")
    open_ended = place == len(blocks) - 1 >= 0 and blocks[-1]["seconds"] is None
    clock = f"{feedback.elapsed:.0f} s so far" if open_ended else f"{feedback.left:.0f} s to go"
    line = Text(f"Block {feedback.block}, {feedback.state}: {clock}   ")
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
        self._models: dict[str, dict[str, Any]] = {}

    def wants(self, topic: str) -> bool:
        results = self._results is not None and topic.startswith(("meta", "estimate."))
        return topic == "status" or results

    def send(self, message: Message, body: bytes) -> None:
        if isinstance(message, StatusMessage):
            self._errors.write(_status(message).encode())
        elif isinstance(message, MetaMessage):
            self._models = message.models
        elif (
            isinstance(message, EstimateMessage)
            and self._results
            and self._seconds.get(message.topic, 0) < int(message.time)
        ):
            self._seconds[message.topic] = int(message.time)
            name = message.topic.partition(".")[2]
            answer = _estimate_text(message, self._models.get(name, {}))
            line = f"{message.time:7.1f} s  {name}  {answer}  [{message.evidence}]"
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
        self._console = Console()
        self._live = Live(get_renderable=self._draw, console=self._console, refresh_per_second=4)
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
            if self._meta and self._meta.run != message.run:  # The wait is over.
                self._quality = None
                self._events.clear()
            self._meta = message
        elif isinstance(message, MarkerMessage):
            self._events.append(Text(printable(f"{message.time:7.1f} s  {message.text}"), "cyan"))
        elif isinstance(message, StatusMessage) and message.code == "prompt":
            self._prompt = Text(printable(message.text), "bold reverse", justify="center")
            self._bell = True
        elif isinstance(message, StatusMessage):
            event = Text(_status(message), _LEVEL_STYLES[message.level])
            if message.level != "error":
                self._events.append(event)
                return
            if self._error is not None:
                self._events.append(self._error)
            self._error = event

    def close(self) -> None:
        self._live.stop()

    def _draw(self) -> RenderableType:
        meta, quality = self._meta, self._quality
        if meta is None:
            return Text("Starting")
        stale = time.monotonic() - self._quality_at > meta.settings.hop + _STALE
        # What is urgent comes first, since a short screen cuts off the end.
        parts: list[RenderableType] = [self._headline(meta, quality, stale)]
        if self._error is not None:
            parts.append(self._error)
        if quality and not stale:
            parts += [Text(printable(text), _LEVEL_STYLES["error"]) for text in quality.alarms]
        if self._prompt is not None:
            parts.append(Panel(self._prompt))
        if self._feedback and not stale:
            parts.append(_progress(self._feedback, meta.protocol))
        if quality and not stale:
            parts += ["", *self._channels(quality), *self._contact(quality)]
        if meta.models:
            parts += ["", *self._models(meta, stale)]
        if events := self._latest_events([*parts, ""]):
            parts += ["", *events]
        if self._bell:  # for a person whose eyes are closed
            self._bell = False
            parts.insert(0, Control.bell())
        kind = "SIMULATED EEG, " if meta.simulated else ""
        title = f"{meta.source}: {kind}{len(meta.channels)} channels at {meta.rate:g} Hz"
        return Panel(
            Group(*parts),
            title=Text(printable(title), "bold"),
            title_align="left",
            subtitle="Ctrl-C stops",
            subtitle_align="right",
        )

    @staticmethod
    def _headline(meta: MetaMessage, quality: QualityMessage | None, stale: bool) -> Text:
        if quality is None:
            return Text("Waiting for samples", "yellow")
        clock = f"{quality.time // 60:.0f}:{quality.time % 60:04.1f}"
        line = Text(f"{'Not started' if meta.waiting else clock}   ", "bold")
        if stale:
            line.append("NO SAMPLES ARE ARRIVING", _LEVEL_STYLES["error"])
        elif meta.waiting:
            line.append("Fit the headset, then run: rtmon control start", "cyan")
        elif quality.paused:
            line.append("Paused", "yellow")
        elif quality.baseline_left > 0:
            line.append(f"Baseline: {quality.baseline_left:.0f} s to go. Keep still.", "cyan")
        elif quality.baseline_waiting:
            waiting = quality.baseline_waiting
            line.append(f"Baseline: {waiting} z-scores need more clean signal.", "yellow")
        return line

    @staticmethod
    def _channels(quality: QualityMessage) -> list[Text]:
        """Each name in a fixed place, and below them the faults by kind."""
        names, faulty = Text(), defaultdict(list)
        for name, state in quality.channels.items():
            mark = "*" if state == "repaired" else " "
            names.append(f"{printable(name)}{mark} ", _STATE_STYLES.get(state, "bold red"))
            if state not in ("ok", "warm-up", "repaired"):
                faulty[state].append(printable(name))
        legend = [
            Text(f"{state}: {' '.join(found)}", _STATE_STYLES.get(state, "bold red"))
            for state, found in sorted(faulty.items())
        ]
        if "repaired" in quality.channels.values():
            legend.insert(0, Text("* repaired", _STATE_STYLES["repaired"]))
        return [names, Text("   ").join(legend)]

    @staticmethod
    def _contact(quality: QualityMessage) -> list[Text]:
        words = [
            Text(f"{printable(name)}:{level}", _CONTACT_STYLES.get(level, "bold red"))
            for name, level in quality.contact.items()
            if level < _BEST_CONTACT
        ]
        if len(words) < len(quality.contact):
            words.append(Text(f"{'the rest' if words else 'all'} {_BEST_CONTACT}", "green"))
        return [Text("  ").join([Text("Contact (0-4)", "dim"), *words])] if words else []

    def _models(self, meta: MetaMessage, stale: bool) -> Iterator[Text]:
        """A line for each model, and the evidence below each run of models that share it."""
        width = max(len(printable(name)) for name in meta.models) + 2
        for evidence, models in groupby(meta.models.items(), lambda each: each[1]["evidence"]):
            for name, model in models:
                line = Text(printable(name).ljust(width), no_wrap=True, overflow="ellipsis")
                if not stale and (estimate := self._estimates.get(name)):
                    style = "dim" if estimate.value is None else "bold"
                    line.append(printable(_estimate_text(estimate, model)), style)
                yield line
            style = "yellow" if EVIDENCE[evidence].tone == "bad" else "dim"
            yield Text(f"  {EVIDENCE[evidence].phrase}", style)

    def _latest_events(self, above: list[RenderableType]) -> list[Text]:
        """As many as fit on the screen below ``above``."""
        console = self._console
        inside = console.options.update_width(max(1, console.width - 4))
        room = console.height - 2 - len(console.render_lines(Group(*above), inside))
        events: list[Text] = []
        for event in reversed(list(self._events)):
            room -= len(console.render_lines(event, inside))
            if room < 0:
                break
            events.insert(0, event)
        return events


def open_terminal(kind: str, *, wait: bool, on_closed: Callable[[], None]) -> list[Output]:
    """The outputs for the option ``terminal``. ``on_closed`` hears that stdout has no reader."""
    if kind == "view" and sys.stdout.isatty():
        return [LiveView()]
    outputs: list[Output] = [LogView(estimates=kind == "view", wait=wait)]
    if kind == "jsonl":
        outputs.append(JsonLines(LineWriter(sys.stdout.fileno(), wait=wait, on_closed=on_closed)))
    return outputs
