"""Write the bundled recording: ``python -m rtmon.sources.simulator replay_data``."""

import argparse
from pathlib import Path

import edfio
import numpy as np

from rtmon.formats.edf.reader import SIMULATED
from rtmon.sources.simulator import open_simulation
from rtmon.stream import SourceOptions

DEMO = "hypnosis-valence?person=101&baseline=10&duration=180&block=19&blinks=1"
DEMO_OPTIONS = SourceOptions(device="epoc")


def write_demo(path: Path) -> None:
    """Write EDF+ with no date in it, so that the bytes depend on the simulation alone."""
    simulation = open_simulation(DEMO, DEMO_OPTIONS)
    info, chunks = simulation.info, list(simulation.chunks())
    samples = np.vstack([chunk.samples for chunk in chunks])
    signals = [
        edfio.EdfSignal(
            column,
            info.rate,
            label=name,
            transducer_type=SIMULATED,
            physical_dimension="uV",
            physical_range=(-1000, 1000),
        )
        for name, column in zip(info.channels, samples.T, strict=True)
    ]
    edfio.Edf(
        signals,
        patient=edfio.Patient(code="simulated"),
        recording=edfio.Recording(equipment_code="rtmon-simulator"),
        annotations=[
            edfio.EdfAnnotation(marker.sample / info.rate, None, marker.text)
            for chunk in chunks
            for marker in chunk.markers
        ],
    ).write(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m rtmon.sources.simulator", description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write demo.edf")
    folder = parser.parse_args().folder
    if not folder.is_dir():
        parser.error(f"{folder} is not a folder")
    write_demo(folder / "demo.edf")
