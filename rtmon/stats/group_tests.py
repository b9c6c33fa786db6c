"""Mass-univariate tests and MANOVA. Every array is (units, features)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np
from scipy import stats
from statsmodels.multivariate.manova import MANOVA
from statsmodels.stats.diagnostic import lilliefors

from rtmon.stream import Floats

FEWEST = 3
"""Units in a group, or pairs, below which nothing is tested."""

_FLAT = 1e-6  # of a column's size: features are float32, so a smaller spread is rounding


@dataclass(frozen=True, kw_only=True)
class Result:
    """The result of one test on every feature. NaN marks a feature that it does not apply to."""

    test: str
    contrast: str = ""
    n: int
    statistic: Floats
    p: Floats
    df1: Floats | float = np.nan
    df2: Floats | float = np.nan
    effect_name: str = ""
    effect: Floats | float = np.nan
    estimate: Floats | float = np.nan
    """A difference of means, or a correlation; ``low`` and ``high`` are its 95% interval."""
    low: Floats | float = np.nan
    high: Floats | float = np.nan
    q: Floats = field(default_factory=lambda: np.empty(0))
    """Set by the caller, over the whole family of tests; see `false_discovery`."""


@dataclass(frozen=True)
class Manova:
    """The result of a MANOVA by Pillai's trace."""

    pillai: float
    f: float
    df1: float
    df2: float
    p: float
    n: int
    variables: int
    components: int | None
    """How many principal components stood in for the variables, if they were too many."""
    kept: float
    """The share of their variance that was tested."""


def false_discovery(p: Floats) -> Floats:
    """The q-values of Benjamini and Hochberg (1995), over all of ``p`` that is not NaN."""
    q, known = np.full(p.shape, np.nan), np.isfinite(p)
    q[known] = stats.false_discovery_control(p[known])
    return q


def varies(values: Floats) -> np.ndarray:
    return np.ptp(values, axis=0) > _FLAT * np.abs(values).max(axis=0)


def _where(usable: np.ndarray, **columns: Floats) -> dict:
    return {name: np.where(usable, column, np.nan) for name, column in columns.items()}


def _hedges(df: float) -> float:
    return 1 - 3 / (4 * df - 1)


def _residuals(groups: Sequence[Floats]) -> Floats:
    return np.vstack([group - group.mean(axis=0) for group in groups])


def _vary_within(groups: Sequence[Floats]) -> np.ndarray:
    return np.any([varies(group) for group in groups], axis=0)


def anova(groups: Sequence[Floats]) -> Result:
    """One-way ANOVA between groups."""
    n, df1 = sum(map(len, groups)), len(groups) - 1
    f, p = stats.f_oneway(*groups, axis=0)
    df2 = n - len(groups)
    values = _where(_vary_within(groups), statistic=f, p=p, effect=f * df1 / (f * df1 + df2))
    return Result(test="anova", n=n, df1=df1, df2=df2, effect_name="eta_squared", **values)


def repeated_anova(conditions: Sequence[Floats]) -> Result:
    """One-way repeated-measures ANOVA, with the Greenhouse-Geisser correction."""
    n, df = len(conditions[0]), len(conditions) - 1
    cube = np.stack(conditions)
    cube = cube - cube.mean(axis=0)
    means = cube.mean(axis=1, keepdims=True)
    products = np.einsum("anf,bnf->abf", cube - means, cube - means)
    between, error = n * (means**2).sum(axis=(0, 1)), np.trace(products)
    epsilon = error**2 / (df * (products**2).sum(axis=(0, 1)))
    f, df1, df2 = between / error * (n - 1), epsilon * df, epsilon * df * (n - 1)
    values = _where(
        _vary_within(list(cube)),
        statistic=f,
        p=stats.f.sf(f, df1, df2),
        df1=df1,
        df2=df2,
        effect=between / (between + error),
    )
    return Result(test="repeated_anova", n=n, effect_name="partial_eta_squared", **values)


def welch(first: Floats, second: Floats, contrast: str) -> Result:
    """Welch's t-test of ``second`` minus ``first``. Every contrast has that direction."""
    n, found = len(first) + len(second), stats.ttest_ind(second, first, equal_var=False)
    difference = second.mean(axis=0) - first.mean(axis=0)
    spread = _residuals([first, second]).std(axis=0, ddof=2)
    values = _where(
        _vary_within([first, second]),
        statistic=found.statistic,
        p=found.pvalue,
        df2=found.df,
        effect=_hedges(n - 2) * difference / spread,
        estimate=difference,
        **found.confidence_interval()._asdict(),
    )
    return Result(test="welch_t", contrast=contrast, n=n, effect_name="hedges_g", **values)


def rank_sum(first: Floats, second: Floats, contrast: str) -> Result:
    u, p = np.array([stats.mannwhitneyu(b, a) for a, b in zip(first.T, second.T, strict=True)]).T
    both, effect = np.vstack([first, second]), 2 * u / (len(first) * len(second)) - 1
    values = _where(varies(both), statistic=u, p=p, effect=effect)
    return Result(
        test="wilcoxon_rank_sum",
        contrast=contrast,
        n=len(both),
        effect_name="rank_biserial",
        **values,
    )


