"""Real recordings, what is added to them, and a run over them as the monitor makes it."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.artefacts import RATE, band
from rtmon import Hop, Pipeline, StreamInfo, load_model, open_file
from rtmon.config.setup import AnalysisSetup
from rtmon.estimators.base import Model
from rtmon.live.alarms import Alarms
from rtmon.live.confounds import Confounds

BASELINE, SWITCH, SWITCHED = 60, 168, 195
"""Seconds. The people of `epoc_rest` opened or closed their eyes between the last two."""

# An EPOC's electrodes, by how much of a sideways eye movement each sees.
_SIDEWAYS = np.array([0.5, 1, 0.3, 0.5, 0.3, 0.05, 0, 0, -0.05, -0.3, -0.5, -0.3, -1, -0.5])


class Person(NamedTuple):
    name: str
    info: StreamInfo
    samples: np.ndarray
    aux: np.ndarray | None = None
    closed_first: bool = True

    def part(self, start: int, stop: int | None) -> "Person":
        rows = slice(start * RATE, stop and stop * RATE)
        aux = None if self.aux is None else self.aux[rows]
        return self._replace(samples=self.samples[rows].copy(), aux=aux)


def _read(name: str, path: Path, closed_first: bool = True) -> Person:
    recording = open_file(path)
    chunks = list(recording.chunks())
    aux = None if chunks[0].aux is None else np.vstack([chunk.aux for chunk in chunks])
    return Person(name, recording.info, np.vstack([c.samples for c in chunks]), aux, closed_first)


def at_rest(data: Path) -> list[Person]:
    """The people of van Hees et al. (2018), in order."""
    with (data / "epoc_rest" / "eyes.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if float(row["start"]) < SWITCH]
    folder = data / "epoc_rest"
    return [_read(r["subject"], folder / r["file"], r["label"] == "closed") for r in rows]


def awake(data: Path) -> list[Person]:
    return [_read(file.stem[:3], file) for file in sorted((data / "sleep").glob("*_W.edf"))]


def falling_asleep(data: Path, person: Person) -> Person:
    """One of `awake`, followed by their N2."""
    asleep = _read(person.name, data / "sleep" / f"{person.name}_N2.edf")
    return person._replace(samples=np.vstack([person.samples, asleep.samples]), aux=None)


def disturbed(person: Person, kind: str) -> Person:
    """With ``muscle`` that relaxes after the baseline, or ``sweat`` or ``eyes`` that begin then."""
    random, (length, count) = np.random.default_rng(0), person.samples.shape
    size, edges, width = {
        "muscle": (4, (20, 45), count),
        "sweat": (60, (0.1, 0.8), count),
        "eyes": (50 * _SIDEWAYS, (0.2, 1), 1),
    }[kind]
    noise = band(random.normal(size=(length + 40 * RATE, width)), *edges)[20 * RATE : -20 * RATE]
    after = np.clip(np.arange(length) / RATE - BASELINE, 0, 1)[:, None]
    added = size * noise / noise.std() * (1 - after if kind == "muscle" else after)
    return person._replace(samples=person.samples + added)


def taken_off(person: Person, at: int, *, by_grades: bool = False) -> Person:
    """From ``at`` seconds on there is 1 µV of noise or, ``by_grades``, every contact grade is 0."""
    samples, aux = person.samples.copy(), person.aux.copy()
    if by_grades:
        aux[at * RATE :] = 0
    else:
        noise = np.random.default_rng(0).normal(size=samples[at * RATE :].shape)
        samples[at * RATE :] = np.nanmedian(samples, axis=0) + noise
    return person._replace(samples=samples, aux=aux)


class Run:
    """A run of ``models`` with its alarms: ``hops``, their ``quality``, and timed ``notices``."""

    def __init__(self, person: Person, *models: str | Model) -> None:
        loaded = [load_model(each) if isinstance(each, str) else each for each in models]
        setup = AnalysisSetup(features=(), hop=0.5)
        confounds = Confounds(person.info, setup, loaded)
        pipeline = Pipeline(person.info, setup.settings(), models=[*loaded, *confounds.probes])
        alarms = Alarms(pipeline, {})
        self.hops: list[Hop] = []
        self.quality, self.notices = [], []
        for start in range(0, len(person.samples), RATE):
            rows = slice(start, start + RATE)
            aux = None if person.aux is None else person.aux[rows]
            for hop in pipeline.push(person.samples[rows], aux=aux):
                alarms.take(hop)
                notices = confounds.update(hop, pipeline.clock) + alarms.update(hop, None)
                self.notices += [(hop.time, notice) for notice in notices]
                self.hops.append(hop)
                self.quality.append(confounds.quality())
        self.times = np.array([hop.time for hop in self.hops])

    def of(self, model: str, field: str = "change") -> np.ndarray:
        values = [getattr(hop.estimates[model], field) for hop in self.hops]
        return np.array(values, object if field == "verdict" else float)

    def warned(self, code: str) -> list[float]:
        """The times of the warnings with ``code``."""
        return [t for t, each in self.notices if (each.code, each.level) == (code, "warning")]
