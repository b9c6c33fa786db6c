"""Training recipes: which features a model takes, and how it is fitted."""

from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from rtmon.bundled import bundled
from rtmon.errors import UserError, listing
from rtmon.estimators.loading import find, is_index
from rtmon.estimators.smoothing import Smoothing
from rtmon.settings import Preprocessing, Settings, require
from rtmon.stored import convert_versioned, read_toml

VERSION = 1

_MOST_STAGES = 12
_Count = Annotated[int, msgspec.Meta(ge=1)]


class Selection(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Feature selection: how features are ranked, and how many are kept."""

    method: Literal["anova", "wilcoxon", "weights"]
    keep: _Count | Annotated[tuple[_Count, ...], msgspec.Meta(min_length=1)]
    """How many features. A list is tuned."""


class RestSpread(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """How a model's smoothed inputs vary in people at rest, after their baseline."""

    deviation: Annotated[float, msgspec.Meta(gt=0, le=1e6)]
    """Each input's root mean square."""
    correlation: Annotated[float, msgspec.Meta(ge=0, le=1)]
    """Between any two inputs."""


class TableLayout(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How to read a feature table. The defaults are rtmon's own layout."""

    subject: str = "subject"
    label: str = "label"
    rating: str = "rating"
    """The names of those three columns."""
    baseline: str = "baseline"
    """The label of the baseline rows."""
    rows: tuple[str, ...] = ("*",)
    """Patterns for the labels of the other rows to use."""
    columns: dict[str, str] = {}
    """For a feature, the column that holds it. ``{band}`` in both stands for each band."""
    bandwidths: dict[str, Annotated[float, msgspec.Meta(gt=0, le=1e6)]] = {}
    """For a band whose mapped power is a mean density in µV²/Hz, its width in Hz."""
    channels: tuple[str, ...] = ()
    """The electrodes behind the table. They weigh the regions in a larger one."""
    rate: float | None = None
    montages: dict[str, tuple[str, ...]] = {}
    """Other sets of electrodes, for whose regions the model is scored too."""
    credit: str = ""
    caveat: str = ""
    """Added to the recipe's, for a model that is fitted on this table."""


class Recipe(Preprocessing, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A training recipe, as read from TOML."""

    version: int = VERSION
    description: str = ""
    caveat: str = ""
    features: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]
    """Patterns that must match."""
    optional_features: tuple[str, ...] = ()
    """Patterns that are skipped where the channels cannot give them."""
    substitutes: dict[str, tuple[str, ...]] = {}
    """For each electrode, those to use in its place if it is missing, best first."""
    target: Literal["labels", "ratings"] | None = None
    """What it is fitted to. By default, ratings if the manifest has them."""
    last: float | None = None
    """Use only the windows that end within this many seconds of their trial's end."""
    stages: tuple[str, ...] = ()
    """Names for clusters, in rising order. They are then fitted without labels or ratings."""
    normalisation: Literal["baseline", "none"] = "baseline"
    """Whether features are z-scored against each person's baseline."""
    hop: float | None = None
    """Seconds between estimates. By default, the run's."""
    stride: float | None = None
    """Seconds between the windows that are fitted and scored. By default, half a window."""
    hold_out: Literal["trial", "session"] = "trial"
    """What is held out if there is one person. A session is a recording."""
    folds: Annotated[int, msgspec.Meta(ge=2)] | None = None
    """The most folds of the cross-validation, in place of the usual number."""
    repeats: Annotated[int, msgspec.Meta(ge=1, le=100)] = 1
    """How often the cross-validation is run, each time with other folds."""
    balance_families: bool = False
    """Scale so that each family has the same total variance, however many features it has."""
    selection: Selection | None = None
    classifier: dict[str, Any] = {}
    regressor: dict[str, Any] = {}
    """For labels and for ratings: ``learner``, and its parameters. A list is tuned."""
    class_values: dict[str, float] = {}
    """A number for each label. The estimate is then their mean, weighted by probability."""
    smooth_features: Smoothing = Smoothing()
    smooth_output: Smoothing = Smoothing()
    scale: str = ""
    """The name of the rating scale. The app and the reports know ``depth`` and ``valence``."""
    limits: tuple[float, float] | None = None
    """The ends of the rating scale. An estimate and its interval are clipped to them."""
    rest: RestSpread | None = None
    """With it, a change from the baseline is set against the range of rest."""
    table: TableLayout | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.settings()
        # A window before its trial's start would belong to the trial before.
        onset = self.locked.start if self.locked else 0
        require(onset >= 0, "locked.start", onset, "0 or more seconds in a recipe")
        require(self.hop != 0, "hop", self.hop, "seconds above 0")
        require(self.stride is None or 0 < self.stride < 1e6, "stride", self.stride, "seconds")
        for value in self.class_values.values():
            require(abs(value) < 1e12, "class_values", value, "finite numbers")
        require(self.last is None or 0 < self.last < 1e6, "last", self.last, "seconds above 0")
        low, high = self.limits or (0, 1)
        require(-1e12 < low < high < 1e12, "limits", f"{low:g} to {high:g}", "rising numbers")
        stages, count = listing(self.stages), len(self.stages)
        distinct = len(set(self.stages)) == count != 1 and count <= _MOST_STAGES
        require(distinct, "stages", stages, f"2 to {_MOST_STAGES} different names")
        supervised = self.selection or self.classifier or self.regressor
        alone = not (self.stages and supervised)
        require(alone, "stages", "used with a learner or a selection", "one or the other")
        markov = self.smooth_features.kind == "markov" or (
            self.smooth_output.kind == "markov" and not self.stages
        )
        require(not markov, "kind", "markov", "mean or median, unless it is the output of stages")

    @property
    def effective_stride(self) -> float:
        return self.stride or self.window / 2

    def settings(self) -> Settings:
        """The settings of a run that leaves everything to this recipe."""
        return Settings().under(self, hop=self.hop)


def load_recipe(name: str | Path) -> Recipe:
    """A bundled recipe by its name, or the user's own TOML file.

    ``NAME:VARIANT`` puts the keys of its table ``[variants.VARIANT]`` in place of the recipe's.
    """
    path, variant = find(name, (".toml",)), None
    if path is None and ":" in str(name):
        stem, _, variant = str(name).rpartition(":")
        path = find(stem, (".toml",))
    if path is None:
        files = sorted(bundled("models").glob("*.toml"))
        known = listing(file.stem for file in files if not is_index(file))
        raise UserError(
            f"There is no recipe called {name}.", f"Give a TOML file, or one of {known}."
        )
    if is_index(path):
        raise UserError(
            f"{name} is an index, which needs no training.", f"Run with --model {name}."
        )
    fields = read_toml(path)
    variants = fields.pop("variants", {})
    tables = isinstance(variants, dict) and all(isinstance(v, dict) for v in variants.values())
    require(tables, "variants", "anything but tables", "each as [variants.NAME]")
    if variant is not None:
        if variant not in variants:
            cure = f"Give one of {listing(variants, 32)}." if variants else "Leave it out."
            raise UserError(f"The recipe {path.stem} has no variant {variant!r}.", cure)
        fields |= variants[variant]
    return convert_versioned(fields, Recipe, newest=VERSION, what="recipe", name=path)
