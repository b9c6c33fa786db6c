"""Print every figure of docs/hypnosis.md and docs/eyes.md."""

import os
import sys
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from benchmarks.artefacts import RATE
from benchmarks.depth import alarms, rest, table
from benchmarks.depth.cleaning import print_directed, print_drift
from benchmarks.depth.held_out import fitted_without
from benchmarks.depth.recordings import BASELINE, SWITCH, Person, Run, at_rest, disturbed, taken_off
from rtmon import load_model
from rtmon.training.recipe import load_recipe

_OFF = 100  # seconds


def print_shifts(data: Path, people: list[Person]) -> None:
    """The personal recipe has no bundled model, so its inputs are fitted on the table here."""
    recipe = replace(load_recipe("personal-depth"), regressor={"learner": "ridge-within"})
    blocks = table.blocks(data)
    own = table.blocks(data, recipe)
    personal = fitted_without("hypnosis", own, (), recipe)
    personal = type(personal)("personal-depth", personal.metadata, personal.graph)
    models = [load_model("hypnosis"), load_model("hypnosis:quick"), personal]
    units = [
        table.block_deviation(b, m) for b, m in zip((blocks, blocks, own), models, strict=True)
    ]
    print(f"  1 SD of hypnosis is {units[0]:.2f} points")

    def means(person: Person) -> list[float]:
        run = Run(person, *models)
        late = run.times > BASELINE + 30
        muscle = np.array([each["muscle"] for each in run.quality], float)
        return [np.nanmean(x[late]) for x in (*(run.of(m.name) for m in models), muscle)]

    calm = np.array([means(person) for person in people])
    for kind in ("muscle", "sweat", "eyes"):
        moved = np.array([means(disturbed(person, kind)) for person in people]) - calm
        shifts = (
            f"{model.name} {x.mean():+.2f} (median size {np.median(abs(x)):.2f}, "
            f"largest {abs(x).max():.2f})"
            for model, x in zip(models, (moved[:, :-1] / units).T, strict=True)
        )
        print(f"  {kind}, in SD: {', '.join(shifts)}; muscle reads {moved[:, -1].mean():+.1f} dB")


def print_absences(people: list[Person]) -> None:
    for name, by_grades in (("taken off", False), ("every contact grade 0", True)):
        runs = [Run(taken_off(p, _OFF, by_grades=by_grades), "hypnosis") for p in people]
        last = max(run.times[~np.isnan(run.of("hypnosis"))].max() for run in runs)
        warned = [min([t for t in r.warned("electrode") if t > _OFF] or [np.inf]) for r in runs]
        print(
            f"  {name}: no depth after {last - _OFF:.1f} s, an alarm by {max(warned) - _OFF:.1f} s"
        )
    runs = []
    for person in people:
        lost = person.part(0, None)
        lost.samples[4 * RATE : 58 * RATE] = np.nan
        runs.append(Run(lost, "hypnosis"))
    first = min(run.times[~np.isnan(run.of("hypnosis"))].min() for run in runs)
    told = sum(bool(run.warned("baseline")) for run in runs)
    change = np.mean([run.of("hypnosis")[-1] for run in runs])
    print(
        f"  stream lost from 0:04 to 0:58: no depth before {first:.0f} s, {told} of {len(runs)} "
        f"told why, and rest reads {change:+.2f} points"
    )


def main(data: Path) -> None:
    everyone = at_rest(data)
    people = [person.part(0, SWITCH) for person in everyone[1::2]]
    print(f"What else moves depth, in {len(people)} held-out people on an EPOC")
    print_shifts(data, people)
    print_absences(people)
    delays = alarms.sleep_delays(data)
    print(f"  asleep: the first warning came {np.sort(delays).round().tolist()} s into N2")
    print("1. Repair")
    print_drift(people)
    print_directed(people)
    print("2. hypnosis, on held-out people")
    table.print_scores(data)
    print("3. drowsiness, on held-out people; then on an EPOC, in the held-out half and in all")
    alarms.print_score("drowsiness")
    alarms.print_false_sleep(everyone[1::2])
    alarms.print_false_sleep(everyone)
    print("4. The change and its verdict")
    rest.print_spread([person.part(0, SWITCH) for person in everyone[::2]])
    rest.print_verdicts(data, people)
    rest.print_settling(people)
    table.print_agreement(data)
    print("5. eyes-closed, on held-out people")
    alarms.print_score("eyes-closed")
    alarms.print_eyes(data, everyone)


if __name__ == "__main__":
    usual = os.environ.get("RTMON_TEST_DATA", Path(__file__).parents[3] / "shared" / "data")
    with threadpool_limits(1):
        main(Path(sys.argv[1] if sys.argv[1:] else usual))
