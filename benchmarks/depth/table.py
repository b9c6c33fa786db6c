"""`hypnosis` on the table of rated blocks, with each person held out."""

from itertools import combinations
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold

from benchmarks.depth.held_out import fitted_without
from rtmon import load_model
from rtmon.estimators.trained import TrainedModel
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.feature_table import read_feature_table
from rtmon.training.recipe import Recipe, load_recipe

_THREE = ("frontal", "central", "posterior")
_SIDES = [f"{s}_{a}" for s in ("left", "right") for a in ("frontal", "central", "parietal")]
# Inputs that muscle and drift cannot reach.
_CANDIDATES = {
    "theta's share in three regions": [f"fold.ratio.theta-slow.{r}" for r in _THREE],
    "in one": ["fold.ratio.theta-slow.all"],
    "in six": [f"fold.ratio.theta-slow.{r}" for r in _SIDES],
    "theta and alpha power": [f"fold.power.{b}.{r}" for b in ("theta", "alpha") for r in _THREE],
}


def blocks(data: Path, recipe: Recipe | None = None, **changes: object) -> Dataset:
    own = load_recipe("hypnosis")
    recipe = replace(recipe or own, table=replace(own.table, montages={}), **changes)
    return read_feature_table(data / "hypnosis" / "band_power.csv", recipe).data


def _centred(table: Dataset, values: np.ndarray) -> np.ndarray:
    means = np.bincount(table.subject, values) / np.bincount(table.subject)
    return values - means[table.subject]


def block_deviation(table: Dataset, model: TrainedModel) -> float:
    """The SD of the model's estimates between one person's rated blocks."""
    return float(_centred(table, model.graph(table.inputs)[:, 0]).std())


def _nested_r(data: Path) -> float:
    """r within a person, when the inputs and the penalty are chosen on the other people."""
    tables = [blocks(data, features=tuple(names)) for names in _CANDIDATES.values()]
    table, folds = tables[0], GroupKFold(10)
    ratings, found = _centred(table, table.targets), np.empty(len(table.targets))
    inputs = [np.column_stack([_centred(table, x) for x in each.inputs.T]) for each in tables]
    for train, test in folds.split(ratings, groups=table.subject):
        grid = {"alpha": [0.1, 1, 10, 100]}
        searches = [
            GridSearchCV(Ridge(), grid, scoring="neg_mean_squared_error", cv=folds).fit(
                x[train], ratings[train], groups=table.subject[train]
            )
            for x in inputs
        ]
        best = int(np.argmax([search.best_score_ for search in searches]))
        found[test] = searches[best].predict(inputs[best][test])
    return float(np.corrcoef(found, ratings)[0, 1])


def print_scores(data: Path) -> None:
    table = blocks(data)
    for name, score in load_model("hypnosis").metadata.montages.items():
        within, across = (
            "{:.2f} ({:.2f} to {:.2f})".format(*r) for r in (score.within, score.across)
        )
        print(f"  {name}: r within a person {within}, across {across}; error {score.error:.2f}")
    others = [table.targets[table.subject != each].mean() for each in table.subject]
    print(f"  a constant's error: {np.abs(table.targets - others).mean():.2f}")
    print(
        f"  choosing among {len(_CANDIDATES)} sets of inputs in the folds: r {_nested_r(data):.2f}"
    )


def _closing_rests(data: Path) -> dict[str, np.ndarray]:
    """Each person's inputs in the rest that followed all their blocks. It has no rating."""
    recipe = load_recipe("hypnosis")
    layout = replace(recipe.table, rows=("baseline2", "experience1"), rating="none", montages={})
    unrated = replace(recipe, table=layout, target="labels")
    rows = read_feature_table(data / "hypnosis" / "band_power.csv", unrated).data
    trials = (rows.trials[number] for number in rows.trial)
    return {
        t.subject: x for t, x in zip(trials, rows.inputs, strict=True) if t.label == "baseline2"
    }


def print_agreement(data: Path) -> None:
    """How often a clear change agrees with the ratings."""
    table, closing = blocks(data), _closing_rests(data)
    changes, closings = np.empty(len(table.targets)), []
    for number, person in enumerate(table.subjects):
        model, own = fitted_without("hypnosis", table, [person]), table.subject == number
        changes[own] = model.graph(table.inputs[own])[:, 0] - model.baseline_level
        if person in closing:
            closings.append(model.graph(closing[person][None]).item() - model.baseline_level)
    limit, ratings = load_model("hypnosis").metadata.rest_limit, table.targets
    usual = _centred(table, ratings)
    for word, chosen in (
        ("deeper", changes > limit),
        ("no clear change", abs(changes) <= limit),
        ("lighter", changes < -limit),
    ):
        above, below = (usual[chosen] > 0).sum(), (usual[chosen] < 0).sum()
        print(
            f"  {word}: {chosen.sum()} blocks, rated {ratings[chosen].mean():.1f} on average; "
            f"{above} above the person's own mean and {below} below"
        )
    pairs = [p for p in combinations(range(len(ratings)), 2) if not np.ptp(table.subject[[*p]])]
    first, second = np.array(pairs).T
    moved, rated = changes[second] - changes[first], ratings[second] - ratings[first]
    clear = abs(moved) > limit
    same, opposite = ((sign * moved * rated > 0)[clear].sum() for sign in (1, -1))
    print(
        f"  {clear.sum()} of {len(pairs)} pairs of one person's blocks differ clearly; the rating "
        f"moved the same way in {same}, and the other way in {opposite}"
    )
    calm = np.mean(np.abs(closings) <= limit)
    print(f"  the rest after all the blocks reads no clear change in {calm:.0%} of {len(closings)}")
