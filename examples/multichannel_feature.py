"""A feature of all channels with two values: the mean and peak of global field power, in µV.

rtmon run sim:rest --plugin examples/multichannel_feature.py --features "z.gfp.*"
"""

import numpy as np

import rtmon


def global_field_power(samples: np.ndarray, rate: float, names: tuple[str, ...]) -> dict:
    power = samples.std(axis=1)  # NaN in any channel makes both values null.
    return {"mean": power.mean(), "peak": power.max()}


rtmon.register_feature("gfp", global_field_power, values=["mean", "peak"], channels="all", log=True)
