"""Spin flips as a way of weighing in a field. They suit large clusters near their leading order."""

import functools
import itertools
import math
import operator
from collections import Counter

from qpf_exact.linked.field.colouring import FieldLogarithm
from qpf_exact.linked.jit.compiler import Array
from qpf_exact.linked.kernels.flip_orderings import MOST_FACTORS
from qpf_exact.linked.planning.rates import RATES
from qpf_exact.linked.weight import Weight
from qpf_exact.linked.weights.cluster import ClusterHamiltonian, capped, spanning_tree
from qpf_exact.linked.weights.flips.letters import Alphabet
from qpf_exact.linked.weights.flips.monomials import Monomials, Uses
from qpf_exact.linked.weights.flips.orderings import Orderings
from qpf_exact.linked.weights.method import Calculation, Method, Quote


class SpinFlips(Method):
    name = "spin flips"
    gives = FieldLogarithm

    @functools.cached_property
    def alphabet(self) -> Alphabet:
        return Alphabet(self.hamiltonian)

    @functools.cached_property
    def orderings(self) -> Orderings:
        return Orderings(self.alphabet)

    def applies(self) -> bool:
        """Only the terms that have lost their mean fields are pruned, and only bonds grow by ears."""
        return self.hamiltonian.rule_name.grows_by_ears

    def offer(self, cluster: ClusterHamiltonian, rival_seconds: float, stop: Array) -> Calculation | None:
        bonds, sites = cluster.groups[: len(cluster.terms)], cluster.groups[len(cluster.terms) :]
        if len(bonds) < 2 or cluster.order > MOST_FACTORS:
            return None
        if any(self.alphabet.exchanges[each.interaction.number] is None for each in bonds):
            return None
        if any(self.alphabet.fields.get(each.interaction.number, True) is None for each in sites):
            return None
        calculation = _FlipSum(self, cluster)
        return calculation if calculation.quote.seconds <= rival_seconds else None


class _FlipSum(Calculation):
    def __init__(self, method: SpinFlips, cluster: ClusterHamiltonian) -> None:
        self._method, self._cluster, groups = method, cluster, cluster.groups
        self._usable = [k for k, group in enumerate(groups) if group.interaction.components]
        self._least = [k for k, group in enumerate(groups) for _ in range(group.least_uses)]
        touches = Counter(site for k in self._least for site in groups[k].sites)
        leaves = (site for site, count in touches.items() if count == 1)
        self._at_leaves = [[k for k in self._usable if site in groups[k].sites] for site in leaves]
        self._excess = cluster.order - len(self._least) - len(self._at_leaves)
        self.quote = self._quote()

    def part(self, part: int, parts: int, stop: Array) -> Weight:
        alphabet = self._method.alphabet
        monomials = Monomials(self._cluster, self._excess, alphabet, self._method.orderings)
        totals = [alphabet.ring.zero] * (self._cluster.order + 1)
        for uses in self._covering()[part::parts]:
            if stop[0]:
                break
            totals[sum(uses)] += monomials.in_logarithm(uses)
        return {
            (n, *map(int, powers)): value for n, each in enumerate(totals) for powers, value in each.terms()
        }

    def _covering(self) -> list[Uses]:
        """Return the monomials that use every bond, and touch each leaf at least twice."""
        found = set()
        for seconds, count in itertools.product(itertools.product(*self._at_leaves), range(self._excess + 1)):
            for further in itertools.combinations_with_replacement(self._usable, count):
                uses = Counter([*self._least, *seconds, *further])
                found.add(tuple([uses[k] for k in range(len(self._cluster.groups))]))
        return sorted(found)

    def _quote(self) -> Quote:
        cluster, excess = self._cluster, max(0, self._excess)
        _, cycles = spanning_tree({k: sites for k, (_, sites) in enumerate(cluster.terms)}, [0])
        on_cycles = functools.reduce(operator.or_, cycles, 0).bit_count()
        monomials = capped(
            math.prod(map(len, self._at_leaves)) * math.comb(len(self._usable) + excess, excess)
        )
        currents = (2.6 ** len(cycles) + 1) / 2
        labelled = currents * 1.5 ** (len(self._at_leaves) + excess)
        # The longest sum over orderings is that of the factors on the cycles, and of those that touch them.
        factors = min(cluster.order, on_cycles + (cluster.order - on_cycles) / 2.5)
        exchanges = (
            self._method.alphabet.exchanges[group.interaction.number]
            for group in cluster.groups[: len(cluster.terms)]
        )
        if not any(each and each.across for each in exchanges):
            labelled, factors = 1, 0
        if max(cluster.dims) == 2:
            each = RATES.flip_labelling + RATES.flip_subset * 2**factors
        else:
            each = 2 * RATES.flip_labelling + RATES.flip_word * max(cluster.dims) * 2.6**factors
        seconds = RATES.flip_setup + monomials * (2 * RATES.flip_labelling + labelled * each)
        return Quote(seconds, 200 * 2.0**factors + 2000 * monomials)
