"""What repair does to drift, to real EEG with nothing added, and to the directed measures."""

import numpy as np

from benchmarks.depth.recordings import BASELINE, Person, disturbed
from rtmon import Pipeline, Settings

_BANDS = ("delta", "theta", "alpha")


def _values(person: Person, *features: str, **settings) -> np.ndarray:
    """(hops after the baseline, features)."""
    pipeline = Pipeline(person.info, Settings(features=features, **{"hop": 0.5} | settings))
    return np.array([hop.values for hop in pipeline.push(person.samples) if hop.time > BASELINE])


def _decibels(people: list[Person], **settings) -> np.ndarray:
    """(bands, values), at the default hop."""
    features = [f"power.{band}.*" for band in _BANDS]
    rows = np.vstack([_values(person, *features, hop=0.125, **settings) for person in people])
    return 10 * np.log10(rows.reshape(len(rows), len(_BANDS), -1).swapaxes(0, 1).reshape(3, -1))


def drift_effects(people: list[Person]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By band: dB from sweat; the share shown under it; the share that repair raises by 1 dB."""
    repaired, sweating = _decibels(people), _decibels([disturbed(p, "sweat") for p in people])
    raised = repaired - _decibels(people, reject=None)
    return (
        np.nanmean(sweating - repaired, axis=1),
        np.isfinite(sweating).mean(axis=1),
        (raised > 1).sum(axis=1) / np.isfinite(raised).sum(axis=1),
    )


def print_drift(people: list[Person]) -> None:
    for name, shift, shown, raised in zip(_BANDS, *drift_effects(people), strict=True):
        print(
            f"  {name}: sweat adds {shift:+.2f} dB, with {shown:.0%} shown; with nothing added, "
            f"repair raises {raised:.1%} by over 1 dB"
        )


def print_directed(people: list[Person]) -> None:
    for name, feature in (("PDC", "pdc.alpha.*"), ("the live map's wPLI", "wpli.alpha.*")):
        settings = {"hop": 2.0, "window": 4.0} | ({} if name == "PDC" else {"repair": False})
        shares = [np.isfinite(_values(p, feature, **settings)).any(axis=1).mean() for p in people]
        low, median, high = np.percentile(shares, [0, 50, 100])
        print(
            f"  {name} has a value in {low:.0%} to {high:.0%} of the windows; median {median:.0%}"
        )
