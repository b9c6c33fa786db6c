"""`RecordedSession`: the one reader of a recording's setup, commands, markers and messages."""

import heapq
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from os.path import isfile
from pathlib import Path, PureWindowsPath
from typing import Any

import msgspec

from rtmon.config import setup as setups
from rtmon.config.setup import AnalysisSetup
from rtmon.errors import UserError
from rtmon.feedback.sham import Allocation
from rtmon.formats import raw, xdf_file
from rtmon.formats.xdf import chunks
from rtmon.migrations import migrated, migrated_control, with_models_renamed
from rtmon.outputs.commands import Command, Mark, Stop
from rtmon.outputs.messages import BODIES, VERSION, ControlMessage, Message
from rtmon.session.timeline import Timeline
from rtmon.sources import SourceLike, open_stored, spec_of
from rtmon.stored import convert_versioned, decode_versioned, read_small
from rtmon.stream import Recording, SourceOptions

Json = dict[str, Any]


class RecordedSession:
    """What a recording holds besides its samples. Each part is read when it is first asked for.

    A ``source`` that rtmon did not record has no setup and no commands.
    """

    def __init__(self, source: SourceLike, options: SourceOptions | None = None) -> None:
        self._source, self._options = source, options or SourceOptions()
        self.path = Path(spec_of(source).partition("?stream=")[0])
        with raw.reading(self.path):
            self.file = (found := xdf_file(self.path, self)) or self.path
            """Where its streams are: in an unpacked copy, if ``path`` is packed."""
            self.streams, self.is_whole = chunks.index(self.file) if found else ([], True)
        self._own = {
            name.removeprefix("rtmon."): stream
            for stream in self.streams
            if stream.dtype is None and (name := stream.text("name")).startswith("rtmon.")
        }

    @cached_property
    def recording(self) -> Recording:
        """The samples, and their ``info``."""
        return open_stored(self._source, self._options)

    @cached_property
    def setup(self) -> AnalysisSetup | None:
        """The settings, models, protocol and saved baseline that the session ran with."""
        if not self._stored_setup:
            return None
        fields = migrated("setup", self._stored_setup)
        with suppress(AttributeError, TypeError):  # The check below names the fault.
            fields = with_models_renamed(fields, self._found)
        setup = convert_versioned(
            fields, AnalysisSetup, newest=setups.VERSION, what="recording", name=self.path
        )
        return msgspec.structs.replace(setup, version=setups.VERSION)

    @cached_property
    def meta(self) -> Json | None:
        """The run's `meta` message."""
        for text in self._texts("meta"):
            meta = decode_versioned(text, dict, newest=1, what="meta", name=self.path)
            if isinstance(version := meta.get("v"), int) and version > VERSION:
                raise UserError(
                    f"{self.path.name} holds messages of version {version}, "
                    f"and this rtmon reads version {VERSION}.",
                    "Upgrade rtmon.",
                )
            return meta
        return None

    @cached_property
    def started(self) -> datetime | None:
        """When the recording began."""
        with suppress(OSError, ValueError), self.file.open("rb") as file:
            if found := re.search(rb"<datetime>([^<]*)<", file.read(512)):
                return datetime.strptime(found[1].decode(), "%Y-%m-%dT%H:%M:%S%z")
        return None

    def arm(self) -> str | None:
        """``real`` or ``sham``, if the session was blinded. This breaks the blind."""
        return next((Allocation.decode(t, self.path).arm for t in self._texts("allocation")), None)

    @cached_property
    def commands(self) -> list[tuple[int, Command]]:
        """Each command that a replay repeats, with its sample. Markers come with the samples."""
        script: list[tuple[int, Command]] = []
        for text in self._texts("control"):
            try:
                fields = migrated_control(msgspec.json.decode(text), self._stored_setup)
                message = msgspec.convert(fields, ControlMessage)
                command = msgspec.convert({"command": message.command} | message.arguments, Command)
            except (ValueError, KeyError, TypeError) as error:
                raise UserError(
                    f"{self.path} holds a command that this rtmon cannot read: {error}.",
                    "Upgrade rtmon.",
                ) from None
            if not isinstance(command, Mark | Stop):
                script.append((message.sample, command))
        return script

    @cached_property
    def timeline(self) -> Timeline:
        """The baselines, pauses, phases, excerpts and corrected ratings."""
        return self.timeline_under(self.setup or AnalysisSetup())

    def timeline_under(self, setup: AnalysisSetup) -> Timeline:
        """The timeline of a replay with ``setup``."""
        timeline = Timeline(setup.baseline, saved=setup.saved_baseline is not None)
        markers = self.messages("marker") if "meta" in self._own else self._sample_markers()
        for event in heapq.merge(markers, self.messages("control"), key=lambda e: e["sample"]):
            timeline.take(event)
        return timeline

    def messages(self, topics: str | Sequence[str] = "") -> Iterator[Json]:
        """The recorded messages whose topics start with one of ``topics``, as dictionaries."""
        for message in self.decoded(topics):
            fields = msgspec.to_builtins(message)
            control = message.topic == "control"
            yield migrated_control(fields, self._stored_setup) if control else fields

    def decoded(
        self, topics: str | Sequence[str] = "", more: Iterable[Iterator[Message]] = ()
    ) -> Iterator[Message]:
        """The same as structs, in order of their samples, merged with each of ``more``."""
        prefixes = (topics,) if isinstance(topics, str) else tuple(topics)
        names = [n for n in self._own if n.startswith(prefixes) and n != "meta"]
        # A command takes effect after the hop that ends on its sample.
        each = map(self._decoded, sorted(names, key="control".__eq__))
        return heapq.merge(*each, *more, key=lambda message: message.sample)

    def _decoded(self, topic: str) -> Iterator[Message]:
        """A damaged message is skipped, and shows as a jump in ``seq``."""
        if body := BODIES.get(topic.partition(".")[0]):
            decode = msgspec.json.Decoder(body).decode
            for text in self._texts(topic):
                try:
                    yield decode(text)
                except msgspec.DecodeError:
                    continue

    def _sample_markers(self) -> list[Json]:
        """The markers among the samples, as messages."""
        rate = self.recording.info.rate
        found = (marker for chunk in self.recording.chunks() for marker in chunk.markers)
        events = sorted((each.sample, n, each.text) for n, each in enumerate(found))
        return [{"topic": "marker", "sample": s, "time": s / rate, "text": t} for s, _, t in events]

    def _texts(self, name: str) -> Iterator[str]:
        if name in self._own:
            with raw.reading(self.path):
                yield from (text for _, _, text in chunks.strings(self.file, self._own[name]))

    @cached_property
    def _stored_setup(self) -> Json:
        for text in self._texts("setup"):
            return decode_versioned(
                text, dict, newest=setups.VERSION, what="recording's setup", name=self.path
            )
        return {}

    def _found(self, model: str) -> str:
        """A model's path, or if that has gone, the file of its name beside the recording."""
        file = model.removesuffix(":quick")
        beside = self.path.parent / PureWindowsPath(file).name  # It splits at either kind of slash.
        moved = beside.suffix in (".onnx", ".toml") and not isfile(file) and isfile(beside)  # noqa: PTH113
        return f"{beside}{model.removeprefix(file)}" if moved else model


def read_session(path: str | os.PathLike[str]) -> RecordedSession:
    """Read what happened in a session that rtmon recorded. The recording may be under way."""
    if (session := RecordedSession(path)).setup is None:
        open_stored(path, SourceOptions())  # A file that cannot be opened says so here.
        raise UserError(
            f"{session.path.name} was not recorded by rtmon, so it holds no session.",
            "Give a file from the app, or from rtmon run --record.",
        )
    return session


def reveal(path: str | os.PathLike[str]) -> str:
    """Whether a blinded run's feedback was ``real`` or ``sham``, by its recording or allocation."""
    file, session = Path(path), RecordedSession(path)
    if not session.streams:
        return Allocation.decode(read_small(file), file).arm
    if (arm := session.arm()) is None:
        raise UserError(f"{file} is not of a blinded run.", "Give one that was made with --sham.")
    return arm
