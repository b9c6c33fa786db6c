"""From a step in a protocol's trained signal to its reward, in signal time.

    python -m benchmarks.reward_delay [RECORDING]

The background is simulated resting EEG with blinks, or a recording of at least a minute, which is
looped. After the baseline, the trained band's amplitude steps between a low and a high gain. The
signal is high for the share of the time that the protocol rewards, so an adaptive threshold lies
between the two levels. Only steps that find the reward off are counted.

A reward can also come by chance, so there are two checks. "chance" is the share of moments late in
the low phase that a reward follows within the median delay. "half rise" is when the share of all
steps that are rewarded gets halfway from its level before the step to its level after.
"""

import math
import sys
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from scipy.signal import butter, sosfiltfilt

from rtmon import Pipeline, StreamInfo, open_file
from rtmon.config.models import protocol_models
from rtmon.config.setup import AnalysisSetup
from rtmon.feedback.protocol import Block, Protocol, load_protocol
from rtmon.feedback.session import FeedbackSession
from rtmon.feedback.signals import probes
from rtmon.feedback.suitability import assess_protocol

CYCLES = 60
SETTLING = 4  # cycles in which the threshold finds its level
TARGET = 0.35  # seconds beyond the dwell time, for the protocols that follow an envelope


class Step(NamedTuple):
    band: tuple[float, float]
    cycle: float
    """Seconds; not a whole number of hops, so that steps fall anywhere within a hop."""
    gains: tuple[float, float] = (0.5, 2.0)
    """Before and after the step."""
    sites: tuple[str, ...] = ()
    """Which of the protocol's electrodes step; by default all."""
    timed: bool = False


STEPS = {
    "alpha-up": Step((8, 13), 7.51, timed=True),
    "smr": Step((12, 15), 7.51, timed=True),
    "alpha-theta": Step((4, 8), 20.01),
    "frontal-asymmetry": Step((8, 13), 20.01, sites=("F4", "AF4", "AF8", "F8")),
    "z-score": Step((1, 40), 20.01, gains=(2.0, 1.0)),  # back into the baseline's range
    "hypnosis-deepening": Step((4, 8), 30.01, sites=("C3", "Cz", "C4", "FC5", "FC6", "T7", "T8")),
}


def rewards(protocol: Protocol, info: StreamInfo, eeg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each hop's time, and whether it was rewarded."""
    setup = AnalysisSetup(features=()).following(protocol)
    models = [*protocol_models(setup).values(), *probes(protocol)]
    pipeline = Pipeline(info, setup.settings(), models=models)
    session, found = FeedbackSession(protocol, pipeline), []
    for part in np.array_split(eeg, 100):
        found += [(hop.time, f.reward) for hop in pipeline.push(part) if (f := session.update(hop))]
    times, rewarded = np.array(found).T
    return times, rewarded > 0


def delays(times: np.ndarray, rewarded: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """From each step that finds the reward off to the next reward."""
    off = steps[~rewarded[np.searchsorted(times, steps, "right") - 1]]
    later = np.append(times[rewarded], math.inf)
    return later[np.searchsorted(later, off, "right")] - off


def half_rise(times: np.ndarray, rewarded: np.ndarray, steps: np.ndarray, span: float) -> float:
    """The half-rise time of the mean reward over the ``span`` seconds after each step."""
    lags = np.arange(0, span, 0.01)
    share = rewarded[np.searchsorted(times, steps[:, None] + lags, "right") - 1].mean(axis=0)
    before, after = share[0], share[len(share) // 2 :].mean()
    return float(lags[np.argmax(share >= (before + after) / 2)]) if after > before else math.nan


def measure(name: str, info: StreamInfo, background: np.ndarray) -> bool:
    """Print one protocol's row. False if it misses its target."""
    protocol, step = load_protocol(name), STEPS[name]
    if not (suitability := assess_protocol(protocol, info)).possible:
        print(f"{name:20}{suitability.reason}")
        return True
    protocol = replace(protocol, blocks=(protocol.blocks[0], Block("training")), repeat=1)
    baseline, low = protocol.blocks[0].seconds or 0.0, 1 - (protocol.rewards[0].rate or 0.5)
    time = np.arange(round((baseline + CYCLES * step.cycle) * info.rate)) / info.rate
    eeg = np.pad(background, ((0, max(0, len(time) - len(background))), (0, 0)), "symmetric")
    eeg = eeg[: len(time)]
    steps = baseline + (np.arange(SETTLING, CYCLES) + low) * step.cycle

    high = (time - baseline) / step.cycle % 1 >= low
    gain = np.where(time < baseline, 1.0, np.where(high, step.gains[1], step.gains[0]))
    own = [info.channels.index(c) for c in suitability.channels if c in (step.sites or (c,))]
    band = sosfiltfilt(butter(4, step.band, "band", fs=info.rate, output="sos"), eeg[:, own], 0)
    eeg[:, own] += (gain[:, None] - 1) * band
    times, rewarded = rewards(protocol, info, eeg)
    found = delays(times, rewarded, steps)

    first, median, third = np.quantile(found, (0.25, 0.5, 0.75), method="nearest")
    chance = np.mean(delays(times, rewarded, steps - low * step.cycle / 3) <= median)
    rise = half_rise(times, rewarded, steps, (1 - low) * step.cycle)
    limit = TARGET + protocol.dwell
    verdict = f"{limit:.3f} {'met' if median <= limit else 'MISSED'}" if step.timed else ""
    print(
        f"{name:20}{len(found):6}{protocol.dwell:7.3f}{median:8.2f}{first:7.2f} to {third:<6.2f}"
        f"{chance:8.0%}{rise:11.2f}  {verdict}"
    )
    return not step.timed or median <= limit


def main(source: str = "sim:rest?duration=1900") -> None:
    recording = open_file(source)
    background = np.vstack([chunk.samples for chunk in recording.chunks()])
    background = background[np.isfinite(background).all(axis=1)]
    print(f"Seconds from a step to the reward, on {recording.info.name}")
    print(f"{'':20} steps  dwell  median   quartiles      chance  half rise  target")
    met = [measure(name, recording.info, background) for name in STEPS]
    if not all(met):
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main(*sys.argv[1:])
