"""An MVAR fit with its PDC, against statsmodels' fit alone; and each valence recipe's speed."""

import tempfile
import time
from pathlib import Path

import numpy as np
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits

from benchmarks.timing import hardware, race
from rtmon import Pipeline, Settings
from rtmon.estimators.loading import load_model
from rtmon.features.connectivity.mvar import Connectivity
from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.segment import clean_segment
from rtmon.preprocessing.window import Window
from rtmon.sources.simulator import open_simulation, write_cohort
from rtmon.stream import SourceOptions
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.manifest import read_manifest
from rtmon.training.recipe import load_recipe
from rtmon.training.trainer import train

ORDER, SECONDS = 18, 10
EPOC, CAP = SourceOptions(device="epoc"), SourceOptions()
RECIPES = {"valence": "valence", "valence-pdc": "flow", "valence-granger": "source-flow"}


def against_statsmodels() -> None:
    simulation = open_simulation("flow?duration=20&blinks=0", EPOC)
    context = Context(simulation.info, Settings(window=SECONDS, parameters={"mvar_order": ORDER}))
    whole = clean_segment(context, np.vstack([chunk.samples for chunk in simulation.chunks()]))
    signal = whole.signal[:, -round(SECONDS * context.rate) :].copy()
    clean = np.ones(signal.shape, np.bool_)
    window = Window(signal, clean, signal, clean, np.zeros(len(signal), np.int8))
    samples = signal.T.copy()

    def computing(*patterns: str):
        features = Catalogue(context).select(patterns)
        computer, out = Connectivity(features, context), np.full(len(features), np.nan)
        computer.compute(window, out)
        assert np.isfinite(out).all()
        return lambda: computer.compute(window, out)

    times = race(
        {
            "statsmodels, fit alone": lambda: VAR(samples).fit(ORDER, trend="n"),
            "fit, stability and PDC": computing("pdc.*"),
            "with DTF and Granger": computing("pdc.*", "dtf.*", "granger.*"),
            "fit and all the checks": computing("mvar.*"),
        }
    )
    print(f"Order {ORDER}, 14 channels, {SECONDS} s at 128 Hz ({hardware()})")
    for name, seconds in times.items():
        ratio = times["statsmodels, fit alone"] / seconds
        print(f"  {name:24}{seconds * 1e3:7.2f} ms{ratio:7.1f} times")


def times_real_time(name: str, options: SourceOptions, folder: Path) -> float:
    """Of a personal model, which brings its own sources, over five minutes."""
    scenario, recipe = RECIPES[name], load_recipe(name)
    manifest = write_cohort(f"{scenario}?duration=300&blinks=0", folder, people=1, options=options)
    trained = train(build_dataset(read_manifest(manifest), recipe), recipe, permutations=0)
    (folder / "model.onnx").write_bytes(trained.content)
    simulation = open_simulation(f"{scenario}?duration=300&blinks=0&seed=1", options)
    samples = np.vstack([chunk.samples for chunk in simulation.chunks()])
    pipeline = Pipeline(simulation.info, Settings(), models=[load_model(folder / "model.onnx")])
    began, estimates = time.process_time(), []
    for piece in np.array_split(samples, 300 * 8):
        estimates += [e for hop in pipeline.push(piece) for e in hop.estimates.values()]
    seconds = time.process_time() - began
    assert np.mean([estimate.value is not None for estimate in estimates]) > 0.7
    return 300 / seconds


def main() -> None:
    against_statsmodels()
    print("Times faster than real time: EPOC, and 19 channels at 256 Hz")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        for name in RECIPES:
            speeds = [times_real_time(name, options, Path(folder)) for options in (EPOC, CAP)]
            print(f"  {name:24}{speeds[0]:7.0f}{speeds[1]:7.0f}")


if __name__ == "__main__":
    main()
