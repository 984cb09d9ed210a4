"""Vectors of LANES 64-bit integers that stay in registers. Their arithmetic wraps modulo 2^64."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

from qpf_exact.linked.kernels.compiler import WORD, instruction

LANES = 16
MONTGOMERY_RADIX = 1 << 32

_VECTOR = ir.VectorType(WORD, LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _address(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [builder.mul(values[1], WORD(LANES))]), _VECTOR.as_pointer())


def _load(typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_VECTOR)

    return _lanes(array, types.int64), generate


def _store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, _lanes), generate


def _low_half(builder: Any, value: Any) -> Any:
    return builder.and_(value, _VECTOR([MONTGOMERY_RADIX - 1] * LANES))


def _short_product(builder: Any, left: Any, right: Any) -> Any:
    return builder.mul(_low_half(builder, left), _low_half(builder, right))


def _montgomery(builder: Any, value: Any, prime: Any, negated_inverse: Any) -> Any:
    correction = _short_product(builder, _short_product(builder, value, negated_inverse), prime)
    return builder.lshr(builder.add(value, correction), _VECTOR([32] * LANES))


# load(array, row) and store(array, row, value) take a contiguous int64 array of shape (rows, LANES).
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
splat = instruction(_lanes, [types.int64], _splat)
add = instruction(_lanes, [_lanes] * 2, lambda builder, left, right: builder.add(left, right))
subtract = instruction(_lanes, [_lanes] * 2, lambda builder, left, right: builder.sub(left, right))
multiply = instruction(_lanes, [_lanes] * 2, lambda builder, left, right: builder.mul(left, right))
low_half = instruction(_lanes, [_lanes], _low_half)
short_product = instruction(_lanes, [_lanes] * 2, _short_product)  # of the low 32 bits of each
shift_right = instruction(
    _lanes, [_lanes, types.int64], lambda builder, value, bits: builder.ashr(value, _splat(builder, bits))
)
# montgomery(t, p, −1/p mod 2^32) is t/2^32 modulo p and lies in [0, 2p), if 0 ≤ t < p·2^32 and p < 2^31.
montgomery = instruction(_lanes, [_lanes] * 3, _montgomery)
