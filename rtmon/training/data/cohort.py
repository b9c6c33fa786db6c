"""Cohort loading: the features of a manifest's recordings, as one dataset."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from rtmon.errors import UserError, listing
from rtmon.estimators.missing import ChannelUse, Tolerance, model_tolerance
from rtmon.features.base import Feature
from rtmon.features.connectivity.mvar import pinned
from rtmon.normalisation.baseline import Baseline
from rtmon.normalisation.zscores import Norm
from rtmon.preprocessing.context import Context
from rtmon.sources import open_stored
from rtmon.stream import SourceOptions, StreamInfo
from rtmon.training.data.dataset import Dataset, assemble
from rtmon.training.data.extraction import (
    PackedBaseline,
    Request,
    Rows,
    extract_rows,
    measure_baseline,
)
from rtmon.training.data.feature_choice import choose_features
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import BASELINE, Trial
from rtmon.training.data.targets import with_targets
from rtmon.training.recipe import Recipe

_OPENING = 60.0  # seconds


class NoTrialLeft(UserError):
    """Every trial had to be left out."""


def _read_info(source: str, options: SourceOptions) -> StreamInfo:
    return open_stored(source, options).info


def _pooled(baselines: Sequence[Baseline]) -> Baseline:
    """Pool baselines that share their settings, as if their windows were one set.

    Repair keeps the calibration of the first.
    """
    sets = [norms for baseline in baselines for norms in baseline.norms]
    # Values from different fitted filters cannot be pooled.
    if len(sets) < 2 or sets[0].filters:
        return Baseline(tuple(sets[:1]))
    features = {}
    for name in dict.fromkeys(name for norms in sets for name in norms.features):
        parts = [norms.features[name] for norms in sets if name in norms.features]
        count = sum(part.windows for part in parts)
        mean = sum(part.mean * part.windows for part in parts) / count
        squares = sum((n - 1) * sd**2 + n * (m - mean) ** 2 for m, sd, n in parts)
        features[name] = Norm(mean, math.sqrt(squares / (count - 1)), count)
    return Baseline((msgspec.structs.replace(sets[0], features=features),))


class _Cohort:
    """The usable trials of a cohort, and the reasons why the others were left out."""

    def __init__(self, trials: Sequence[Trial], jobs: Jobs) -> None:
        self.trials, self.jobs = list(trials), jobs
        self.left_out: list[str] = []
        self.infos: dict[Trial, StreamInfo] = {}

    def drop(self, trials: Sequence[Trial], why: object) -> None:
        # This goes into the model file, which may be shared: the folders stay out of it.
        text = str(why).replace(trials[0].source, trials[0].file_name)
        self.left_out.append(f"Left out {listing(trials, 4)}. {text}")
        gone = set(trials)
        self.trials = [trial for trial in self.trials if trial not in gone]
        if all(trial.is_baseline for trial in self.trials):
            raise NoTrialLeft(f"No trial is left to use. {self.left_out[0]}", "Correct that first.")

    def each(self, title: str, function: Any, groups: dict[Any, list[Trial]], call: Any) -> list:
        """(trials, result) for each group on which ``function(*call(trials))`` succeeds."""
        results = self.jobs.map(title, function, [call(trials) for trials in groups.values()])
        outcomes = list(zip(groups.values(), results, strict=True))
        for trials, result in outcomes:
            if isinstance(result, UserError):
                self.drop(trials, result)
        return [outcome for outcome in outcomes if not isinstance(outcome[1], UserError)]

    def by_file(self, trials: Sequence[Trial]) -> dict[Any, list[Trial]]:
        groups = defaultdict(list)
        for trial in sorted(trials, key=lambda trial: trial.start):
            groups[trial.source, trial.subject, trial.options].append(trial)
        return groups

    def open(self) -> None:
        """Read every header, and drop a recording that lacks most of what most others have."""
        groups = self.by_file(self.trials)
        opened = self.each("Opening", _read_info, groups, lambda t: (t[0].source, t[0].options))
        counts = Counter(name for _, info in opened for name in info.channels)
        usual = [name for name, count in counts.items() if count > len(opened) / 2]
        for trials, info in opened:
            self.infos |= dict.fromkeys(trials, info)
            lacking = [name for name in usual if name not in info.channels]
            if len(lacking) > len(usual) / 2:
                self.drop(trials, f"It lacks {listing(lacking, 8)}, which most recordings have.")

    @property
    def is_personal(self) -> bool:
        return len({trial.subject for trial in self.trials if not trial.is_baseline}) == 1

    def common_info(self) -> StreamInfo:
        """The channels and band that every recording has, at the commonest rate."""
        infos = [self.infos[trial] for trial in self.trials]
        every = list(dict.fromkeys(name for info in infos for name in info.channels))
        shared = [name for name in every if all(name in info.channels for info in infos)]
        if not shared:
            raise UserError(
                f"The recordings share no channel among {listing(every, 12)}.",
                "Name their channels alike in the manifest's column 'channels'.",
            )
        passbands = [info.passband or (0.0, math.inf) for info in infos]
        low, high = max(band[0] for band in passbands), min(band[1] for band in passbands)
        rate = Counter(info.rate for info in infos).most_common(1)[0][0]
        simulated = any(info.simulated for info in infos)
        return StreamInfo(tuple(shared), rate, passband=(low, high), simulated=simulated)

    def drop_other_rates(self, context: Context, *, rate_bound: bool) -> None:
        """Drop the recordings at whose rate a feature would mean something else."""
        for rate in sorted({self.infos[trial].rate for trial in self.trials}):
            try:
                bands = Context(replace(context.info, rate=rate), context.effective).bands
            except UserError:
                bands = {}
            if bands != context.bands or (rate_bound and abs(rate / context.rate - 1) > 0.01):
                self.drop(
                    [trial for trial in self.trials if self.infos[trial].rate == rate],
                    f"At {rate:g} Hz, these features differ from those at {context.rate:g} Hz.",
                )

    def options(self, trial: Trial, context: Context) -> SourceOptions:
        """The trial's source options, limited to the shared channels under an average reference."""
        info, reference = context.info, context.effective.reference
        if reference != ("average",) or len(self.infos[trial].channels) == len(info.channels):
            return trial.options
        if trial.options.channels:
            raise UserError(
                f"{trial} has more channels than the others, so its average would differ.",
                "List the same channels for every recording, or use another reference.",
            )
        return replace(trial.options, channels=info.channels)


