"""How kernels are compiled, and the bit operations that they share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event, types
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

WORD = ir.IntType(64)
word: Any = np.int64  # a plain 0 would make Numba compile each callee once more, for that literal
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk where a folder allows it."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A subroutine of an inner loop: passing tuples of arrays to it would cost more than its work."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def instruction(result: Any, arguments: list[Any], emit: Callable[..., Any]) -> Any:
    """A kernel operation written in LLVM: `emit(builder, *values)` builds its result."""

    def generate(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        return emit(builder, *values)

    signature = result(*arguments)
    definitions: list[Callable[..., Any]] = [
        lambda typing: (signature, generate),
        lambda typing, a: (signature, generate),
        lambda typing, a, b: (signature, generate),
        lambda typing, a, b, c: (signature, generate),
    ]
    return intrinsic(definitions[len(arguments)])


def _mix(builder: Any, left: Any, right: Any) -> Any:
    value = builder.add(builder.mul(left, WORD(0x2545F4914F6CDD1D)), builder.add(right, WORD(0x632BE5AB)))
    for factor in (0x5851F42D4C957F2D, 0x14057B7EF767814F):
        value = builder.mul(builder.xor(value, builder.lshr(value, WORD(31))), WORD(factor))
    return builder.lshr(value, WORD(14))


mix = instruction(types.int64, [types.int64] * 2, _mix)  # a 50-bit hash, so that 2^13 of them add safely
bit_count = instruction(types.int64, [types.int64], lambda builder, value: builder.ctpop(value))
lowest_bit = instruction(
    types.int64, [types.int64], lambda builder, mask: builder.cttz(mask, ir.IntType(1)(0))
)


class _CompilerWatch(event.Listener):  # type: ignore[misc]
    active = 0

    def on_start(self, happening: Any) -> None:
        self.active += 1

    def on_end(self, happening: Any) -> None:
        self.active -= 1


_watch = _CompilerWatch()
event.register("numba:compile", _watch)


def is_compiling() -> bool:
    return _watch.active > 0
