"""How long the linked route will take, from a census that is cut short and extrapolated if need be."""

import math
from typing import NamedTuple

import numpy as np

from qpf_exact.errors import LimitError
from qpf_exact.linked import costs
from qpf_exact.linked.census import Cluster, Share, Surveyor
from qpf_exact.linked.fragments import Fragment
from qpf_exact.linked.hosts import territory
from qpf_exact.linked.kernels.compiler import Array
from qpf_exact.linked.problem import Problem
from qpf_exact.linked.weights import pauli_products

_QUICK_STEPS = 2_000_000
_MOST_STEPS = 40_000_000
_SAMPLED_STARTS = 24
_BUSIEST_STARTS = 4
_ENOUGH_CLASSES = 400
_COSTED_CLASSES = 300
_LISTING_SECONDS = 0.05  # the most work whose Pauli products are listed, not guessed
_HIGHEST_DIRECT_ORDER = 24


class Times(NamedTuple):
    """Seconds on one core."""

    counting: float
    weighing: float
    if_shared: float = 0.0  # for a problem with its own couplings: the weighing with shared variables instead

    @property
    def total(self) -> float:
        return self.counting + self.weighing


class _Survey(NamedTuple):
    steps: float
    embeddings: dict[Cluster, float]
    class_factor: float  # classes in all, for each one met


class Forecast:
    def __init__(self, problem: Problem, patience: float, stop: Array) -> None:
        """Survey until it is clear that the job takes well under `patience` seconds, or for about a second."""
        self._problem, self._stop = problem, stop
        self._surveys: dict[int, _Survey] = {}
        self._times: dict[int, Times] = {}
        order = problem.question.order
        if order <= _HIGHEST_DIRECT_ORDER or problem.system.repetition is None:
            self._survey(order, _QUICK_STEPS)
        for rung in range(min(order, 1), order + 1) if order not in self._surveys else ():
            survey = self._survey(rung, _MOST_STEPS)
            if survey is None or (rung >= 4 and len(survey.embeddings) > 4 * _ENOUGH_CLASSES):
                break
            if rung >= 6 and len(survey.embeddings) > _ENOUGH_CLASSES // 8 and self.times(order).total < patience / 100:
                break

    def times(self, order: int) -> Times:
        """At any order up to the question's."""
        above = [rung for rung in self._surveys if rung >= order]
        if above:
            return self._measured(min(above), order)
        if not self._surveys:
            return Times(math.inf, math.inf, math.inf)
        # Orders of one parity are compared, since odd orders add little on a bipartite lattice.
        top = max(self._surveys)
        top -= (order - top) % 2 if top > 3 else 0
        known, before = self._measured(top, top), self._measured(max(top - 2, 1), max(top - 2, 1))
        fixed = self._measured(top, order) if self._problem.system.repetition is None else known
        times = []
        for now, then, at_least in zip(known, before, fixed, strict=True):
            growth = math.log(max(1.0, now / then)) * (order - top) / 2 if then else 0.0
            times.append(max(at_least, now * math.exp(min(growth, 300))))
        return Times(*times)

    def _survey(self, order: int, most_steps: int) -> _Survey | None:
        try:
            host, all_starts = territory(self._problem, order)
            surveyor = Surveyor(self._problem.kind_table, self._problem.rule(order))
            steps, embeddings, met, total = 0.0, dict[Cluster, float](), 0, 0
            for starts, factor in _samples(host.term_sites, host.incident_start, all_starts):
                count = surveyor.count(host, Share(starts), self._stop, most_steps)
                if count is None:
                    return None
                steps, met, total = steps + factor * count.steps, met + len(starts), total + round(factor * len(starts))
                for cluster, found in count.embeddings.items():
                    embeddings[cluster] = embeddings.get(cluster, 0) + factor * found
        except LimitError:
            return None
        # Where few terms share a kind, the rest of the host holds classes that the sample has not met.
        class_factor = max(1.0, min(total, len(self._problem.kinds)) / max(met, 1))
        self._surveys[order] = _Survey(steps, embeddings, class_factor)
        return self._surveys[order]

    def _measured(self, rung: int, order: int) -> Times:
        """The cost at `order` of the classes met at `rung`."""
        if order == rung and rung in self._times:
            return self._times[rung]
        problem, survey = self._problem, self._surveys[rung]
        clusters = sorted((each for each in survey.embeddings if each.first_order <= order), key=lambda c: c[1:])
        stride = max(1, len(clusters) // _COSTED_CLASSES)
        weighing = if_shared = 0.0
        for cluster in clusters[stride // 2 :: stride]:
            fragment = Fragment.of(problem, order, cluster)
            seconds, monomials = self._weighing_seconds(fragment)
            weighing += seconds * stride * survey.class_factor
            if problem.couplings is not None:
                count = survey.embeddings[cluster] * stride
                weighing += count * (1e-7 + monomials * costs.coupling_seconds(problem.couplings, order))
                colourings = min(count, stride * float(len(problem.couplings.values)) ** min(cluster.term_count, 30))
                if_shared += colourings * costs.shared_seconds(fragment)
        times = Times(survey.steps * costs.WALK_STEP, weighing, if_shared)
        if order == rung:
            self._times[rung] = times
        return times

    def _weighing_seconds(self, fragment: Fragment) -> tuple[float, float]:
        """The time for one weight, and about how many monomials it has if it has couplings of its own."""
        seconds = costs.trace_seconds(fragment)
        monomials = costs.own_monomials(fragment) if fragment.problem.couplings else 0
        if seconds > 5 * costs.CLASS_OVERHEAD and (found := pauli_products(fragment, min(seconds, _LISTING_SECONDS), self._stop)):
            rows = len(found[1])
            return costs.CLASS_OVERHEAD + rows * costs.pauli_row_seconds(fragment), min(monomials, rows)
        return seconds, monomials


def _samples(term_sites: Array, incident_start: Array, all_starts: list[Array]) -> list[tuple[Array, float]]:
    """Starting terms, and how many each stands for. The busiest stand for themselves, so none is missed."""
    starts = np.concatenate([np.zeros(0, np.int64), *all_starts])
    if len(starts) <= _SAMPLED_STARTS + _BUSIEST_STARTS:
        return [(starts, 1.0)]
    degrees = np.append(np.diff(incident_start), 0)[term_sites[starts]].sum(axis=1)
    starts = starts[np.argsort(-degrees, kind="stable")]
    rest = starts[_BUSIEST_STARTS:]
    sample = rest[((np.arange(_SAMPLED_STARTS) + 0.5) * len(rest) / _SAMPLED_STARTS).astype(np.int64)]
    return [(starts[:_BUSIEST_STARTS], 1.0), (sample, len(rest) / len(sample))]
