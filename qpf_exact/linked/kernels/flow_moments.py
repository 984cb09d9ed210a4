"""The traces of the monomials that use exactly a given set of bonds σ·σ. See docs/proofs/flows.md.

The letters X, Y and Z are 1, 2 and 3, so that a product of letters is their exclusive or. A *flow* gives each
bond the product of its factors' letters, and is held as two masks of bonds, one for each bit.
"""

from typing import NamedTuple

from qpf_exact.linked.jit.compiler import Array, bit_count, inlined, lowest_bit, subroutine, word
from qpf_exact.linked.jit.lanes import load
from qpf_exact.linked.kernels.diagram_memo import COPY, LETTER, LETTER_MARKS, ONE_SITE, OTHER_SITE
from qpf_exact.linked.kernels.mean_signs import (
    INVERSE,
    MINUS_ONE,
    WHOLE,
    Diagram,
    add_to,
    may_go_on,
    mean_sign,
)
from qpf_exact.linked.kernels.residues import times

LEVEL_WIDTH = 6
# A level of the search for products, and one of the search for flows. `_ORBIT` is the number of images of
# the choices so far under permutations of the letters: 1 while all fix them, 3 while Y ↔ Z does, and then 6.
_CHOICE, _ORBIT, _BOND, _LETTER, _PLACED, _NEEDED = range(LEVEL_WIDTH)
_LOW_BITS, _HIGH_BITS, _SETTLED = range(2, 5)
_FACTOR, _SUBTREE, _REACH = range(3)


class Flows(NamedTuple):
    """A cluster's bonds, and the scratch of the searches."""

    ends: Array  # (bonds, 2)
    cycles: Array  # (bonds,): a basis of the cycles of the set of bonds in hand
    choices: Array  # (4, choices, 4): for each product of letters, the uses in all and of X, Y, Z; rising
    flow_levels: Array  # (bonds + 1, LEVEL_WIDTH)
    levels: Array  # (bonds + 1, LEVEL_WIDTH)
    descent: Array  # (factors, 3): the path of the search for blocks
    blocks: Array  # (factors,)


