"""Fractal dimensions and DFA: of a cleaned channel, of an IMF, or of a Hilbert-Huang band."""

import math
from collections.abc import Iterable, Sequence

from rtmon.features.base import Family, Feature, Parameter, each_channel
from rtmon.features.emd.modes import MAX_IMFS, FromModes
from rtmon.kernels import Floats, Ints, fractal
from rtmon.kernels.runs import clean_runs
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window

_KMAX = 12
_TWO_SLOPES = 13.0  # Hz; the fluctuation of a band that ends here or lower has a crossover
_IMFS = {f"imf{number}": number for number in range(1, MAX_IMFS + 1)}

KATZ_FORM = Parameter(
    "katz_form", "amplitude", lambda form: form in ("amplitude", "planar"), "amplitude or planar"
)
DFA_LONGEST = Parameter(
    "dfa_longest", 0, lambda s: 0 <= s < math.inf, "seconds, or 0 to suit each band"
)
DFA_SCALES = Parameter("dfa_scales", "short", ("short", "all").__contains__, "short or all")


class Fractal(FromModes):
    """Higuchi (1988), Petrosian (1995) and Katz (1988) dimensions, and DFA (Peng et al. 1994)."""

    def __init__(self, features: Sequence[Feature], context: Context) -> None:
        super().__init__(features, context)
        self._planar = KATZ_FORM.of(context) == "planar"
        self._longest = DFA_LONGEST.of(context) * context.rate
        self._all_scales = DFA_SCALES.of(context) == "all"

    def measure(self, feature: Feature, window: Window) -> float:
        x, runs = self._signal(window, feature.qualifier, *feature.channels)
        match feature.family.name:
            case "higuchi":
                return fractal.higuchi(x, _KMAX, runs)
            case "petrosian":
                return fractal.petrosian(x, runs)
            case "katz":
                return fractal.katz(x, self._planar, runs)
        return fractal.dfa(x, self._longest_box(feature.qualifier, x.size), runs)

    def _signal(self, window: Window, form: str, channel: int) -> tuple[Floats, Ints]:
        if not form:
            runs = window.shared(("runs", channel), lambda: clean_runs(window.clean[channel], 0))
            return window.signal[channel], runs
        source = self.decomposed(window, channel)
        x = source.imf(_IMFS[form]) if form in _IMFS else source.holding(form).signals[form]
        return x, source.runs

    def _longest_box(self, form: str, samples: int) -> float:
        """In samples. A slow band's short-scale slope ends at one period of its lower edge."""
        if self._all_scales:
            return min(0.25 * samples, self._longest or math.inf)
        low, high = self._context.bands.get(form, (0.0, math.inf))
        short = self._context.rate / low if low > 0 and high <= _TWO_SLOPES else math.inf
        return min(0.1 * samples, self._longest or short)


def _forms(context: Context) -> Iterable[str]:
    return dict.fromkeys(("", *_IMFS, *context.bands))


_PARAMETERS = {
    "higuchi": (),
    "petrosian": (),
    "katz": (KATZ_FORM,),
    "dfa": (DFA_LONGEST, DFA_SCALES),
}

FAMILIES = tuple(
    Family(name, Fractal, _forms, each_channel, rate_bound=True, parameters=parameters)
    for name, parameters in _PARAMETERS.items()
)
