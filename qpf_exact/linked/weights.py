"""The weight of each class: what a cluster adds to log Z beyond its proper parts."""

import functools
from collections.abc import Callable, Collection, Iterator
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


class Unsubtracted(NamedTuple):
    """A quantity of a whole cluster, such as log tr exp, and the parts whose weights it includes."""

    whole: Weight
    parts: dict[Cluster, int]


Method = Callable[[Worksite, Cluster, Array], Weight | Unsubtracted | Sum]


def site_weights(site: Worksite, records: Records, workers: Workers) -> dict[int, Weight]:
    """The weight of a lone site, by the number of its field. A rooted cluster has no such part."""
    problem, sums = site.problem, {}
    for field in () if problem.question.observables else dict.fromkeys(problem.fields):
        if field.components:
            outline = Outline((), (field.number,))
            sums[field.number] = Sum(outline, costs.trace_seconds(Fragment(problem, site.order, outline)))
    stage = Stage("weighing sites", sum(each.seconds for each in sums.values()))
    return {number: weight or {} for number, weight in add_up(site, sums, stage, records, workers)}


def in_batches(
    clusters: Collection[Cluster], seconds: dict[Cluster, float], jobs: int
) -> Iterator[list[Cluster]]:
    """Runs of clusters that are short enough to lose, and that shorten towards the end.

    Clusters go roughly by size, so that parts are weighed before the whole. Those that keep a kernel busy
    are spread among those that keep Python busy, since only one thread at a time can do that.
    """
    places: dict[Cluster, float] = {}
    for is_heavy in (False, True):
        alike = [each for each in clusters if (seconds[each] > 4 * costs.CLASS_SECONDS) == is_heavy]
        alike.sort(key=lambda each: (each.term_count, each.site_count))
        places |= {each: index / len(alike) for index, each in enumerate(alike)}
    batch, spent, left = list[Cluster](), 0.0, sum(map(seconds.__getitem__, clusters))
    for cluster in sorted(places, key=places.__getitem__):
        batch.append(cluster)
        spent += seconds[cluster]
        if spent >= min(TASK_SECONDS, max(0.005, left / (_BATCHES_PER_WORKER * jobs))):
            yield batch
            batch, spent, left = [], 0.0, left - spent
    if batch:
        yield batch


