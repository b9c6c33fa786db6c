"""Reader for g.tec's g.Recorder HDF5 files. The subject's details are never read."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import h5py
import numpy as np

from rtmon.errors import UserError
from rtmon.formats import arrays, raw
from rtmon.formats.text.delimited import decode
from rtmon.stream import Header, SourceOptions


def _values(path: Path, file: Any, name: str) -> np.ndarray:
    if name not in file:
        return np.empty(0)
    arrays.Hdf5Array.of(path, file[name])
    return np.ravel(file[name][()])


def _xml(path: Path, file: Any, name: str) -> ElementTree.Element:
    values = _values(path, file, name)
    document = decode(bytes(values[0])).strip("\0\ufeff \r\n") if len(values) else "<none/>"
    return ElementTree.fromstring(document)


def _header(task: ElementTree.Element, width: int) -> Header:
    channels = task.findall(".//ChannelProperties/ChannelProperties")
    channels = channels if len(channels) == width else []
    triggers = [(c.findtext("IsTriggerChannel") or "").lower() == "true" for c in channels]
    return Header(
        width,
        float(task.findtext(".//SamplingFrequency") or 0) or None,
        labels=tuple(channel.findtext("ChannelName") or "" for channel in channels),
        types=tuple("trigger" if trigger else "" for trigger in triggers),
        hints={"manufacturer": "g.tec", "model": task.findtext(".//DeviceName") or ""},
    )


def _events(path: Path, file: Any) -> list[raw.Annotation]:
    kinds = _xml(path, file, "AsynchronData/AsynchronSignalTypes")
    named = {
        (kind.findtext("ID") or "").strip(): kind.findtext("Name")
        for kind in kinds.iter("AsynchronSignalDescription")
    }
    times, ids, values = (
        _values(path, file, f"AsynchronData/{name}") for name in ("Time", "TypeID", "Value")
    )
    # A value of 0 is a trigger line falling back. Times count from 1, as in g.tec's MATLAB files.
    rising = values != 0 if len(values) == len(times) else np.ones(len(times), bool)
    return [
        (int(time) - 1, 0, named.get(str(int(kind))) or str(int(kind)))
        for time, kind in zip(times[rising], ids[rising], strict=True)
    ]


def read(path: Path, options: SourceOptions) -> raw.RawFile:
    """Open a g.Recorder file."""
    with raw.parser_errors(path), h5py.File(path, "r", locking=False) as file:
        if "RawData/Samples" not in file:
            raise UserError(
                f"{path.name} is HDF5, but not from g.Recorder: it has no RawData/Samples.",
                "Export the recording as EDF, XDF, CSV or .mat.",
            )
        samples = arrays.Hdf5Array.of(path, file["RawData/Samples"])
        if len(samples.shape) not in (1, 2):
            raise raw.no_samples(path)
        matrix = arrays.along(samples, 0)
        header = _header(_xml(path, file, "RawData/AcquisitionTaskDescription"), matrix.width)
        events = _events(path, file)
    return arrays.open_matrix(path, matrix, header, events)
