"""The mean sign of a product of Pauli bonds over all its orderings. See docs/proofs/flows.md.

A *diagram* has a point for each factor, and a line for each pair that anticommutes. A set of factors is a
mask. Signs are relative to the order in which the factors are numbered, and values are residues in lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from qpf_exact.linked.jit.compiler import Array, bit_count, inlined, lowest_bit, mix, subroutine, word
from qpf_exact.linked.jit.lanes import LANES, add, load, store
from qpf_exact.linked.kernels.residues import R1, times

MOST_FACTORS = 31
ONE_SITE, OTHER_SITE, LETTER, COPY = range(4)  # the columns of `Diagram.factors`
LETTER_MARKS = 32  # in `Diagram.marks`, the letters come after the sites
MINUS_ONE = 5  # the row of `Diagram.numbers` that follows the constants of residues.py
WHOLE, INVERSE = 6, 6 + MOST_FACTORS + 1  # k and 1/k are in the rows WHOLE + k and INVERSE + k
_KEY_WORDS = 9
_ENTRY_BITS = 16
_ENTRY_MASK, _TAG_MASK = (1 << _ENTRY_BITS) - 1, 0x7FFF << _ENTRY_BITS
_MEMBERS, _FIRSTS, _DIVISOR, _WAITING, _PIECES = range(5)


class Diagram(NamedTuple):
    """The factors of one product, and a memo of the diagrams met so far, which serves every cluster."""

    numbers: Array  # (INVERSE + MOST_FACTORS + 1, LANES)
    factors: Array  # (MOST_FACTORS, 4)
    lines: Array  # (MOST_FACTORS,): the factors that each anticommutes with
    marks: Array  # (LETTER_MARKS + 8,): scratch, for the factors on each site and of each letter
    frames: Array  # (MOST_FACTORS, _PIECES + MOST_FACTORS): the stack of the recursion
    sums: Array  # (2 MOST_FACTORS, LANES): each frame's sum, and then the summand that it is forming
    slots: Array  # (2 entries,): some bits of a hash and 1 + the number of an entry, or 0
    keys: Array  # (entries, _KEY_WORDS): the number of points, and then the lower triangle of the lines
    values: Array  # (entries, LANES)
    filled: Array  # (1,)
    steps_left: Array  # (1,): no result is read once this is negative
    stop: Array  # (1,)


def new_diagram(numbers: Array, entries: int = 1 << _ENTRY_BITS) -> Diagram:
    """Return an empty diagram, whose memo has room for a power of two of entries."""
    return Diagram(
        numbers,
        np.zeros((MOST_FACTORS, 4), np.int64),
        np.zeros(MOST_FACTORS, np.int64),
        np.zeros(LETTER_MARKS + 8, np.int32),
        np.zeros((MOST_FACTORS, _PIECES + MOST_FACTORS), np.int64),
        np.zeros((2 * MOST_FACTORS, LANES), np.int64),
        np.zeros(2 * entries, np.int32),
        np.empty((entries, _KEY_WORDS), np.int64),
        np.empty((entries, LANES), np.int64),
        np.zeros(1, np.int64),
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


@subroutine
def _entry(diagram: Diagram, members: int, may_add: int) -> int:
    """Return the memo's entry for these factors. If there is none, add one or return −1."""
    marks, factors, keys, slots = diagram.marks, diagram.factors, diagram.keys, diagram.slots
    if may_add and diagram.filled[0] == len(keys) - 1:
        diagram.filled[0] = 0
        for slot in range(len(slots)):
            slots[slot] = 0
    for mark in range(LETTER_MARKS + 8):
        marks[mark] = 0
    new, packed, used, words, hashed = diagram.filled[0], bit_count(members), 5, 0, word(0)
    for rank in range(bit_count(members)):
        factor = lowest_bit(members)
        members &= members - 1
        one, other = factors[factor, ONE_SITE] & 31, factors[factor, OTHER_SITE] & 31
        letter = LETTER_MARKS + (factors[factor, LETTER] & 3)
        if used + rank > 63:
            keys[new, words], hashed = packed, mix(hashed, packed)
            packed, used, words = 0, 0, words + 1
        packed |= word((marks[one] ^ marks[other]) & ~marks[letter]) << used
        used += rank
        marks[one] |= 1 << rank
        marks[other] |= 1 << rank
        marks[letter] |= 1 << rank
    keys[new, words], hashed = packed, mix(hashed, packed)
    slot = hashed >> 31 & len(slots) - 1
    while slots[slot]:
        if not (slots[slot] ^ hashed) & _TAG_MASK:
            entry, same = (slots[slot] & _ENTRY_MASK) - 1, 0
            while same <= words and keys[entry, same] == keys[new, same]:
                same += 1
            if same > words:
                return word(entry)  # type: ignore[no-any-return]
        slot = slot + 1 & len(slots) - 1
    if not may_add:
        return -1
    slots[slot], diagram.filled[0] = hashed & _TAG_MASK | new + 1, new + 1
    return word(new)  # type: ignore[no-any-return]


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


@subroutine
def mean_sign(diagram: Diagram, members: int) -> int:
    """Return the row of `values` that holds the mean sign of these factors, until the next call."""
    entry = _entry(diagram, members, word(0))
    if entry >= 0:
        return entry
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
            store(diagram.values, entry, times(numbers, load(sums, 2 * depth), inverse))
            if depth == 0:
                return entry
            depth -= 1
        summand = times(numbers, load(sums, 2 * depth + 1), load(diagram.values, entry))
        frames[depth, _WAITING] -= 1
        if frames[depth, _WAITING]:
            store(sums, 2 * depth + 1, summand)
        else:
            add_to(numbers, sums, 2 * depth, summand)
    return 0
