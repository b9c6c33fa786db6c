"""The feature registry: from names and shell-style patterns to features."""

import fnmatch
import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from importlib import import_module

from rtmon.channels import canonical, electrode
from rtmon.errors import UserError, listing
from rtmon.features import laterality, plugins, regions
from rtmon.features.base import Family, Feature, Sites
from rtmon.limits import MAX_FEATURES
from rtmon.preprocessing.context import Context

_MODULES = (
    "spectral.power",
    "connectivity.plv",
    "spectral.envelope",
    "connectivity.coherence",
    "connectivity.mvar",
    "nonlinear.fractal",
    "emd.hht",
    "spectral.coupling",
    "spectral.stft",
    "nonlinear.mutual_information",
)

FAMILIES: dict[str, Family] = {
    family.name: family
    for module in _MODULES
    for family in import_module(f"rtmon.features.{module}").FAMILIES
}
_LATERAL = laterality.lateral_families(FAMILIES.values())
_REGIONAL = regions.regional_families(FAMILIES.values())
RESERVED = {*FAMILIES, laterality.NAME, "z", "fold"}
"""The built-in prefixes of feature names, which a plugin may not take."""


def _is_pattern(text: str) -> bool:
    return any(sign in text for sign in "*?[")


def _respell(site: str) -> str:
    """``site`` with each electrode under its modern name."""
    if name := electrode(site):
        return name
    for sign in re.finditer("[->]", site):
        first, second = site[: sign.start()], site[sign.end() :]
        if all(electrode(part) or _is_pattern(part) for part in (first, second)):
            return canonical(first) + sign[0] + canonical(second)
    return site


def _families(known: dict[str, Family], head: str, rest: str) -> tuple[list[Family], str]:
    """The families that a pattern names, and what is left of it.

    Whole-window families are costly, so a leading ``*`` skips them if it matches others.
    """
    if head == laterality.NAME:
        known, (head, _, rest) = _LATERAL, rest.partition(".")
    found = [known[name] for name in fnmatch.filter(known, head.lower())]
    quick = [family for family in found if not family.slow]
    return quick if quick and head.startswith("*") else found, rest or "*"


