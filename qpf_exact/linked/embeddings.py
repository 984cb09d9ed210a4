"""Evaluate each class's weight on the couplings of each of its embeddings, and add up."""

import functools
import math
from collections import Counter
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from qpf_exact.linked import modular
from qpf_exact.linked.census import Cluster, Share, Surveyors, shares_of
from qpf_exact.linked.fragments import Fragment, Monomial
from qpf_exact.linked.kernels.compiler import Array
from qpf_exact.linked.kernels.lanes import LANES
from qpf_exact.linked.kernels.monomial_sums import add_monomials
from qpf_exact.linked.kernels.walk import Host
from qpf_exact.linked.kinds import PROBE, Interaction
from qpf_exact.linked.problem import Couplings, Problem
from qpf_exact.linked.traces import Weight
from qpf_exact.linked.workers import Workers
from qpf_exact.model.balls import working_precision

_MOST_MODULAR_BITS = 16_000
_EMBEDDINGS_PER_TASK = 200_000
_OBJECTS_AT_ONCE = 100_000


class ProductTree:
    """A weight's monomials, each as an earlier one times a variable. Node 0 is 1."""

    def __init__(self, weight: Weight) -> None:
        self.steps: list[tuple[int, int]] = [(0, 0)]
        self._nodes: dict[Monomial, int] = {}
        self.terms = [(self._node(monomial[:-1]), sum(monomial[:-1]), value) for monomial, value in weight.items()]
        self.array = np.array(self.steps, np.int64)

    def _node(self, powers: Monomial) -> int:
        node, prefix = 0, [0] * len(powers)
        for variable, power in enumerate(powers):
            for _ in range(power):
                prefix[variable] += 1
                key = tuple(prefix)
                if key not in self._nodes:
                    self._nodes[key] = len(self.steps)
                    self.steps.append((node, variable))
                node = self._nodes[key]
        return node


class ModularSums:
    """Rational couplings with a modest common denominator: sums of integer monomials, in a kernel."""

    def __init__(self, integers: list[int], denominator: int, bound: int) -> None:
        self._denominator, self._moduli = denominator, modular.lane_moduli(bound)
        self._residues = [modular.to_montgomery(integers, primes) for primes in self._moduli.batches]
        self._primes = np.array(self._moduli.batches, np.int64)[:, None, :]

    def evaluate(self, tree: ProductTree, couplings: Array) -> Array:
        sums = np.zeros((len(self._residues), len(tree.steps), LANES), np.int64)
        scratch = np.empty_like(sums[0])
        for primes, residues, total in zip(self._moduli.batches, self._residues, sums, strict=True):
            add_monomials(couplings, residues, modular.lane_constants(primes), tree.array, scratch, total)
        return sums % self._primes  # type: ignore[no-any-return]

    def add_to(self, by_order: list[Any], tree: ProductTree, sums: Array) -> None:
        residues = self._moduli.from_montgomery(list(sums))
        for node, degree, value in tree.terms:
            by_order[degree] += value * fmpq(self._moduli.rebuild(residues[node]), self._denominator**degree)


