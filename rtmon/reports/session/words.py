"""Plain words for the names that a recording holds."""

from typing import Any

_MODELS = {
    "hypnosis": "Hypnosis depth",
    "hypnosis-index": "Hypnosis index",
    "valence-index": "Valence index",
    "eyes-closed": "Eyes closed",
}
STATE_NAMES = {
    "ok": "good",
    "line": "mains hum (usable)",
    "repaired": "repaired (usable)",
    "warm-up": "starting",
    "flat": "no signal",
    "railed": "out of range",
    "reference": "poor reference",
    "gap": "samples lost",
}
"""For the states of a channel whose own names are not plain."""


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def model_title(name: str, model: dict[str, Any]) -> str:
    """A title for a model, from its name and its description in `meta`."""
    stem = name.removesuffix("-quick")
    title = _MODELS.get(stem, stem)
    if model.get("person"):
        scale = model.get("scale")
        title = f"Personal {scale} model" if scale else f"Personal model {stem}"
    return title if stem == name else f"{title} (quick)"