def _baselines(
    cohort: _Cohort, call: Any, features: Sequence[Feature], tolerance: Tolerance
) -> dict[Trial, PackedBaseline]:
    """Each scored trial's baseline: the person's in the same recording, or else all of theirs."""
    groups = {trial: [trial] for trial in cohort.trials if trial.is_baseline}
    measured = cohort.each("Baselines", measure_baseline, groups, call)
    use = ChannelUse(features)
    chosen: dict[Trial, PackedBaseline] = {}
    distinct: dict[PackedBaseline, PackedBaseline] = {}
    for trials in cohort.by_file([t for t in cohort.trials if not t.is_baseline]).values():
        own = [(row, found) for (row,), found in measured if row.subject == trials[0].subject]
        beside = [found for row, found in own if row.source == trials[0].source]
        baseline = _pooled([one.unpack() for one in beside or [found for _, found in own]])
        if own and baseline.norms and baseline.norms[0].preprocessing.sources:
            baseline = own[0][1].unpack()  # Separate ICA fits give different sources.
        known = baseline.norms[0].features if baseline.norms else {}
        null = np.array([feature.scored and feature.name not in known for feature in features])
        if not own:
            cohort.drop(trials, f"Subject {trials[0].subject} has no baseline.")
        elif use.missing(null, tolerance) is None:
            lacking = [features[i].name for i in np.flatnonzero(null).tolist()]
            why = f"The baseline is too short, or too unclean, for {listing(lacking, 3)}."
            cohort.drop(trials, why)
        elif not baseline.norms:
            cohort.drop(trials, "The baseline is too unclean to fit sources on.")
        else:
            spans = [(row.start, row.stop) for row, _ in own if row.source == trials[0].source]
            opens = len(spans) == 1 and spans[0][0] == 0 and spans[0][1] < trials[-1].stop
            packed = PackedBaseline.of(baseline, spans[0][1] if opens else None)
            chosen |= dict.fromkeys(trials, distinct.setdefault(packed, packed))
    return chosen


def _fits_sources(recipe: Recipe) -> bool:
    return recipe.sources is not None and not recipe.sources.unmixing


def _opening_baselines(trials: Sequence[Trial]) -> list[Trial]:
    firsts = {trial.subject: trial for trial in reversed(trials)}.values()
    return [replace(t, label=BASELINE, ratings=None, stop=t.start + _OPENING) for t in firsts]