class ObjectSums:
    """Any other couplings, as fmpq, arb or Scalar. Each embedding is summed first, while numbers are small."""

    def __init__(self, values: list[Any], order: int, precision: int) -> None:
        self._order, self._precision = order, precision
        self._values = np.empty(len(values), object)
        self._values[:] = values

    def evaluate(self, tree: ProductTree, couplings: Array) -> Array:
        chunks = np.array_split(couplings, -(-len(couplings) * len(tree.steps) // _OBJECTS_AT_ONCE))
        totals = np.zeros((len(chunks), self._order + 1), object)
        for chunk, total in zip(chunks, totals, strict=True):
            with working_precision(self._precision):
                variables, nodes = self._values[chunk.T], [np.ones(len(chunk), object)]
                for earlier, variable in tree.steps[1:]:
                    nodes.append(nodes[earlier] * variables[variable] if earlier else variables[variable])
                by_degree: dict[int, Array] = {}
                for node, degree, value in tree.terms:
                    by_degree[degree] = nodes[node] * np.array(value, object) + by_degree.get(degree, 0)
                for degree, summands in by_degree.items():
                    total[degree] = _pairwise_sum(summands)
        with working_precision(self._precision):
            return _pairwise_sum(totals)  # type: ignore[no-any-return]

    def add_to(self, by_order: list[Any], tree: ProductTree, sums: Array) -> None:
        for degree, value in enumerate(sums):
            by_order[degree] += value


def _pairwise_sum(summands: Array) -> Any:
    """Adding neighbours first keeps most denominators short."""
    while len(summands) > 1:
        even = len(summands) // 2 * 2
        summands = np.concatenate([summands[0:even:2] + summands[1:even:2], summands[even:]])
    return summands[0] if len(summands) else 0


def arithmetic_for(problem: Problem, couplings: Couplings, embeddings: int) -> ModularSums | ObjectSums:
    order, rationals = problem.question.order, [value.rational() for value in couplings.values]
    if any(value.symbols() for value in couplings.values):
        return ObjectSums(couplings.values, order, problem.precision)
    exact = [value for value in rationals if value is not None]
    if len(exact) < len(rationals):
        with working_precision(problem.precision):
            return ObjectSums([value.enclosure().real for value in couplings.values], order, problem.precision)
    denominator = fmpz(1)
    for value in exact:
        denominator = denominator.lcm(value.q)
        if denominator.bit_length() * order > _MOST_MODULAR_BITS:
            return ObjectSums(exact, order, problem.precision)
    integers = [int(value * denominator) for value in exact]
    bound = (embeddings + len(problem.fields)) * max(map(abs, integers)) ** order
    if bound.bit_length() > _MOST_MODULAR_BITS or bound.bit_length() * len(integers) > 1 << 30:
        return ObjectSums(exact, order, problem.precision)
    return ModularSums(integers, int(denominator), bound)


class EmbeddingSums:
    def __init__(
        self, problem: Problem, couplings: Couplings, host: Host, weights: dict[Cluster, Weight], embeddings: int
    ) -> None:
        self._problem, self._couplings, self._host = problem, couplings, host
        self._arithmetic = arithmetic_for(problem, couplings, embeddings)
        self._trees = {cluster: ProductTree(weight) for cluster, weight in weights.items() if weight}
        self._width = max((cluster.term_count + cluster.site_count for cluster in weights), default=0)
        self._columns = functools.cache(self._variable_columns)

    def total(
        self,
        starts: Array,
        counts: Counter[Cluster],
        of_sites: dict[Interaction, Weight],
        surveyors: Surveyors,
        workers: Workers,
    ) -> list[Any]:
        """The coefficient of each power of −β."""

        def evaluate(share: Share, stop: Array) -> dict[ProductTree, Array]:
            with surveyors.borrow() as surveyor:
                return {
                    tree: self._arithmetic.evaluate(tree, self._couplings_on(cluster, terms, sites))
                    for cluster, terms, sites in surveyor.list_embeddings(self._host, share, self._width, stop)
                    if not stop[0] and (tree := self._trees.get(cluster))
                }

        def evaluate_sites(field: Interaction, stop: Array) -> dict[ProductTree, Array]:
            sites = [site for site, each in enumerate(self._problem.fields) if each is field]
            tree = ProductTree(of_sites[field])
            return {tree: self._arithmetic.evaluate(tree, self._couplings.of_sites[sites])}

        per_task = _EMBEDDINGS_PER_TASK // (1 if isinstance(self._arithmetic, ModularSums) else 10)
        shares = shares_of(starts, math.ceil(counts.total() / per_task)) if counts else []
        sums: dict[ProductTree, Array] = {}
        stage = "summing over embeddings"
        for results in (workers.run(stage, evaluate, shares), workers.run(stage, evaluate_sites, list(of_sites))):
            for _, found in results:
                with working_precision(self._problem.precision):
                    sums |= {tree: value + sums.get(tree, 0) for tree, value in found.items()}
        by_order: list[Any] = [fmpq(0)] * (self._problem.question.order + 1)
        with working_precision(self._problem.precision):
            for tree, value in sums.items():
                self._arithmetic.add_to(by_order, tree, value)
        return by_order

    def _couplings_on(self, cluster: Cluster, terms: Array, sites: Array) -> Array:
        """The index (embeddings, variables) of each variable's value."""
        (term, term_part), (site, site_part) = self._columns(cluster)
        of_terms, of_sites = self._couplings.of_terms, self._couplings.of_sites
        joined = np.hstack([of_terms[terms[:, term], term_part], of_sites[sites[:, site], site_part]])
        return np.ascontiguousarray(joined)

    def _variable_columns(self, cluster: Cluster) -> list[Array]:
        """The term and component of each of the terms' variables, then the same for the sites'."""
        groups = Fragment.of(self._problem, 0, cluster).groups
        return [
            np.array(
                [(k, part) for k, group in enumerate(some) for part, v in enumerate(group.variables) if v != PROBE],
                np.int64,
            )
            .reshape(-1, 2)
            .T
            for some in (groups[: cluster.term_count], groups[cluster.term_count :])
        ]
