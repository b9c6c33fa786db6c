"""Band power for one hop, beside other libraries. Needs the `bench` extra.

Each peer does its band power alone, on a window that is ready for it. rtmon's hop also cleans the
samples and judges their quality, which it cannot leave out.
"""

import warnings
from collections.abc import Callable
from importlib.metadata import version
from itertools import cycle

import numpy as np

from benchmarks.hop import HOP, WINDOW, hops_of_noise, rtmon_hop
from benchmarks.timing import race
from rtmon.settings import STANDARD_BANDS

SIZES = ((14, 128), (19, 256), (64, 512))


def window_of_noise(channels: int, rate: int) -> np.ndarray:
    return np.vstack(hops_of_noise(channels, rate))[: round(WINDOW * rate)].T.copy()


def neuromodulation(channels: int, rate: int) -> Callable:
    import py_neuromodulation as nm
    from py_neuromodulation.features.oscillatory import FFT

    settings = nm.NMSettings.get_default()
    settings.segment_length_features_ms = settings.fft_settings.windowlength_ms = 1000 * int(WINDOW)
    settings.fft_settings.return_spectrum = settings.fft_settings.log_transform = False
    settings.frequency_ranges_hz = dict(STANDARD_BANDS)
    fft = FFT(settings.validate(), [f"E{n}" for n in range(channels)], rate)
    window = window_of_noise(channels, rate)
    assert len(fft.calc_feature(window)) == 5 * channels
    return lambda: fft.calc_feature(window)


def ezmsg(channels: int, rate: int) -> Callable:
    from ezmsg.sigproc.bandpower import bandpower
    from ezmsg.sigproc.spectrogram import SpectrogramSettings
    from ezmsg.util.messages.axisarray import AxisArray

    transform = bandpower(
        SpectrogramSettings(window_dur=WINDOW, window_shift=HOP), list(STANDARD_BANDS.values())
    )
    hops = cycle(
        AxisArray(hop, ["time", "ch"], {"time": AxisArray.TimeAxis(rate, n * HOP)}, key="eeg")
        for n, hop in enumerate(hops_of_noise(channels, rate))
    )
    for _ in range(64):
        last = transform(next(hops))
    assert last.data.size == 5 * channels
    return lambda: transform(next(hops))


def brainflow(channels: int, rate: int) -> Callable:
    """This gives only the mean over the channels, so it does less than the others."""
    from brainflow.data_filter import DataFilter

    window, bands = window_of_noise(channels, rate), list(STANDARD_BANDS.values())
    rows = list(range(channels))
    return lambda: DataFilter.get_custom_band_powers(window, bands, rows, rate, False)


def show(title: str, times: dict[str, float]) -> None:
    print(title)
    for name, seconds in times.items():
        ratio = "" if name == "rtmon" else f"{seconds / times['rtmon']:8.1f} times rtmon's"
        print(f"  {f'{name} {version(name)}':28}{seconds * 1e6:10.1f} µs{ratio}")


def main() -> None:
    warnings.simplefilter("ignore")
    peers = {"py_neuromodulation": neuromodulation, "ezmsg-sigproc": ezmsg, "brainflow": brainflow}
    for size in SIZES:
        runners = {"rtmon": rtmon_hop(*size, "power.*")} | {n: f(*size) for n, f in peers.items()}
        show(f"Five band powers, {size[0]} channels at {size[1]} Hz", race(runners))


if __name__ == "__main__":
    main()
