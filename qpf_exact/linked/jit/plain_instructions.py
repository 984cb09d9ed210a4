"""Each instruction in Python. Lanes are NumPy arrays of int64, which wrap as the machine's words do."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qpf_exact.linked.jit.lanes import FEW_LANES, LANES, MONTGOMERY_RADIX

WORD_MASK = (1 << 64) - 1
_HALF_MASK = MONTGOMERY_RADIX - 1


def signed(value: int, bits: int = 64) -> int:
    """Return what a signed integer of this width holds when it is given the value."""
    half = 1 << bits - 1
    return (value + half) % (2 * half) - half


def _mix(left: int, right: int) -> int:
    value = (left * 0x2545F4914F6CDD1D + right + 0x632BE5AB) & WORD_MASK
    for factor in (0x5851F42D4C957F2D, 0x14057B7EF767814F):
        value = (value ^ value >> 31) * factor & WORD_MASK
    return value >> 14


def _row(view: Any, row: int) -> Any:
    count = FEW_LANES if view.dtype == np.uint64 else LANES
    if view.ndim == 1 and 0 <= row <= len(view) - count:
        return view.array[int(row) : int(row) + count]
    if not 0 <= row < len(view) or view.shape[1:] != (count,):
        raise IndexError(f"an array of shape {view.shape} has no row {row} of {count} lanes")
    return view.array[int(row)]


def _short_product(left: Any, right: Any) -> Any:
    return (left & _HALF_MASK) * (right & _HALF_MASK)


def _montgomery(value: Any, prime: Any, negated_inverse: Any) -> Any:
    return (value + _short_product(_short_product(value, negated_inverse), prime)) >> 32 & _HALF_MASK


INSTRUCTIONS: dict[str, Callable[..., Any]] = {
    "mix": _mix,
    "bit_count": lambda mask: (mask & WORD_MASK).bit_count(),
    "lowest_bit": lambda mask: (mask & -mask).bit_length() - 1 if mask else 64,
    "load": lambda view, row: _row(view, row).astype(np.int64),
    "store": lambda view, row, value: np.copyto(_row(view, row), value, casting="unsafe"),
    "splat": lambda value: np.full(LANES, signed(value), np.int64),
    "splat_few": lambda value: np.full(FEW_LANES, signed(value), np.int64),
    "join": lambda *quarters: np.concatenate(quarters),
    "fold": lambda value: value.reshape(-1, FEW_LANES).sum(axis=0),
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "shift_right": lambda value, bits: value >> int(bits),
    "low_half": lambda value: value & _HALF_MASK,
    "high_half": lambda value: value >> 32 & _HALF_MASK,
    "short_product": _short_product,
    "montgomery": _montgomery,
}
