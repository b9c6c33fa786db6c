"""Hypnosis section: stage maps, z-score time courses and a Hilbert spectrum."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec.structs import replace as changed
from scipy.signal import sosfilt

from rtmon.errors import UserError
from rtmon.features.base import Feature
from rtmon.features.emd.hht import HilbertHuang, HilbertSpectrum, hilbert_spectrum
from rtmon.features.emd.modes import FromModes
from rtmon.preprocessing.context import Context
from rtmon.reports.plots import hypnosis as draw
from rtmon.reports.sections.base import Section, Study
from rtmon.session.replay import pieces
from rtmon.sources import open_stored
from rtmon.stream import Floats
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.manifest import Trial
from rtmon.training.data.targets import LEVELS
from rtmon.training.models.fitting import candidates, fit, predict_smoothed
from rtmon.training.models.learners import STAGES
from rtmon.training.recipe import Recipe, load_recipe
from rtmon.training.validation.folds import OUTER_FOLDS, split

_FEWEST_WINDOWS = 6  # in most trials, to make a course
_COURSES = 4
_SHOWN, _LEAD_IN = 20.0, 10.0  # seconds of a spectrum, and before it for the filters to settle


def _from_imfs(feature: Feature) -> bool:
    computer = feature.family.computer
    return computer is HilbertHuang or (issubclass(computer, FromModes) and bool(feature.qualifier))


def _stage_map(data: Dataset, recipe: Recipe) -> dict[str, Any]:
    rows, (candidate,) = np.arange(len(data.targets)), candidates(recipe, labelled=False)
    # Folds are made without the labels, as the clusters are fitted without them.
    folds = split(replace(data, targets=np.zeros(len(rows))), rows, OUTER_FOLDS)
    stages = np.empty(len(rows), int)
    for test in folds or [rows]:
        model = fit(data, np.setdiff1d(rows, test) if folds else rows, candidate)
        stages[test] = predict_smoothed(model, data, test, recipe).argmax(axis=1)
    return {
        "svg": draw.stage_map(data, stages, recipe.stages),
        "features": [feature.name for feature in data.features],
        "held_out": bool(folds),
    }


def _stages_of_beta(data: Dataset) -> dict[str, Any] | None:
    """The stage map of the bundled recipe, if the features include its relative beta power."""
    recipe = changed(load_recipe("hypnosis-stage"), window=data.context.effective.window)
    sites = ("C3", *recipe.substitutes["C3"])
    names = [feature.name for feature in data.features]
    for name in (f"fold.{kind}relpower.beta.{site}" for site in sites for kind in ("hht_", "")):
        if name in names:
            at = names.index(name)
            one = replace(data, inputs=data.inputs[:, [at]], features=[data.features[at]])
            return _stage_map(one, recipe)
    return None


def against_others(data: Dataset, column: int) -> Floats:
    """z-scores of one feature: each unit's by the mean and deviation of the other units' rows."""
    values = data.inputs[:, column].astype(np.float64)
    scores = np.full(len(values), np.nan)
    for unit in np.unique(data.unit):
        own = data.unit == unit
        if not own.all() and (deviation := values[~own].std()):
            scores[own] = (values[own] - values[~own].mean()) / deviation
    return scores


def _feature_courses(data: Dataset, columns: list[int]) -> dict[str, Any]:
    series = {}
    for column in columns:
        feature = data.features[column]
        is_z = feature.scored and not feature.fold
        series[feature.name] = data.inputs[:, column] if is_z else against_others(data, column)
    basis = (
        f"These are the leading features. One without z. in its name is set against the other "
        f"{data.by}s' mean and deviation."
    )
    return {"svg": draw.courses(data, series), "basis": basis}


def _index_courses(data: Dataset, held_out: Floats) -> dict[str, Any]:
    basis = f"Each {data.by}'s index has norms and a projection from the others alone."
    return {"svg": draw.courses(data, {"Index": held_out[:, 0]}), "basis": basis}


def _spectrum_of(trial: Trial, channel: str, context: Context) -> HilbertSpectrum:
    """The Hilbert spectrum of the end of ``trial``."""
    recording = open_stored(trial.source, trial.options)
    info = recording.info
    stop = min(trial.stop, info.duration or 0.0)
    first = round(max(trial.start, stop - _SHOWN) * info.rate)
    lead = max(0, first - round(_LEAD_IN * info.rate))
    column = info.channels.index(channel)
    parts = [c.samples[max(0, lead - at) :, column].copy() for at, c in pieces(recording, stop)]
    x = np.concatenate([[], *parts])
    if not (known := np.isfinite(x)).any():
        raise UserError(f"{trial} ends without samples.", "Give it an earlier stop.")
    x = np.interp(np.arange(x.size), np.flatnonzero(known), x[known])
    sections = Context(info, context.preprocessing).sections
    x = sosfilt(np.insert(sections, 3, 1.0, axis=1), x - x[0])
    x[~known | (np.abs(x) > (context.preprocessing.reject or np.inf))] = np.nan
    found = hilbert_spectrum(x[first - lead :], info.rate, hertz=1.0)
    return found._replace(times=found.times + first / info.rate)


def _spectra(study: Study, feature: Feature) -> dict[str, Any] | None:
    data = study.data
    trial, channel = data.trials[0], data.context.channels[feature.channels[0]]
    resting = [t for t in study.trials if t.is_baseline and t.subject == trial.subject]
    shown = {"End of the baseline": resting[0]} if resting else {}
    shown[f"End of the trial{f' ({trial.label})' if trial.label else ''}"] = trial
    try:
        spectra = {title: _spectrum_of(one, channel, data.context) for title, one in shown.items()}
    except UserError:  # the report is still written without this figure
        return None
    return {"svg": draw.spectra(spectra), "subject": trial.subject, "channel": channel}


def sections(study: Study) -> Iterator[Section]:
    data, trained = study.data, study.trained
    order = list(study.leading) or list(range(len(data.features)))
    modal = [data.features[i] for i in order if _from_imfs(data.features[i])]
    labels = {(trial.label or "").casefold() for trial in data.trials}
    lasting = np.median(np.bincount(data.trial)) >= _FEWEST_WINDOWS
    stages = courses = spectrum = None
    if trained is None and lasting:
        stages = _stages_of_beta(data)
        if stages or modal or labels <= LEVELS.keys():
            courses = _feature_courses(data, order[:_COURSES])
    elif trained is not None and trained.chosen.learner is STAGES:
        stages = _stage_map(data, trained.chosen.recipe)
        courses = _feature_courses(data, order[:_COURSES]) if lasting else None
    elif trained is not None and trained.chosen.learner.own_scale and lasting:
        outputs = trained.assessment.outputs
        courses = None if outputs is None else _index_courses(data, outputs)
    if modal and not data.context.effective.sources:
        spectrum = _spectra(study, modal[0])
    if stages or courses or spectrum:
        values = {"stages": stages, "courses": courses, "spectrum": spectrum}
        yield Section("hypnosis.html", values | {"unit": data.by, "grouped": len(labels) > 1})
