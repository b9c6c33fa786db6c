"""Reader for EEGLAB datasets, with the samples inside or in a .fdt file."""

from pathlib import Path, PureWindowsPath

import numpy as np

from rtmon.errors import UserError
from rtmon.formats import arrays, raw
from rtmon.formats.matlab.variables import Struct, field, is_samples, items, names, number, text
from rtmon.stream import Header


def _matrix(path: Path, dataset: Struct) -> arrays.Matrix:
    data, width = field(dataset, "data"), int(number(field(dataset, "nbchan")) or 0)
    raw.check_width(path, width)
    if (number(field(dataset, "trials")) or 1) > 1:
        raise raw.epoched(path)
    if isinstance(data, str):
        # The pair is often renamed without EEGLAB's knowledge.
        named = path.parent / PureWindowsPath(data).name
        found = next((p for p in (path.with_suffix(".fdt"), named) if p.is_file()), None)
        if found is None:
            raise UserError(
                f"{path.name} keeps its samples in {named.name}, which is missing.",
                "Put both files in one folder.",
            )
        length = max(0, int(number(field(dataset, "pnts")) or 0))
        by_row = found.suffix.lower() != ".dat"
        return arrays.flat_file(found, np.dtype("<f4"), length=length, width=width, by_row=by_row)
    if not is_samples(data):
        raise raw.no_samples(path)
    matrix = arrays.along(data, 0 if isinstance(data, arrays.Hdf5Array) else 1)
    if len(data.shape) > 2 or matrix.width != width:
        raise raw.damaged(path, f"it claims {width} channels, and its data have shape {data.shape}")
    return matrix


def from_struct(path: Path, dataset: Struct) -> raw.RawFile:
    """Open the ``EEG`` struct of a MATLAB file."""
    matrix = _matrix(path, dataset)
    sites, events = field(dataset, "chanlocs"), field(dataset, "event")
    header = Header(
        matrix.width,
        number(field(dataset, "srate")),
        names(field(sites, "labels"), matrix.width),
        names(field(sites, "type"), matrix.width),
    )
    found: list[raw.Annotation] = []
    kinds, latencies = items(field(events, "type")), items(field(events, "latency"))
    for kind, latency in zip(map(text, kinds), map(number, latencies), strict=False):
        if latency is not None:
            # Latencies count from 1, and a boundary lies halfway between two samples.
            sample = int(np.floor(latency - 0.5))
            found.append((sample, 0, kind))
            if kind == "boundary":
                found += raw.segment_boundary(sample, matrix.length)
    return arrays.open_matrix(path, matrix, header, found)
