"""Reader for NumPy .npy files. The longer axis is time. Nothing is unpickled."""

from pathlib import Path

from numpy.lib import format as npy_format

from rtmon.errors import UserError
from rtmon.formats import arrays, raw
from rtmon.stream import Header, SourceOptions


def read(path: Path, options: SourceOptions) -> raw.RawFile:
    """Open a .npy file."""
    with path.open("rb") as file, raw.parser_errors(path):
        old = npy_format.read_magic(file) == (1, 0)
        parse = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        shape, fortran, dtype = parse(file)
        offset = file.tell()
    sizes = [size for size in shape if size != 1]
    if dtype.kind not in "fiu" or len(sizes) > 2:
        raise UserError(
            f"{path.name} holds an array of {dtype.name} with shape {shape}.",
            "Save real numbers with shape (samples, channels).",
        )
    first, second = [*sizes, 1, 1][:2]
    if min(first, second) < 1:
        raise raw.no_samples(path)
    matrix = arrays.flat_file(
        path,
        dtype,
        length=max(first, second),
        width=min(first, second),
        offset=offset,
        by_row=(first >= second) != fortran,
    )
    return arrays.open_matrix(path, matrix, Header(matrix.width))
