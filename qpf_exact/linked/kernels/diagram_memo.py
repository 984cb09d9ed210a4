"""Tables of values by diagram, and a numbering under which isomorphic diagrams mostly agree.

A key is the whole list of lines, so neither a hash nor the numbering can change a value.
"""

from typing import NamedTuple

import numpy as np

from qpf_exact.linked.jit.compiler import Array, bit_count, inlined, lowest_bit, mix, subroutine, word
from qpf_exact.linked.jit.lanes import LANES

MOST_FACTORS = 31
ONE_SITE, OTHER_SITE, LETTER, COPY = range(4)  # the columns of an array of factors
LETTER_MARKS = 32  # in an array of marks, the letters come after the sites
_KEY_WORDS = 9
_ENTRY_BITS = 18
_ENTRY_MASK, _TAG_MASK = (1 << _ENTRY_BITS) - 1, (1 << 31) - (1 << _ENTRY_BITS)
MOST_ENTRIES = 1 << _ENTRY_BITS


class Memo(NamedTuple):
    """It forgets everything when it is full."""

    slots: Array  # (2 entries,): some bits of a hash and 1 + the number of an entry, or 0
    keys: Array  # (entries, _KEY_WORDS): the number of points, and then the lower triangle of the lines
    values: Array  # (entries, LANES)
    filled: Array  # (1,)


def new_memo(entries: int) -> Memo:
    """Return an empty memo. `entries` is a power of two, up to MOST_ENTRIES."""
    rows = (np.empty((entries, width), np.int64) for width in (_KEY_WORDS, LANES))
    return Memo(np.zeros(2 * entries, np.int32), next(rows), next(rows), np.zeros(1, np.int64))


@subroutine
def entry_of(memo: Memo, factors: Array, marks: Array, members: int, may_add: int) -> int:
    """Return the memo's entry for these factors. If there is none, add one or return −1."""
    keys, slots = memo.keys, memo.slots
    if may_add and memo.filled[0] == len(keys) - 1:
        memo.filled[0] = 0
        for slot in range(len(slots)):
            slots[slot] = 0
    for mark in range(LETTER_MARKS + 8):
        marks[mark] = 0
    new, packed, used, words, hashed = memo.filled[0], bit_count(members), 5, 0, word(0)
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
    slots[slot], memo.filled[0] = hashed & _TAG_MASK | new + 1, new + 1
    return word(new)  # type: ignore[no-any-return]


@inlined
def _refine(lines: Array, members: int, colours: Array) -> int:
    """Mix each colour in row 0 with its neighbours'. Return those that repeat a later factor's."""
    left = members
    while left:
        factor, total = lowest_bit(left), word(0)
        left, neighbours = left & left - 1, lines[factor] & members
        while neighbours:
            total, neighbours = total + colours[0, lowest_bit(neighbours)], neighbours & neighbours - 1
        colours[1, factor] = mix(colours[0, factor], total)
    left, tied = members, word(0)
    while left:
        factor = lowest_bit(left)
        left = others = left & left - 1
        colours[0, factor] = colours[1, factor]
        while others:
            other, others = lowest_bit(others), others & others - 1
            tied |= 1 << factor if colours[1, other] == colours[1, factor] else 0
    return tied  # type: ignore[no-any-return]


@subroutine
def renumber(factors: Array, lines: Array, members: int, colours: Array, renumbered: Array) -> int:
    """List these factors by a colour that their numbers hardly affect. Count the lines that this reverses."""
    for factor in range(MOST_FACTORS):
        colours[0, factor] = 1
    tied = members
    for _ in range(2 * MOST_FACTORS):
        was_tied, tied = tied, _refine(lines, members, colours)
        if not tied:
            break
        if tied == was_tied:  # the colours are stable, so one factor is singled out
            colours[0, _least(colours, tied)] ^= 1
    left, reversed_lines = members, 0
    for place in range(bit_count(members)):
        factor = _least(colours, left)
        left ^= 1 << factor
        reversed_lines += bit_count(lines[factor] & left & (1 << factor) - 1)
        for column in range(COPY):
            renumbered[place, column] = factors[factor, column]
    return reversed_lines


@inlined
def _least(colours: Array, members: int) -> int:
    least = lowest_bit(members)
    while members:
        factor, members = lowest_bit(members), members & members - 1
        least = factor if colours[0, factor] < colours[0, least] else least
    return least  # type: ignore[no-any-return]
