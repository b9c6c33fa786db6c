"""Plugins: features that users write themselves, as plain functions."""

import math
import os
import re
import runpy
from collections.abc import Callable, Sequence
from pathlib import Path

from rtmon.errors import UserError
from rtmon.features.base import Family, Feature, WholeWindow, each_channel, unqualified
from rtmon.kernels.zscores import IDENTITY, LOG
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window
from rtmon.stream import Floats

PLUGINS_VARIABLE = "RTMON_PLUGINS"

FAMILIES: dict[str, Family] = {}

_functions: dict[str, Callable[[Floats, float], float]] = {}
_loaded: set[Path] = set()


class _Custom(WholeWindow):
    """Plugin features, each computed by its registered function."""

    def __init__(self, features: Sequence[Feature], context: Context) -> None:
        self._features, self._rate = features, context.rate

    def compute(self, window: Window, out: Floats) -> dict[int, str]:
        notes = {}
        for i, feature in enumerate(self._features):
            if window.usable(feature.channels):
                (channel,) = feature.channels
                samples = window.signal[channel][window.clean[channel]]
                try:
                    out[i] = float(_functions[feature.family.name](samples, self._rate))
                except Exception as error:  # A mistake in a plugin must not end a session.
                    out[i], notes[i] = math.nan, f"error: {error!r}"[:200]
        return notes


def register_feature(
    name: str, function: Callable[[Floats, float], float], *, log: bool = False
) -> None:
    """Register the feature ``NAME.CHANNEL``, whose value is ``function(samples, rate)``.

    ``name`` has small letters, digits and _. ``samples``, (samples,), is one channel's cleaned
    window in µV, less any artefacts, and ``rate`` is in Hz. With ``log``, z-scores and models take
    the value's logarithm, as they do for power.
    """
    from rtmon.features.registry import RESERVED

    if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name in RESERVED:
        raise UserError(
            f"A feature cannot be called {name!r}.",
            "Use small letters, digits and _, and a name that rtmon does not.",
        )
    _functions[name] = function
    transform = LOG if log else IDENTITY
    FAMILIES[name] = Family(name, _Custom, unqualified, each_channel, transform, rate_bound=True)


def plugin_files() -> list[Path]:
    """Only the user's own command or environment names these: never a recording or a model."""
    return [Path(name) for name in os.environ.get(PLUGINS_VARIABLE, "").split(os.pathsep) if name]


def load_plugins() -> None:
    for path in plugin_files():
        if path not in _loaded:
            _loaded.add(path)
            try:
                runpy.run_path(str(path))
            except UserError:
                raise
            except Exception as error:
                raise UserError(f"The plugin {path} failed: {error!r}.", "Correct it.") from None
