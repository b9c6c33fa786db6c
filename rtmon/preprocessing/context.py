"""The preprocessing context: one stream's usable bands, filters and delays."""

import numpy as np
from msgspec.structs import replace

from rtmon.channels import canonical
from rtmon.errors import UserError, listing
from rtmon.preprocessing import filters
from rtmon.settings import STANDARD_BANDS, Band, Preprocessing, Sources
from rtmon.stream import Notice, StreamInfo

_TOP = 0.47  # of the sampling rate: the highest band edge
_NARROWEST = 0.1  # Hz


class Context:
    """The channels, bands and filters that follow from a stream and its settings."""

    def __init__(self, info: StreamInfo, preprocessing: Preprocessing) -> None:
        self.info = info
        self.electrodes = self.channels = info.channels
        """``channels`` are what features are computed on: the electrodes, or ICA sources."""
        self.rate = info.rate
        self.preprocessing = preprocessing = preprocessing.preprocessing()
        if preprocessing.highpass >= _TOP * self.rate:
            raise UserError(
                f"A high-pass at {preprocessing.highpass:g} Hz leaves nothing of a signal sampled "
                f"at {self.rate:g} Hz.",
                "Lower --highpass, or give the true rate with --rate.",
            )
        self.mains = [hertz for hertz in preprocessing.notch if hertz < 0.49 * self.rate]
        """The line noise frequencies that the sampling rate can carry."""
        self.sections = np.array(
            [filters.highpass(preprocessing.highpass, self.rate)]
            + [filters.notch(hertz, self.rate) for hertz in self.mains]
        )
        low, high = info.passband or (0.0, np.inf)
        self._passes = (low, min(high, _TOP * self.rate))
        cut = {
            name: (max(band[0], self._passes[0]), min(band[1], self._passes[1]))
            for name, band in preprocessing.bands.items()
        }
        self.bands: dict[str, Band] = {
            name: band for name, band in cut.items() if band[1] - band[0] > _NARROWEST - 1e-9
        }
        """The bands that the device passes, cut to what it passes."""
        for name, band in preprocessing.bands.items():
            if band != STANDARD_BANDS.get(name):
                self.require_band(name)
        sources = preprocessing.sources and self._name_sources(preprocessing.sources)
        self.effective = replace(preprocessing, bands=self.bands, sources=sources)
        """Two contexts that agree in this give a feature the same meaning."""
        self.delays = {
            name: filters.band_delay(band, self.rate, self.sections)
            for name, band in self.bands.items()
        }
        """Each band's filter delay, in seconds."""
        self.settle = max(1.0, 1.5 * max(self.delays.values(), default=0.0))
        """Seconds that the filters need after a start or a fault."""

    def _name_sources(self, sources: Sources) -> Sources:
        """``sources`` with its defaults filled in."""
        used = self.require_channels([canonical(name) for name in sources.channels], "The ICA")
        names = tuple(self.electrodes[i] for i in used) or self.electrodes
        first, last = sources.keep or (1, len(names))
        if first > len(names):
            raise UserError(
                f"The sources from number {first} on are asked for, and {len(names)} channels give "
                "no more sources than that.",
                "Use a source with more channels, or keep other numbers.",
            )
        last = min(last, len(names))
        self.channels = tuple(f"IC{number}" for number in range(first, last + 1))
        return replace(sources, keep=(first, last), channels=names)

    def require_band(self, name: str) -> None:
        """Refuse a defined band of which the device passes nothing."""
        if name in self.preprocessing.bands and name not in self.bands:
            low, high = self.preprocessing.bands[name]
            raise UserError(
                f"The band {name} ({low:g}-{high:g} Hz) lies outside what this source passes "
                f"({self._passes[0]:g}-{self._passes[1]:g} Hz).",
                "Leave it out, or redefine it with --band.",
            )

    def require_channels(self, names: list[str], user: str) -> list[int]:
        """The indices of ``names``, which ``user`` (the subject of a sentence) needs."""
        index = {name.lower(): i for i, name in enumerate(self.electrodes)}
        if missing := [name for name in dict.fromkeys(names) if name.lower() not in index]:
            raise UserError(
                f"{user} needs {listing(missing, 64)}, which the source lacks "
                f"(it has {listing(self.electrodes, 32)}).",
                "Use a source with those channels, or name its channels with --channels.",
            )
        return [index[name.lower()] for name in names]

    def notices(self) -> list[Notice]:
        """A notice for each band that is cut or left out."""
        notices = []
        for name, band in self.preprocessing.bands.items():
            if (cut := self.bands.get(name)) != band:
                fate = f"cut to {cut[0]:g}-{cut[1]:g} Hz" if cut else "left out"
                text = f"The band {name} is {fate}, as the source passes no more of it."
                notices.append(Notice("band", text, "info"))
        return notices
