"""The kinds of session. The app's routes, its jobs and its pages all go by this table."""

from typing import Literal

import msgspec


class SessionKind(msgspec.Struct, frozen=True, kw_only=True):
    """What a kind of session asks of the operator, and what it runs."""

    title: str
    detail: str
    models: Literal["none", "chosen", "all"] = "none"
    """A depth model that the operator chooses, or all of the client's that fit the headset."""
    protocol: bool = False
    """Whether the operator chooses a protocol, which then names the session."""
    feedback: Literal["never", "optional", "always"] = "never"
    eyes_closed: bool = False
    excerpts: bool = False
    """Whether the client's music is played and rated."""
    trains: Literal["depth", "valence"] = "depth"
    """The personal model that learns from its ratings."""


KINDS = {
    "hypnosis": SessionKind(
        title="Hypnosis",
        detail="Depth, phases and ratings, for as long as you like.",
        models="chosen",
        feedback="optional",
        eyes_closed=True,
    ),
    "neurofeedback": SessionKind(
        title="Neurofeedback",
        detail="Reward a rhythm, in timed rounds.",
        protocol=True,
        feedback="always",
    ),
    "monitoring": SessionKind(
        title="Monitoring", detail="Watch and record, with no feedback.", models="all"
    ),
    "valence": SessionKind(
        title="Valence calibration",
        detail="Play and rate the client's music, for a personal model.",
        excerpts=True,
        trains="valence",
    ),
}
"""By the name that the library stores. The first is the default."""
