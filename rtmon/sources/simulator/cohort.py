"""Simulated cohort: a training manifest of simulated people."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from rtmon.errors import UserError
from rtmon.sources.simulator.settings import SimulationSettings
from rtmon.sources.simulator.simulation import open_simulation
from rtmon.stream import SourceOptions

_COLUMNS = ("file", "subject", "label", "ratings", "start", "stop", "rate", "channels", "device")


def write_cohort(
    scenario: str, folder: Path, *, people: int, options: SourceOptions | None = None
) -> Path:
    """Write ``folder/manifest.csv`` for persons 1 to ``people`` and return its path.

    ``scenario`` may carry settings, as in ``"hypnosis?induction=240&seed=2"``. Each row's ``file``
    is a ``sim:`` source, so no signal is stored. Ratings are the truth once a second, timed from
    the first sample. Unless it is set, hypnotizability goes high, medium, low, high..., and is
    the label beside the ratings.
    """
    options = options or SourceOptions()
    name, _, query = scenario.partition("?")
    given = SimulationSettings(query)
    if people < 1 or "person" in given:
        raise UserError(
            "A cohort numbers its own people, from 1 up.",
            "Ask for at least one, and leave out the setting person.",
        )
    groups = open_simulation(scenario, options).scenario.groups
    montage = (options.rate, ",".join(options.channels or ()), options.device)
    folder.mkdir(parents=True, exist_ok=True)
    rows: list[Sequence[object]] = []
    for index in range(people):
        own = [f"{key}={of[index % len(of)]}" for key, of in groups.items() if key not in given]
        spec = f"{name}?" + "&".join(filter(None, [query, f"person={index + 1}", *own]))
        simulation = open_simulation(spec, options)
        subject, end = f"sim{index + 1:03d}", simulation.scenario.duration
        spans = [(block.label, "", block.start, block.stop) for block in simulation.blocks]
        if simulation.scenario.rated:
            spans = [span for span in spans if span[0] == "baseline"]
            start, ratings = spans[0][3] if spans else 0.0, f"{subject}-ratings.csv"
            if start < end:
                spans.append((simulation.scenario.group, ratings, start, end))
            times = np.append(np.arange(0, end), end)
            values = simulation.truth(times).round(6)
            _write(folder / ratings, ("time", "value"), zip(times, values, strict=True))
        rows += [(f"sim:{spec}", subject, *span, *montage) for span in spans]
    _write(folder / "manifest.csv", _COLUMNS, rows)
    return folder / "manifest.csv"


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
