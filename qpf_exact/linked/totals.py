"""The linked-cluster route from end to end: count, weigh, add up."""

import math
from collections import Counter
from typing import Any

from flint import arb, fmpq

from qpf_exact.linked.census import Surveyors, take_census
from qpf_exact.linked.embeddings import EmbeddingSums
from qpf_exact.linked.hosts import territory
from qpf_exact.linked.problem import Problem
from qpf_exact.linked.traces import Weight
from qpf_exact.linked.weights import add_multiple, cluster_weights, site_weights
from qpf_exact.linked.workers import Workers
from qpf_exact.model.balls import working_precision
from qpf_exact.model.functions import uncertain
from qpf_exact.model.scalars import ZERO, Scalar

_SHARE_SECONDS = 0.25


def linked_totals(problem: Problem, workers: Workers, counting_seconds: float) -> list[list[Scalar]]:
    """The coefficients of the powers of −β: one list, or one for each root."""
    order = problem.question.order
    region, surveyors = territory(problem, order), Surveyors(problem.kind_table, problem.rule(order))
    shares = math.ceil(min(math.sqrt(counting_seconds / _SHARE_SECONDS), 512) * 2 * workers.jobs)
    censuses = take_census(region, surveyors, workers, shares if counting_seconds > _SHARE_SECONDS / 8 else 1)
    of_sites = site_weights(problem, workers)
    clusters = {cluster: None for census in censuses for cluster in census}
    weights = cluster_weights(problem, clusters, of_sites, surveyors, workers)
    if problem.couplings is not None:
        embeddings = max((census.total() for census in censuses), default=0)
        sums = EmbeddingSums(problem, problem.couplings, region.host, weights, embeddings)
        return [
            [_scalar(value) for value in sums.total(starts, census, of_sites, surveyors, workers)]
            for starts, census in zip(region.starts, censuses, strict=True)
        ]
    repetition, totals = problem.system.repetition, []
    cells = math.prod(repetition.open_sizes.values()) if repetition else 1
    for census in censuses:
        total: Weight = {}
        with working_precision(problem.precision):
            for field, count in Counter(problem.fields).items():
                add_multiple(total, of_sites.get(field, {}), count * cells)
            for cluster, count in census.items():
                add_multiple(total, weights[cluster], count)
        totals.append([value * (repetition.copies if repetition else 1) for value in by_order(problem, total)])
    return totals


def by_order(problem: Problem, total: Weight) -> list[Scalar]:
    """Put in the shared variables' values."""
    summands: list[list[Scalar]] = [[ZERO] for _ in range(problem.question.order + 1)]
    for monomial, coefficient in total.items():
        powers = (value**power for value, power in zip(problem.values, monomial, strict=False) if power)
        summands[sum(monomial[:-1])].append(math.prod(powers, start=_scalar(coefficient)))
    return [Scalar.sum(each) for each in summands]


def _scalar(value: Any | fmpq | Scalar) -> Scalar:
    return uncertain(value) if isinstance(value, arb) else Scalar.of(value)
