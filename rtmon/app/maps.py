"""Spectrum, band power maps and connectivity maps, computed in the dashboard's process."""

import json
from collections import deque
from itertools import combinations
from pathlib import Path

import numpy as np

from rtmon import USABLE_STATES, Hop, Pipeline, Settings, StreamInfo
from rtmon.app.run_state import Json, RunState
from rtmon.app.traces import Floats

_WINDOW, _HOP, _SEGMENT = 4.0, 0.25, 2.0  # seconds
_TOP = 65.0  # Hz, so that line noise shows
_MEASURES = ("wpli", "plv")
_MOST_LINKED, _STRONGEST = 32, 16


def _spread_channels(channels: list[str]) -> list[str]:
    """Channels with a known position, cut to `_MOST_LINKED` by farthest-point sampling."""
    places = json.loads((Path(__file__).parent / "web" / "live" / "electrodes.json").read_bytes())
    known = [name for name in channels if name in places]
    if len(known) <= _MOST_LINKED:
        return known
    points = np.array([complex(*places[name]) for name in known])
    chosen = [0]
    while len(chosen) < _MOST_LINKED:
        chosen.append(int(abs(points[:, None] - points[chosen]).min(axis=1).argmax()))
    return [known[i] for i in sorted(chosen)]


class Maps:
    """Spectrum and maps of the last four seconds, with the run's own preprocessing and bands."""

    def __init__(self, state: RunState) -> None:
        self._state, meta = state, state.meta
        self._channels = channels = list(meta["channels"])
        self._bands = [name for name in Settings().preprocessing().bands if name in meta["bands"]]
        pairs = list(combinations(_spread_channels(channels), 2))
        self._pairs = np.array([[channels.index(name) for name in pair] for pair in pairs], int)
        powers = [f"power.{band}.{name}" for band in self._bands for name in channels]
        links = [f"{m}.{band}.{a}-{b}" for m in _MEASURES for band in self._bands for a, b in pairs]
        own = meta["settings"]
        settings = Settings(
            features=tuple(f"power.{band}.*" for band in self._bands),
            window=_WINDOW,
            hop=_HOP,
            bands={name: tuple(meta["bands"][name]) for name in self._bands},
            notch=tuple(own["notch"]),
            reference=tuple(own["reference"]),
            repair=own.get("repair", False),
            **{name: own[name] for name in ("highpass", "line_removal", "reject", "baseline")},
        )
        info = StreamInfo(tuple(channels), meta["rate"])
        self._pipeline = Pipeline(info, settings)
        # Repair mixes the channels, and would make links of its own.
        unrepaired = {"features": links, "repair": False}
        self._linking = Pipeline(info, settings.updated(unrepaired))
        self._pipeline.warm_up()
        self._linking.warm_up()
        place = {n: i for p in (self._pipeline, self._linking) for i, n in enumerate(p.names)}
        self._powers = np.array([place[n] for n in powers]).reshape(len(self._bands), -1)
        self._links = np.array([place[n] for n in links], int).reshape(
            len(_MEASURES), len(self._bands), len(pairs)
        )

        length = round(_SEGMENT * meta["rate"])
        self._recent = np.full((length, len(channels)), np.nan)
        taper = np.hanning(length + 1)[:-1, None]
        self._taper = taper * np.sqrt(2 / meta["rate"] / (taper**2).sum())
        self._hertz = np.fft.rfftfreq(length, 1 / meta["rate"])[1:-1]
        self._hertz = self._hertz[self._hertz <= _TOP]
        self._spectra: deque[tuple[float, Floats]] = deque()
        self._pushed = 0
        self._cleaned = self._recent
        if not own["reference"]:
            self._pipeline.watch_cleaned(self._keep_cleaned)
        self._excluded = np.zeros(len(channels), bool)
        self._repaired_at = np.full(len(channels), -np.inf)
        self._overhang = max(0.0, _WINDOW - own["window"])

    def push(self, samples: Floats, end: int) -> None:
        """Take the rows up to sample ``end``."""
        rows = np.concatenate([self._recent, samples])
        self._recent = rows[-len(self._recent) :]
        self._pushed += len(samples)
        monitors = np.array([self._state.quality.get(name, "gap") for name in self._channels])
        for channel in np.flatnonzero((monitors == "excluded") != self._excluded):
            self._excluded[channel] ^= True
            for pipeline in (self._pipeline, self._linking):
                pipeline.exclude(self._channels[channel], bool(self._excluded[channel]))
        linked = self._linking.push(samples)
        if not (hops := self._pipeline.push(samples)):
            return
        hop = hops[-1]
        # The monitor knows the amplifier's limits, so its channel quality counts too.
        own = np.array([hop.quality[name] for name in self._channels])
        usable = np.isin(own, USABLE_STATES) & np.isin(monitors, USABLE_STATES)
        # The repair here has its own calibration, and may miss an artefact that the monitor found.
        self._repaired_at[monitors == "repaired"] = hop.time
        untouched = hop.time - self._repaired_at > self._overhang
        usable &= (own == "repaired") | untouched
        segment = rows[: len(rows) - (self._pushed - hop.sample)][-len(self._recent) :]
        # Raw samples show line noise. Repaired ones replace them only in the same reference.
        segment = np.where(own == "repaired", self._cleaned, segment)
        powers = np.where(usable, hop.values[self._powers], np.nan)
        maps = {
            "hertz": self._hertz.tolist(),
            "decibels": self._decibels(segment, usable, hop.time).round(1).tolist(),
            "power": dict(zip(self._bands, powers.round(3).tolist(), strict=True)),
            "links": self._strongest(linked[-1], np.isin(monitors, USABLE_STATES)),
        }
        self._state.set("maps", maps)

    def _keep_cleaned(self, _end: int, rows: Floats) -> None:
        self._cleaned = np.concatenate([self._cleaned, rows])[-len(self._recent) :]

    def _decibels(self, segment: Floats, usable: np.ndarray, time: float) -> Floats:
        """Welch's estimate over the window's clean segments: (channels, hertz), re 1 µV²/Hz."""
        spectrum = np.fft.rfft((segment - segment.mean(axis=0)) * self._taper, axis=0)
        density = abs(spectrum[1 : 1 + len(self._hertz)].T) ** 2
        self._spectra.append((time, np.where(usable[:, None], density, np.nan)))
        while self._spectra[0][0] < time - (_WINDOW - _SEGMENT):
            self._spectra.popleft()
        stack = np.array([each for _, each in self._spectra])
        with np.errstate(all="ignore"):
            mean = np.nansum(stack, axis=0) / np.isfinite(stack).sum(axis=0)
            return np.where(usable[:, None], 10 * np.log10(mean), np.nan)

    def _strongest(self, hop: Hop, usable: np.ndarray) -> Json:
        """The strongest links by measure and band, each as [channel, channel, value]."""
        both_usable = usable[self._pairs.reshape(-1, 2)].all(axis=1)

        def of(places: np.ndarray) -> list[list[float]]:
            values = np.where(both_usable, hop.values[places], np.nan)
            best = [i for i in np.argsort(-values)[:_STRONGEST] if np.isfinite(values[i])]
            return [[*self._pairs[i].tolist(), round(values.item(i), 2)] for i in best]

        return {
            measure: dict(zip(self._bands, map(of, places), strict=True))
            for measure, places in zip(_MEASURES, self._links, strict=True)
        }
