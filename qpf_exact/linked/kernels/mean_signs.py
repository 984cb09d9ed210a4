"""The mean sign of a product of Pauli bonds over all its orderings. See docs/proofs/flows.md.

A *diagram* has a point for each factor, and a line for each pair that anticommutes. A set of factors is a
mask. Signs are relative to the order in which the factors are numbered, and values are residues in lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from qpf_exact.linked.jit.compiler import Array, bit_count, inlined, lowest_bit, subroutine, word
from qpf_exact.linked.jit.lanes import LANES, add, load, store
from qpf_exact.linked.kernels.diagram_memo import (
    LETTER_MARKS,
    MOST_ENTRIES,
    MOST_FACTORS,
    Memo,
    entry_of,
    new_memo,
    renumber,
)
from qpf_exact.linked.kernels.residues import R1, times

MINUS_ONE = 5  # the row of `Diagram.numbers` that follows the constants of residues.py
WHOLE, INVERSE = 6, 6 + MOST_FACTORS + 1  # k and 1/k are in the rows WHOLE + k and INVERSE + k
_FEWEST_RENUMBERED, _RENUMBERING_STEPS = 10, 40
_MEMBERS, _FIRSTS, _DIVISOR, _WAITING, _PIECES = range(5)


class Diagram(NamedTuple):
    """The factors of one product, and the diagrams met so far, which serve every cluster."""

    numbers: Array  # (INVERSE + MOST_FACTORS + 1, LANES)
    factors: Array  # (MOST_FACTORS, 4)
    lines: Array  # (MOST_FACTORS,): the factors that each anticommutes with
    marks: Array  # (LETTER_MARKS + 8,): scratch, for the factors on each site and of each letter
    frames: Array  # (MOST_FACTORS, _PIECES + MOST_FACTORS): the stack of the recursion
    sums: Array  # (2 MOST_FACTORS, LANES): each frame's sum, and then the summand that it is forming
    recent: Memo  # blocks and their parts, as they were numbered
    classes: Memo  # only the large blocks, renumbered
    colours: Array  # (2, MOST_FACTORS): scratch, for renumbering
    renumbered: Array  # like `factors`
    steps_left: Array  # (1,): no result is read once this is negative
    stop: Array  # (1,)


def new_diagram(numbers: Array, entries: int = MOST_ENTRIES) -> Diagram:
    """Return an empty diagram, whose larger memo has room for a power of two of entries."""
    return Diagram(
        numbers,
        np.zeros((MOST_FACTORS, 4), np.int64),
        np.zeros(MOST_FACTORS, np.int64),
        np.zeros(LETTER_MARKS + 8, np.int32),
        np.zeros((MOST_FACTORS, _PIECES + MOST_FACTORS), np.int64),
        np.zeros((2 * MOST_FACTORS, LANES), np.int64),
        new_memo(entries // 4),
        new_memo(entries),
        np.zeros((2, MOST_FACTORS), np.int64),
        np.zeros((MOST_FACTORS, 4), np.int64),
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
    )


@inlined
def may_go_on(diagram: Diagram, steps: int) -> bool:
    """Take some steps from those that are left, and say whether the work is still wanted."""
    diagram.steps_left[0] = -1 if diagram.stop[0] else diagram.steps_left[0] - steps
    return diagram.steps_left[0] >= 0  # type: ignore[no-any-return]


@inlined
def add_to(numbers: Array, sums: Array, row: int, value: Any) -> None:
    """Add a residue to a row. Both are below 2p, and so is the result."""
    store(sums, row, times(numbers, add(load(sums, row), value), load(numbers, R1)))


@inlined
def _open_frame(diagram: Diagram, depth: int, members: int) -> None:
    """Only a factor with an even number of lines can come first. If all are such, any one will do."""
    firsts, busiest, most, left = 0, 0, -1, members
    while left:
        factor = lowest_bit(left)
        left &= left - 1
        degree = bit_count(diagram.lines[factor] & members)
        firsts |= (~degree & 1) << factor
        if degree > most:
            busiest, most = factor, degree
    frames = diagram.frames
    frames[depth, _MEMBERS], frames[depth, _WAITING] = members, 0
    frames[depth, _FIRSTS] = 1 << busiest if firsts == members else firsts
    frames[depth, _DIVISOR] = 1 if firsts == members else bit_count(members)
    store(diagram.sums, 2 * depth, load(diagram.numbers, WHOLE))


@inlined
def _list_pieces(diagram: Diagram, depth: int, members: int) -> int:
    """List the components that have lines, and return how many, or −1 if one has an odd number of lines."""
    count = 0
    while members:
        piece = frontier = members & -members
        ends = 0
        while frontier:
            neighbours = diagram.lines[lowest_bit(frontier)] & members
            frontier = frontier & frontier - 1 | neighbours & ~piece
            piece |= neighbours
            ends += bit_count(neighbours)
        if ends & 2:
            return -1
        members ^= piece
        diagram.frames[depth, _PIECES + count] = piece
        count += 1 if ends else 0
    return count


@inlined
def _entry(diagram: Diagram, members: int, may_add: int) -> int:
    return entry_of(diagram.recent, diagram.factors, diagram.marks, members, may_add)


@inlined
def mean_sign(diagram: Diagram, members: int) -> Any:
    """Return the mean sign of these factors."""
    entry = _entry(diagram, members, word(0))
    return load(diagram.recent.values, entry if entry >= 0 else _by_class(diagram, members))


@subroutine
def _by_class(diagram: Diagram, members: int) -> int:
    """Enter a new block among the recent ones. Most large blocks have been met in another numbering."""
    if bit_count(members) < _FEWEST_RENUMBERED or not may_go_on(diagram, word(_RENUMBERING_STEPS)):
        return _by_first_factors(diagram, members)
    numbers, classes, renumbered = diagram.numbers, diagram.classes, diagram.renumbered
    reversed_lines = renumber(diagram.factors, diagram.lines, members, diagram.colours, renumbered)
    sign, all_factors = load(numbers, MINUS_ONE if reversed_lines & 1 else R1), (1 << bit_count(members)) - 1
    known = entry_of(classes, renumbered, diagram.marks, all_factors, word(0))
    if known >= 0:
        entry = _entry(diagram, members, word(1))
        store(diagram.recent.values, entry, times(numbers, sign, load(classes.values, known)))
        return entry
    entry = _by_first_factors(diagram, members)
    if diagram.steps_left[0] >= 0:
        known = entry_of(classes, renumbered, diagram.marks, all_factors, word(1))
        store(classes.values, known, times(numbers, sign, load(diagram.recent.values, entry)))
    return entry


@subroutine
def _by_first_factors(diagram: Diagram, members: int) -> int:
    """Enter a block among the recent ones, with its parts. The entry means nothing if the steps run out."""
    numbers, frames, sums, depth = diagram.numbers, diagram.frames, diagram.sums, word(0)
    _open_frame(diagram, depth, members)
    while may_go_on(diagram, word(2)):
        members = frames[depth, _MEMBERS]
        if frames[depth, _WAITING]:
            piece = frames[depth, _PIECES + frames[depth, _WAITING] - 1]
            entry = _entry(diagram, piece, word(0))
            if entry < 0:
                depth += 1
                _open_frame(diagram, depth, piece)
                continue
        elif frames[depth, _FIRSTS]:
            first = lowest_bit(frames[depth, _FIRSTS])
            frames[depth, _FIRSTS] ^= 1 << first
            count = _list_pieces(diagram, depth, members ^ 1 << first)
            passed = bit_count(diagram.lines[first] & members & (1 << first) - 1)
            sign = load(numbers, MINUS_ONE if passed & 1 else R1)
            if count > 0:
                frames[depth, _WAITING] = count
                store(sums, 2 * depth + 1, sign)
            elif count == 0:
                add_to(numbers, sums, 2 * depth, sign)
            continue
        else:
            entry = _entry(diagram, members, word(1))
            inverse = load(numbers, INVERSE + frames[depth, _DIVISOR])
            store(diagram.recent.values, entry, times(numbers, load(sums, 2 * depth), inverse))
            if depth == 0:
                return entry
            depth -= 1
        summand = times(numbers, load(sums, 2 * depth + 1), load(diagram.recent.values, entry))
        frames[depth, _WAITING] -= 1
        if frames[depth, _WAITING]:
            store(sums, 2 * depth + 1, summand)
        else:
            add_to(numbers, sums, 2 * depth, summand)
    return 0
