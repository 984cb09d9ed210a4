"""The route with no clusters: traces of the whole Hamiltonian, one connected part at a time."""

import math
from collections import Counter

from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian, Colouring
from qpf_exact.linked.kernels.traces import MOST_STATES
from qpf_exact.linked.planning import costs
from qpf_exact.linked.runtime.context import RunContext
from qpf_exact.linked.runtime.records import Records
from qpf_exact.linked.runtime.workers import Stage, Workers
from qpf_exact.linked.weight import Weight, add_multiple
from qpf_exact.linked.weights.cluster import ClusterGraph, ClusterHamiltonian
from qpf_exact.linked.weights.method import Quote
from qpf_exact.linked.weights.splitting import LongSum, add_up
from qpf_exact.linked.weights.traces.method import Traces, trace_quote
from qpf_exact.linked.weights.traces.sectors import SectorTraces
from qpf_exact.model.numbers.scalars import Scalar

_MOST_SYMMETRIES_COUNTED = 2000


class FullTrace:
    """A finite Hamiltonian with shared variables, split into its different connected parts."""

    def __init__(self, hamiltonian: ColouredHamiltonian, workers: Workers) -> None:
        self.hamiltonian, self._workers = hamiltonian, workers
        terms = [
            (term_type, [site for site in sites if site >= 0])
            for term_type, sites in zip(
                hamiltonian.type_of_term.tolist(), hamiltonian.term_sites.tolist(), strict=True
            )
        ]
        ordinary = terms[: len(terms) - len(hamiltonian.roots)]
        self._parts = [self._split(ordinary, [root]) for root in terms[len(ordinary) :]]
        if not hamiltonian.request.observables:
            self._parts = [self._split(ordinary, [])]
        self._different = list({part: None for parts in self._parts for part in parts})
        self._symmetries: dict[ClusterGraph, int] = {}

    @staticmethod
    def may_fit(colouring: Colouring) -> bool:
        """Say whether each needed part has few enough states. Colouring the terms takes far longer."""
        form, observables = colouring.normal_form, colouring.request.observables
        part_of = [{site} for site in range(len(form.dims))]
        for sites, _ in form.terms:
            largest = max((part_of[site] for site in sites), key=len)
            for other in [each for site in sites if part_of[site] is not largest for each in part_of[site]]:
                largest.add(other)
                part_of[other] = largest
        needed = [site for sites, _ in observables for site in sites] if observables else range(len(part_of))
        parts = {id(part_of[site]): part_of[site] for site in needed}.values()
        return all(math.prod(form.dims[site] for site in part) <= MOST_STATES for part in parts)

    def estimate(self, order: int) -> costs.Cost:
        """Estimate the cost. The time is infinite if a part does not fit in memory."""
        clusters = [ClusterHamiltonian(self.hamiltonian, order, part) for part in self._different]
        quotes = list(map(self._quote, clusters))
        memory = max((each.memory_bytes for each in quotes), default=0)
        seconds = sum(each.seconds + each.repeated_seconds for each in quotes)  # a long sum has two shares
        return costs.Cost(0.0, seconds, len(clusters), len(clusters), memory)

    def coefficients(self, records: Records) -> list[list[Scalar]]:
        """Return the coefficients of the powers of −β: one list, or one for each root."""
        context, totals = RunContext(self.hamiltonian), []
        sums, method = {}, SectorTraces if self.hamiltonian.request.ladders else Traces
        for part in self._different:
            quote = self._quote(ClusterHamiltonian(self.hamiltonian, context.order, part))
            sums[part] = LongSum(part, method.name, quote.seconds, quote.repeated_seconds)
        stage = Stage("taking traces", sum(each.seconds for each in sums.values()))
        found = dict(add_up(context, sums, stage, records, self._workers))
        for parts in self._parts:
            total: Weight = {}
            for part, count in parts.items():
                add_multiple(total, found[part] or {}, count)
            totals.append(self.hamiltonian.coefficients(total))
        return totals

    def _quote(self, cluster: ClusterHamiltonian) -> Quote:
        quote, part = trace_quote(cluster), cluster.outline
        if not 0.05 < quote.seconds < math.inf:
            return quote
        if part not in self._symmetries:
            self._symmetries[part] = self._workers.call("planning", lambda _: _group_size(cluster))
        return trace_quote(cluster, self._symmetries[part])

    def _split(
        self, terms: list[tuple[int, list[int]]], roots: list[tuple[int, list[int]]]
    ) -> Counter[ClusterGraph]:
        """Count every connected part, or the one that holds the root."""
        fields, terms = self.hamiltonian.fields, roots + terms
        at_site: list[list[int]] = [[] for _ in fields]
        for index, (_, sites) in enumerate(terms):
            for site in sites:
                at_site[site].append(index)
        parts: Counter[ClusterGraph] = Counter()
        position: dict[int, int] = {}
        for start in roots[0][1][:1] if roots else range(len(fields)):
            if start in position:
                continue
            members, position[start] = [start], 0
            for member in members:
                for site in (site for index in at_site[member] for site in terms[index][1]):
                    if site not in position:
                        position[site] = len(members)
                        members.append(site)
            indices = sorted({index for member in members for index in at_site[member]})
            placed = tuple((terms[k][0], tuple(position[site] for site in terms[k][1])) for k in indices)
            parts[ClusterGraph(placed, tuple(fields[site].number for site in members))] += 1
        return parts


def _group_size(cluster: ClusterHamiltonian) -> int:
    """Guess, from below, how many states share each orbit."""
    generators = cluster.automorphisms().tolist()
    elements = [tuple(range(len(cluster.dims)))]
    known = set(elements)
    for element in elements:
        if len(elements) < _MOST_SYMMETRIES_COUNTED:
            new = {tuple(generator[site] for site in element) for generator in generators} - known
            known |= new
            elements += new
    return len(elements)
