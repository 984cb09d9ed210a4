"""Tally listed clusters by where their marked pairs of sites lie, and add up the pairs' weights."""

from typing import NamedTuple

from qpf_exact.linked.jit.compiler import Array, kernel, mix
from qpf_exact.linked.kernels.tally import COUNT_CARRY
from qpf_exact.linked.kernels.time_traces import LAZY_BITS

ROW, PLACE, COUNT = range(3)


class PairWeights(NamedTuple):
    """One row of residues for each pair of a graph's sites whose weight is not zero."""

    spans: Array  # (graphs, 2): the first and the end of each graph's rows
    pairs: Array  # (rows, 2) int8: the sites of A and of B
    ends: Array  # (rows + 1,) into `residues`; a row's leading zeros are left out
    residues: Array  # int32


class Places(NamedTuple):
    """A pair of a host's sites lies at the place first[site of A] + second[site of B]."""

    first: Array
    second: Array


class PairCounts(NamedTuple):
    """A hash table of how often each row has been met at each place."""

    table: Array  # (a power of two, 3): a slot is empty if its count is 0
    used: Array  # (half as many,): the slots in use
    filled: Array  # (1,)


@kernel
def tally_pairs(
    graphs: Array,
    times: Array,
    sites: Array,
    start: int,
    weights: PairWeights,
    places: Places,
    counts: PairCounts,
) -> int:
    """Count the clusters from `start` on. Return where to go on, once the table has been emptied."""
    table, mask = counts.table, len(counts.table) - 1
    for cluster in range(start, len(graphs)):
        first, end = weights.spans[graphs[cluster], 0], weights.spans[graphs[cluster], 1]
        if counts.filled[0] + end - first > len(counts.used):
            return cluster
        is_large = False
        for row in range(first, end):
            place = places.first[sites[cluster, weights.pairs[row, 0]]]
            place += places.second[sites[cluster, weights.pairs[row, 1]]]
            slot = mix(row, place) & mask
            while table[slot, COUNT] and (table[slot, ROW] != row or table[slot, PLACE] != place):
                slot = (slot + 1) & mask
            if not table[slot, COUNT]:
                table[slot, ROW], table[slot, PLACE], counts.used[counts.filled[0]] = row, place, slot
                counts.filled[0] += 1
            table[slot, COUNT] += times[cluster]
            is_large |= table[slot, COUNT] >= COUNT_CARRY
        if is_large:
            return cluster + 1
    return len(graphs)


@kernel
def add_pair_weights(
    entries: Array, targets: Array, weights: PairWeights, primes: Array, totals: Array
) -> None:
    """Add each entry's count times its row to `totals` (places, width). `primes` is (width,), descending."""
    width, least = totals.shape[1], primes[-1]
    for entry in range(len(entries)):
        row, count = entries[entry, ROW], entries[entry, COUNT]
        residues = weights.residues[weights.ends[row] : weights.ends[row + 1]]
        total, moduli = totals[targets[entry], width - len(residues) :], primes[width - len(residues) :]
        if count < least:
            for k in range(len(residues)):
                value = total[k] + count * residues[k] - (moduli[k] << LAZY_BITS)
                total[k] = value + (value >> 63 & moduli[k] << LAZY_BITS)
        else:
            for k in range(len(residues)):
                total[k] = (total[k] + count % moduli[k] * residues[k]) % moduli[k]
