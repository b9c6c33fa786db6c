"""The per-hop kernels work on vectors of channels, in the code that is really generated."""

import platform
import re

import numba
import numpy as np
import pytest

from rtmon.kernels import cleaning, filterbank, phase, simd
from tests.helpers.signals import hops_of, noise

PACKED = {"x86_64": r"\bv?(?:mul|fn?madd\d+)pd\b", "aarch64": r"\bfml[as]\s+v\d+\.2d"}
SCALAR = {"x86_64": r"\bv?fn?madd\d+sd\b", "aarch64": r"\bfmadd\s+d\d+"}


@pytest.mark.skipif(platform.machine() not in PACKED, reason="reads x86-64 or AArch64 assembly")
@pytest.mark.parametrize(
    "kernel", [cleaning.filter_block, filterbank.analyse_block, phase.sum_phase_differences]
)
def test_a_kernel_multiplies_whole_vectors_and_releases_the_gil(kernel):
    hops_of(noise(1, 9), "plv.*")
    assert kernel.targetoptions["nogil"]
    (signature,) = kernel.signatures
    # Cached code cannot be inspected.
    assembly = numba.njit(signature, error_model="numpy")(kernel.py_func).inspect_asm(signature)
    assert len(re.findall(PACKED[platform.machine()], assembly)) >= 8
    assert not re.findall(SCALAR[platform.machine()], assembly)


@pytest.mark.parametrize("shape", [(0, 8), (1,), (3, 5, 8), (100_000,)])
def test_aligned_zeros_start_on_a_cache_line(shape):
    for array in [simd.aligned_zeros(*shape) for _ in range(8)]:
        assert array.flags.c_contiguous and np.array_equal(array, np.zeros(shape))
        assert not array.size or array.ctypes.data % 64 == 0
