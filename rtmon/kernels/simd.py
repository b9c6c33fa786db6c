"""SIMD vectors for numba, each of eight float64 lanes, one for each channel.

A recursive filter cannot be vectorised along time, and LLVM will not vectorise an outer loop over
channels by itself. These operations emit vector instructions outright, and LLVM splits them to fit
whatever the processor has (AVX-512, AVX2, SSE or NEON). ``+ - * /`` work on vectors too.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from rtmon.kernels import Floats

LANES = 8

Vector = Any
"""For annotations: vectors exist only inside compiled code."""

# numba supplies the first parameter of an intrinsic, so its declared signature does not hold.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_IR_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    """numba's type for a SIMD vector."""

    def __init__(self) -> None:
        super().__init__(name=f"float64x{LANES}")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """numba's data model for a SIMD vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _IR_VECTOR)


def tiles_for(channels: int) -> int:
    """How many vectors hold ``channels`` values."""
    return -(-channels // LANES)


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a vector's boundary, so that no vector straddles two cache lines."""
    size = math.prod(shape)
    memory = np.zeros(size + LANES)
    first = -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[first : first + size].reshape(shape)


def _is_flat_doubles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _IR_VECTOR.as_pointer())


def _call(builder: Any, name: str, arguments: Any) -> Any:
    shape = ir.FunctionType(_IR_VECTOR, [_IR_VECTOR] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, arguments)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The lanes that start ``offset`` elements into a C-contiguous array. No bounds check."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_VECTOR(array, types.intp), build) if _is_flat_doubles(array) else None


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write ``value`` where ``load`` would read it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _VECTOR), build) if _is_flat_doubles(array) else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """``value`` in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        blank, index = ir.Constant(_IR_VECTOR, None), ir.IntType(32)
        first = builder.insert_element(blank, arguments[0], index(0))
        return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(index, LANES), None))

    return _VECTOR(types.float64), build


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, fused where the processor can."""
    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), lambda _c, ir_, _s, args: _call(ir_, "fmuladd", args)


@intrinsic
def root(_: Any, a: Any) -> Any:
    """The square root of each lane."""
    return _VECTOR(_VECTOR), lambda _c, builder, _s, args: _call(builder, "sqrt", args)


@intrinsic
def rough_inverse_root(_: Any, a: Any) -> Any:
    """1/√a in each lane, in single precision, which is several times quicker than double."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        singles = ir.VectorType(ir.FloatType(), LANES)
        shape, name = ir.FunctionType(singles, [singles]), f"llvm.sqrt.v{LANES}f32"
        sqrt = cgutils.get_or_insert_function(builder.module, shape, name)
        roots = builder.call(sqrt, [builder.fptrunc(arguments[0], singles)])
        return builder.fpext(builder.fdiv(singles([1.0] * LANES), roots), _IR_VECTOR)

    return _VECTOR(_VECTOR), build


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    """The absolute value of each lane."""
    return _VECTOR(_VECTOR), lambda _c, builder, _s, args: _call(builder, "fabs", args)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then`` in the lanes where ``a < b``, else ``otherwise``. NaN is never less."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR, _VECTOR), build


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _VECTOR if a == b == _VECTOR else None)
    lower_builtin(operation, _VectorType, _VectorType)(
        lambda _c, builder, _s, arguments: getattr(builder, instruction)(*arguments)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
