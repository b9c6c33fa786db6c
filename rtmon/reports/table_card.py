"""The model card of a model fitted on a feature table. It shows no row and no single person."""

import hashlib
from pathlib import Path

import numpy as np

from rtmon.evidence import EVIDENCE
from rtmon.reports.model_card import figures as draw
from rtmon.reports.model_card.needs import needs_in_words
from rtmon.reports.page import write_page
from rtmon.training.trainer import Trained
from rtmon.training.validation.agreement import label_agreement, rating_agreement
from rtmon.training.validation.assessment import METRIC_IN_WORDS


def _slopes(trained: Trained) -> dict[str, float]:
    """A linear regression's coefficient for each input as it is given, before scaling."""
    if trained.data.classes or not hasattr(trained.model[-1], "coef_"):
        return {}
    size = len(trained.data.features)
    origin, *steps = trained.model.predict(np.eye(size + 1, size, k=-1))
    return {
        name: step - origin for name, step in zip(trained.metadata.features, steps, strict=True)
    }


def write_table_card(trained: Trained, path: Path) -> None:
    """Write the card, replacing only an earlier card."""
    data, model, assessment = trained.data, trained.metadata, trained.assessment
    result, outputs = model.validation, assessment.outputs
    figures, naive = {}, None
    if model.montages and outputs is not None:
        if assessment.shuffles:
            figures["shuffles"] = draw.shuffles(assessment.shuffles, result)
        if data.classes:
            confusion = label_agreement(data, outputs).confusion
            figures["confusion"] = draw.confusion(confusion, data.classes)
        else:
            ratings = rating_agreement(data, outputs)
            figures["calibration"] = draw.rating_calibration(ratings.calibration)
            naive = ratings.naive_error
    write_page(
        path,
        "table_card",
        title=path.stem,
        simulated=False,
        model=model,
        meaning=EVIDENCE[model.evidence].phrase,
        metric=METRIC_IN_WORDS[result.metric],
        warnings=list(filter(None, [model.caveat, *result.warnings])),
        figures=figures,
        naive=naive,
        slopes=_slopes(trained),
        needs=needs_in_words(model),
        checksum=hashlib.sha256(trained.content).hexdigest()[:16],
    )
