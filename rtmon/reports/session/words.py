"""Plain words for the names that a recording holds."""

from typing import Any

from rtmon.errors import listing

_FAMILIES = {
    "power": "{} power",
    "relpower": "relative {} power",
    "envelope": "{} amplitude",
    "ratio": "{} ratio",
    "asymmetry": "{} asymmetry",
    "coherence": "{} coherence",
    "plv": "{} synchrony",
}
_MODELS = {
    "hypnosis": "Hypnosis depth",
    "hypnosis-index": "Hypnosis index",
    "valence-index": "Valence index",
    "eyes-closed": "Eyes closed",
}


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


def feature_title(features: list[str]) -> str | None:
    """Such as "Alpha power at O1, O2". None unless they are one well-known measure."""
    parts = [name.removeprefix("z.").removeprefix("fold.").split(".") for name in features]
    measures = {tuple(part[:-1]) for part in parts}
    if len(measures) != 1 or len(parts[0]) != 3 or parts[0][0] not in _FAMILIES:
        return None
    family, band, _ = parts[0]
    measure = _FAMILIES[family].format(band.replace("_", " ").replace("-", "/"))
    return f"{measure[0].upper()}{measure[1:]} at {listing((part[2] for part in parts), 4)}"
