"""The weight of each class: what a cluster adds to log Z beyond its proper parts."""

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import TypeVar

from qpf_exact.linked import costs, pauli
from qpf_exact.linked.census import Cluster, Surveyors
from qpf_exact.linked.fragments import Fragment
from qpf_exact.linked.kernels.compiler import Array
from qpf_exact.linked.kinds import Interaction
from qpf_exact.linked.problem import Problem
from qpf_exact.linked.traces import TraceJob, Weight
from qpf_exact.linked.workers import Workers
from qpf_exact.model.balls import working_precision

Key = TypeVar("Key", bound=Hashable)
_TASK_SECONDS = 2.0
_MOST_PARTS = 4096


def add_multiple(total: Weight, weight: Weight, multiple: object) -> None:
    for monomial, value in weight.items():
        total[monomial] = value * multiple + total.get(monomial, 0)


def pauli_products(fragment: Fragment, seconds: float, stop: Array) -> tuple[pauli.PauliJob, Array] | None:
    """The products to sum over, if that applies and should take less than `seconds`."""
    if seconds < 2 * costs.CLASS_OVERHEAD or not pauli.applies_to(fragment):
        return None
    job, seconds = pauli.PauliJob(fragment), min(seconds, 1e6)
    rows = job.products(int(seconds / costs.pauli_row_seconds(fragment)), int(seconds / costs.PAULI_STEP / 2), stop)
    return None if rows is None else (job, rows)


def logarithms(
    fragments: Mapping[Key, tuple[Fragment, float]], precision: int, workers: Workers
) -> Iterator[tuple[Key, Weight]]:
    """log tr exp of each fragment, given with its cost. A costly one is shared between the threads."""
    parts = {
        key: math.ceil(min(seconds / _TASK_SECONDS, _MOST_PARTS) * (workers.jobs if seconds > _TASK_SECONDS else 1))
        for key, (_, seconds) in fragments.items()
    }

    def run(task: tuple[Key, int], stop: Array) -> tuple[TraceJob, Array]:
        job = TraceJob(fragments[task[0]][0])
        return job, job.traces(task[1], parts[task[0]], stop)

    tasks = [(key, part) for key, count in parts.items() for part in range(count)]
    received: Counter[Key] = Counter()
    sums: dict[Key, Array] = {}
    for (key, _), (job, traces) in workers.run(
        "taking traces", run, tasks, [min(fragments[key][1] / parts[key], 1e9) for key, _ in tasks]
    ):
        sums[key] = traces + sums.get(key, 0)
        received[key] += 1
        if received[key] == parts[key]:
            with working_precision(precision):
                logarithm = job.logarithm(sums.pop(key))
            yield key, logarithm


def site_weights(problem: Problem, workers: Workers) -> dict[Interaction, Weight]:
    """The weight of a lone site with each field. A rooted cluster has no such part."""
    fields = [] if problem.question.observables else dict.fromkeys(problem.fields)
    fragments = {field: Fragment(problem, problem.question.order, [], [field]) for field in fields if field.components}
    costed = {field: (fragment, costs.trace_seconds(fragment)) for field, fragment in fragments.items()}
    return dict(logarithms(costed, problem.precision, workers))


def cluster_weights(
    problem: Problem,
    clusters: Collection[Cluster],
    of_sites: dict[Interaction, Weight],
    surveyors: Surveyors,
    workers: Workers,
) -> dict[Cluster, Weight]:
    """Each weight by Pauli products where that is quicker, else by traces less the weights of its parts."""
    order, subtracts = problem.question.order, problem.couplings is None

    def attempt(cluster: Cluster, stop: Array) -> Weight | tuple[Fragment, float, dict[Cluster, int]]:
        fragment = Fragment.of(problem, order, cluster)
        seconds = costs.trace_seconds(fragment)
        if (found := pauli_products(fragment, seconds, stop)) and (weight := found[0].weight(found[1], stop)) is not None:
            return weight
        with surveyors.borrow() as surveyor:
            return fragment, seconds, surveyor.count_within(cluster, stop) if subtracts else {}

    weights: dict[Cluster, Weight] = {}
    traced: dict[Cluster, tuple[Fragment, float]] = {}
    parts: dict[Cluster, dict[Cluster, int]] = {}
    tasks = list(clusters)
    guesses = [1.5 ** min(each.site_count + 2 * (order - each.first_order), 60) for each in tasks]
    for cluster, outcome in workers.run("weighing clusters", attempt, tasks, guesses):
        if isinstance(outcome, dict):
            weights[cluster] = _from_first_order(outcome, cluster)
        else:
            traced[cluster], parts[cluster] = outcome[:2], outcome[2]
    weights |= logarithms(traced, problem.precision, workers)
    with working_precision(problem.precision):
        for cluster in sorted(traced, key=lambda each: each.term_count):
            weight, fragment = weights[cluster], traced[cluster][0]
            for part, count in parts[cluster].items():
                add_multiple(weight, weights[part], -count)
            for group in fragment.groups[len(fragment.terms) :] if subtracts else ():
                add_multiple(weight, of_sites.get(group.interaction, {}), -1)
            weights[cluster] = _from_first_order(weight, cluster)
    return weights


def _from_first_order(weight: Weight, cluster: Cluster) -> Weight:
    """Drop what the pruning rule proves to be zero, and check the proof on the way."""
    kept = {}
    for monomial, value in weight.items():
        if sum(monomial[:-1]) >= cluster.first_order:
            if not value == 0:  # noqa: SIM201  a ball is neither equal nor unequal to a point inside it
                kept[monomial] = value
        elif value != 0:
            raise ArithmeticError(f"a weight does not vanish below its first order, at {monomial}")
    return kept
