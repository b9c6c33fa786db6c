"""Directed connectivity (PDC, DTF, Granger causality) and the checks of its MVAR model."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import permutations

import numpy as np
from msgspec.structs import replace

from rtmon.channels import canonical, electrode
from rtmon.errors import UserError, listing
from rtmon.features.base import (
    Family,
    Feature,
    Parameter,
    Sites,
    WholeWindow,
    each_band,
    unqualified,
)
from rtmon.features.connectivity.autoregression import Autoregression, NoFitError
from rtmon.kernels.zscores import LOG
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window
from rtmon.settings import Band
from rtmon.stream import Floats

ORDER = Parameter(
    "mvar_order",
    0,
    lambda order: type(order) is int and 0 <= order <= 100,
    "a whole number up to 100, or 0 to suit the window",
)
SELECT = Parameter("mvar_select", "none", ("none", "aic", "bic").__contains__, "none, aic or bic")
RIDGE = Parameter("mvar_ridge", 1e-4, lambda ridge: 0 <= ridge <= 10, "0 to 10")
SCALE = Parameter("mvar_scale", "none", ("none", "max").__contains__, "none or max")
CHANNELS = Parameter(
    "mvar_channels", "", lambda names: isinstance(names, str), "names with commas between them"
)
MIN_WHITENESS = Parameter("mvar_min_whiteness", 0, lambda share: 0 <= share <= 1, "0 to 1")
MIN_CONSISTENCY = Parameter("mvar_min_consistency", 0, lambda pct: 0 <= pct <= 100, "0 to 100")
_PARAMETERS = (ORDER, SELECT, RIDGE, SCALE, CHANNELS, MIN_WHITENESS, MIN_CONSISTENCY)

_USUAL_ORDER, _USUAL_ROWS_PER_WEIGHT = 10, 5
_MOST_WEIGHTS = 4096
_STEP = 0.5  # Hz between the frequencies that a band is averaged over
_LOBES = {"frontal": "Fp|AFp|AF|AFF|F|FFC|FC", "parietal": "CP|CPP|P|PPO|PO"}
_INTACT = 0.5  # the share of a window that must be free of artefacts in every channel
_CHECKS: dict[str, Callable[[Autoregression], float]] = {
    "whiteness": Autoregression.whiteness,
    "consistency": Autoregression.consistency,
    "stability": Autoregression.stability,
    "order": lambda model: model.order,
}

_Group = tuple[int, ...]
_Links = dict[str, tuple[_Group | None, _Group | None]]
"""A site's senders and receivers. None stands for every channel outside the other group."""


def modelled(context: Context) -> _Group:
    """The channels that the model is fitted on."""
    names = [canonical(name) for name in CHANNELS.of(context).split(",") if name.strip()]
    index = {name.lower(): i for i, name in enumerate(context.channels)}
    if missing := [name for name in names if name.lower() not in index]:
        raise UserError(
            f"The MVAR model needs {listing(missing, 64)}, which the source lacks "
            f"(it has {listing(context.channels, 32)}).",
            "Use a source with those channels, or list others in mvar_channels.",
        )
    channels = tuple(sorted({index[name.lower()] for name in names} or index.values()))
    if len(channels) < 2:
        raise UserError("An MVAR model needs at least two channels.", "Give it more of them.")
    return channels


def pinned(context: Context, features: Sequence[Feature]) -> Context:
    """``context`` with the model's channels listed, so that a source with more gives the same.

    ICA sources carry their own list.
    """
    settings = context.preprocessing
    if settings.sources or not any(CHANNELS in f.family.parameters for f in features):
        return context
    listed = {CHANNELS.name: ",".join(_each(context))}
    return Context(context.info, replace(settings, parameters=settings.parameters | listed))


def _each(context: Context) -> dict[str, _Group]:
    return {context.channels[i]: (i,) for i in modelled(context)}


def _regions(context: Context) -> dict[str, _Group]:
    placed = {name: i for name, (i,) in _each(context).items() if electrode(name)}
    regions = {
        f"{side}_{lobe}": tuple(
            i for name, i in placed.items() if re.fullmatch(rf"({rows})\d?[{digits}]h?", name)
        )
        for lobe, rows in _LOBES.items()
        for side, digits in (("left", "13579"), ("right", "02468"))
    }
    return {name: members for name, members in regions.items() if members}


def _between(groups: dict[str, _Group]) -> _Links:
    return {f"{a}>{b}": (groups[a], groups[b]) for a, b in permutations(groups, 2)}


_FORMS: dict[str, Callable[[Context], _Links]] = {
    "": lambda c: _between(_each(c)),
    "inflow": lambda c: {name: (None, to) for name, to in (_each(c) | _regions(c)).items()},
    "outflow": lambda c: {name: (of, None) for name, of in (_each(c) | _regions(c)).items()},
    "flow": lambda c: _between(_regions(c)),
}


def _required(context: Context) -> _Group:
    """The listed channels, which must all be usable: losing one would change the model."""
    return modelled(context) if CHANNELS.of(context) else ()


def _link_sites(form: str, context: Context) -> Sites:
    required, links = _required(context), _FORMS[form](context)
    return {site: required or (of or ()) + (to or ()) for site, (of, to) in links.items()}


def _check_sites(context: Context) -> Sites:
    return dict.fromkeys(_CHECKS, _required(context))


def frequencies(band: Band) -> Floats:
    """The middles of equal parts of ``band``, in Hz."""
    parts = min(max(math.ceil((band[1] - band[0]) / _STEP), 4), 64)
    return band[0] + (band[1] - band[0]) * (np.arange(parts) + 0.5) / parts


