"""Plugins: features that users write themselves, as plain functions."""

import os
import re
import runpy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np

from rtmon.channels import canonical
from rtmon.errors import UserError, listing
from rtmon.features.base import Family, Feature, Sites, WholeWindow, each_channel, unqualified
from rtmon.kernels.zscores import IDENTITY, LOG
from rtmon.preprocessing.context import Context
from rtmon.preprocessing.window import Window
from rtmon.stored import read_small
from rtmon.stream import Floats

PLUGINS_VARIABLE = "RTMON_PLUGINS"

FAMILIES: dict[str, Family] = {}
"""Those that the program itself registered, which every run may use."""

_NAME = re.compile(r"[a-z][a-z0-9_]*")
_files: ContextVar[tuple[Path, ...]] = ContextVar("plugin files", default=())
_registered: ContextVar[dict[str, Family]] = ContextVar("registered by the plugin that loads")


@dataclass(frozen=True, eq=False, kw_only=True)
class PluginFamily(Family):
    """A family that `register_feature` made."""

    values: tuple[str, ...]
    """The names of the function's values; none if it returns one number."""
    joint: bool
    """The function gets several channels at once."""
    needs: tuple[str, ...]
    """The channels that a joint function gets; none for all that the source has."""
    function: Callable[..., Any]

    def __getstate__(self) -> dict[str, Any]:
        """Without the function, which may not pickle. A process that calls it loads the plugin."""
        return vars(self) | {"function": None}


class _Custom(WholeWindow):
    """Plugin features. A function is called once a window, however many values are wanted of it."""

    def __init__(self, features: Sequence[Feature], context: Context) -> None:
        self._rate, self._names = context.rate, context.channels
        self._calls: dict[tuple[PluginFamily, tuple[int, ...]], list[tuple[int, str]]] = {}
        for i, feature in enumerate(features):
            family = cast(PluginFamily, feature.family)
            value = feature.site if family.joint else feature.qualifier
            self._calls.setdefault((family, feature.channels), []).append((i, value))

    def compute(self, window: Window, out: Floats) -> dict[int, str]:
        notes: dict[int, str] = {}
        for (family, channels), wanted in self._calls.items():
            if not window.usable(channels):
                continue
            places = [i for i, _ in wanted]
            try:
                result = self._call(family, channels, window)
                out[places] = [_pick(result, family.values, value) for _, value in wanted]
            except Exception as error:  # A mistake in a plugin must not end a session.
                notes |= dict.fromkeys(places, f"error: {error!r}"[:200])
                continue
            if not channels:
                faulty = [name for c, name in enumerate(self._names) if not window.usable((c,))]
                nulls = [i for i in places if faulty and np.isnan(out[i])]
                notes |= dict.fromkeys(nulls, f"undefined: without {listing(faulty)}")
        return notes

    def _call(self, family: PluginFamily, channels: tuple[int, ...], window: Window) -> Any:
        function = family.function
        if not family.joint:
            (channel,) = channels
            return function(window.signal[channel][window.clean[channel]], self._rate)
        rows = list(channels or range(len(self._names)))
        usable = np.array([window.usable((row,)) for row in rows])
        samples = np.where(window.clean[rows].T & usable, window.signal[rows].T, np.nan)
        return function(samples, self._rate, tuple(self._names[row] for row in rows))


def _pick(result: Any, values: tuple[str, ...], value: str) -> float:
    """One number of a function's ``result``."""
    if not values:
        return float(result)
    named = result if isinstance(result, Mapping) else dict(zip(values, result, strict=True))
    return float(named[value])


def _value_names(values: tuple[str, ...], context: Context) -> Iterable[str]:
    return values


def _joint_sites(values: tuple[str, ...], needs: tuple[str, ...], context: Context) -> Sites:
    index = {name.lower(): i for i, name in enumerate(context.channels)}
    if any(name.lower() not in index for name in needs):
        return {}
    return dict.fromkeys(values or ("all",), tuple(index[name.lower()] for name in needs))


