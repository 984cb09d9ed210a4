"""Each instruction in LLVM, as Numba compiles it. plain_instructions.py has the same in Python."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from qpf_exact.linked.jit.lanes import FEW_LANES, LANES, MONTGOMERY_RADIX

_WORD, _INDEX = ir.IntType(64), ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        super().__init__(name=f"Lanes{count}")
        self.vector = ir.VectorType(_WORD, count)


_lanes, _few_lanes = _LanesType(LANES), _LanesType(FEW_LANES)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _instruction(signature_for: Callable[[Any], Any], emit: Callable[..., Any]) -> Any:
    """Return the operation that `emit(builder, *values)` builds. Its first argument's type fixes the rest."""

    def typed(first: Any) -> Any:
        return signature_for(first), lambda context, builder, signature, values: emit(builder, *values)

    by_arity: list[Callable[..., Any]] = [
        lambda _, a: typed(a),
        lambda _, a, b: typed(a),
        lambda _, a, b, c: typed(a),
        lambda _, a, b, c, d: typed(a),
    ]
    return intrinsic(by_arity[len(signature_for(_lanes).args) - 1])


def _mix(builder: Any, left: Any, right: Any) -> Any:
    value = builder.add(builder.mul(left, _WORD(0x2545F4914F6CDD1D)), builder.add(right, _WORD(0x632BE5AB)))
    for factor in (0x5851F42D4C957F2D, 0x14057B7EF767814F):
        value = builder.mul(builder.xor(value, builder.lshr(value, _WORD(31))), _WORD(factor))
    return builder.lshr(value, _WORD(14))


def _splat(builder: Any, value: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(_WORD, count)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, count)([0] * count))


def _lanes_at(builder: Any, left: Any, right: Any, places: range) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(places))(list(places)))


def _join(builder: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    halves = (_lanes_at(builder, *pair, range(LANES // 2)) for pair in ((first, second), (third, fourth)))
    return _lanes_at(builder, next(halves), next(halves), range(LANES))


def _fold(builder: Any, value: Any) -> Any:
    for half in LANES // 2, FEW_LANES:
        value = builder.add(*(_lanes_at(builder, value, value, range(k, k + half)) for k in (0, half)))
    return value


def _kind_of(array: Any) -> _LanesType:
    return _few_lanes if array.dtype == types.uint64 else _lanes


def _address(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    count, is_flat = _kind_of(signature.args[0]).vector.count, signature.args[0].ndim == 1
    if context.enable_boundscheck:
        rows, *columns = cgutils.unpack_tuple(builder, array.shape)
        is_outside = builder.icmp_unsigned(">=", values[1], rows)  # as is a negative row
        if is_flat:
            is_short = builder.icmp_unsigned("<", builder.sub(rows, values[1]), _WORD(count))
        else:
            is_short = builder.icmp_unsigned("!=", columns[0], _WORD(count))
        with builder.if_then(builder.or_(is_outside, is_short), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("the row of lanes is out of bounds",))
    first = builder.gep(array.data, [builder.mul(values[1], _WORD(1 if is_flat else count))])
    return builder.bitcast(first, _kind_of(signature.args[0]).vector.as_pointer())


def _load(typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _kind_of(array)(array, types.int64), generate


def _store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, _kind_of(array)), generate


def _low_half(builder: Any, value: Any) -> Any:
    return builder.and_(value, value.type([MONTGOMERY_RADIX - 1] * value.type.count))


def _high_half(builder: Any, value: Any) -> Any:
    return builder.lshr(value, value.type([32] * value.type.count))


def _short_product(builder: Any, left: Any, right: Any) -> Any:
    return builder.mul(_low_half(builder, left), _low_half(builder, right))


def _montgomery(builder: Any, value: Any, prime: Any, negated_inverse: Any) -> Any:
    correction = _short_product(builder, _short_product(builder, value, negated_inverse), prime)
    return _high_half(builder, builder.add(value, correction))


def _binary(kind: Any) -> Any:
    return kind(kind, kind)


_int = types.int64
INSTRUCTIONS = {
    "mix": _instruction(lambda _: _int(_int, _int), _mix),
    "bit_count": _instruction(lambda _: _int(_int), ir.IRBuilder.ctpop),
    "lowest_bit": _instruction(lambda _: _int(_int), lambda b, mask: b.cttz(mask, ir.IntType(1)(0))),
    "load": intrinsic(_load),
    "store": intrinsic(_store),
    "splat": _instruction(lambda _: _lanes(_int), lambda b, value: _splat(b, value, LANES)),
    "splat_few": _instruction(lambda _: _few_lanes(_int), lambda b, value: _splat(b, value, FEW_LANES)),
    "join": _instruction(lambda _: _lanes(*[_few_lanes] * 4), _join),
    "fold": _instruction(lambda _: _few_lanes(_lanes), _fold),
    "add": _instruction(_binary, ir.IRBuilder.add),
    "subtract": _instruction(_binary, ir.IRBuilder.sub),
    "multiply": _instruction(_binary, ir.IRBuilder.mul),
    "shift_right": _instruction(
        lambda kind: kind(kind, _int), lambda b, value, bits: b.ashr(value, _splat(b, bits, value.type.count))
    ),
    "low_half": _instruction(lambda kind: kind(kind), _low_half),
    "high_half": _instruction(lambda kind: kind(kind), _high_half),
    "short_product": _instruction(_binary, _short_product),
    "montgomery": _instruction(lambda kind: kind(kind, kind, kind), _montgomery),
}
