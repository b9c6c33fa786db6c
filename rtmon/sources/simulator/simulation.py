"""Simulated recording of one person in one scenario."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rtmon.devices import detect
from rtmon.errors import UserError, listing
from rtmon.sources.simulator.artefacts import Artefacts
from rtmon.sources.simulator.head import positions
from rtmon.sources.simulator.noise import generator, shaped_noise
from rtmon.sources.simulator.person import BACKGROUND_SOURCES, Person
from rtmon.sources.simulator.scenarios import SCENARIOS
from rtmon.sources.simulator.settings import SimulationSettings
from rtmon.stream import Chunk, Floats, Header, Marker, SourceOptions, StreamInfo

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_BLOCK_SECONDS = 4.0
_BLOCK_SAMPLES = 1 << 14
_SENSOR_NOISE = 0.005
"""µV²/Hz."""
_WAXING_HZ = 0.3


class Simulation:
    """Simulated `Recording`, determined by its spec, its channels and its rate alone."""

    def __init__(self, name: str, settings: SimulationSettings, info: StreamInfo) -> None:
        self.person = Person(settings.whole("person", 1))
        self._seeds = (self.person.number, settings.whole("seed", 0))
        self._strength = settings.number("effect", 1, 0, 2) * self.person.responsiveness
        self.scenario = SCENARIOS[name](settings, generator("scenario", *self._seeds))
        self._artefacts = Artefacts(settings, info, self._seeds, self.scenario.artefacts)
        settings.refuse_unknown()
        # One person's noise must not come back in another scenario, where a model could know it.
        self._noise_name = name
        end = self.scenario.duration
        self._length = round(end * info.rate)
        self.info = replace(info, duration=self._length / info.rate)
        self.blocks = [
            replace(block, stop=min(block.stop, end))
            for block in self.scenario.blocks
            if block.start < min(block.stop, end)
        ]

    def truth(self, times: ArrayLike) -> Floats:
        """The main ground truth at ``times``, in seconds. It does not depend on ``effect``."""
        return next(iter(self.scenario.truths.values()))(np.asarray(times, dtype=np.float64))

    def chunks(self) -> Iterator[Chunk]:
        """Read from the first sample, a few seconds at a time. Each call starts afresh."""
        rate, person, rhythms = self.info.rate, self.person, self.scenario.rhythms
        size = min(round(_BLOCK_SECONDS * rate), _BLOCK_SAMPLES)
        hertz = np.linspace(0, rate / 2, size + 1)
        low, high = self.info.passband or (0, rate)
        passed = (hertz > 0) & (hertz >= low) & (hertz <= high)

        def noise(kind: str, names: list[str], density: ArrayLike) -> Iterator[Floats]:
            seeded = [generator(f"{self._noise_name} {kind} {n}", *self._seeds) for n in names]
            return shaped_noise(seeded, np.atleast_2d(density), rate)

        names = [rhythm.name for rhythm in rhythms]
        sources = [str(index) for index in range(BACKGROUND_SOURCES)]
        slow = np.exp(-0.5 * (hertz / _WAXING_HZ) ** 2) * (hertz > 0)
        peaks = np.array([person.rhythm_density(rhythm, hertz) for rhythm in rhythms])
        backgrounds = noise("background", sources, passed * person.background_density(hertz))
        carriers = noise("rhythm", names, passed * peaks)
        envelopes = noise("envelope", names, slow / max(slow.sum() * hertz[1], 0.1))
        sensors = noise("sensor", list(self.info.channels), _SENSOR_NOISE * (hertz > 0))

        electrodes = positions(self.info.channels)
        background_mixing = person.background_mixing(electrodes)
        rhythm_mixing = person.rhythm_mixing(rhythms, electrodes)
        waxing = np.array([[rhythm.waxing] for rhythm in rhythms])
        markers: dict[int, list[Marker]] = {}
        for block in self.blocks:
            sample = min(round(block.start * rate), self._length - 1)
            markers.setdefault(sample // size, []).append(Marker(sample, block.label))

        for first in range(0, self._length, size):
            times = (first + np.arange(size)) / rate
            rows = next(carriers) * np.exp(waxing * next(envelopes) - waxing**2)
            waves = dict(zip(names, rows, strict=True))
            self.scenario.plant(times, waves, self._strength)
            samples = self._artefacts.at(times)
            samples += next(sensors).T
            # einsum, not BLAS, whose threads would spin beside a live pipeline.
            samples += np.einsum("st,sc->ct", next(backgrounds), background_mixing).T
            samples += np.einsum("st,sc->ct", [waves[name] for name in names], rhythm_mixing).T
            yield Chunk(
                samples[: self._length - first], markers=tuple(markers.get(first // size, ()))
            )


def open_simulation(spec: str, options: SourceOptions) -> Simulation:
    """Open what follows ``sim:``, such as ``"valence?person=3&seed=1&duration=120"``."""
    name, _, query = spec.partition("?")
    name = name.strip().lower()
    if name not in SCENARIOS:
        raise UserError(
            f"The simulator has no scenario {name!r}.",
            f"Choose from {listing(f'sim:{known}' for known in SCENARIOS)}.",
        )
    if options.unit is not None and options.unit.lower() not in ("uv", "µv", "μv"):
        raise UserError("The simulator always gives microvolts.", "Leave out --unit.")
    return Simulation(name, SimulationSettings(query), _stream_info(f"sim:{spec}", options))


def _stream_info(name: str, options: SourceOptions) -> StreamInfo:
    info = StreamInfo(tuple(_TEN_TWENTY.split()), 256.0, name=name, simulated=True)
    if options.device is not None and (profile := detect(Header(0), options)):
        info = replace(
            info,
            channels=profile.channels or info.channels,
            rate=float(profile.rates[0]) if profile.rates else info.rate,
            device=profile.name,
            passband=profile.passband,
            rails=profile.rails,
        )
    return replace(
        info,
        channels=options.channels or info.channels,
        rate=info.rate if options.rate is None else float(options.rate),
    )