def _distinct_names(given: object) -> tuple[str, ...]:
    """``given`` as a tuple; empty unless it is a sequence of different strings."""
    names = tuple(given) if isinstance(given, Sequence) and not isinstance(given, str) else ()
    sound = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
    return names if sound else ()


def register_feature(
    name: str,
    function: Callable[..., Any],
    *,
    log: bool = False,
    values: Sequence[str] | None = None,
    channels: Literal["each", "all"] | Sequence[str] = "each",
) -> None:
    """Register a feature whose value ``function`` computes from a cleaned window.

    ``name`` has small letters, digits and _. With ``log``, z-scores and models take the logarithm
    of each value, as they do for power. The function returns a number. With ``values``, which
    names several, it returns a mapping with those keys or a sequence in that order.

    ``channels`` says what the function gets. Samples are in µV and ``rate`` is in Hz.

    - ``"each"``: ``function(samples, rate)`` for each channel that is not faulty. ``samples``,
      (samples,), leaves out artefacts. The features are ``NAME.CHANNEL`` or ``NAME.VALUE.CHANNEL``.
    - ``"all"``: ``function(samples, rate, names)`` once a window. ``samples`` is (samples,
      channels), with NaN in an artefact and throughout a faulty channel. ``names`` names its
      columns. The features are ``NAME.all`` or ``NAME.VALUE``.
    - A list of channels: the same, with those columns in that order. If one of them is faulty, the
      function is not called and the values are null.
    """
    from rtmon.features.registry import RESERVED

    if not isinstance(name, str) or not _NAME.fullmatch(name) or name in RESERVED:
        raise UserError(
            f"A feature cannot be called {name!r}.",
            "Use small letters, digits and _, and a name that rtmon does not.",
        )
    if not callable(function):
        raise UserError(f"The feature {name} has no function.", "Give one after its name.")
    named = _distinct_names(values)
    # A pattern reads an electrode's old name, such as t3, as its modern one.
    spelt = all(_NAME.fullmatch(value) and canonical(value).lower() == value for value in named)
    if values is not None and not (named and spelt):
        raise UserError(
            f"The values of the feature {name} cannot be called {values!r}.",
            'Give a list of different names in small letters, digits and _, like ["mean", "peak"].',
        )
    needs = tuple(map(canonical, _distinct_names(channels)))
    if not needs and not (isinstance(channels, str) and channels in ("each", "all")):
        raise UserError(
            f"The channels of the feature {name} cannot be {channels!r}.",
            'Give "each", "all" or a list of different channels, like ["F3", "F4"].',
        )
    joint = channels != "each"
    _registered.get(FAMILIES)[name] = PluginFamily(
        name,
        _Custom,
        partial(_value_names, named) if named and not joint else unqualified,
        partial(_joint_sites, named, needs) if joint else each_channel,
        LOG if log else IDENTITY,
        rate_bound=True,
        values=named,
        joint=joint,
        needs=needs,
        function=function,
    )


@contextmanager
def using(files: Iterable[str | os.PathLike[str]]) -> Iterator[None]:
    """Offer the features of these plugins to whatever is built within the block."""
    token = _files.set(tuple(Path(file).resolve() for file in files))
    try:
        yield
    finally:
        _files.reset(token)


def plugin_files() -> list[Path]:
    """Only the user's own command or environment names these: never a recording or a model."""
    named = filter(None, os.environ.get(PLUGINS_VARIABLE, "").split(os.pathsep))
    return list(dict.fromkeys([*(Path(name).resolve() for name in named), *_files.get()]))


def families() -> dict[str, Family]:
    """The program's own families, and those of `plugin_files`."""
    found = dict(FAMILIES)
    for path in plugin_files():
        found |= _families_of(path, read_small(path))
    return found


@cache
def _families_of(path: Path, content: bytes) -> dict[str, Family]:
    """Run a plugin, once for each ``content`` that works."""
    found: dict[str, Family] = {}
    token = _registered.set(found)
    try:
        runpy.run_path(str(path))
    except UserError:
        raise
    except Exception as error:
        raise UserError(f"The plugin {path} failed: {error!r}.", "Correct it.") from None
    finally:
        _registered.reset(token)
    return found
