"""Saved baselines: take one from a feature extractor, or give it one."""

from rtmon.errors import UserError, listing
from rtmon.features.spectral.envelope import is_envelope
from rtmon.normalisation.baseline import Baseline, Norms
from rtmon.normalisation.zscores import FixedBaseline
from rtmon.pipeline.extractor import FeatureExtractor
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.envelope_filters import Taps, filter_name


def gather(extractor: FeatureExtractor) -> Norms | None:
    """The fixed baseline of ``extractor`` so far, less the features that have too little."""
    features = {
        feature.name: norm
        for group in (extractor.fast, extractor.slow)
        if isinstance(group.baseline, FixedBaseline)
        for feature, norm in zip(group.scored, group.baseline.norms(), strict=True)
        if norm is not None
    }
    context, envelopes = extractor.context, extractor.envelope_filters
    filters = envelopes.filters() if envelopes else {}
    if not features and not filters:
        return None
    repair = extractor.repairer.calibration() if extractor.repairer else ()
    scored = (feature.name for feature in extractor.features if feature.scored)
    unmeasured = tuple(name for name in scored if name not in features)
    return Norms(context.effective, context.rate, features, filters, repair, unmeasured)


def predates_repair(baseline: Baseline, context: Context) -> bool:
    """Whether ``baseline`` suits ``context`` only without repair."""
    saved = [norms.preprocessing.unfitted() for norms in baseline.norms]
    wanted = context.effective.unfitted()
    return wanted not in saved and wanted.unrepaired() in saved


def apply(baseline: Baseline, extractor: FeatureExtractor) -> None:
    """Give ``extractor`` its norms, refusing a baseline that was measured another way.

    A feature that the baseline tried and failed to measure, as on a dead electrode, stays null.
    """
    context = extractor.context
    alike = [norms for norms in baseline.norms if norms.preprocessing == context.effective]
    for group in (extractor.fast, extractor.slow):
        if not group.scored:
            continue
        if not isinstance(group.baseline, FixedBaseline):
            raise UserError("A saved baseline cannot roll.", "Leave out one or the other.")
        if not alike:
            raise UserError(
                "The saved baseline was measured with another window, filters, bands or device.",
                "Use the settings and models that it was saved with, or measure a new one.",
            )
        found = [
            next(
                (
                    norms.features[feature.name]
                    for norms in alike
                    if feature.name in norms.features
                    and (norms.rate == context.rate or not feature.family.rate_bound)
                ),
                None,
            )
            for feature in group.scored
        ]
        missing = [f.name for f, norm in zip(group.scored, found, strict=True) if norm is None]
        excused = {name for norms in alike for name in norms.unmeasured}
        if missing and not (extractor.settings.drop_dead and any(found) and excused >= {*missing}):
            raise UserError(
                f"The saved baseline lacks {listing(missing, 8)}.",
                "Save it from a run with the same features and models, and good contact.",
            )
        group.baseline.adopt(found)
    if extractor.repairer and (saved := next((n.repair for n in alike if n.repair), None)):
        extractor.repairer.adopt(saved)
    if extractor.envelope_filters:
        extractor.envelope_filters.adopt(_filters(alike, extractor))


def _filters(alike: list[Norms], extractor: FeatureExtractor) -> dict[str, Taps]:
    """The saved envelope filters. A scored envelope gets those that its norm came from."""
    context = extractor.context
    filters: dict[str, Taps] = {}
    for each in reversed(alike):
        filters |= each.filters if each.rate == context.rate else {}
    for feature in filter(is_envelope, extractor.fast.scored):
        if (norms := next((n for n in alike if feature.name in n.features), None)) is None:
            continue
        names = [filter_name(context, feature.qualifier, c) for c in feature.channels]
        if norms.rate != context.rate or not all(name in norms.filters for name in names):
            raise UserError(
                f"The baseline holds no filter for {feature.name} at {context.rate:g} Hz.",
                "Measure it in one unbroken segment, at this sampling rate.",
            )
        filters |= {name: norms.filters[name] for name in names}
    return filters
