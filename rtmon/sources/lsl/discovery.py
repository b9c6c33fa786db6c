"""LSL stream discovery: listing streams, choosing one, and finding it after a restart."""

import math
import re
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from rtmon.devices import detect
from rtmon.errors import UserError, listing
from rtmon.limits import MAX_COLUMNS
from rtmon.sources.faults import LinkLost
from rtmon.sources.lsl import metadata
from rtmon.sources.lsl.library import pylsl
from rtmon.stream import SourceOptions

_SETTLE = 0.75
"""Seconds in which every stream answers: liblsl asks known peers half a second after the rest."""
_FORGET = 4.0
_POLL_SECONDS = 0.02
# pylsl makes up a source id from a hash, which changes with every start of the sender.
_TEMPORARY_ID = re.compile(rf"|-?\d{{12,}}|{metadata.OWN_ID}.*")


@dataclass(frozen=True)
class ResolvedStream:
    """Resolved LSL stream."""

    name: str
    type: str
    source_id: str
    uid: str
    host: str
    width: int
    rate: float
    text: bool
    handle: pylsl.StreamInfo = field(compare=False, repr=False)

    @classmethod
    def of(cls, found: pylsl.StreamInfo) -> "ResolvedStream":
        return cls(
            found.name(),
            found.type(),
            found.source_id(),
            found.uid(),
            found.hostname(),
            found.channel_count(),
            found.nominal_srate(),
            found.channel_format() == pylsl.cf_string,
            found,
        )

    def device(self) -> str | None:
        """The profile that fits, as far as can be told without the stream's labels."""
        if self.text or not 0 < self.width <= MAX_COLUMNS:
            return None
        profile = detect(metadata.read_header(self.handle), SourceOptions())
        return profile.name if profile else None

    def is_markers(self) -> bool:
        kind = self.type.casefold()
        return not self.rate and ("marker" in kind or kind == "annotations" or self.text)

    def is_eeg(self) -> bool:
        """Whether it is EEG, or of a type that general-purpose programs give their EEG."""
        kind = self.type.casefold()
        # OpenViBE calls any signal that. MNE-LSL's player gives mixed channels no type.
        general = kind == "signal" or (not kind and self.source_id == "MNE-LSL")
        return self.is_surely_eeg() or (general and self.rate > 0 and not self.text)

    def is_surely_eeg(self) -> bool:
        """Whether its type or its device says that it is EEG."""
        if self.text or re.fullmatch("EmotivDataStream-(?!EEG$).*", self.name):
            return False
        kind = self.type.casefold()
        untyped = kind in ("", "data") or self.name.startswith("UnicornRecorder")
        return kind in ("eeg", "exg") or (untyped and self.device() is not None)

    def has_lasting_id(self) -> bool:
        """Whether its source id survives a restart. OpenViBE draws a new one at random."""
        return not (_TEMPORARY_ID.fullmatch(self.source_id) or self.type.casefold() == "signal")

    def is_named(self, wanted: str) -> bool:
        wanted = wanted.casefold()
        # UnicornLSL in split mode adds _EEG to the name that its user typed.
        names = (self.name, self.name.removesuffix("_EEG"), self.source_id, self.uid, self.uid[:8])
        return wanted in (name.casefold() for name in names)


def _fitting(streams: list[ResolvedStream], wanted: str) -> list[ResolvedStream]:
    named = [s for s in streams if not s.text and (not wanted or s.is_named(wanted))]
    eeg = [s for s in named if s.is_surely_eeg()] or [s for s in named if s.is_eeg()]
    return eeg or (named if wanted else [])


def spec_of(stream: ResolvedStream, streams: list[ResolvedStream]) -> str:
    """The SOURCE that picks ``stream`` alone from ``streams``."""
    keys = filter(None, (stream.name, stream.source_id))
    return "lsl:" + next((k for k in keys if _fitting(streams, k) == [stream]), stream.uid[:8])


