"""What a model reads at the baseline, if it compares the EEG with the baseline.

Such a model publishes nothing while the baseline is measured. Its inputs are then 0 by definition
(a z-score of 0, or the logarithm of a ratio of 1), so its output for those is the baseline's level.
"""

import hashlib
import json
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any

from rtmon.config.setup import AnalysisSetup
from rtmon.errors import UserError
from rtmon.estimators.loading import load_model
from rtmon.estimators.trained import TrainedModel

_IDENTITY = ("features", "score", "p_value", "verdict", "person")


def baseline_levels(
    models: dict[str, dict[str, Any]], setup: AnalysisSetup | None
) -> dict[str, float]:
    """The level of each model in a run's `meta`. An older `meta` needs the file that was run."""
    origins = list(setup.models or ()) if setup else []
    if setup and setup.protocol:
        origins += [rule.estimate for rule in setup.protocol.rules if rule.estimate]
    # A Windows path also splits at forward slashes.
    files = {PureWindowsPath(o).stem: o for o in (o.removesuffix(":quick") for o in origins)}
    levels = {}
    for name, described in models.items():
        level = described.get("baseline_level")
        if "baseline_level" not in described and described.get("limits"):
            stem = name if name in files else name.removesuffix("-quick")
            with suppress(UserError):
                model = load_model(files.get(stem, stem))
                if isinstance(model, TrainedModel) and fit_of(model.summary()) == fit_of(described):
                    level = model.baseline_level
        if level is not None and described.get("limits"):
            levels[name] = level
    return levels


def fit_of(described: dict[str, Any]) -> str:
    """A short code for one fit of a model, from its description in `meta`."""
    facts = json.dumps([described.get(key) for key in _IDENTITY])
    return hashlib.sha256(facts.encode()).hexdigest()[:8]
