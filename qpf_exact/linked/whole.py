"""The route with no clusters: traces of the whole Hamiltonian, one connected part at a time."""

import math
from collections import Counter

from qpf_exact.linked import costs
from qpf_exact.linked.fragments import Fragment, Outline
from qpf_exact.linked.problem import Problem
from qpf_exact.linked.records import Records
from qpf_exact.linked.splitting import Sum, add_up
from qpf_exact.linked.totals import by_order
from qpf_exact.linked.traces import Weight, add_multiple
from qpf_exact.linked.workers import Stage, Workers
from qpf_exact.linked.worksite import Worksite
from qpf_exact.model.scalars import Scalar

_MOST_SYMMETRIES_COUNTED = 2000


class WholeSystem:
    """A finite problem with shared variables, as its different connected parts."""

    def __init__(self, problem: Problem, workers: Workers) -> None:
        self.problem, self._workers = problem, workers
        terms = [
            (kind, [site for site in sites if site >= 0])
            for kind, sites in zip(problem.term_kind.tolist(), problem.term_sites.tolist(), strict=True)
        ]
        ordinary = terms[: len(terms) - len(problem.roots)]
        self._parts = [self._split(ordinary, [root]) for root in terms[len(ordinary) :]]
        if not problem.question.observables:
            self._parts = [self._split(ordinary, [])]
        self._different = list({part: None for parts in self._parts for part in parts})
        self._symmetries: dict[Outline, int] = {}

    def estimate(self, order: int) -> costs.Cost:
        """Its time is infinite if a part does not fit in memory."""
        fragments = [Fragment(self.problem, order, part) for part in self._different]
        memory = max(map(costs.trace_bytes, fragments), default=0)
        return costs.Cost(0.0, sum(map(self._seconds, fragments)), len(fragments), len(fragments), memory)

    def totals(self, records: Records) -> list[list[Scalar]]:
        """The coefficients of the powers of −β: one list, or one for each root."""
        site, totals = Worksite(self.problem), []
        sums = {
            part: Sum(part, self._seconds(Fragment(self.problem, site.order, part)))
            for part in self._different
        }
        stage = Stage("taking traces", sum(each.seconds for each in sums.values()))
        found = dict(add_up(site, sums, stage, records, self._workers))
        for parts in self._parts:
            total: Weight = {}
            for part, count in parts.items():
                add_multiple(total, found[part] or {}, count)
            totals.append(by_order(self.problem, total))
        return totals

    def _seconds(self, fragment: Fragment) -> float:
        seconds, part = costs.trace_seconds(fragment), fragment.outline
        if not 0.05 < seconds < math.inf:
            return seconds
        if part not in self._symmetries:
            self._symmetries[part] = self._workers.call("planning", lambda _: _group_size(fragment))
        return costs.trace_seconds(fragment, self._symmetries[part])

    def _split(
        self, terms: list[tuple[int, list[int]]], roots: list[tuple[int, list[int]]]
    ) -> Counter[Outline]:
        """Every connected part, or the one that holds the root."""
        fields, terms = self.problem.fields, roots + terms
        at_site: list[list[int]] = [[] for _ in fields]
        for index, (_, sites) in enumerate(terms):
            for site in sites:
                at_site[site].append(index)
        parts: Counter[Outline] = Counter()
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
            parts[Outline(placed, tuple(fields[site].number for site in members))] += 1
        return parts


def _group_size(fragment: Fragment) -> int:
    """A guess, from below, of how many states share each orbit."""
    generators = fragment.automorphisms().tolist()
    elements = [tuple(range(len(fragment.dims)))]
    known = set(elements)
    for element in elements:
        if len(elements) < _MOST_SYMMETRIES_COUNTED:
            new = {tuple(generator[site] for site in element) for generator in generators} - known
            known |= new
            elements += new
    return len(elements)
