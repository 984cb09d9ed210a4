"""Lanczos's recurrence modulo FEW_LANES primes, for a sum A of swaps. See docs/proofs/total-spin.md.

Every residue is below 2p. A vector is a run of rows of `Sector.vectors`, and its scale never matters. Scalars
are in Montgomery form, and the recurrence is that of A divided by the Montgomery radix.
"""

from typing import Any, NamedTuple

import numpy as np

from qpf_exact.linked.jit.compiler import Array, inlined, subroutine
from qpf_exact.linked.jit.lanes import (
    FEW_LANES,
    add,
    high_half,
    load,
    low_half,
    montgomery,
    shift_right,
    short_product,
    splat_few,
    store,
    subtract,
)
from qpf_exact.linked.kernels.residues import NEGATED_INVERSE, PRIME, R1, R2, times

LANCZOS_PRIME_BITS = 29
GROUP = 4  # rows of the matrix that are listed side by side; a vector is padded to a multiple with zeros
SCRATCH = 5  # the row of `Sector.numbers` that follows the constants of residues.py


class Sector(NamedTuple):
    """The matrix of A on the states with a given number of spins down, and the scratch of the recurrence."""

    numbers: Array  # (SCRATCH + 1, FEW_LANES)
    lengths: Array  # (groups,): the swaps that are listed for each row of a group; the others fix its state
    columns: Array  # (entries, GROUP): the row that each listed swap leads to
    vectors: Array  # (rows, FEW_LANES)
    determinants: (
        Array  # (2 (order + 1), FEW_LANES): det(1 − zA) on the basis so far, and on all but its last
    )
    stop: Array  # (1,)


@inlined
def reduced(numbers: Array, value: Any) -> Any:
    """Return a value below p·2^32, divided by the radix."""
    return montgomery(value, load(numbers, PRIME), load(numbers, NEGATED_INVERSE))


@inlined
def negated(numbers: Array, value: Any) -> Any:
    return subtract(add(load(numbers, PRIME), load(numbers, PRIME)), value)


@inlined
def plus_product(numbers: Array, value: Any, left: Any, right: Any) -> Any:
    """Return value + left × right."""
    return reduced(numbers, add(short_product(value, load(numbers, R1)), short_product(left, right)))


@inlined
def _joined(numbers: Array, low: Any, high: Any) -> Any:
    """Return a sum of products, given the sums of their halves. It is divided by the radix twice."""
    return reduced(numbers, add(reduced(numbers, low), high))


@inlined
def _inverse(numbers: Array, value: Any) -> Any:
    """Return value^(p − 2). Each lane has its own exponent, whose bits pick the factors."""
    power = one = load(numbers, R1)
    exponent = subtract(load(numbers, PRIME), splat_few(2))
    for _ in range(LANCZOS_PRIME_BITS):
        higher = shift_right(exponent, 1)
        chosen, exponent = subtract(exponent, add(higher, higher)), higher
        factor = add(short_product(chosen, value), short_product(subtract(splat_few(1), chosen), one))
        power, value = times(numbers, power, factor), times(numbers, value, value)
    return power


@inlined
def _zero_lanes(numbers: Array, rows: Array, row: int) -> int:
    zeros = 0
    for lane in range(FEW_LANES):
        zeros += 1 if rows[row, lane] == 0 or rows[row, lane] == numbers[PRIME, lane] else 0
    return zeros


@inlined
def _dot(sector: Sector, size: int, one: int, other: int) -> Any:
    left, right = sector.vectors[one:], sector.vectors[other:]
    low = high = splat_few(0)
    for first in range(0, size, GROUP):
        products = splat_few(0)
        for row in range(GROUP):
            products = add(products, short_product(load(left, first + row), load(right, first + row)))
        low, high = add(low, low_half(products)), add(high, high_half(products))
    return _joined(sector.numbers, low, high)


@inlined
def _add_multiple(sector: Sector, size: int, target: int, factor: Any, source: int) -> Any:
    """Add a multiple of one vector to another, and return the square of the result."""
    numbers, sums, terms = sector.numbers, sector.vectors[target:], sector.vectors[source:]
    store(
        numbers, SCRATCH, factor
    )  # LLVM finds the short multiplication only for a factor loaded in the loop
    low = high = splat_few(0)
    for first in range(0, size, GROUP):
        squares = splat_few(0)
        for row in range(GROUP):
            total = plus_product(
                numbers, load(sums, first + row), load(terms, first + row), load(numbers, SCRATCH)
            )
            store(sums, first + row, total)
            squares = add(squares, short_product(total, total))
        low, high = add(low, low_half(squares)), add(high, high_half(squares))
    return _joined(numbers, low, high)


