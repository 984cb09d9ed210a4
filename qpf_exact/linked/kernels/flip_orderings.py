"""Add up the orderings of spin flips on sites with two states, by dynamic programming over subsets.

A free spin is up with chance p, and down with chance q. Each ordering gives 0 or ± pᵃ qᵇ, with a + b fixed,
so the kernel only counts. A count is at most (factors − 1)!, which fits a word for MOST_FACTORS factors.
"""

from typing import Any

import numpy as np

from qpf_exact.linked.jit.compiler import Array, bit_count, inlined, kernel, lowest_bit, word

MOST_FACTORS = 20
# The columns of `sites`. Three are masks of the factors that act there, by what they do.
RAISES, LOWERS, MEASURES, START = range(4)
EITHER = -1  # a START that is summed over, for a site with one flip each way; else 1 is up and 0 is down
_IMPOSSIBLE = -1000


@inlined
def _act(sites: Array, site: Any, placed: int, factor: int) -> tuple[int, int]:
    """Return the powers of p and of −1 that one end of a factor gives, or a very negative power of p for 0.

    A measurement is of Sᶻ − ⟨Sᶻ⟩, which is q on an up spin and −p on a down one.
    """
    raises, lowers, measures = sites[site, RAISES], sites[site, LOWERS], sites[site, MEASURES]
    height = bit_count(placed & raises) - bit_count(placed & lowers)
    step = (raises >> factor & 1) - (lowers >> factor & 1)
    if sites[site, START] != EITHER:
        state = sites[site, START] + height + step
        downs = word(step == 0 and state == 0)
        return (downs if 0 <= state <= 1 else word(_IMPOSSIBLE)), downs
    if step == 0:
        return word(height < 0), word(height < 0)
    # The first flip shows the starting state. It pays for the measurements before it, and the second for
    # those after it.
    if height == 0:
        downs = bit_count(placed & measures) if step > 0 else word(0)
        return downs + word(step < 0), downs
    downs = bit_count(~placed & measures) if step < 0 else word(0)
    return downs, downs


@inlined
def _place(ends: Array, sites: Array, placed: int, factor: int) -> tuple[int, int]:
    """Return the power of p and the sign that a factor gives. The power is negative if it gives 0."""
    power, downs = _act(sites, np.uint64(ends[factor, 0]), placed, factor)
    if ends[factor, 1] >= 0:
        more, more_downs = _act(sites, np.uint64(ends[factor, 1]), placed, factor)
        power, downs = power + more, downs + more_downs
    return power, 1 - 2 * (downs & 1)


@kernel
def count_orderings(ends: Array, sites: Array, counts: Array, spans: Array) -> None:
    """Count the orderings that begin with the last factor, by their power of p.

    `ends` (factors, 2) holds each factor's sites, padded with −1. Row s of `counts` (2^(factors − 1), powers)
    is for the set s of the other factors, so the last row is the answer. Its powers run from `spans[s, 0]`
    to before `spans[s, 1]`.
    """
    last, width = len(ends) - 1, counts.shape[1]
    power, sign = _place(ends, sites, word(0), last)
    spans[0, 0] = spans[0, 1] = 0
    if power >= 0:
        counts[0, power], spans[0, 0], spans[0, 1] = sign, power, power + 1
    for subset in range(1, len(counts)):
        row, waiting, low, high = np.uint64(subset), subset, width, word(0)
        for k in range(width):
            counts[row, k] = 0
        while waiting:
            factor = lowest_bit(waiting)
            waiting &= waiting - 1
            source = np.uint64(subset ^ 1 << factor)
            first, end = word(spans[source, 0]), word(spans[source, 1])
            if first >= end:
                continue
            power, sign = _place(ends, sites, subset ^ 1 << factor | 1 << last, factor)
            if power >= 0:
                low, high = min(low, first + power), max(high, end + power)
                for k in range(first, end):
                    counts[row, np.uint64(k + power)] += sign * counts[source, np.uint64(k)]
        spans[row, 0], spans[row, 1] = low, high
