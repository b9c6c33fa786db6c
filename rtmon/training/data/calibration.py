"""Calibration blocks for one person: planned in random order, or read from markers."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from rtmon.stream import Recording
from rtmon.training.data.manifest import BASELINE

PAUSE = "pause"


@dataclass(frozen=True)
class CalibrationBlock:
    """A labelled block of a calibration, in seconds."""

    label: str
    start: float
    stop: float


def plan_blocks(
    labels: Sequence[str],
    *,
    repeats: int,
    seconds: float,
    pause: float,
    baseline: float,
    seed: int | None,
) -> list[CalibrationBlock]:
    """The baseline, then each label ``repeats`` times, with a pause before each block.

    Each round has every label once, in random order. No label follows itself, since validation
    would count the two blocks as one trial. Two labels therefore alternate.
    """
    order: list[str] = []
    generator = random.Random(seed)
    while len(order) < len(labels) * repeats:
        turn = generator.sample(labels, len(labels))
        if order[-1:] != turn[:1] or len(set(labels)) == 1:
            order += turn
    starts = (baseline + pause + i * (seconds + pause) for i in range(len(order)))
    blocks = [
        CalibrationBlock(label, at, at + seconds) for label, at in zip(order, starts, strict=True)
    ]
    return [CalibrationBlock(BASELINE, 0.0, baseline), *blocks] if baseline else blocks


def marked_blocks(
    recording: Recording, labels: Sequence[str], *, seconds: float | None, baseline: float
) -> list[CalibrationBlock]:
    """A block for each marker among ``labels``, or for every marker if there are none.

    A block lasts until the next such marker or a pause, and at most ``seconds``. If no marker
    says ``baseline``, up to the first ``baseline`` seconds before the first block serve.
    """
    rate, length = recording.info.rate, 0
    marks = []
    for chunk in recording.chunks():
        length += len(chunk.samples)
        for marker in chunk.markers:
            text = marker.text.strip()
            text = text.casefold() if text.casefold() in (BASELINE, PAUSE) else text
            if text and (not labels or text in (*labels, BASELINE, PAUSE)):
                marks.append((marker.sample / rate, text))
    marks.sort(key=lambda mark: mark[0])
    blocks = []
    for (start, label), (stop, _) in zip(marks, [*marks[1:], (length / rate, "")], strict=False):
        stop = min(stop, start + (math.inf if label == BASELINE else seconds or math.inf))
        if label != PAUSE and stop > start:
            blocks.append(CalibrationBlock(label, start, stop))
    if blocks and all(block.label != BASELINE for block in blocks):
        lead = min(baseline, blocks[0].start)
        if lead >= baseline / 2 > 0:
            blocks.insert(0, CalibrationBlock(BASELINE, 0.0, lead))
    return blocks
