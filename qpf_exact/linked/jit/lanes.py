"""Vectors of LANES 64-bit integers that stay in registers. Their arithmetic wraps modulo 2^64."""

from typing import Any

from qpf_exact.linked.jit.routines import Instruction

LANES = 16
FEW_LANES = 4
MONTGOMERY_RADIX = 1 << 32

# load(array, row) and store(array, row, value) take an int64 array of shape (rows, LANES), or a uint64
# array of shape (rows, FEW_LANES). The second gives shorter vectors, which the same instructions work on.
# A flat uint64 array gives a short vector that starts at any entry, which saves scaling the index.
load: Any = Instruction("load")
store: Any = Instruction("store")
splat: Any = Instruction("splat")
splat_few: Any = Instruction("splat_few")
join: Any = Instruction("join")  # four short vectors, one after another
fold: Any = Instruction("fold")  # the sum of a long vector's four quarters
add: Any = Instruction("add")
subtract: Any = Instruction("subtract")
multiply: Any = Instruction("multiply")
shift_right: Any = Instruction("shift_right")
low_half: Any = Instruction("low_half")
high_half: Any = Instruction("high_half")
short_product: Any = Instruction("short_product")  # of the low 32 bits of each
# montgomery(t, p, −1/p mod 2^32) is t/2^32 modulo p and lies in [0, 2p), if 0 ≤ t < p·2^32 and p < 2^31.
montgomery: Any = Instruction("montgomery")
