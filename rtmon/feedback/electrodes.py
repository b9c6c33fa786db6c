"""A rule's electrodes: which of its patterns suits a headset, and how to say so in plain words."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from rtmon.channels import electrode
from rtmon.features.base import Feature
from rtmon.features.registry import Catalogue
from rtmon.feedback.protocol import Rule

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 Oz O2"
_MOST_NAMED = 8
_MEASURES = {
    "envelope": "{}",
    "power": "{}",
    "relpower": "relative {}",
    "ratio": "{} ratio",
    "asymmetry": "{} asymmetry",
    "plv": "{} phase locking",
    "coherence": "{} coherence",
}


def choose_pattern(rule: Rule, catalogue: Catalogue) -> str:
    """The first of the rule's patterns with enough electrodes, or else the first with the most."""
    assert rule.feature is not None

    def count(pattern: str) -> int:
        features = list(catalogue.matches(pattern))
        channels = {channel for feature in features for channel in feature.channels}
        return min(max(len(channels), bool(features)), rule.min_channels)

    return max((rule.feature, *rule.substitutes), key=count)


def wanted_electrodes(pattern: str) -> list[str]:
    """The electrodes that ``pattern`` names. A wildcard is read on the 10-20 system."""
    site = pattern.rpartition(".")[2]
    named = [electrode(part) for part in site.replace(">", "-").split("-")]
    if all(named):
        return list(filter(None, named))
    return [name for name in _TEN_TWENTY.split() if fnmatchcase(name.lower(), site.lower())]


def in_words(names: Sequence[str], last: str = "and") -> str:
    """Such as ``O1, Oz and O2``."""
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)


def sites(channels: Sequence[str]) -> str:
    return in_words(channels) if len(channels) <= _MOST_NAMED else f"{len(channels)} electrodes"


def stand_in(rule: Rule, pattern: str, used: Sequence[str], present: Sequence[str]) -> str | None:
    """What stands in, as a sentence, if ``pattern`` is a substitute. It reads those ``used``."""
    if rule.feature is None or pattern == rule.feature:
        return None
    wanted = wanted_electrodes(rule.feature)
    lacking = [name for name in wanted if name not in present]
    others = [name for name in used if name not in wanted]
    if not lacking or not others:
        return f"{pattern} stands in for {rule.feature}."
    verb = "stands" if len(others) == 1 else "stand"
    return f"This headset has no {in_words(lacking, 'or')}: {sites(others)} {verb} in."


def plain_title(rule: Rule, features: Sequence[Feature], channels: Sequence[str]) -> str:
    """Such as ``Alpha at O1 and O2``."""
    if rule.estimate is not None:
        model = Path(rule.estimate.removesuffix(":quick")).stem
        text = rule.name or f"{model.replace('-', ' ')} estimate"
    else:
        text = _measure(rule, features) + (f" at {sites(channels)}" if channels else "")
    return text[:1].upper() + text[1:]


def _measure(rule: Rule, features: Sequence[Feature]) -> str:
    kinds = {(feature.family.name, feature.qualifier) for feature in features}
    family, qualifier = min(kinds)
    if rule.within is not None:
        return f"{'band powers' if family == 'power' else 'measures'} near the baseline"
    if len(kinds) > 1 or family not in _MEASURES:
        return rule.name or family
    band = qualifier.replace("_", " ").replace("-", "/").replace("smr", "SMR")
    return _MEASURES[family].format(band)
