"""What the fork server of `commands` loads once, so that each command need not."""

import gc
from importlib import import_module

from rtmon import extract_features

_LIBRARIES = (
    "jinja2",
    "joblib",
    "matplotlib.figure",
    "onnx",
    "rich.progress",
    "scipy.signal",
    "scipy.stats",
    "skl2onnx",
    "skl2onnx.algebra.onnx_ops",
    "typer",
)

for library in _LIBRARIES:
    import_module(library)
extract_features("sim:rest?duration=8", features=["z.power.*"], baseline=4)  # loads the kernels
gc.freeze()
