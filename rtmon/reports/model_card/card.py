"""The model card: what a trained model was fitted on, and how far it can be trusted."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rtmon.estimators.missing import model_tolerance
from rtmon.reports.cohort import describe_cohort
from rtmon.reports.model_card import figures as draw
from rtmon.reports.model_card.needs import needs_in_words
from rtmon.reports.page import check_page, write_page
from rtmon.reports.plots.scalp import positions
from rtmon.reports.sections import gather_sections
from rtmon.reports.sections.base import Study
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import Trial
from rtmon.training.models.fitting import candidates
from rtmon.training.models.learners import CLASSIFIERS, REGRESSORS
from rtmon.training.trainer import Trained
from rtmon.training.validation.agreement import label_agreement, rating_agreement
from rtmon.training.validation.assessment import METRIC_IN_WORDS
from rtmon.training.validation.importance import measure_importance
from rtmon.training.validation.sweeps import ranking, sweep_counts, sweep_windows


def write_card(trained: Trained, path: Path, *, trials: Sequence[Trial], jobs: Jobs) -> None:
    """Write the card, replacing only an earlier card. ``trials`` are those of the manifest."""
    check_page(path, "card")
    data, model, chosen = trained.data, trained.metadata, trained.chosen
    result = model.validation
    learners = CLASSIFIERS if data.classes else REGRESSORS
    warnings = [model.caveat, *(text for text in result.warnings if text not in data.left_out)]
    with threadpool_limits(1):
        scored = not result.too_few and result.score is not None
        findings = _findings(trained, trials, jobs) if scored else {}
        filled = replace(data, inputs=trained.model[0].transform(data.inputs))
        sections = gather_sections(Study(filled, trials, trained, jobs=jobs))
    write_page(
        path,
        "card",
        title=path.stem,
        simulated=model.evidence == "simulated",
        model=model,
        beats=model.evidence in ("validated", "transferred"),
        confound=trained.assessment.confound,
        metric=METRIC_IN_WORDS[result.metric],
        warnings=list(filter(None, warnings)),
        cohort=describe_cohort(data, trials),
        repaired=data.repaired_share,
        imputed=float(np.isnan(data.inputs).mean()),
        spare=model_tolerance(data.features).most_channels,
        scored=scored,
        sections=sections,
        chosen=chosen,
        learner=next((name for name, one in learners.items() if one is chosen.learner), "k-means"),
        ranking=ranking(chosen.recipe).method,
        needs=needs_in_words(model),
        checksum=hashlib.sha256(trained.content).hexdigest()[:16],
        **findings,
    )


def _findings(trained: Trained, trials: Sequence[Trial], jobs: Jobs) -> dict[str, Any]:
    """The measures and figures that mean something only with enough trials."""
    data, result, recipe = trained.data, trained.metadata.validation, trained.chosen.recipe
    outputs, shuffles = trained.assessment.outputs, trained.assessment.shuffles
    assert outputs is not None
    # The chosen candidate was tuned on every row, so its held-out scores would be biased.
    untuned = candidates(recipe, labelled=bool(data.classes))[0]
    windows, swept = sweep_windows(data, untuned, result.metric, trials=trials, jobs=jobs)
    figures = {
        "scores": draw.scores(result, data),
        "shuffles": shuffles and draw.shuffles(shuffles, result),
        "windows": draw.sweep(windows, recipe.window, "Seconds in a window", result),
        "courses": None,
        "sites": None,
    }
    cells = np.unique(np.column_stack([data.unit, data.targets]), axis=0)
    found = {
        "figures": figures,
        "windows": windows,
        "swept": swept,
        "unmatched": shuffles and max(shuffles.scores, default=0) < shuffles.observed - 1e-9,
        "single_label": bool(data.classes) and np.bincount(cells[:, 0].astype(int)).min() == 1,
    }
    if untuned.learner.own_scale:  # The rest measures errors, which need the ratings' scale.
        return found
    with jobs.progress("Model card", 2) as advance:
        importance = measure_importance(data, untuned)
        advance(1)
        counts = sweep_counts(data, untuned, result.metric)
        advance(1)
    kept = min(trained.chosen.keep or len(data.features), len(data.features))
    figures["counts"] = draw.sweep(counts, kept, "Features kept", result)
    agreement: object
    if data.classes:
        agreement = labels = label_agreement(data, outputs)
        figures["agreement"] = draw.confusion(labels.confusion, data.classes)
        figures["calibration"] = draw.reliability(labels.calibration, data.classes)
    else:
        agreement = ratings = rating_agreement(data, outputs)
        figures["agreement"] = draw.agreement(data, outputs)
        figures["calibration"] = draw.rating_calibration(ratings.calibration)
        if result.metric == "median_r":
            figures["courses"] = draw.courses(data, outputs, result.scores)
    mapped = importance is not None and importance.sites.keys() <= positions().keys()
    if importance:
        figures["kinds"] = draw.importance(importance.kinds)
        if len(importance.sites) > 1:
            figures["sites"] = (draw.importance_map if mapped else draw.importance)(
                importance.sites
            )
    return found | {"agreement": agreement, "importance": importance, "mapped": mapped}