class Catalogue:
    """The catalogue of the features that one context offers."""

    def __init__(self, context: Context) -> None:
        self._families = FAMILIES | plugins.families()
        self._context = context
        self._sites: dict[Family, tuple[Sites, dict[str, str]]] = {}
        known = {p.name: p for family in FAMILIES.values() for p in family.parameters}
        for name in context.preprocessing.parameters:
            if name not in known:
                raise UserError(f"No parameter is called {name}.", f"Use one of {listing(known)}.")
            known[name].of(context)

    def select(self, patterns: Iterable[str]) -> list[Feature]:
        """The features that match, in the order asked. Each pattern must match something."""
        chosen: dict[str, Feature] = {}
        for pattern in patterns:
            found = False
            for feature in self.matches(pattern):
                found = True
                chosen.setdefault(feature.name, feature)
                if len(chosen) > MAX_FEATURES:
                    raise UserError(
                        f"{pattern} makes more than {MAX_FEATURES:,} features.", "Ask for fewer."
                    )
            if not found:
                raise self._explain(pattern)
        return list(chosen.values())

    def matches(self, pattern: str) -> Iterator[Feature]:
        """The features that match one pattern, in any letter case; possibly none."""
        prefix, head, rest = self._split(pattern)
        families, rest = _families(self._families, head, rest)
        for family in families:
            exact = self._exact(family, rest)
            for feature in [exact] if exact else self._search(family, rest):
                yield feature._replace(scored=True, fold=prefix == "fold") if prefix else feature

    @staticmethod
    def _split(pattern: str) -> tuple[str, str, str]:
        """``z``, ``fold`` or nothing; the family; and the rest."""
        prefix, (head, _, rest) = "", pattern.strip().partition(".")
        if head.lower() in ("z", "fold") and rest:
            prefix, (head, _, rest) = head.lower(), rest.partition(".")
        return prefix, head.lower(), rest or "*"

    def _sites_of(self, family: Family) -> tuple[Sites, dict[str, str]]:
        """The family's sites, and each one's spelling by its lower-case form."""
        if family not in self._sites:
            sites = family.sites(self._context)
            self._sites[family] = sites, {site.lower(): site for site in sites}
        return self._sites[family]

    def _reverse(self, channels: tuple[int, ...]) -> str:
        return "-".join(self._context.channels[i] for i in reversed(channels))

    def _exact(self, family: Family, rest: str) -> Feature | None:
        sites, spellings = self._sites_of(family)
        for qualifier in family.qualifiers(self._context):
            prefix = f"{qualifier}." if qualifier else ""
            if not rest.lower().startswith(prefix):
                continue
            asked = _respell(rest[len(prefix) :])
            if site := asked if asked in sites else spellings.get(asked.lower()):
                return Feature(family, qualifier, site, sites[site])
            for dash in re.finditer("-", asked) if family.symmetric else ():
                turned = f"{asked[dash.end() :]}-{asked[: dash.start()]}"
                if site := spellings.get(turned.lower()):
                    return Feature(family, qualifier, self._reverse(sites[site]), sites[site])
        return None

    def _search(self, family: Family, rest: str) -> Iterator[Feature]:
        qualifiers = list(family.qualifiers(self._context))
        if family in _REGIONAL and rest.rpartition(".")[2].lower() in regions.REGIONS:
            # A region is found only by its name, so that * keeps to single channels.
            yield from self._fitting(_REGIONAL[family], rest, qualifiers)
            return
        if rest.lower() in qualifiers:
            rest += ".*"
        if not _is_pattern(rest):
            return
        if "" in qualifiers and "." not in rest:
            # One part names plain channels, as in higuchi.*, or failing that forms: higuchi.imf*.
            plain = list(self._fitting(family, rest, [""]))
            yield from plain or self._fitting(family, f"{rest}.*", qualifiers)
        else:
            yield from self._fitting(family, rest, qualifiers)

    def _fitting(self, family: Family, rest: str, qualifiers: list[str]) -> Iterator[Feature]:
        front, dot, site = rest.rpartition(".")
        fits = re.compile(fnmatch.translate(front + dot + _respell(site)), re.IGNORECASE).match
        for qualifier in qualifiers:
            prefix = f"{qualifier}." if qualifier else ""
            for site, channels in self._sites_of(family)[0].items():
                if fits(prefix + site) or (
                    family.symmetric and fits(prefix + self._reverse(channels))
                ):
                    yield Feature(family, qualifier, site, channels)

    def _explain(self, pattern: str) -> UserError:
        _, head, rest = self._split(pattern)
        families, rest = _families(self._families, head, rest)
        if not families and head == laterality.NAME:
            return UserError(
                f"{pattern} does not name a one-channel family.",
                f"After '{head}.' give one of {listing(_LATERAL, 99)}.",
            )
        if not families:
            close = get_close_matches(head, [*FAMILIES, laterality.NAME], 1)
            hint = f"Use {close[0]}, or another of" if close else "Use one of"
            return UserError(
                f"No family of features is called {head!r}.",
                f"{hint} {listing(FAMILIES, 99)}; for one of your own, add --plugin.",
            )
        front, _, site = rest.rpartition(".")
        for band in front.lower().split("-"):
            self._context.require_band(band)
        named = [name for name in re.split("[->]", _respell(site)) if electrode(name)]
        self._context.require_channels(named, f"The feature {pattern}")
        family = families[0]
        if isinstance(family, plugins.PluginFamily):
            self._context.require_channels(list(family.needs), f"The feature {pattern}")
        if site.lower() in regions.REGIONS and family not in _REGIONAL:
            return UserError(
                f"{pattern} names a region, and {family.name} has no mean over regions.",
                f"Name channels, or use one of {listing(f.name for f in _REGIONAL)}.",
            )
        if site.lower() in set(regions.REGIONS) - regions.each_region(self._context).keys():
            return UserError(
                f"The feature {pattern} needs a channel in the region {site.lower()}, which the "
                f"source lacks (it has {listing(self._context.channels, 32)}).",
                "Use a source with such a channel, or name its channels with --channels.",
            )
        qualifiers = [q for q in family.qualifiers(self._context) if q]
        middle = f"one of {listing(qualifiers, 12)}; a dot; then " if qualifiers else ""
        sites = listing(self._sites_of(family)[0], 12)
        return UserError(
            f"No feature of this source matches {pattern}.",
            f"After '{family.name}.' give {middle}one of {sites}.",
        )
