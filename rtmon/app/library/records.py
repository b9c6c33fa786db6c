"""The library's records: clients, and their sessions, uploads and personal models."""

from typing import Annotated, Any, Literal

import msgspec

from rtmon.migrations import is_outdated

SessionState = Literal["running", "finished", "interrupted"]
Origin = Literal["headset", "replay", "simulation"]
UploadKind = Literal["music", "video", "recording"]
ModelKind = Literal["depth", "valence"]

Name = Annotated[str, msgspec.Meta(max_length=200)]
Notes = Annotated[str, msgspec.Meta(max_length=100_000)]


class Client(msgspec.Struct, frozen=True):
    id: int
    name: str
    notes: str
    person: str
    """A random code, which the client's personal models carry in place of the name."""
    simulated: bool


class Choices(msgspec.Struct, frozen=True, kw_only=True):
    """What the live pages must know of a session's setup."""

    feedback: Literal["light", "music", "video"] = "light"
    depth_model: str | None = None
    """The name of the estimate that a hypnosis session shows."""


class Session(msgspec.Struct, frozen=True):
    id: int
    client: int
    started: str
    kind: str
    """One of `kinds.KINDS`."""
    title: str
    origin: Origin
    counted: bool
    """Whether it counts in the client's course and personal models."""
    choices: Choices
    state: SessionState
    error: str | None
    notes: str
    outcome: dict[str, Any] | None
    """The report's `SessionOutcome`, once the report is written."""

    @property
    def stem(self) -> str:
        return f"session-{self.id}"

    @property
    def needs_report(self) -> bool:
        return self.state != "running" and is_outdated(self.outcome)


class Upload(msgspec.Struct, frozen=True):
    id: int
    client: int
    kind: UploadKind
    name: str
    """As the user's computer had it. It is only ever shown."""
    suffix: str

    @property
    def stem(self) -> str:
        return f"{self.kind}-{self.id}"


class PersonalModel(msgspec.Struct, frozen=True):
    """One attempt at a personal model. Its file never changes, as recordings refer to it."""

    id: int
    client: int
    kind: ModelKind
    trained: str
    result: dict[str, Any] | None
    """The trainer's `PersonalResult`, once it has finished."""

    @property
    def stem(self) -> str:
        return f"personal-{self.kind}-{self.id}"

    @property
    def usable(self) -> bool:
        return bool(self.result and self.result["saved"])
