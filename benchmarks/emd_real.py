"""EMD features beside filter-bank ones on real recordings: python benchmarks/emd_real.py DATA.

DATA holds ``anaesthesia/manifest.csv`` and ``arithmetic/manifest.csv``. Every feature is extracted
in one pass, so each set is scored on the same windows, in the same folds, by the same learner.
"""

import sys
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
from scipy.stats import wilcoxon
from threadpoolctl import threadpool_limits

from rtmon.features.registry import Catalogue
from rtmon.training.data.cohort import build_dataset
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.manifest import read_manifest
from rtmon.training.models.fitting import candidates
from rtmon.training.recipe import Recipe, load_recipe
from rtmon.training.validation.folds import OUTER_FOLDS, held_out, split
from rtmon.training.validation.scoring import Scores, metric_for

# The recipe, and the seconds in a window and in a hop.
COHORTS = {"anaesthesia": ("depth", 5.0, 5.0), "arithmetic": ("state", 4.0, 2.0)}

PAIRS = ("F7-F8", "F3-F4", "C3-C4", "P3-P4", "O1-O2")
BANK = ("power.*", "relpower.*", *(f"plv.*.{pair}" for pair in PAIRS))
BANDS = tuple(f"hht_{pattern}" for pattern in BANK)
FRACTAL = ("higuchi.*", "petrosian.*")
MODES = ("higuchi.imf[1-4].*", "petrosian.imf[1-4].*", "emd_entropy.*", "emd_frequency.*")
SETS = {
    "filter bank": BANK,
    "Hilbert-Huang bands": BANDS,
    "filter bank + fractal": BANK + FRACTAL,
    "Hilbert-Huang + IMFs": BANDS + MODES,
    "all": BANK + FRACTAL + BANDS + MODES,
}
RIVALS = {
    "Hilbert-Huang bands": "filter bank",
    "Hilbert-Huang + IMFs": "filter bank + fractal",
    "all": "filter bank + fractal",
}


def score(data: Dataset, recipe: Recipe, patterns: tuple[str, ...]) -> tuple[int, Scores]:
    catalogue = Catalogue(data.context)
    wanted = {feature for pattern in patterns for feature in catalogue.matches(pattern)}
    columns = [i for i, feature in enumerate(data.features) if feature.plain in wanted]
    data = replace(
        data, inputs=data.inputs[:, columns], features=[data.features[i] for i in columns]
    )
    folds = split(data, np.arange(len(data.targets)), OUTER_FOLDS)
    options = candidates(recipe, labelled=bool(data.classes))
    return len(columns), held_out(data, folds, options, metric_for(data))[1]


def main(folder: Path) -> None:
    for cohort, (name, window, hop) in COHORTS.items():
        recipe = msgspec.structs.replace(
            load_recipe(name),
            features=BANK[:1],
            optional_features=SETS["all"],
            window=window,
            hop=hop,
            stride=hop,
        )
        data = build_dataset(read_manifest(folder / cohort / "manifest.csv"), recipe)
        print(
            f"{cohort}: {len(data.subjects)} people, {len(data.targets)} windows of {window:g} s, "
            f"{data.null_share:.1%} null; {metric_for(data)}",
            *data.left_out,
        )
        each = {}
        for title, patterns in SETS.items():
            count, scores = score(data, recipe, patterns)
            each[title], (low, high) = scores.each(), scores.interval()
            line = f"  {title:22} {count:4} features  {scores.score():.3f} ({low:.2f}-{high:.2f})"
            if rival := RIVALS.get(title):
                gain = each[title] - each[rival]
                line += f"  against {rival}: better in {(gain > 0).sum()}, worse in "
                line += f"{(gain < 0).sum()}, Wilcoxon p = {wilcoxon(gain).pvalue:.2g}"
            print(line, flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with threadpool_limits(1):
        main(Path(sys.argv[1]))
