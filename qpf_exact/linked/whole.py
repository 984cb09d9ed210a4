"""The route with no clusters: traces of the whole Hamiltonian, one connected part at a time."""

import math
from collections import Counter

from qpf_exact.linked import costs
from qpf_exact.linked.fragments import Fragment
from qpf_exact.linked.kinds import Interaction
from qpf_exact.linked.problem import Problem
from qpf_exact.linked.totals import by_order
from qpf_exact.linked.traces import Weight
from qpf_exact.linked.weights import add_multiple, logarithms
from qpf_exact.linked.workers import Workers
from qpf_exact.model.balls import working_precision
from qpf_exact.model.scalars import Scalar

_MOST_SYMMETRIES_COUNTED = 2000
_Part = tuple[tuple[tuple[int, tuple[int, ...]], ...], tuple[Interaction, ...]]  # terms, and fields by site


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
        self._symmetries: dict[_Part, int] = {}

    def seconds(self, order: int) -> float:
        """On one core; infinite if a part does not fit in memory."""
        return sum(seconds for _, seconds in self._fragments(order).values())

    def totals(self) -> list[list[Scalar]]:
        """The coefficients of the powers of −β: one list, or one for each root."""
        problem, totals = self.problem, []
        found = dict(logarithms(self._fragments(problem.question.order), problem.precision, self._workers))
        for parts in self._parts:
            total: Weight = {}
            with working_precision(problem.precision):
                for part, count in parts.items():
                    add_multiple(total, found[part], count)
            totals.append(by_order(problem, total))
        return totals

    def _fragments(self, order: int) -> dict[_Part, tuple[Fragment, float]]:
        fragments = {}
        for part in {part: None for parts in self._parts for part in parts}:
            fragment = Fragment(self.problem, order, *part)
            seconds = costs.trace_seconds(fragment)
            if 0.05 < seconds < math.inf:
                if part not in self._symmetries:
                    self._symmetries[part] = self._workers.call("planning", lambda _, of=fragment: _group_size(of))  # type: ignore[misc]
                seconds = costs.trace_seconds(fragment, self._symmetries[part])
            fragments[part] = fragment, seconds
        return fragments

    def _split(self, terms: list[tuple[int, list[int]]], roots: list[tuple[int, list[int]]]) -> Counter[_Part]:
        """Every connected part, or the one that holds the root."""
        fields, terms = self.problem.fields, roots + terms
        at_site: list[list[int]] = [[] for _ in fields]
        for index, (_, sites) in enumerate(terms):
            for site in sites:
                at_site[site].append(index)
        parts: Counter[_Part] = Counter()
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
            parts[placed, tuple(fields[site] for site in members)] += 1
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
