"""The per-hop kernels work on vectors of channels, in the code that is really generated."""

import platform
import re

import numba
import pytest

from rtmon.kernels import cleaning, filterbank, phase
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
