"""Plain words for the names that a recording holds."""

from typing import Any

from rtmon.estimators.base import Evidence

_MODELS = {
    "hypnosis": "Hypnosis depth",
    "hypnosis-index": "Hypnosis index",
    "valence-index": "Valence index",
    "eyes-closed": "Eyes closed",
}
_TRUST: dict[Evidence, str] = {
    "validated": "This model beat chance on people or sessions that it was not fitted on.",
    "transferred": "This model was tested on other people or other equipment. "
    "It has not been tested on this person with this headset.",
    "confounded": "This model's test could not tell depth from the mere passing of time, "
    "or from other differences between recordings. Do not rely on it.",
    "not-above-chance": "This model did no better than guessing in its test. Do not rely on it.",
    "simulated": "This model was fitted on simulated EEG. It says nothing about a person.",
    "literature": "This is a published method that rtmon has not been able to test.",
}
_PERSONAL_TRUST: dict[Evidence, str] = {
    "validated": "This personal model beat chance on data from the same person that it was not "
    "fitted on.",
    "transferred": "This personal model was made for another person or another headset. "
    "Nothing shows that it works here.",
}
TONES: dict[Evidence, str] = {
    "validated": "good",
    "transferred": "unsure",
    "confounded": "bad",
    "not-above-chance": "bad",
    "simulated": "made-up",
    "literature": "unsure",
}
"""The style of each kind of evidence on a page."""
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
        scale = {(0, 10): "depth", (-1, 1): "valence"}.get(tuple(model.get("limits") or ()))
        title = f"Personal {scale} model" if scale else f"Personal model {stem}"
    return title if stem == name else f"{title} (quick)"


def trust_in_words(evidence: Evidence, model: dict[str, Any]) -> str:
    """How far a model of depth can be trusted, in a sentence or two."""
    return (_TRUST | _PERSONAL_TRUST if model.get("person") else _TRUST)[evidence]
