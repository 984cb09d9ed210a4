"""The coefficient of each monomial of one cluster, in ⟨exp⟩ and in its logarithm."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mpoly

from qpf_exact.linked.jit.compiler import Array
from qpf_exact.linked.weights.cluster import ClusterHamiltonian
from qpf_exact.linked.weights.flips.letters import LOWER, RAISE, SPIN_Z, Alphabet
from qpf_exact.linked.weights.flips.orderings import Factor, Orderings

Uses = tuple[int, ...]  # of each bond, and then of each site's field


class Monomials:
    """The monomials of a cluster whose terms are exchanges and diagonal fields."""

    def __init__(
        self, cluster: ClusterHamiltonian, excess: int, alphabet: Alphabet, orderings: Orderings
    ) -> None:
        """No bond on a cycle is used more than 1 + `excess` times."""
        self._alphabet, self._orderings, self._groups = alphabet, orderings, cluster.groups
        self._bonds = [sites for _, sites in cluster.terms]
        numbers = [group.interaction.number for group in cluster.groups[: len(self._bonds)]]
        different = list(dict.fromkeys(numbers))
        # The two strengths of each different exchange, and where those of each bond stand.
        self._strengths = [strength for number in different for strength in alphabet.exchanges[number] or ()]
        self._places = [2 * different.index(number) for number in numbers]
        self._may_flip = [bool(self._strengths[place + 1]) for place in self._places]
        of_sites = [group.interaction for group in cluster.groups[len(self._bonds) :]]
        self._ladders = [each.spin.number for each in of_sites if each.spin]
        self._fields = [alphabet.fields.get(each.number) for each in of_sites]
        self._currents, visited = _currents(self._bonds, excess)
        # The sites in an order in which neighbours come close together, each with the groups that touch it.
        self._around = [
            [k for k, group in enumerate(self._groups) if site in group.sites] for site in visited
        ]
        self._means: dict[Uses, fmpq_mpoly] = {}
        self._logarithms: dict[Uses, fmpq_mpoly] = {}

    def in_logarithm(self, uses: Uses) -> fmpq_mpoly:
        """Return the coefficient in L, by comparing the coefficients in ∂exp(L) = exp(L) ∂L."""
        if uses not in self._logarithms:
            first, value = next(k for k, count in enumerate(uses) if count), self.in_mean(uses)
            for part in self._parts(uses):
                if part[first] and part != uses:
                    rest = self.in_mean(tuple(map(int.__sub__, uses, part)))
                    value -= self.in_logarithm(part) * rest * fmpq(part[first], uses[first])
            self._logarithms[uses] = self._alphabet.ring.reduced(value)
        return self._logarithms[uses]

    def in_mean(self, uses: Uses) -> fmpq_mpoly:
        """Return the coefficient in ⟨exp⟩: a sum over the ways in which the bonds can flip the spins."""
        if uses in self._means:
            return self._means[uses]
        ring, count = self._alphabet.ring, len(self._bonds)
        scale, on_sites = ring.one, list[list[int]]()
        for field, times in zip(self._fields, uses[count:], strict=True):
            on_sites.append([field.letter] * times if field else [])
            if field and times:
                scale *= field.strength**times / math.factorial(times)
        by_strength: dict[tuple[int, ...], fmpq_mpoly] = {}
        for flips, ways in self._flips(uses[:count]):
            powers, factorials = [0] * len(self._strengths), 1
            for place, times, (forth, back) in zip(self._places, uses, flips, strict=False):
                powers[place] += times - forth - back
                powers[place + 1] += forth + back
                if times > 1:
                    factorials *= math.prod(map(math.factorial, (times - forth - back, forth, back)))
            if all(strength for strength, power in zip(self._strengths, powers, strict=True) if power):
                value = self._product(uses, flips, on_sites) * fmpq(ways, factorials)
                by_strength[tuple(powers)] = value + by_strength.get(tuple(powers), 0)
        terms = (math.prod(map(pow, self._strengths, at), start=value) for at, value in by_strength.items())
        self._means[uses] = ring.reduced(sum(terms, ring.zero) * scale)
        return self._means[uses]

    def _flips(self, uses: Sequence[int]) -> Iterator[tuple[tuple[tuple[int, int], ...], int]]:
        """Yield how often each bond moves a unit of spin each way, such that every site is left as it was.

        Of a current and its reverse, which give the same, one is yielded with the weight 2.
        """
        most = list(map(int.__mul__, uses, self._may_flip))
        for current in self._currents[(abs(self._currents) <= most).all(axis=1)].tolist():
            for flips in itertools.product(*map(_crossings, current, most)):
                yield flips, 1 + any(current)

    def _product(self, uses: Uses, flips: Sequence[tuple[int, int]], on_sites: list[list[int]]) -> fmpq_mpoly:
        """Return the mean of the letters, over all orderings. Only sites that flip care about the order."""
        part_of = {
            site: [site]
            for sites, each in zip(self._bonds, flips, strict=True)
            if any(each)
            for site in sites
        }
        words, wide = [list(each) for each in on_sites], list[Factor]()
        for (one, other), times, (forth, back) in zip(self._bonds, uses, flips, strict=False):
            if times and one in part_of and other in part_of:
                wide += [((one, RAISE), (other, LOWER))] * forth + [((one, LOWER), (other, RAISE))] * back
                wide += [((one, SPIN_Z), (other, SPIN_Z))] * (times - forth - back)
                if (joined := part_of[one]) is not part_of[other]:
                    joined += part_of[other]
                    part_of |= dict.fromkeys(joined, joined)
            else:
                words[one] += [SPIN_Z] * times
                words[other] += [SPIN_Z] * times
        still = sorted(
            (self._ladders[k], tuple(word)) for k, word in enumerate(words) if word and k not in part_of
        )
        value = _still_sites(self._alphabet, tuple(still))
        for sites in {id(each): each for each in part_of.values()}.values():
            place = {site: index for index, site in enumerate(sites)}
            factors: list[Factor] = [((place[site], letter),) for site in sites for letter in words[site]]
            factors += [((place[u], a), (place[v], b)) for (u, a), (v, b) in wide if u in place]
            value = value * self._orderings.average(tuple([self._ladders[k] for k in sites]), tuple(factors))
        return value

    def _parts(self, uses: Uses) -> list[Uses]:
        """Return the divisors such that neither they nor their quotients touch any site just once."""
        parts, placed = [[0] * len(uses)], set[int]()
        for around in self._around:
            for k in around:
                if uses[k] and k not in placed:
                    placed.add(k)
                    parts += [[*part[:k], n, *part[k + 1 :]] for part in parts for n in range(1, uses[k] + 1)]
            lonely = 1, sum([uses[k] for k in around]) - 1
            parts = [part for part in parts if sum([part[k] for k in around]) not in lonely]
        return list(map(tuple, parts))


@functools.cache
def _crossings(current: int, uses: int) -> list[tuple[int, int]]:
    """Return the numbers of flips forth and back by which a bond can carry a current."""
    return [(max(current, 0) + k, max(-current, 0) + k) for k in range((uses - abs(current)) // 2 + 1)]


@functools.lru_cache(maxsize=1 << 13)
def _still_sites(alphabet: Alphabet, words: tuple[tuple[int, tuple[int, ...]], ...]) -> fmpq_mpoly:
    if not words:
        return alphabet.ring.one
    return alphabet.ring.reduced(_still_sites(alphabet, words[1:]) * alphabet.mean(*words[0]))


def _currents(bonds: Sequence[Sequence[int]], excess: int) -> tuple[Array, list[int]]:
    """Return the currents (count, bonds) with no source, up to their sign, and the sites depth first.

    A current may pass 1 in size by `excess`, summed over the bonds.
    """
    from_top, cycles = {0: np.zeros(len(bonds), np.int64)}, {}

    def visit(site: int) -> None:
        for index, (one, other) in enumerate(bonds):
            if site in (one, other):
                path, far = from_top[site].copy(), one + other - site
                path[index] += 1 if site == one else -1
                if far not in from_top:
                    from_top[far] = path
                    visit(far)
                elif (path != from_top[far]).any():
                    cycles[index] = path - from_top[far]

    visit(0)
    currents, chords = np.zeros((1, len(bonds)), np.int64), list[int]()
    for chord, cycle in cycles.items():
        steps = np.arange(-1 - excess, 2 + excess)[:, None, None] * cycle
        currents, chords = (currents + steps).reshape(-1, len(bonds)), [*chords, chord]
        currents = currents[np.maximum(abs(currents[:, chords]) - 1, 0).sum(axis=1) <= excess]
    leading = np.take_along_axis(currents, (currents != 0).argmax(axis=1)[:, None], axis=1)[:, 0]
    return currents[(leading >= 0) & (np.maximum(abs(currents) - 1, 0).sum(axis=1) <= excess)], list(from_top)
