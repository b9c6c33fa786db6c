"""What a model reads at the baseline, if it compares the EEG with the baseline.

Such a model publishes nothing while the baseline is measured. Its inputs are then 0 by definition
(a z-score of 0, or the logarithm of a ratio of 1), so its output for those is the baseline's level.
"""

from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from rtmon.config.setup import AnalysisSetup
from rtmon.errors import UserError
from rtmon.estimators.loading import load_model
from rtmon.estimators.trained import TrainedModel

_IDENTITY = ("score", "p_value", "verdict", "person")


def baseline_levels(
    models: dict[str, dict[str, Any]], setup: AnalysisSetup | None
) -> dict[str, float]:
    """The level of each model in a run's `meta` whose file is still the one that was run."""
    origins = list(setup.models or ()) if setup else []
    if setup and setup.protocol:
        origins += [rule.estimate for rule in setup.protocol.rules if rule.estimate]
    # A Windows path also splits at forward slashes.
    files = {PureWindowsPath(o).stem: o for o in (o.removesuffix(":quick") for o in origins)}
    levels = {}
    for name, described in models.items():
        features = described.get("features") or [""]
        if described.get("limits") and all(f.startswith(("z.", "fold.")) for f in features):
            stem = name if name in files else name.removesuffix("-quick")
            with suppress(UserError):
                model = load_model(files.get(stem, stem))
                if isinstance(model, TrainedModel) and _is_same(model, described):
                    level = model.graph(np.zeros((1, len(features)))).item()
                    levels[name] = float(np.clip(level, *described["limits"]))
    return levels


def _is_same(model: TrainedModel, described: dict[str, Any]) -> bool:
    facts = model.summary()
    return list(facts["features"]) == described["features"] and all(
        facts[key] == described.get(key) for key in _IDENTITY
    )
