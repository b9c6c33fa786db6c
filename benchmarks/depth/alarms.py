"""The sleep and eyes alarms, each with a model that has not seen the person."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.artefacts import RATE
from benchmarks.depth import held_out
from benchmarks.depth.recordings import SWITCH, SWITCHED, Person, Run, awake, falling_asleep
from rtmon import Pipeline, Settings, load_model
from rtmon.live import eyes
from rtmon.live.sleep import SleepAlarm
from rtmon.training.demo_models import write_sleep_manifest

_LIMITS = (0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
_SETTINGS = Settings(hop=0.5)


def print_score(name: str) -> None:
    result = load_model(name).validation
    low, high = result.interval
    print(f"  balanced accuracy {result.score:.2f} ({low:.2f} to {high:.2f})")


def sleep_delays(data: Path) -> np.ndarray:
    """Seconds from the start of each person's N2 to the first warning. Early ones are below 0."""
    with tempfile.TemporaryDirectory() as scratch:
        manifest = write_sleep_manifest(data / "sleep" / "stages.csv", Path(scratch, "sleep.csv"))
        rows = held_out.dataset("drowsiness", manifest)
    delays = []
    for person in awake(data):
        alarm = SleepAlarm(held_out.fitted_without("drowsiness", rows, [person.name]), _SETTINGS)
        pipeline = Pipeline(person.info, _SETTINGS, models=[alarm.probe])
        hops = pipeline.push(falling_asleep(data, person).samples)
        first = next((hop.time for hop in hops if alarm.update(hop)), np.inf)
        delays.append(first - len(person.samples) / RATE)
    return np.array(delays)


def print_false_sleep(people: list[Person]) -> None:
    closed, opened = 0, 0
    for person in people:
        times = np.array(Run(person, "hypnosis").warned("sleep"))
        closed += (times < SWITCH if person.closed_first else times > SWITCHED).any()
        opened += person.closed_first and (times > SWITCH).any()
    began = sum(person.closed_first for person in people)
    print(f"  warned with eyes shut: {closed} of {len(people)}; on opening: {opened} of {began}")


def _eyes_outcomes(person: Person, model) -> list[tuple[bool, bool, float]]:
    """For each limit: the switch was caught, a warning was false, and the seconds after 180."""
    alarms = [eyes.EyesAlarm(model, person.info, _SETTINGS, limit=limit) for limit in _LIMITS]
    pipeline = Pipeline(person.info, _SETTINGS, models=[alarms[0].probe])
    hops, outcomes = pipeline.push(person.samples), []
    estimates = [hop.estimates for hop in hops]
    word = "opened" if person.closed_first else "closed"
    for alarm in alarms:
        right, wrong = [], False
        for hop, own in zip(hops, estimates, strict=True):
            hop.estimates = dict(own)
            for notice in alarm.update(hop, pipeline.clock):
                if (
                    notice.level == "warning"
                    and hop.time > SWITCH
                    and f"have {word}" in notice.text
                ):
                    right.append(hop.time - 180)
                else:
                    wrong |= notice.level == "warning"
        outcomes.append((bool(right), wrong, min(right, default=np.nan)))
    return outcomes


def print_eyes(data: Path, people: list[Person]) -> None:
    rows = held_out.dataset("eyes-closed", data / "epoc_rest" / "eyes.csv")
    models = (held_out.fitted_without("eyes-closed", rows, [person.name]) for person in people)
    outcomes = np.array(list(map(_eyes_outcomes, people, models)))
    gains = outcomes[:, :, 0] - outcomes[:, :, 1]
    # Each person gets the limit that did best on the others, and the higher one of a tie.
    chosen = (gains.sum(axis=0) - gains + np.array(_LIMITS)).argmax(axis=1)
    caught, wrong, delays = outcomes[np.arange(len(people)), chosen].T
    print(
        f"  the warning caught {caught.sum():.0f} of {len(people)} switches, after a median of "
        f"{np.nanmedian(delays):.0f} s; {wrong.sum():.0f} people had a false one"
    )
    best = _LIMITS[(gains.sum(axis=0) + _LIMITS).argmax()]
    print(
        f"  the best limit on everyone is {best}, and rtmon's is {eyes.LIMIT}",
    )