def paired_t(differences: Floats, contrast: str) -> Result:
    n, found, mean = len(differences), stats.ttest_1samp(differences, 0), differences.mean(axis=0)
    values = _where(
        varies(differences),
        statistic=found.statistic,
        p=found.pvalue,
        effect=_hedges(n - 1) * mean / differences.std(axis=0, ddof=1),
        estimate=mean,
        **found.confidence_interval()._asdict(),
    )
    return Result(
        test="paired_t", contrast=contrast, n=n, df2=n - 1, effect_name="hedges_gz", **values
    )


def signed_rank(differences: Floats, contrast: str = "") -> Result:
    usable = varies(differences)
    found = np.full((3, len(usable)), np.nan)
    for column in np.flatnonzero(usable):
        values = differences[:, column][differences[:, column] != 0]
        ranks = stats.rankdata(np.abs(values))
        found[:, column] = *stats.wilcoxon(values), np.sign(values) @ ranks / ranks.sum()
    return Result(
        test="wilcoxon_signed_rank",
        contrast=contrast,
        n=len(differences),
        effect_name="rank_biserial",
        **dict(zip(("statistic", "p", "effect"), found, strict=True)),
    )


def mean_correlation(fisher_z: Floats) -> Result:
    """One-sample t-test of the units' own correlations, given as Fisher's z, against zero."""
    found = paired_t(fisher_z, "")
    r, low, high = np.tanh(found.estimate), np.tanh(found.low), np.tanh(found.high)
    test, name = "within_correlation_t", "mean_r"
    return replace(found, test=test, effect_name=name, effect=r, estimate=r, low=low, high=high)


def pearson(values: Floats, ratings: Floats) -> Result:
    n, usable = len(values), varies(values)
    found = np.full((4, len(usable)), np.nan)
    for column in np.flatnonzero(usable):
        one = stats.pearsonr(values[:, column], ratings)
        found[:, column] = *one, *one.confidence_interval()
    r, p, low, high = found
    return Result(
        test="pearson",
        n=n,
        statistic=r,
        p=p,
        df2=n - 2,
        effect_name="r",
        effect=r,
        estimate=r,
        low=low,
        high=high,
    )


def spearman(values: Floats, ratings: Floats) -> Result:
    """Spearman's rank correlation. Up to 7 units, p is exact: the t approximation is too small."""
    ranks, order = (
        stats.zscore(stats.rankdata(values, axis=0)),
        stats.zscore(stats.rankdata(ratings)),
    )
    if len(values) > 7:
        found = pearson(np.nan_to_num(ranks), order)
        rho, p = found.statistic, found.p
    else:
        rho = order @ ranks / len(order)
        shuffled = np.array(list(permutations(order)))
        p = np.array([np.mean(np.abs(shuffled @ r) >= abs(order @ r) - 1e-9) for r in ranks.T])
    found_values = _where(varies(values), statistic=rho, p=p, effect=rho)
    return Result(test="spearman", n=len(values), effect_name="rho", **found_values)


def normality(groups: Sequence[Floats], contrast: str = "") -> Result:
    """Lilliefors's test of normality, on the residuals about each group's mean. Needs 4 units."""
    residuals = _residuals(groups)
    found = np.full((2, residuals.shape[1]), np.nan)
    for column in np.flatnonzero(_vary_within(groups) & (len(residuals) >= 4)):
        found[:, column] = lilliefors(residuals[:, column])
    return Result(
        test="lilliefors", contrast=contrast, n=len(residuals), statistic=found[0], p=found[1]
    )


def manova(values: Floats, predictors: Floats | None = None) -> Manova | None:
    """MANOVA by Pillai's trace, of ``predictors`` (units, terms) or else of a zero mean.

    More variables than half the error's degrees of freedom are replaced by that many principal
    components. These are found without the predictors, and about the mean that the null
    hypothesis states, which keeps the test exact (Läuter 1996). None if two do not fit.
    """
    n, values = len(values), values[:, varies(values)]
    design = np.ones((n, 1))
    if predictors is not None:
        values, design = values - values.mean(axis=0), np.column_stack([design, predictors])
    most = (n - design.shape[1]) // 2
    if min(most, values.shape[1]) < 2:
        return None
    scores, sizes, _ = np.linalg.svd(values / np.linalg.norm(values, axis=0), full_matrices=False)
    rank = int(np.count_nonzero(sizes > _FLAT * sizes[0]))
    if (count := min(most, rank)) < 2:
        return None
    terms = np.eye(design.shape[1])[int(predictors is not None) :]
    table = MANOVA(scores[:, :count], design).mv_test([("effect", terms)])["effect"]["stat"]
    row = table.loc["Pillai's trace"]
    pillai, f, df1, df2, p = (
        float(row[name]) for name in ("Value", "F Value", "Num DF", "Den DF", "Pr > F")
    )
    kept = float((sizes[:count] ** 2).sum() / (sizes**2).sum())
    return Manova(pillai, f, df1, df2, p, n, values.shape[1], count if count < rank else None, kept)
