"""Train the bundled models: ``python -m rtmon.training.demo_models DIR``.

Names after DIR choose among them. The demo models are fitted on simulated people: they test the
software, and say nothing about brains. The others need the folder of real data, which is
``RTMON_TEST_DATA`` or ``../shared/data``.
"""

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
_REAL = {"hypnosis": "hypnosis/band_power.csv", "eyes-closed": "epoc_rest/eyes.csv"}


def _train(recipe: str, data: Path, output: Path) -> None:
    command = ["train", recipe, str(data), "-o", str(output)]
    subprocess.run([sys.executable, "-m", "rtmon", *command], check=True)


def write_demo_models(folder: Path, names: list[str]) -> None:
    """Train the models in ``names``, or all of them if it is empty."""
    for name in names or [*_REAL, *_COHORTS]:
        if name in _REAL:
            data = Path(os.environ.get("RTMON_TEST_DATA", "../shared/data")) / _REAL[name]
            if data.is_file():
                _train(name, data, folder / f"{name}.onnx")
            else:
                print(f"{name} is left as it is: there is no {data}. Set RTMON_TEST_DATA.")
            continue
        recipe, scenario, options, people = _COHORTS[name]
        with tempfile.TemporaryDirectory() as scratch:
            manifest = write_cohort(scenario, Path(scratch), people=people, options=options)
            _train(recipe, manifest, folder / f"{name}.onnx")


if __name__ == "__main__":
    write_demo_models(Path(sys.argv[1]), sys.argv[2:])