def _described(stream: ResolvedStream, streams: list[ResolvedStream]) -> str:
    facts = f"{stream.name!r}, {stream.width} columns at {stream.rate:g} Hz on {stream.host!r}"
    return f"{spec_of(stream, streams)!r} ({facts})"


class StreamFinder:
    """Continuous LSL stream resolver. A stream that vanishes leaves its list within 4 s."""

    def __init__(self) -> None:
        self._resolver = pylsl.ContinuousResolver(forget_after=_FORGET)
        self._current: ResolvedStream | None = None
        self.latest: list[ResolvedStream] = []
        """The last result of `streams`, from any thread."""
        self._concurrent: set[str] = set()
        self._dead: dict[str, float] = {}

    def streams(self) -> list[ResolvedStream]:
        """The streams that answered in the last few seconds."""
        found = []
        for result in self._resolver.results():
            with suppress(UnicodeDecodeError):
                found.append(ResolvedStream.of(result))
        found.sort(key=lambda stream: (stream.name, stream.source_id))
        self.latest = found
        return found

    def listing(self) -> list[dict[str, Any]]:
        """Those streams as ``rtmon devices --json`` gives them. Only EEG has a ``source``."""
        streams = self.streams()
        return [
            {
                "source": spec_of(stream, streams) if stream.is_eeg() else None,
                **{
                    key: getattr(stream, key)
                    for key in ("name", "type", "source_id", "uid", "host")
                },
                "columns": stream.width,
                "rate": stream.rate,
                "device": stream.device() if stream.is_eeg() else None,
            }
            for stream in streams
        ]

    def choose(self, wanted: str, wait: float) -> ResolvedStream:
        """The only stream that matches ``wanted``. None, or several, is a UserError."""
        deadline = time.monotonic() + wait
        while not _fitting(self.streams(), wanted) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        time.sleep(_SETTLE)
        streams = self.streams()
        fitting = _fitting(streams, wanted)
        if not fitting:
            what = f"LSL stream called {wanted!r}" if wanted else "LSL stream of EEG"
            others = listing(f"{stream.name!r} (type {stream.type!r})" for stream in streams)
            raise UserError(
                f"No {what} answered in {wait:g} s; in reach: {others}.",
                "Start the headset's LSL outlet, or name a stream as lsl:NAME.",
            )
        if len(fitting) > 1:
            raise UserError(
                f"{len(fitting)} LSL streams could be meant.",
                f"Choose one: {listing(_described(stream, streams) for stream in fitting)}.",
            )
        self._current = fitting[0]
        self.note_concurrent(streams)
        return fitting[0]

    def note_concurrent(self, listed: list[ResolvedStream]) -> None:
        """Note streams that ran beside the chosen one, and so cannot be its restart."""
        assert self._current is not None
        self._concurrent |= {s.uid for s in listed} - {self._current.uid, *self._dead}

    def note_lost(self, stream: ResolvedStream) -> None:
        """Ignore ``stream`` for as long as the resolver may go on listing it."""
        self._dead[stream.uid] = time.monotonic()

    def restart_candidates(self) -> list[ResolvedStream]:
        """Streams that may be the chosen one, started again."""
        old = self._current
        assert old is not None

        def same_sender(new: ResolvedStream) -> bool:
            if old.has_lasting_id():
                return new.source_id == old.source_id
            return new.host == old.host and not new.has_lasting_id()

        return [
            stream
            for stream in self.streams()
            if (stream.name, stream.type, stream.text) == (old.name, old.type, False)
            and same_sender(stream)
            and stream.uid not in self._concurrent
            and time.monotonic() - self._dead.get(stream.uid, -math.inf) > _FORGET
        ]

    def find_restarted(self) -> ResolvedStream:
        """The restarted stream. Raises LinkLost unless exactly one appears within 1.5 s."""
        deadline = time.monotonic() + 1.5
        while not (candidates := self.restart_candidates()) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        if len(candidates) != 1:
            several = f"{len(candidates)} streams could be the one that was lost; stop the others."
            raise LinkLost(several if candidates else "")
        self._current = candidates[0]
        return candidates[0]
