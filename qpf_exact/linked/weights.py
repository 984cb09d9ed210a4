"""The weight of each class: what a cluster adds to log Z beyond its proper parts."""

import itertools
from collections.abc import Collection, Iterator
from typing import NamedTuple

from qpf_exact.linked import costs
from qpf_exact.linked.fragments import Fragment, Outline
from qpf_exact.linked.kernels.compiler import Array
from qpf_exact.linked.rational_balls import may_be_zero
from qpf_exact.linked.records import Records
from qpf_exact.linked.splitting import TASK_SECONDS, Sum, add_up
from qpf_exact.linked.surveyor import Cluster
from qpf_exact.linked.traces import TraceJob, Weight, add_multiple
from qpf_exact.linked.workers import Stage, Workers
from qpf_exact.linked.worksite import Worksite

_BATCHES_PER_WORKER = 8


class _Traced(NamedTuple):
    """log tr exp of a cluster, and what to take from it."""

    logarithm: Weight
    parts: dict[Cluster, int]


def site_weights(site: Worksite, records: Records, workers: Workers) -> dict[int, Weight]:
    """The weight of a lone site, by the number of its field. A rooted cluster has no such part."""
    problem, sums = site.problem, {}
    for field in () if problem.question.observables else dict.fromkeys(problem.fields):
        if field.components:
            outline = Outline((), (field.number,))
            sums[field.number] = Sum(outline, costs.trace_seconds(Fragment(problem, site.order, outline)))
    stage = Stage("weighing sites", sum(each.seconds for each in sums.values()))
    return {number: weight or {} for number, weight in add_up(site, sums, stage, records, workers)}


def batches(clusters: list[Cluster], seconds: dict[Cluster, float], jobs: int) -> Iterator[list[Cluster]]:
    """Runs of clusters, the costliest first, that are short enough to share out evenly and to lose."""
    limit = min(
        TASK_SECONDS, max(0.005, sum(map(seconds.__getitem__, clusters)) / (_BATCHES_PER_WORKER * jobs))
    )
    batch, spent = list[Cluster](), 0.0
    for cluster in sorted(clusters, key=seconds.__getitem__, reverse=True):
        batch.append(cluster)
        spent += seconds[cluster]
        if spent >= limit:
            yield batch
            batch, spent = [], 0.0
            limit = max(
                0.005, limit * (1 - 1 / (_BATCHES_PER_WORKER * jobs)) if limit < TASK_SECONDS else limit
            )
    if batch:
        yield batch


class Weighing:
    """Each weight by Pauli products where that is quicker, else by traces less the weights of its parts."""

    def __init__(
        self, site: Worksite, of_sites: dict[int, Weight], records: Records, workers: Workers
    ) -> None:
        self._site, self._of_sites, self._records, self._workers = site, of_sites, records, workers
        self._weights: dict[Cluster, Weight] = {}

    def weigh(self, clusters: Collection[Cluster]) -> dict[Cluster, Weight]:
        site, workers = self._site, self._workers
        self._weights = {
            each: weight for each in clusters if (weight := self._records.weight(each)) is not None
        }
        missing = sorted(
            (each for each in clusters if each not in self._weights), key=lambda each: each.term_count
        )
        seconds = workers.call("planning", lambda stop: costs.guessed_seconds(site.problem, missing, stop))
        stage = Stage("weighing clusters", sum(seconds.values()))
        # Clusters go by size, so that each weight is final, and can be stored, as soon as its traces are in.
        for _, layer in itertools.groupby(missing, lambda each: each.term_count):
            tasks = list(batches(list(layer), seconds, workers.jobs))
            postponed: dict[Cluster, Sum] = {}
            spans = [sum(map(seconds.__getitem__, batch)) for batch in tasks]
            for batch, outcomes in workers.run(stage, _weigh_batch, site, tasks, spans):
                for cluster, outcome in zip(batch, outcomes, strict=True):
                    if isinstance(outcome, Sum):
                        postponed[cluster] = outcome
                        stage.done -= seconds[cluster]
                        stage.total += outcome.seconds - seconds[cluster]
                    else:
                        self._finish(cluster, outcome)
            while postponed:
                postponed = self._finish_in_shares(postponed, stage)
        return self._weights

    def _finish_in_shares(self, sums: dict[Cluster, Sum], stage: Stage) -> dict[Cluster, Sum]:
        """Return those that must be done again, by traces."""
        site, again = self._site, {}
        for cluster, total in add_up(site, sums, stage, self._records, self._workers):
            if total is None:
                fragment = Fragment.of(site.problem, site.order, cluster)
                again[cluster] = Sum(fragment.outline, costs.trace_seconds(fragment))
            elif sums[cluster].pauli_rows:
                self._finish(cluster, total)
            else:
                parts = self._workers.call(stage.name, lambda stop, of=cluster: _parts(site, of, stop))  # type: ignore[misc]
                self._finish(cluster, _Traced(total, parts))
        return again

    def _finish(self, cluster: Cluster, outcome: Weight | _Traced) -> None:
        """Subtract the parts, and drop what the pruning rule proves to be zero, checking it on the way."""
        problem = self._site.problem
        weight = outcome.logarithm if isinstance(outcome, _Traced) else outcome
        if isinstance(outcome, _Traced) and problem.couplings is None:
            for part, count in outcome.parts.items():
                add_multiple(weight, self._weights[part], -count)
            for field in Outline.of(problem, cluster).fields if self._of_sites else ():
                add_multiple(weight, self._of_sites.get(field, {}), -1)
        kept = {}
        for monomial, value in weight.items():
            if sum(monomial[:-1]) < cluster.first_order:
                if not may_be_zero(value):
                    raise ArithmeticError(f"a weight does not vanish below its first order, at {monomial}")
            elif value:
                kept[monomial] = value
        self._weights[cluster] = kept
        self._records.keep_weight(cluster, kept)


def _weigh_batch(site: Worksite, batch: list[Cluster], stop: Array) -> list[Weight | _Traced | Sum]:
    return [_weigh(site, cluster, stop) for cluster in batch if not stop[0]]


def _weigh(site: Worksite, cluster: Cluster, stop: Array) -> Weight | _Traced | Sum:
    """A Sum is left to be split between tasks."""
    fragment = Fragment.of(site.problem, site.order, cluster)
    seconds = costs.trace_seconds(fragment)
    if found := costs.quicker_products(fragment, seconds, stop):
        job, rows, pauli_seconds = found
        if pauli_seconds > 2 * TASK_SECONDS:
            return Sum(fragment.outline, pauli_seconds, len(rows))
        if (weight := job.weight(rows, stop)) is not None:
            return weight
    traces = TraceJob(fragment)
    if seconds > 2 * TASK_SECONDS:
        return Sum(fragment.outline, min(seconds, 1e9))
    found_traces = traces.traces(0, 1, stop)
    return {} if stop[0] else _Traced(traces.logarithm(found_traces), _parts(site, cluster, stop))


def _parts(site: Worksite, cluster: Cluster, stop: Array) -> dict[Cluster, int]:
    if site.problem.couplings is not None:
        return {}  # only the monomials that use every term were taken
    with site.surveyors.borrow() as surveyor:
        return surveyor.count_within(cluster, stop)
