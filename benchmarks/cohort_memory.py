"""Peak memory of feature extraction for a small and a large cohort, beside their tables' sizes.

python benchmarks/cohort_memory.py [SMALL LARGE]

Each cohort is measured in a new process. The peak is the resident size, so this needs Unix.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import read_manifest
from rtmon.training.recipe import load_recipe

_CHANNELS = "Fp1 Fp2 F3 F4 F7 F8 Fz C3 C4 Cz T7 T8 P3 P4 P7 P8 Pz O1 O2"


def write_noise(folder: Path, people: int, seconds: int) -> Path:
    """19 channels at 256 Hz: for each person, 20 s of baseline and then one trial."""
    lines = ["file,subject,label,start,stop,rate,channels"]
    for person in range(people):
        noise = np.random.default_rng(person).standard_normal((seconds * 256, 19), np.float32)
        np.save(folder / f"{person}.npy", 10 * noise)
        for span in ("baseline,0,20", f"{'ab'[person % 2]},20,"):
            lines.append(f"{person}.npy,{person},{span},256,{_CHANNELS}")
    (folder / "manifest.csv").write_text("\n".join(lines))
    return folder / "manifest.csv"


def _measure(manifest: Path, people: int) -> tuple[float, float]:
    """MB: the process's peak, and the table."""
    import resource

    trials = read_manifest(manifest)[: 2 * people]
    data = build_dataset(trials, load_recipe("state"), Jobs(cache=False))
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6, data.inputs.nbytes / 1e6


def main() -> None:
    sizes = [int(size) for size in sys.argv[1:]] or [8, 64]
    results = []
    with TemporaryDirectory() as folder:
        manifest = write_noise(Path(folder), max(sizes), 260)
        for people in (1, *sizes):  # the first compiles the kernels
            with ProcessPoolExecutor(1) as pool:
                results.append(pool.submit(_measure, manifest, people).result())
    for people, (peak, table) in zip(sizes, results[1:], strict=True):
        print(f"{people:4} people: peak {peak:.0f} MB, table {table:.1f} MB")
    peak, table = np.subtract(results[-1], results[1])
    print(f"The peak grew {peak / table:.2f} times as much as the table.")


if __name__ == "__main__":
    main()