class Weighing:
    """Weights as they come in. One that needs subtraction waits until its parts are known."""

    def __init__(
        self,
        site: Worksite,
        of_sites: dict[int, Weight],
        records: Records,
        workers: Workers,
        method: Method | None = None,
    ) -> None:
        """Without a `method`, of log Z: by Pauli products or by traces, whichever is quicker for each."""
        self._method, self._sort = method, method.__name__ if method else "log Z"
        self._site, self._of_sites, self._records, self._workers = site, of_sites, records, workers
        self._weights: dict[Cluster, Weight] = {}
        self._waiting_for: dict[Cluster, list[tuple[Cluster, Unsubtracted]]] = {}

    def weigh(self, clusters: Collection[Cluster]) -> dict[Cluster, Weight]:
        site, workers, method = self._site, self._workers, self._method
        self._weights = {
            each: weight
            for each in clusters
            if (weight := self._records.weight(each, self._sort)) is not None
        }
        missing = [each for each in clusters if each not in self._weights]
        seconds = dict.fromkeys(missing, 3 * costs.CLASS_SECONDS)
        if method is None:
            seconds = workers.call(
                "planning", lambda stop: costs.guessed_seconds(site.problem, missing, stop)
            )
        stage, postponed = Stage("weighing clusters", sum(seconds.values())), dict[Cluster, Sum]()
        tasks = [(method or _weigh, batch) for batch in in_batches(missing, seconds, workers.jobs)]
        spans = [sum(map(seconds.__getitem__, batch)) for _, batch in tasks]
        for (_, batch), outcomes in workers.run(stage, _weigh_batch, site, tasks, spans):
            for cluster, outcome in zip(batch, outcomes, strict=True):
                if isinstance(outcome, Sum):
                    postponed[cluster] = outcome
                    stage.done -= seconds[cluster]
                    stage.total += outcome.seconds - seconds[cluster]
                else:
                    self._receive(cluster, outcome)
        while postponed:
            postponed = self._weigh_in_shares(postponed, stage)
        return self._weights

    def _weigh_in_shares(self, sums: dict[Cluster, Sum], stage: Stage) -> dict[Cluster, Sum]:
        """Return those that must be done again, by traces."""
        site, again = self._site, {}
        for cluster, total in add_up(site, sums, stage, self._records, self._workers):
            if total is None:
                fragment = Fragment.of(site.problem, site.order, cluster)
                again[cluster] = Sum(fragment.outline, costs.trace_seconds(fragment))
            elif sums[cluster].pauli_rows:
                self._receive(cluster, total)
            else:
                parts = self._workers.call(stage.name, functools.partial(parts_of, site, cluster))
                self._receive(cluster, Unsubtracted(total, parts))
        return again

    def _receive(self, cluster: Cluster, outcome: Weight | Unsubtracted) -> None:
        arrived: list[tuple[Cluster, Weight | Unsubtracted]] = [(cluster, outcome)]
        for cluster, outcome in arrived:
            if isinstance(outcome, Unsubtracted) and (
                unknown := set(outcome.parts).difference(self._weights)
            ):
                self._waiting_for.setdefault(max(unknown, key=lambda part: part.term_count), []).append(
                    (cluster, outcome)
                )
            else:
                self._finish(cluster, outcome)
                arrived += self._waiting_for.pop(cluster, ())

    def _finish(self, cluster: Cluster, outcome: Weight | Unsubtracted) -> None:
        """Subtract the parts, and drop what the pruning rule proves to be zero, checking it on the way."""
        problem = self._site.problem
        weight = outcome.whole if isinstance(outcome, Unsubtracted) else outcome
        if isinstance(outcome, Unsubtracted) and problem.couplings is None:
            for part, count in outcome.parts.items():
                add_multiple(weight, self._weights[part], -count)
            for field in Outline.of(problem, cluster).fields if self._of_sites else ():
                add_multiple(weight, self._of_sites.get(field, {}), -1)
        # Whatever the quantity, a weight uses each term once. The rule says more, but only of log Z.
        kept, first_order = {}, cluster.first_order if self._method is None else cluster.term_count
        for monomial, value in weight.items():
            if sum(monomial[:-1]) < first_order:
                if not may_be_zero(value):
                    raise ArithmeticError(f"a weight does not vanish below its first order, at {monomial}")
            elif value:
                kept[monomial] = value
        self._weights[cluster] = kept
        self._records.keep_weight(cluster, kept, self._sort)


def _weigh_batch(
    site: Worksite, task: tuple[Method, list[Cluster]], stop: Array
) -> list[Weight | Unsubtracted | Sum]:
    method, batch = task
    return [method(site, cluster, stop) for cluster in batch if not stop[0]]


def _weigh(site: Worksite, cluster: Cluster, stop: Array) -> Weight | Unsubtracted | Sum:
    """A Sum is left to be split between tasks."""
    fragment = Fragment.of(site.problem, site.order, cluster)
    alike = tuple(kind for kind, _ in fragment.terms), tuple(sorted(fragment.outline.fields))
    if alike not in site.trace_seconds or site.problem.couplings is not None:
        site.trace_seconds[alike] = costs.trace_seconds(fragment)
    seconds = site.trace_seconds[alike]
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
    return {} if stop[0] else Unsubtracted(traces.logarithm(found_traces), parts_of(site, cluster, stop))


def parts_of(site: Worksite, cluster: Cluster, stop: Array) -> dict[Cluster, int]:
    if site.problem.couplings is not None:
        return {}  # only the monomials that use every term were taken
    with site.surveyors.borrow() as surveyor:
        return surveyor.count_within(cluster, stop)
