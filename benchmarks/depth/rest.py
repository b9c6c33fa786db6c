"""What `hypnosis` reads in people who only rest."""

from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from benchmarks.artefacts import CHANNELS, RATE, clean_eeg
from benchmarks.depth.recordings import BASELINE, Person, Run, awake
from rtmon import Pipeline, Settings, StreamInfo, load_model
from rtmon.estimators.inputs import InputTransform
from rtmon.training.recipe import RestSpread, load_recipe

_FILLED = BASELINE + 30  # seconds; until then the model's average is padded with no change


def spread(name: str, people: list[Person]) -> RestSpread:
    """What the recipe ``name`` should give as its ``rest``."""
    recipe, rows = load_recipe(name), []
    settings = recipe.settings().updated(
        {"hop": 0.5, "features": recipe.features + recipe.optional_features}
    )
    for person in people:
        hops = Pipeline(person.info, settings).push(person.samples)
        transform = InputTransform(hops[0]._frame.features[-3:], recipe.smooth_features, hop=0.5)
        inputs = [transform.row(hop.values, hop.time)[0] for hop in hops if hop.time > BASELINE]
        rows += inputs[2 * (_FILLED - BASELINE) :]
    inputs = np.array(rows)[~np.isnan(rows).any(axis=1)]
    moments = inputs.T @ inputs / len(inputs)
    variance = moments.diagonal().mean()
    return RestSpread(variance**0.5, moments[np.triu_indices_from(moments, 1)].mean() / variance)


def print_spread(people: list[Person]) -> None:
    for name in ("hypnosis", "personal-depth"):
        found, own = spread(name, people), load_recipe(name).rest
        print(
            f"  {name}, in the other {len(people)} people: deviation {found.deviation:.3f} and "
            f"correlation {found.correlation:.2f}; "
            f"its recipe has {own.deviation} and {own.correlation}"
        )
    print(f"  the range of rest is ±{load_model('hypnosis').metadata.rest_limit:.2f} points")


def verdict_shares(people: list[Person]) -> dict[str, float]:
    runs = [Run(person, "hypnosis") for person in people]
    words = np.concatenate([run.of("hypnosis", "verdict")[run.times > _FILLED] for run in runs])
    return {word: np.mean(words == word) for word in ("no clear change", "deeper", "lighter")}


def print_verdicts(data: Path, people: list[Person]) -> None:
    cap = [Person("", StreamInfo(CHANNELS, RATE), samples) for samples in clean_eeg(data)]
    for name, group in (("epoc_rest", people), ("arithmetic", cap), ("sleep, awake", awake(data))):
        shares = ", ".join(f"{word} {share:.0%}" for word, share in verdict_shares(group).items())
        print(f"  {len(group)} held-out people of {name}: {shares}")


def print_settling(people: list[Person]) -> None:
    """Whether rest drifts toward lighter because the recording settles, or because rtmon does."""
    model = load_model("hypnosis")
    whole = msgspec.structs.replace(model.metadata.preprocessing, settling=0.0)
    unsettled = replace(
        model, metadata=msgspec.structs.replace(model.metadata, preprocessing=whole)
    )
    for name, each, start in (
        ("against the whole baseline", unsettled, 0),
        ("against its second half, as shipped", model, 0),
        ("against a whole baseline, in a run that starts 60 s later", unsettled, 60),
    ):
        changes = [Run(person.part(start, None), each).of("hypnosis")[-1] for person in people]
        print(f"  rest reads {np.mean(changes):+.2f} (SD {np.std(changes):.2f}) {name}")
    settings, courses = Settings(features=("power.theta.all",), reject=None, hop=1), []
    for person in people:
        hops = Pipeline(person.info, settings).push(person.samples)
        theta = 10 * np.log10([hop.values[0] for hop in hops])
        courses.append(
            [np.nanmedian(theta[at : at + 30]) - np.nanmedian(theta[120:]) for at in (0, 30, 60)]
        )
    print(
        "  uncleaned theta in the first three half minutes, against the end: "
        + ", ".join(f"{x:+.1f} dB" for x in np.median(courses, axis=0))
    )
