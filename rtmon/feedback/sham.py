"""Sham feedback: another recording's values, under an allocation that nobody can read by eye."""

import hashlib
import secrets
from pathlib import Path
from typing import Annotated

import msgspec

from rtmon.errors import UserError
from rtmon.feedback.protocol import Protocol
from rtmon.feedback.signals import Signals
from rtmon.pipeline import Pipeline
from rtmon.stored import decode_versioned, read_small
from rtmon.stream import Recording

VERSION = 1

_SHORTEST = 20.0  # seconds of clean values in a donor
_LONGEST = 7200.0


class Allocation(msgspec.Struct, frozen=True, tag_field="format", tag="rtmon-allocation"):
    """Allocation to the real or the sham arm, by a hash of a token. It is hidden, not secret."""

    token: Annotated[str, msgspec.Meta(pattern="^[0-9a-f]{32}$")]
    version: int = VERSION

    @property
    def is_sham(self) -> bool:
        return bool(hashlib.sha256(self.token.encode()).digest()[0] & 1)

    @property
    def arm(self) -> str:
        return "sham" if self.is_sham else "real"

    @classmethod
    def draw(cls, chance: float) -> "Allocation":
        """Sham with the probability ``chance``."""
        sham = secrets.SystemRandom().random() < chance
        while (allocation := cls(secrets.token_hex(16))).is_sham != sham:
            pass
        return allocation

    @classmethod
    def decode(cls, text: bytes | str, name: object) -> "Allocation":
        return decode_versioned(text, cls, newest=VERSION, what="allocation", name=name)

    @classmethod
    def kept_in(cls, path: Path, chance: float) -> "Allocation":
        """The one in ``path``, which is drawn and written if there is no such file."""
        if not path.exists():
            try:
                with path.open("xb") as file:
                    file.write(msgspec.json.encode(cls.draw(chance)) + b"\n")
            except OSError as error:
                raise UserError(
                    f"Cannot write {path}: {error.strerror}.", "Give --allocation another place."
                ) from None
        return cls.decode(read_small(path), path)


def donor_values(protocol: Protocol, recording: Recording, pipeline: Pipeline) -> list[list[float]]:
    """The reward rules' values at each clean hop of ``recording``, through its own ``pipeline``."""
    signals, values = Signals(protocol.without_inhibits(), pipeline), []
    hop_seconds = pipeline.settings.hop
    for chunk in recording.chunks():
        for hop in pipeline.push(chunk.samples, chunk.markers, chunk.aux):
            signals.take(hop)
            if hop.has_quality and not isinstance(found := signals.read(hop), str):
                values.append(found)
        if len(values) * hop_seconds > _LONGEST:
            break
    if len(values) * hop_seconds < _SHORTEST:
        raise UserError(
            f"{recording.info.name} gives {len(values) * hop_seconds:.0f} s of clean values for "
            f"this protocol, and sham needs {_SHORTEST:g} s.",
            "Give --sham a longer or cleaner recording.",
        )
    return values