def build_dataset(
    trials: Sequence[Trial], recipe: Recipe, jobs: Jobs | None = None, *, drop_dead: bool = True
) -> Dataset:
    """Push every trial through the live pipeline. One that cannot be used is named and left out.

    With ``drop_dead`` it keeps the windows that a model could go on with, and the table has NaNs.
    """
    warnings, trials = [], with_targets(trials, recipe)
    if _fits_sources(recipe) and not any(trial.is_baseline for trial in trials):
        trials = [*_opening_baselines(trials), *trials]
        warnings.append(
            f"The manifest has no baselines, so the first {_OPENING:g} s of each person's first "
            "trial serve as one, and are not scored."
        )
    cohort = _Cohort(trials, jobs or Jobs())
    cohort.open()
    resting = [trial for trial in trials if trial.is_baseline]
    while True:
        plan = cohort.common_info(), cohort.is_personal
        context = Context(plan[0], recipe)
        context = pinned(context, choose_features(recipe, context, has_baselines=True)[0])
        features, substitutions = choose_features(recipe, context, has_baselines=bool(resting))
        rows, baselines = _extract(cohort, recipe, context, features, drop_dead)
        for trial in list(rows):
            if why := _keep_scorable(trial, rows[trial], resting, recipe.window):
                cohort.drop([trial], why)
        scored = {trial.subject for trial in cohort.trials if not trial.is_baseline}
        cohort.trials = [trial for trial in cohort.trials if trial.subject in scored]
        # A recording that failed late must not have narrowed the channels for the others.
        if plan == (cohort.common_info(), cohort.is_personal):
            break
    warnings += substitutions
    every = dict.fromkeys(name for t in cohort.trials for name in cohort.infos[t].channels)
    if lacking := [name for name in every if name not in context.electrodes]:
        warnings.append(f"Not every recording has {listing(lacking)}; they are not used.")
    if recipe.normalisation == "baseline" and not resting:
        warnings.append("The manifest has no baselines, so features are not z-scored.")
    kept = [trial for trial in cohort.trials if trial in rows]
    if _fits_sources(recipe) and cohort.is_personal:
        context = Context(context.info, baselines[kept[0]].unpack().norms[0].preprocessing)
    return replace(
        assemble(kept, rows, context, features, warnings, cohort.left_out),
        baselines=[trial for trial in cohort.trials if trial.is_baseline],
        rates={trial.source: cohort.infos[trial].rate for trial in kept},
        hold_out=recipe.hold_out,
    )


def _extract(
    cohort: _Cohort, recipe: Recipe, context: Context, features: Sequence[Feature], drop_dead: bool
) -> tuple[dict[Trial, Rows], dict[Trial, PackedBaseline]]:
    cohort.drop_other_rates(context, rate_bound=any(f.family.rate_bound for f in features))
    request = Request(
        settings=msgspec.structs.replace(
            recipe.settings().under(context.effective), drop_dead=drop_dead
        ),
        features=tuple(feature.name for feature in features),
        smoothing=recipe.smooth_features,
        stride=recipe.effective_stride,
        isolate_trials=cohort.is_personal and recipe.hold_out == "trial",
        last=recipe.last,
    )

    def opening(trial: Trial) -> tuple[str, SourceOptions]:
        return trial.source, cohort.options(trial, context)

    baselines: dict[Trial, PackedBaseline] = {}
    scored = tuple(feature.name for feature in features if feature.scored)
    if scored or _fits_sources(recipe):
        # Sources are fitted only if some feature asks for them.
        asked = scored or request.features[:1]
        of_scored = replace(request, features=asked, stride=0.0, isolate_trials=False, last=None)
        tolerance = model_tolerance(features) if drop_dead else Tolerance(len(features))
        baselines = _baselines(
            cohort,
            lambda one: (*opening(one[0]), (one[0].start, one[0].stop), of_scored),
            features,
            tolerance,
        )

    def call(trials: Sequence[Trial]) -> tuple:
        spans = [(trial.start, trial.stop) for trial in trials]
        return *opening(trials[0]), spans, request, baselines.get(trials[0])

    groups = cohort.by_file([trial for trial in cohort.trials if not trial.is_baseline])
    rows: dict[Trial, Rows] = {}
    for group, results in cohort.each("Features", extract_rows, groups, call):
        rows |= zip(group, results, strict=True)
    return rows, baselines


def _keep_scorable(trial: Trial, rows: Rows, resting: Sequence[Trial], window: float) -> str | None:
    """Drop the windows that are unrated or touch a baseline. If none is left, say why."""
    if not len(rows.times):
        if rows.nulls:
            return f"It has no clean window (mostly {rows.nulls.most_common(1)[0][0]})."
        return f"It does not hold a whole window of {window:g} s."
    keep = np.ones(len(rows.times), bool)
    if trial.ratings:
        keep &= ~np.isnan(trial.ratings.at(rows.times))
    for baseline in resting:
        if baseline.source == trial.source:
            keep &= (rows.times <= baseline.start) | (rows.times - window >= baseline.stop - 1e-2)
    if not keep.all():
        rows.keep(keep)
    return None if keep.any() else "None of its windows is both rated and outside the baseline."
