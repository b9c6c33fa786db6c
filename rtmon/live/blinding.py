"""Double blinding: a run in which nobody present knows whether the feedback is sham."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from types import SimpleNamespace

import msgspec
import numpy as np

from rtmon.errors import UserError
from rtmon.estimators.base import Estimate, Model
from rtmon.feedback.protocol import Protocol
from rtmon.feedback.sham import Allocation, donor_values
from rtmon.pipeline import Hop, Pipeline
from rtmon.settings import Settings
from rtmon.sources import open_stored
from rtmon.stream import SourceOptions


def prepare_sham(
    options: SimpleNamespace, protocol: Protocol, settings: Settings, models: Sequence[Model]
) -> tuple[Allocation, Iterator[list[float]] | None]:
    """The allocation, and the donor's values if it is sham. Both arms do the same work."""
    recording = open_stored(options.sham, SourceOptions())
    try:
        pipeline = Pipeline(recording.info, settings, models=models)
    except UserError as error:
        raise UserError(f"For --sham {options.sham}: {error.cause}", error.cure) from None
    values = cycle(donor_values(protocol, recording, pipeline))
    if options.allocation is None:
        allocation = Allocation.draw(options.sham_chance)
    else:
        allocation = Allocation.kept_in(Path(options.allocation), options.sham_chance)
    return allocation, values if allocation.is_sham else None


def concealed_hop(hop: Hop) -> Hop:
    """``hop`` without the numbers that would show whether the feedback follows the EEG."""
    estimates = {
        name: Estimate(evidence=estimate.evidence, reason="concealed")
        for name, estimate in hop.estimates.items()
    }
    feedback = hop.feedback and msgspec.structs.replace(hop.feedback, rules={})
    blank = np.full(len(hop.names), np.nan)
    return replace(hop, values=blank, estimates=estimates, feedback=feedback, _concealed=True)