@cache
def _load_kernels() -> None:
    """Load the MVAR kernels now, since the warm-up's window may be too short to fit."""
    noise = np.random.default_rng(0).standard_normal((2, 64))
    model = Autoregression(noise, np.ones(64, np.bool_), order=1)
    model.stability(sign_only=True), model.whiteness(), model.spectra(np.zeros(1))


class _Readings:
    """Features of one directed measure, each a mean over some cells of its band's matrix."""

    def __init__(self, features: dict[int, Feature], context: Context, bands: list[str]) -> None:
        forms = {form: cache(partial(links, context)) for form, links in _FORMS.items()}
        every, count, cells = modelled(context), len(context.channels), []
        for number, feature in enumerate(features.values()):
            of, to = forms[feature.family.name.partition("_")[2]]()[feature.site]
            first = bands.index(feature.qualifier) * count
            cells += [
                (number, (first + i) * count + j)
                for i in to or set(every).difference(of or ())
                for j in of or set(every).difference(to or ())
            ]
        self._places = np.array(list(features))
        self._owners, self._cells = np.array(cells, np.int64).reshape(-1, 2).T

    def write(self, matrices: Floats, out: Floats) -> None:
        """``matrices`` is (bands, receivers, senders), with NaN for a channel left out."""
        values = matrices.ravel()[self._cells]
        known, size = ~np.isnan(values), len(self._places)
        counts = np.bincount(self._owners[known], minlength=size)
        totals = np.bincount(self._owners[known], values[known], size)
        out[self._places] = totals / np.where(counts, counts, np.nan)


class Connectivity(WholeWindow):
    """Directed connectivity, from one MVAR fit for each window."""

    def __init__(self, features: Sequence[Feature], context: Context) -> None:
        self._names, self._channels = context.channels, modelled(context)
        samples = context.preprocessing.window * context.rate
        usual = int(samples / (_USUAL_ROWS_PER_WEIGHT * len(self._channels)))
        order = ORDER.of(context) or min(max(usual, 1), _USUAL_ORDER)
        if order * len(self._channels) > _MOST_WEIGHTS:
            raise UserError(
                f"An MVAR model of order {order} on {len(self._channels)} channels is too large.",
                "Lower mvar_order, or list fewer channels in mvar_channels.",
            )
        self._fit = partial(
            Autoregression, order=order, ridge=RIDGE.of(context), select=SELECT.of(context)
        )
        self._to_maximum = SCALE.of(context) == "max"
        self._min_whiteness = MIN_WHITENESS.of(context)
        self._min_consistency = MIN_CONSISTENCY.of(context)

        measures: dict[str, dict[int, Feature]] = {}
        for i, feature in enumerate(features):
            measures.setdefault(feature.family.name.partition("_")[0], {})[i] = feature
        self._checks = {i: feature.site for i, feature in measures.pop("mvar", {}).items()}
        bands = list(dict.fromkeys(f.qualifier for f in features if f.qualifier))
        self._readings = {name: _Readings(of, context, bands) for name, of in measures.items()}
        grids = [frequencies(context.bands[band]) / context.rate for band in bands]
        self._cycles = np.concatenate([[], *grids])
        self._sizes = np.array([len(grid) for grid in grids], np.int64)
        _load_kernels()

    def compute(self, window: Window, out: Floats) -> dict[int, str] | None:
        try:
            self._compute(window, out)
        except NoFitError as error:
            return dict.fromkeys(np.flatnonzero(np.isnan(out)).tolist(), str(error))
        return None

    def _compute(self, window: Window, out: Floats) -> None:
        # A dead channel is left out. One that comes and goes would make the others' values jump.
        alive = [channel for channel in self._channels if window.clean[channel].any()]
        faulty = [channel for channel in alive if not window.usable([channel])]
        if faulty or len(alive) < 2:
            names = (self._names[c] for c in faulty or self._channels if not window.usable([c]))
            raise NoFitError(f"bad channel: {', '.join(names)}")
        # Repair lowers the rank, which would show as links. So the unrepaired signal is fitted.
        if (intact := np.logical_and.reduce(window.intact[alive])).mean() < _INTACT:
            spoilt = (self._names[c] for c in alive if not window.intact[c].all())
            raise NoFitError(f"artefact: {', '.join(spoilt)}")
        model = self._fit(window.unrepaired[alive], intact)
        stable = model.stability(sign_only=True) < 0
        for i, check in self._checks.items():
            if stable or check != "consistency":
                out[i] = _CHECKS[check](model)
        if not stable:
            raise NoFitError("unstable")
        # A check that has too few samples is NaN, and fails.
        if self._min_whiteness and not model.whiteness() >= self._min_whiteness:
            raise NoFitError("residuals not white")
        if self._min_consistency and not model.consistency() >= self._min_consistency:
            raise NoFitError("low consistency")
        spectra, starts = model.spectra(self._cycles), self._sizes.cumsum() - self._sizes
        for measure, readings in self._readings.items():
            means = np.add.reduceat(getattr(spectra, measure)(), starts)
            means *= (1 - np.eye(len(alive))) / self._sizes[:, None, None]
            if self._to_maximum:
                means /= means.max(axis=(1, 2), keepdims=True).clip(1e-300)
            matrices = np.full((len(means), len(self._names), len(self._names)), np.nan)
            matrices[:, np.array(alive)[:, None], alive] = means
            readings.write(matrices, out)


_family = partial(Family, computer=Connectivity, rate_bound=True, parameters=_PARAMETERS)

FAMILIES = (
    *(
        _family(
            f"{measure}_{form}".rstrip("_"),
            qualifiers=each_band,
            sites=partial(_link_sites, form),
            transform=LOG,
        )
        for measure in ("pdc", "dtf", "granger")
        for form in _FORMS
    ),
    _family("mvar", qualifiers=unqualified, sites=_check_sites),
)
