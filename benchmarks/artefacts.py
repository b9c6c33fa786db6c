"""Clean real EEG, and artefacts to add to it: of known shape, or cut from other recordings."""

from pathlib import Path

import numpy as np
from scipy import signal

from rtmon import open_file

RATE = 128
# The nearest that a 10-20 cap has to an EPOC's fourteen, with each one's place (right, front).
PLACES = {
    **{"Fp1": (-0.31, 0.95), "F7": (-0.81, 0.59), "F3": (-0.4, 0.5), "C3": (-0.5, 0.0)},
    **{"T7": (-1.0, 0.0), "P7": (-0.81, -0.59), "O1": (-0.31, -0.95), "O2": (0.31, -0.95)},
    **{"P8": (0.81, -0.59), "T8": (1.0, 0.0), "C4": (0.5, 0.0), "F4": (0.4, 0.5)},
    **{"F8": (0.81, 0.59), "Fp2": (0.31, 0.95)},
}
CHANNELS = tuple(PLACES)
PER_MINUTE = {"blink": 15, "clench": 4.5, "pop": 4.5, "reference": 4.5}


def read(path: Path, **options) -> np.ndarray:
    """(samples, channels) in µV, at `RATE`."""
    recording = open_file(path, **options)
    samples = np.vstack([chunk.samples for chunk in recording.chunks()])
    samples = np.nan_to_num(samples - np.nanmedian(samples, axis=0))
    return signal.resample_poly(samples, RATE, round(recording.info.rate), axis=0)


def clean_eeg(data: Path) -> list[np.ndarray]:
    """Three minutes of rest from each person of Zyma et al. (2019), less the flat last second."""
    files = sorted((data / "arithmetic").glob("Subject*_1.edf"))
    return [read(file, channels=CHANNELS)[: -2 * RATE] for file in files]


def band(samples: np.ndarray, low: float, high: float) -> np.ndarray:
    sos = signal.butter(4, (low, high), "bandpass", fs=RATE, output="sos")
    return signal.sosfiltfilt(sos, samples, axis=0)


def raised(samples: np.ndarray, low: float, high: float, factor: float, start: float) -> np.ndarray:
    """``samples`` with one band's power multiplied by ``factor``, from ``start`` seconds on."""
    ramp = np.clip(np.arange(len(samples)) / RATE - start, 0, 1)[:, None]
    return samples + (factor**0.5 - 1) * ramp * band(samples, low, high)


def _near(right: float, front: float, reach: float) -> np.ndarray:
    """A source's weight at each channel, 1 at the nearest."""
    weights = np.exp(-np.hypot(*(np.array(list(PLACES.values())) - (right, front)).T) / reach)
    return weights / weights.max()


class Shaped:
    """Artefacts of known shape, each (samples, channels) in µV."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random

    def _noise(self, seconds: float, count: int, low: float, high: float) -> np.ndarray:
        length = round(seconds * RATE)
        noise = band(self.random.normal(size=(length + 4 * RATE, count)), low, high)
        taper = signal.windows.tukey(length, 0.3)[:, None]
        return taper * noise[2 * RATE : 2 * RATE + length] / noise.std()

    def blink(self) -> np.ndarray:
        wave = signal.windows.hann(round(self.random.uniform(0.25, 0.45) * RATE))
        return self.random.uniform(120, 300) * np.outer(wave, _near(0, 1.2, 0.45))

    def clench(self) -> np.ndarray:
        """Two muscles on each side."""
        muscles = [_near(x, y, 0.4) for x in (-1.1, 1.1) for y in (-0.1, 0.4)]
        noise = self._noise(self.random.uniform(0.8, 2.0), len(muscles), 18, 60)
        return self.random.uniform(15, 40) * noise @ np.array(muscles)

    def pop(self) -> np.ndarray:
        wave = np.exp(-np.arange(2 * RATE) / (self.random.uniform(0.1, 0.4) * RATE))
        size = self.random.uniform(100, 500) * self.random.choice([-1, 1])
        return size * np.outer(wave, np.eye(len(CHANNELS))[self.random.integers(len(CHANNELS))])

    def reference(self) -> np.ndarray:
        seconds = self.random.uniform(0.8, 2.0)
        noise = self._noise(seconds, 1, 0.7, 6) + 0.3 * self._noise(seconds, 1, 6, 30)
        return self.random.uniform(40, 100) * noise * np.ones(len(CHANNELS))


class Recorded(Shaped):
    """Real blinks from EPOC recordings, and real clenches from an OpenBCI board."""

    def __init__(self, random: np.random.Generator, data: Path) -> None:
        super().__init__(random)
        files = sorted((data / "epoc_rest").glob("*.edf"))
        self.blinks = [blink for file in files for blink in _cut_blinks(read(file))]
        muscle = band(read(data / "formats" / "openbci_v6.txt"), 15, 52)
        spans = [(8.2, 9.6), (9.8, 11.4), (11.5, 12.6), (12.8, 14.4), (81.9, 83.0), (83.0, 84.2)]
        self.clenches = [muscle[round(a * RATE) : round(b * RATE)] for a, b in spans]

    def blink(self) -> np.ndarray:
        return self.blinks[self.random.integers(len(self.blinks))]

    def clench(self) -> np.ndarray:
        """The board's sites are not stated. Its eight channels go to the eight outer ones here."""
        cut = self.clenches[self.random.integers(len(self.clenches))]
        sites = [PLACES[name] for name in ("Fp1", "Fp2", "T7", "T8", "F7", "F8", "P7", "P8")]
        spread = np.array([_near(*site, 0.25) for site in sites])
        return signal.windows.tukey(len(cut), 0.2)[:, None] * cut @ spread


def _cut_blinks(epoc: np.ndarray) -> list[np.ndarray]:
    """Up to ten clear blinks, each reduced to its two strongest components to shed the EEG."""
    slow = band(epoc, 0.2, 15)
    front = np.minimum(slow[:, 0], slow[:, -1]) - slow[:, 6:8].mean(axis=1)
    peaks, _ = signal.find_peaks(front, prominence=100, width=(8, 32), wlen=RATE, distance=RATE)
    blinks = []
    for peak in peaks[(peaks > RATE) & (peaks < len(epoc) - RATE)]:
        cut = slow[peak - 40 : peak + 100] - slow[peak - 40 : peak - 30].mean(axis=0)
        if np.abs(cut[:, 4:10]).max() < 0.4 * cut[40, [0, -1]].min() and np.abs(cut).max() < 400:
            u, s, v = np.linalg.svd(cut, full_matrices=False)
            blinks.append(signal.windows.tukey(140, 0.3)[:, None] * (u[:, :2] * s[:2]) @ v[:2])
    return blinks[:10]


def contaminated(samples: np.ndarray, maker: Shaped, kinds=tuple(PER_MINUTE)) -> np.ndarray:
    """``samples`` with artefacts at random times throughout, the baseline too."""
    out = samples.copy()
    for kind in kinds:
        count = round(PER_MINUTE[kind] * len(samples) / RATE / 60)
        for start in maker.random.integers(len(samples), size=count):
            artefact = getattr(maker, kind)()[: len(samples) - start]
            out[start : start + len(artefact)] += artefact
    return out
