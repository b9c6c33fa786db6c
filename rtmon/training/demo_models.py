"""Train the bundled models: ``python -m rtmon.training.demo_models DIR``.

Names after DIR choose among them. The demo models are fitted on simulated people: they test the
software, and say nothing about brains. The others need the folder of real data, which is
``RTMON_TEST_DATA`` or ``../shared/data``.
"""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from rtmon.sources.simulator import write_cohort
from rtmon.stream import SourceOptions

# What an EPOC and a 10-20 cap have in common, so that a model runs on either.
_SHARED = SourceOptions(
    device="epoc", channels=("F7", "F3", "T7", "P7", "O1", "O2", "P8", "T8", "F4", "F8")
)
# EMD features hold at one sampling rate only, so these are for the simulator's default.
_CAP = SourceOptions(channels=("F7", "Fz", "F8", "C3", "C4", "P8"))
_WANDERING = "hypnosis?induction=600&course=wandering"
# The recipe, the scenario, the montage and the number of people.
_COHORTS = {
    "demo-hypnosis": ("state", "hypnosis-valence?baseline=30&duration=330&block=20", _SHARED, 12),
    "demo-valence": ("state", "valence?baseline=30&duration=330&block=25", _SHARED, 12),
    "demo-hypnotizability": ("hypnotizability", "hypnosis", _CAP, 24),
    "demo-hypnosis-stage": ("hypnosis-stage", _WANDERING, _CAP, 12),
    "demo-hypnosis-depth": ("hypnosis-depth", _WANDERING, _CAP, 12),
}
# Each is trained by the recipe of its name, on this file of the data folder.
_REAL = {
    "hypnosis": "hypnosis/band_power.csv",
    "eyes-closed": "epoc_rest/eyes.csv",
    "drowsiness": "sleep/stages.csv",
}
_BASELINE = 60  # seconds


def write_sleep_manifest(stages: Path, output: Path) -> Path:
    """``stages`` as a manifest of awake and drowsy. The first minute awake is the baseline."""
    rows: list[tuple[object, ...]] = [("file", "subject", "label", "start", "stop")]
    with stages.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            whose = (stages.parent / row["file"]).resolve(), row["subject"]
            if row["label"] == "W":
                rows += [
                    (*whose, "baseline", 0, _BASELINE),
                    (*whose, "awake", _BASELINE, row["stop"]),
                ]
            else:
                rows += [(*whose, "drowsy", row["start"], row["stop"])]
    with output.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return output


def _train(recipe: str, data: Path, output: Path) -> None:
    command = ["train", recipe, str(data), "-o", str(output)]
    subprocess.run([sys.executable, "-m", "rtmon", *command], check=True)


def write_demo_models(folder: Path, names: list[str]) -> None:
    """Train the models in ``names``, or all of them if it is empty."""
    for name in names or [*_REAL, *_COHORTS]:
        with tempfile.TemporaryDirectory() as scratch:
            if name in _COHORTS:
                recipe, scenario, options, people = _COHORTS[name]
                data = write_cohort(scenario, Path(scratch), people=people, options=options)
            else:
                recipe = name
                data = Path(os.environ.get("RTMON_TEST_DATA", "../shared/data")) / _REAL[name]
            if not data.is_file():
                print(f"{name} is left as it is: there is no {data}. Set RTMON_TEST_DATA.")
                continue
            if name == "drowsiness":
                data = write_sleep_manifest(data, Path(scratch, "sleep.csv"))
            _train(recipe, data, folder / f"{name}.onnx")


if __name__ == "__main__":
    write_demo_models(Path(sys.argv[1]), sys.argv[2:])
