"""Count the closed walks on a graph that use each of its bonds, modulo a prime.

This shares nothing with the search for clusters, whose counts it serves to check.
"""

from typing import NamedTuple

import numpy as np

from qpf_exact.linked.jit.compiler import Array, bit_count, inlined, kernel, lowest_bit, mix, subroutine, word
from qpf_exact.linked.kernels.canonical import MOST_SITES, position_at

PRIME = (1 << 31) - 1
MOST_BONDS = 50
_ROWS = 1 << 19


class Walks(NamedTuple):
    """Scratch space. A state is (bonds used << 12 | returns to the start << 6 | site)."""

    states: Array  # (2, rows, 3): for even and odd lengths, each state, its walks, and its slot
    slots: Array  # (2 rows,): a hash table of the rows that are being filled, counted from 1
    bonds_at: Array  # (sites,): masks


def new_walks() -> Walks:
    """Return the scratch space of `add_covering_walks`."""
    return Walks(*(np.zeros(shape, np.int64) for shape in ((2, _ROWS, 3), 2 * _ROWS, MOST_SITES)))


@kernel
def add_covering_walks(
    codes: Array, rows: Array, factors: Array, work: Walks, sums: Array, stop: Array
) -> int:
    """Add each graph's multiple of its covering walks from one site to `sums[length, returns to that site]`.

    A row holds a graph's first and last place in `codes`, its sites and its multiple. A walk counts as the
    product of the `factors` of its steps' term types. Return the number of graphs that have a covering walk,
    or −1 if one of them has too many states.
    """
    covered = 0
    for index in range(len(rows)):
        if not stop[0]:
            row = rows[index]
            found = _add_one(codes[row[0] : row[1]], row[2], row[3], factors, work, sums)
            if found < 0:
                return -1
            covered += found
    return covered


@inlined
def _steps_needed(work: Walks, sites: int, unused: int, site: int, start: int) -> int:
    """Bound the rest of a walk from below: each pair of sites of the wrong parity needs a repeated bond."""
    odd = 0
    for other in range(sites):
        odd += (bit_count(work.bonds_at[other] & unused) + (other == site) + (other == start)) & 1
    return bit_count(unused) + odd // 2  # type: ignore[no-any-return]


@subroutine
def _add_one(bonds: Array, sites: int, multiple: int, factors: Array, work: Walks, sums: Array) -> int:
    for site in range(sites):
        work.bonds_at[site] = 0
    for bond in range(len(bonds)):
        for end in range(2):
            work.bonds_at[position_at(bonds[bond, 1], end)] |= 1 << bond
    start = word(0)
    for site in range(sites):
        if bit_count(work.bonds_at[site]) < bit_count(work.bonds_at[start]):
            start = word(site)
    everything, count, found = (1 << len(bonds)) - 1, 1, 0
    work.states[0, 0, 0], work.states[0, 0, 1] = start, multiple
    for length in range(1, len(sums)):
        old, new, filled = work.states[1 - length % 2], work.states[length % 2], 0
        for row in range(count):
            site, choices = old[row, 0] & 63, work.bonds_at[old[row, 0] & 63]
            while choices and filled < len(new):
                bond = lowest_bit(choices)
                choices &= choices - 1
                other = position_at(bonds[bond, 1], 0) ^ position_at(bonds[bond, 1], 1) ^ site
                used, returns = old[row, 0] >> 12 | 1 << bond, (old[row, 0] >> 6 & 63) + (other == start)
                if length + _steps_needed(work, sites, everything & ~used, other, start) >= len(sums):
                    continue
                state, walks = (
                    used << 12 | returns << 6 | other,
                    old[row, 1] * factors[bonds[bond, 0]] % PRIME,
                )
                if used == everything and other == start:
                    sums[length, returns], found = (sums[length, returns] + walks) % PRIME, 1
                slot = mix(state, 0) & (len(work.slots) - 1)
                while work.slots[slot] and new[work.slots[slot] - 1, 0] != state:
                    slot = (slot + 1) & (len(work.slots) - 1)
                if not work.slots[slot]:
                    new[filled, 0], new[filled, 1], new[filled, 2] = state, 0, slot
                    filled += 1
                    work.slots[slot] = filled
                new[work.slots[slot] - 1, 1] = (new[work.slots[slot] - 1, 1] + walks) % PRIME
        for row in range(filled):
            work.slots[new[row, 2]] = 0
        if filled == len(new):
            return -1
        count = filled
    return found
