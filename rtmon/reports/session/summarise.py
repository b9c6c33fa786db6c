"""Session summaries from a recording's messages or, if it has none, from a new analysis."""

import hashlib
import heapq
import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import chain
from pathlib import Path

import msgspec
import numpy as np

from rtmon.errors import UserError
from rtmon.feedback.sham import Allocation
from rtmon.formats import raw
from rtmon.formats.xdf import chunks
from rtmon.live.setup import Setup
from rtmon.outputs.bus import Output
from rtmon.outputs.messages import BODIES, VERSION, FeaturesMessage, Message
from rtmon.reports.session.at_baseline import baseline_levels
from rtmon.reports.session.summary import Facts, SessionSummary
from rtmon.sources import is_live
from rtmon.stream import SourceOptions


def summary_of(
    source: str,
    *,
    reveal: bool,
    options: SourceOptions,
    baseline: float | None,
    log: Callable[[str], None],
) -> SessionSummary:
    """Summarise a recording. ``options`` and ``baseline`` (s) apply only if it has no messages."""
    if is_live(source):
        raise UserError(
            f"{source} is a live source, and a report needs a recording.",
            f"Record it first with: rtmon run {source} --record FILE.xdf",
        )
    path = Path(source)
    if path.suffix.lower() == ".xdf" and path.is_file():
        with raw.reading(path):
            summary = _recorded(path, reveal)
        if summary is not None:
            if baseline is not None or options != SourceOptions():
                log(f"Warning: {path.name} is reported as it was run, whatever the flags say.")
            return summary
    from rtmon.live.assembly import Run
    from rtmon.live.plan import Plan

    setup = Setup() if baseline is None else Setup(baseline=baseline)
    listener = _Listener(source if source.startswith("sim:") else path.name)
    Run(Plan(source=source, options=options, setup=setup, speed=math.inf), log=log).go([listener])
    listener.summary.baseline_levels = baseline_levels(listener.summary.facts.models, setup)
    return listener.summary


class _Listener(Output):
    """An output that builds a `SessionSummary` from the messages of a run."""

    summary: SessionSummary

    def __init__(self, name: str) -> None:
        self._name = name

    def send(self, message: Message, body: bytes) -> None:
        if message.topic == "meta":
            self.summary = SessionSummary(
                self._name, msgspec.json.decode(body, type=Facts), conceal=False
            )
            self.summary.recomputed = True
        self.summary.take(message)

    def close(self) -> None:
        pass


def _recorded(path: Path, reveal: bool) -> SessionSummary | None:
    every = chunks.index(path)[0]
    streams = {
        stream.text("name").removeprefix("rtmon."): stream
        for stream in every
        if stream.dtype is None and stream.text("type") == "rtmon"
    }

    def first(name: str) -> str | None:
        entries = chunks.strings(path, streams.pop(name)) if name in streams else ()
        return next((text for _, _, text in entries), None)

    if (meta := first("meta")) is None:
        return None
    try:
        if (version := msgspec.json.decode(meta, type=Message).v) > VERSION:
            raise UserError(
                f"{path.name} holds messages of version {version}, "
                f"and this rtmon reads version {VERSION}.",
                "Upgrade rtmon.",
            )
        facts = msgspec.json.decode(meta, type=Facts)
    except msgspec.DecodeError as error:
        raise raw.damaged(path, f"its description of the run is faulty ({error})") from None
    summary = SessionSummary(path.name, facts, conceal=facts.blinded and not reveal)
    summary.started = _started(path)
    if facts.blinded and reveal and (text := first("allocation")):
        summary.arm = "sham" if Allocation.decode(text, path).is_sham else "real"
    setup = Setup.decode(text, path) if (text := first("setup")) else None
    if facts.settings["baseline_mode"] != "rolling" and not summary.conceal:
        summary.baseline_levels = baseline_levels(facts.models, setup)
    if setup and setup.saved_baseline:
        summary.saved_baseline = hashlib.sha256(msgspec.json.encode(setup.saved_baseline)).digest()
    # A command takes effect after the hop that ends on its sample.
    topics = sorted((t for t in streams if t.partition(".")[0] in BODIES), key="control".__eq__)
    each = [_messages(path, streams[topic], topic) for topic in topics]
    each += [_band_powers(path, s, summary) for s in every if s.text("type") == "Features"]
    for message in heapq.merge(*each, key=lambda message: message.sample):
        summary.take(message)
    return summary


def _messages(path: Path, stream: chunks.Stream, topic: str) -> Iterator[Message]:
    """Decode recorded messages. A damaged one is skipped, and shows as a jump in ``seq``."""
    decode = msgspec.json.Decoder(BODIES[topic.partition(".")[0]]).decode
    for _, _, text in chunks.strings(path, stream):
        try:
            yield decode(text)
        except msgspec.DecodeError:
            continue


def _band_powers(path: Path, stream: chunks.Stream, summary: SessionSummary) -> Iterator[Message]:
    """Rebuild features messages, with band powers only, from the recorded rows of numbers."""
    labels, wanted = stream.channels("label"), set(chain(*summary.bands.values()))
    columns = {label: column for column, label in enumerate(labels) if label in wanted}
    if stream.dtype is None or not columns or labels[-1] != "sample":
        return
    places = np.array([*columns.values(), -1])
    for _, stamps, rows in chunks.numbers(path, stream):
        for stamp, (*powers, sample) in zip(stamps, rows[:, places].tolist(), strict=True):
            if math.isfinite(sample):
                yield FeaturesMessage(
                    topic="features",
                    seq=0,
                    sample=int(sample),
                    time=sample / summary.facts.rate,
                    lsl_time=stamp,
                    values={n: p if p == p else None for n, p in zip(columns, powers, strict=True)},
                    reasons={},
                    marker=None,
                )


def _started(path: Path) -> datetime | None:
    with path.open("rb") as file:
        found = re.search(rb"<datetime>([^<]*)<", file.read(512))
    with suppress(ValueError):
        return datetime.strptime(found[1].decode(), "%Y-%m-%dT%H:%M:%S%z") if found else None
    return None
