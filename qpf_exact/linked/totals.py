"""The linked-cluster route from end to end: count, weigh, add up."""

import math
from collections import Counter

from flint import fmpq

from qpf_exact.linked.census import take_census
from qpf_exact.linked.embeddings import EmbeddingSums
from qpf_exact.linked.problem import Problem
from qpf_exact.linked.rational_balls import RationalBall
from qpf_exact.linked.records import Records
from qpf_exact.linked.traces import Weight, add_multiple
from qpf_exact.linked.weights import Weighing, site_weights
from qpf_exact.linked.workers import Workers
from qpf_exact.linked.worksite import Worksite
from qpf_exact.model.balls import ball_around, working_precision
from qpf_exact.model.functions import computed
from qpf_exact.model.scalars import ZERO, Scalar


def linked_totals(
    site: Worksite, counting_seconds: float, records: Records, workers: Workers
) -> list[list[Scalar]]:
    """The coefficients of the powers of −β: one list, or one for each root."""
    problem = site.problem
    censuses = take_census(site, counting_seconds, records, workers)
    of_sites = site_weights(site, records, workers)
    clusters = {cluster: None for census in censuses for cluster in census}
    weights = Weighing(site, of_sites, records, workers).weigh(clusters)
    if problem.couplings is not None:
        sums = EmbeddingSums(site, weights, of_sites, [census.total() for census in censuses])
        return [by_order(problem, total) for total in sums.totals(records, workers)]
    repetition, totals = problem.system.repetition, []
    cells = math.prod(repetition.open_sizes.values()) if repetition else 1
    for census in censuses:
        total: Weight = {}
        for field, count in Counter(problem.fields).items():
            add_multiple(total, of_sites.get(field.number, {}), count * cells)
        for cluster, count in census.items():
            add_multiple(total, weights[cluster], count)
        totals.append(
            [value * (repetition.copies if repetition else 1) for value in by_order(problem, total)]
        )
    return totals


def by_order(problem: Problem, total: Weight) -> list[Scalar]:
    """Put in the values of the shared variables, if there are any."""
    summands: list[list[Scalar]] = [[ZERO] for _ in range(problem.question.order + 1)]
    for monomial, coefficient in total.items():
        powers = (value**power for value, power in zip(problem.values, monomial, strict=False) if power)
        summands[sum(monomial[:-1])].append(math.prod(powers, start=_scalar(coefficient, problem.precision)))
    return [Scalar.sum(each) for each in summands]


def _scalar(value: RationalBall | fmpq | Scalar, precision: int) -> Scalar:
    if not isinstance(value, RationalBall):
        return Scalar.of(value)
    with working_precision(precision):
        return computed(ball_around(value.midpoint, value.radius))
