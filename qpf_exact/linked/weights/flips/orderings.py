"""The mean of a product of factors on sites whose spins flip, averaged over the orderings of the factors."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from flint import fmpq_mpoly

from qpf_exact.linked.kernels import flip_orderings as kernel
from qpf_exact.linked.weights.flips.letters import LOWER, RAISE, SPIN_Z, Alphabet, Word

Factor = tuple[tuple[int, int], ...]  # one or two ends, each a site and the letter that acts there

_MOST_KEPT = 1 << 16
_COLUMNS = {RAISE: kernel.RAISES, LOWER: kernel.LOWERS, SPIN_Z: kernel.MEASURES}


class Orderings:
    """Averages over orderings. Many graphs ask for the same small ones, so those are kept."""

    def __init__(self, alphabet: Alphabet) -> None:
        self._alphabet = alphabet
        self.average = functools.lru_cache(_MOST_KEPT)(self._average)
        self._power = functools.cache(self._chances)

    def _average(self, ladders: tuple[int, ...], factors: tuple[Factor, ...]) -> fmpq_mpoly:
        """A mean is cyclic, as each factor conserves the moment. So the last factor may always come first."""
        is_two_state = len(set(ladders)) == 1 and len(self._alphabet.chances[ladders[0]]) == 2
        total = self._by_counting(ladders, factors) if is_two_state else self._by_words(ladders, factors)
        return total / math.factorial(len(factors) - 1)

    def _by_words(self, ladders: Sequence[int], factors: Sequence[Factor]) -> fmpq_mpoly:
        """Place one factor after another, and keep each site's word until it is complete."""
        alphabet, ring = self._alphabet, self._alphabet.ring
        lengths = np.bincount([site for factor in factors for site, _ in factor]).tolist()
        states: dict[tuple[int, tuple[Word, ...]], fmpq_mpoly] = {(0, ((),) * len(ladders)): ring.one}
        for _ in factors:
            following: dict[tuple[int, tuple[Word, ...]], fmpq_mpoly] = {}
            for (placed, words), value in states.items():
                for index in range(len(factors)) if placed else [len(factors) - 1]:
                    if placed >> index & 1:
                        continue
                    longer, product = list(words), value
                    for site, letter in factors[index]:
                        longer[site] += (letter,)
                        if len(longer[site]) == lengths[site]:
                            product, longer[site] = product * alphabet.mean(ladders[site], longer[site]), ()
                    key = placed | 1 << index, tuple(longer)
                    following[key] = product + following[key] if key in following else product
            states = {key: ring.reduced(value) for key, value in following.items()}
        return sum(states.values(), ring.zero)

    def _by_counting(self, ladders: Sequence[int], factors: Sequence[Factor]) -> fmpq_mpoly:
        ends, rows = np.full((len(factors), 2), -1, np.int64), [[0, 0, 0, kernel.EITHER] for _ in ladders]
        for index, factor in enumerate(factors):
            for slot, (site, letter) in enumerate(factor):
                ends[index, slot] = site
                rows[site][_COLUMNS[letter]] |= 1 << index
        # A site that flips back and forth more than once must remember how it started.
        busy = [site for site, row in enumerate(rows) if row[kernel.RAISES].bit_count() > 1]
        degree = len(rows) + sum(row[kernel.MEASURES].bit_count() for row in rows)
        sites, totals = np.array(rows, np.int64), [0] * (degree + 1)
        counts = np.empty((1 << len(factors) - 1, degree - len(busy) + 1), np.int64)
        spans = np.empty((len(counts), 2), np.int8)
        for starts in itertools.product((0, 1), repeat=len(busy)):
            sites[busy, kernel.START] = starts
            kernel.count_orderings(ends, sites, counts, spans)
            for power, count in enumerate(counts[-1].tolist(), sum(starts)):
                totals[power] += count
        terms = (self._power(ladders[0], k, degree - k) * count for k, count in enumerate(totals) if count)
        return sum(terms, self._alphabet.ring.zero)

    def _chances(self, ladder: int, ups: int, downs: int) -> fmpq_mpoly:
        up, down = self._alphabet.chances[ladder]
        return self._alphabet.ring.reduced(up**ups * down**downs)