@inlined
def _join(diagram: Diagram, count: int) -> int:
    """Draw the lines, and return 1 if the product of the factors in their order is −1, and 0 if it is 1."""
    marks, factors = diagram.marks, diagram.factors
    for mark in range(LETTER_MARKS + 8):
        marks[mark] = 0
    odd_sites = swaps = 0
    for factor in range(count):
        one, other = factors[factor, ONE_SITE] & 31, factors[factor, OTHER_SITE] & 31
        letter = factors[factor, LETTER] & 3
        later_letters = marks[LETTER_MARKS + letter + 1] | marks[LETTER_MARKS + letter + 2]
        swaps ^= (marks[one] ^ marks[other]) & later_letters
        odd_sites ^= 1 << one | 1 << other if letter == 1 else 0
        marks[one] |= 1 << factor
        marks[other] |= 1 << factor
        marks[LETTER_MARKS + letter] |= 1 << factor
    for factor in range(count):
        touching = marks[factors[factor, ONE_SITE] & 31] ^ marks[factors[factor, OTHER_SITE] & 31]
        diagram.lines[factor] = touching & ~marks[LETTER_MARKS + (factors[factor, LETTER] & 3)]
    return (bit_count(swaps) + bit_count(odd_sites) // 2) & 1  # type: ignore[no-any-return]


@inlined
def _list_blocks(flows: Flows, lines: Array, count: int) -> int:
    """List the diagram's blocks, and return how many, or −1 if one has an odd number of lines."""
    descent, unseen, found = flows.descent, (1 << count) - 1, 0
    while unseen:
        factor = lowest_bit(unseen)
        depth, subtree, reach, above = 0, 1 << factor, lines[factor], 0
        unseen ^= subtree
        while depth or lines[factor] & unseen:
            if lines[factor] & unseen:
                descent[depth, _FACTOR], descent[depth, _SUBTREE] = factor, subtree
                descent[depth, _REACH] = reach
                depth, above = depth + 1, above | 1 << factor
                factor = lowest_bit(lines[factor] & unseen)
                subtree, reach, unseen = 1 << factor, lines[factor], unseen ^ 1 << factor
                continue
            depth -= 1
            factor = descent[depth, _FACTOR]
            above ^= 1 << factor
            if not reach & above:
                block, ends = subtree | 1 << factor, bit_count(lines[factor] & subtree)
                while subtree:
                    ends += bit_count(lines[lowest_bit(subtree)] & block)
                    subtree &= subtree - 1
                if ends & 2:
                    return -1
                flows.blocks[found], found = block, found + 1
            subtree, reach = subtree | descent[depth, _SUBTREE], reach | descent[depth, _REACH]
    return found


@inlined
def _add_product(flows: Flows, diagram: Diagram, count: int, orbit: int, sums: Array, row: int) -> None:
    """Add the coefficient in tr exp of the multiset of the first `count` factors, `orbit` times."""
    is_negative, numbers = _join(diagram, count), diagram.numbers
    blocks = _list_blocks(flows, diagram.lines, count)
    if may_go_on(diagram, 8 + 2 * blocks) and blocks >= 0:
        value = load(numbers, WHOLE + orbit)
        if is_negative:
            value = times(numbers, value, load(numbers, MINUS_ONE))
        for block in range(blocks):
            value = times(numbers, value, mean_sign(diagram, flows.blocks[block]))
        for factor in range(count):
            if diagram.factors[factor, COPY] > 1:
                value = times(numbers, value, load(numbers, INVERSE + diagram.factors[factor, COPY]))
        add_to(numbers, sums, row, value)


@inlined
def _orbit_after(orbit: int, x: int, y: int, z: int) -> int:
    """Return the size of the orbit once a bond has these uses, or 0 if another member stands for it."""
    if orbit == 6 or (y == z and (orbit == 3 or x == y)):
        return orbit
    if y == z:
        return 3
    return 6 if y > z and (orbit == 3 or x > y) else 0


@subroutine
def _add_products(flows: Flows, diagram: Diagram, bonds: int, most: int, sums: Array, origin: int) -> None:
    """Add each multiset of at most `most` factors that has the flow in `levels` to the row of its size."""
    levels, choices, factors, level = flows.levels, flows.choices, diagram.factors, word(0)
    levels[0, _CHOICE] = 0
    while level >= 0 and may_go_on(diagram, word(1)):
        letter, choice, placed = levels[level, _LETTER], levels[level, _CHOICE], levels[level, _PLACED]
        if placed + choices[letter, choice, 0] + levels[level, _NEEDED] > most:
            level -= 1
            continue
        levels[level, _CHOICE] += 1
        x, y, z = choices[letter, choice, 1], choices[letter, choice, 2], choices[letter, choice, 3]
        orbit, bond = _orbit_after(levels[level, _ORBIT], x, y, z), levels[level, _BOND]
        if not orbit:
            continue
        for index in range(x + y + z):
            factors[placed, ONE_SITE], factors[placed, OTHER_SITE] = flows.ends[bond, 0], flows.ends[bond, 1]
            factors[placed, LETTER] = 1 + (index >= x) + (index >= x + y)
            factors[placed, COPY] = 1 + index - (x if index >= x else 0) - (y if index >= x + y else 0)
            placed += 1
        if level + 1 == bonds:
            _add_product(flows, diagram, placed, orbit, sums, origin + placed)
        else:
            level += 1
            levels[level, _CHOICE], levels[level, _ORBIT], levels[level, _PLACED] = 0, orbit, placed


@subroutine
def add_moments(
    flows: Flows, diagram: Diagram, subset: int, cycles: int, path: int, order: int, sums: Array, origin: int
) -> None:
    """Add the part of tr exp that uses exactly the bonds of `subset`, with order k in row `origin + k`.

    If `path` is not 0, it joins two sites that carry a probe X each, and the probes are factor 0. Their
    trace is then added three times.
    """
    levels, probes, bonds, level = flows.flow_levels, 1 if path else 0, bit_count(subset), word(0)
    levels[cycles, _SETTLED] = subset
    for cycle in range(cycles - 1, -1, -1):
        levels[cycle, _SETTLED] = levels[cycle + 1, _SETTLED] & ~flows.cycles[cycle]
    levels[0, _CHOICE], levels[0, _ORBIT] = 0, 3 if path else 1
    levels[0, _LOW_BITS], levels[0, _HIGH_BITS] = path, 0
    while level >= 0 and may_go_on(diagram, word(1)):
        low, high = levels[level, _LOW_BITS], levels[level, _HIGH_BITS]
        letter, orbit = levels[level, _CHOICE], levels[level, _ORBIT]
        idle = levels[level, _SETTLED] & ~(low | high)  # each of these needs a second use
        if bonds + bit_count(idle) > order or letter > min(3, 1 + orbit // 2):
            level -= 1
        elif level == cycles:
            left, needed = subset, bonds + bit_count(idle)
            for place in range(bonds):
                bond = lowest_bit(left)
                left, needed = left & left - 1, needed - 1 - (idle >> bond & 1)
                flows.levels[place, _BOND], flows.levels[place, _NEEDED] = bond, needed
                flows.levels[place, _LETTER] = (low >> bond & 1) + 2 * (high >> bond & 1)
            flows.levels[0, _ORBIT], flows.levels[0, _PLACED] = orbit, probes
            _add_products(flows, diagram, bonds, order + probes, sums, origin - probes)
            level -= 1
        else:
            levels[level, _CHOICE] += 1
            cycle, level = flows.cycles[level], level + 1
            levels[level, _CHOICE], levels[level, _ORBIT] = 0, max(orbit, min(6, 3 * letter))
            levels[level, _LOW_BITS] = low ^ cycle if letter & 1 else low
            levels[level, _HIGH_BITS] = high ^ cycle if letter & 2 else high
