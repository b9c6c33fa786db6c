"""Feature lookup: a recipe's patterns, resolved for one set of channels."""

from rtmon.errors import UserError
from rtmon.features.base import Feature
from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.training.recipe import Recipe


def _available(pattern: str, recipe: Recipe, catalogue: Catalogue) -> str | None:
    """``pattern`` at its own electrode or the first substitute present; None if there is none."""
    front, dot, site = pattern.rpartition(".")
    others = {name.lower(): sites for name, sites in recipe.substitutes.items()}
    forms = (front + dot + each for each in (site, *others.get(site.lower(), ())))
    return next((form for form in forms if next(catalogue.matches(form), None)), None)


def choose_features(
    recipe: Recipe, context: Context, *, has_baselines: bool
) -> tuple[list[Feature], list[str]]:
    """The features, and a warning for each electrode that was substituted."""
    catalogue = Catalogue(context)
    patterns = {p: _available(p, recipe, catalogue) or p for p in recipe.features}
    for pattern in recipe.optional_features:
        if form := _available(pattern, recipe, catalogue):
            patterns[pattern] = form
    features = catalogue.select(patterns.values())
    sites = {asked.rpartition(".")[2]: used.rpartition(".")[2] for asked, used in patterns.items()}
    notes = [f"{used} stands in for {asked}." for asked, used in sites.items() if used != asked]
    if not has_baselines and any(feature.scored for feature in features):
        raise UserError(
            "z-scores and ratios need each person's baseline, and the manifest has none.",
            "Add rows with the label baseline, or ask for features without 'z.' or 'fold.'.",
        )
    if has_baselines and recipe.normalisation == "baseline":
        features = list(dict.fromkeys(feature._replace(scored=True) for feature in features))
    return features, notes