@inlined
def _finish_row(numbers: Array, source: Array, target: Array, row: int, diagonal: Any, total: Any) -> Any:
    """Store a row of `_apply`, given the sum of its listed entries, and return its term of the product."""
    own, carried = load(source, row), short_product(load(target, row), load(numbers, SCRATCH))
    total = reduced(numbers, add(add(total, short_product(own, diagonal)), carried))
    store(target, row, total)
    return short_product(total, own)


@inlined
def _apply(sector: Sector, bonds: int, size: int, current: int, factor: Any, previous: int) -> Any:
    """Replace `previous` by A `current` + `factor` × `previous`, and return its product with `current`."""
    numbers, columns, entry = sector.numbers, sector.columns, np.uint64(0)
    source, target = sector.vectors[current:], sector.vectors[previous:]
    store(numbers, SCRATCH, factor)
    low = high = splat_few(0)
    for group in range(size // GROUP):
        first = second = third = fourth = splat_few(0)
        for _ in range(sector.lengths[group]):
            first = add(first, load(source, columns[entry, 0]))
            second = add(second, load(source, columns[entry, 1]))
            third = add(third, load(source, columns[entry, 2]))
            fourth = add(fourth, load(source, columns[entry, 3]))
            entry += np.uint64(1)
        diagonal, row = splat_few(bonds - sector.lengths[group]), GROUP * group
        products = _finish_row(numbers, source, target, row, diagonal, first)
        products = add(products, _finish_row(numbers, source, target, row + 1, diagonal, second))
        products = add(products, _finish_row(numbers, source, target, row + 2, diagonal, third))
        products = add(products, _finish_row(numbers, source, target, row + 3, diagonal, fourth))
        low, high = add(low, low_half(products)), add(high, high_half(products))
    return _joined(numbers, low, high)


@inlined
def _extend_determinant(sector: Sector, diagonal: Any, coupling: Any) -> None:
    """Take the step D ← (1 + z diagonal) D + z² coupling D', with the radix put back into A."""
    numbers, rows, terms = sector.numbers, sector.determinants, len(sector.determinants) // 2
    radix = load(numbers, R2)
    diagonal, coupling = (
        times(numbers, diagonal, radix),
        times(numbers, times(numbers, coupling, radix), radix),
    )
    for power in range(terms - 1, 0, -1):
        old = load(rows, power)
        new = plus_product(numbers, old, diagonal, load(rows, power - 1))
        if power > 1:
            new = plus_product(numbers, new, coupling, load(rows, terms + power - 2))
        store(rows, power, new)
        store(rows, terms + power, old)


@subroutine
def run_chain(sector: Sector, bonds: int, size: int, start: int, starts: int) -> int:
    """Extend the basis by the Krylov space of vector `start`, and take that space out of the later vectors.

    Vector 0 is scratch, and the others are numbered up to `starts`. Return the dimension of the space, or −1
    if a vector that is not 0 has the square 0.
    """
    numbers, vectors, current, previous, length = sector.numbers, sector.vectors, start * size, 0, 0
    square, last_inverse = _dot(sector, size, current, current), splat_few(0)
    while not sector.stop[0]:
        store(numbers, SCRATCH, square)
        if _zero_lanes(numbers, numbers, SCRATCH):
            for row in range(current, current + size):
                if _zero_lanes(numbers, vectors, row) < FEW_LANES:
                    return -1
            return length
        inverse = _inverse(numbers, square)
        minus_inverse, coupling = negated(numbers, inverse), times(numbers, square, last_inverse)
        for later in range((start + 1) * size, (starts + 1) * size, size):
            overlap = times(numbers, _dot(sector, size, later, current), minus_inverse)
            _add_multiple(sector, size, later, overlap, current)
        diagonal = times(numbers, _apply(sector, bonds, size, current, coupling, previous), minus_inverse)
        square = _add_multiple(sector, size, previous, diagonal, current)
        _extend_determinant(sector, diagonal, coupling)
        current, previous, last_inverse, length = previous, current, minus_inverse, length + 1
    return -1
