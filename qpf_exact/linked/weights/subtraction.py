"""The weight of each graph, which is what a cluster adds to log Z beyond its subclusters."""

import functools
from collections.abc import Collection, Iterator
from typing import NamedTuple

from qpf_exact.linked.counting.enumerator import Graph
from qpf_exact.linked.jit.compiler import Array
from qpf_exact.linked.planning.costs import guessed_seconds
from qpf_exact.linked.runtime.context import RunContext
from qpf_exact.linked.runtime.records import Records
from qpf_exact.linked.runtime.workers import Stage, Workers
from qpf_exact.linked.weight import Weight, add_multiple, may_be_zero, order_of
from qpf_exact.linked.weights.cluster import ClusterGraph, ClusterHamiltonian
from qpf_exact.linked.weights.splitting import TASK_SECONDS, LongSum, add_up

_BATCHES_PER_WORKER = 8
_LIGHT_SECONDS = 3e-3  # a graph below this keeps Python busy, and not a kernel


class Unsubtracted(NamedTuple):
    """A quantity of a whole cluster, such as log tr exp, and the subclusters whose weights it includes."""

    whole: Weight
    subclusters: dict[Graph, int]


class _Postponed(NamedTuple):
    """A weight that is left to be split between tasks, and the methods that have failed on it."""

    long_sum: LongSum
    includes_subclusters: bool
    failed: tuple[str, ...]


_Outcome = Weight | Unsubtracted | _Postponed


def site_weights(context: RunContext, records: Records, workers: Workers) -> dict[int, Weight]:
    """Return the weight of a lone site, by the number of its field. A rooted cluster has no such part."""
    hamiltonian, weights = context.hamiltonian, {}
    fields = () if hamiltonian.request.observables else dict.fromkeys(hamiltonian.fields)
    failed: dict[int, tuple[str, ...]] = {field.number: () for field in fields if field.components}

    def choose(stop: Array) -> dict[int, LongSum]:
        outlines = {number: ClusterGraph((), (number,)) for number in failed}
        return {k: _postponed(context, outline, failed[k], stop).long_sum for k, outline in outlines.items()}

    while failed:
        sums = workers.call("planning", choose)
        stage = Stage("weighing sites", sum(each.seconds for each in sums.values()))
        for number, weight in add_up(context, sums, stage, records, workers):
            if weight is None:
                failed[number] += (sums[number].method,)
            else:
                weights[number] = weight
                del failed[number]
    return weights


def in_batches(graphs: Collection[Graph], seconds: dict[Graph, float], jobs: int) -> Iterator[list[Graph]]:
    """Yield runs of graphs that are short enough to lose, and that shorten towards the end.

    Graphs go roughly by size, so that subclusters are weighed before the whole. Those that keep a kernel
    busy are spread among those that keep Python busy, since only one thread at a time can do that.
    """
    places: dict[Graph, float] = {}
    for is_heavy in (False, True):
        alike = [each for each in graphs if (seconds[each] > _LIGHT_SECONDS) == is_heavy]
        alike.sort(key=lambda each: (each.term_count, each.site_count))
        places |= {each: index / len(alike) for index, each in enumerate(alike)}
    batch, spent, left = list[Graph](), 0.0, sum(map(seconds.__getitem__, graphs))
    for graph in sorted(places, key=places.__getitem__):
        batch.append(graph)
        spent += seconds[graph]
        if spent >= min(TASK_SECONDS, max(0.005, left / (_BATCHES_PER_WORKER * jobs))):
            yield batch
            batch, spent, left = [], 0.0, left - spent
    if batch:
        yield batch


class Weighing:
    """This collects weights as they come in. One that needs subtraction waits for its subclusters."""

    def __init__(
        self, context: RunContext, of_sites: dict[int, Weight], records: Records, workers: Workers
    ) -> None:
        self._context, self._of_sites, self._records, self._workers = context, of_sites, records, workers
        self._weights: dict[Graph, Weight] = {}
        self._waiting_for: dict[Graph, list[tuple[Graph, Unsubtracted]]] = {}

    def weigh(self, graphs: Collection[Graph]) -> dict[Graph, Weight]:
        context, workers = self._context, self._workers
        self._weights = {each: found for each in graphs if (found := self._records.weight(each)) is not None}
        missing = [each for each in graphs if each not in self._weights]
        seconds = workers.call("planning", lambda stop: guessed_seconds(context, missing, stop))
        stage, postponed = Stage("weighing clusters", sum(seconds.values())), dict[Graph, _Postponed]()
        batches = list(in_batches(missing, seconds, workers.jobs))
        spans = [sum(map(seconds.__getitem__, batch)) for batch in batches]
        for batch, outcomes in workers.run(stage, _weigh_batch, context, batches, spans):
            for graph, outcome in zip(batch, outcomes, strict=True):
                if isinstance(outcome, _Postponed):
                    postponed[graph] = outcome
                    stage.done -= seconds[graph]
                    stage.total += min(outcome.long_sum.seconds, 1e9) - seconds[graph]
                else:
                    self._receive(graph, outcome)
        while postponed:
            postponed = self._weigh_in_shares(postponed, stage)
        return self._weights

    def _weigh_in_shares(self, postponed: dict[Graph, _Postponed], stage: Stage) -> dict[Graph, _Postponed]:
        """Return those that must be done again, by another method."""
        context, call, again = self._context, self._workers.call, {}
        sums = {graph: each.long_sum for graph, each in postponed.items()}
        for graph, total in add_up(context, sums, stage, self._records, self._workers):
            if total is None:
                outline, failed = sums[graph].outline, (*postponed[graph].failed, sums[graph].method)
                again[graph] = call(stage.name, functools.partial(_postponed, context, outline, failed))
            elif postponed[graph].includes_subclusters:
                subclusters = call(stage.name, functools.partial(_subclusters, context, graph))
                self._receive(graph, Unsubtracted(total, subclusters))
            else:
                self._receive(graph, total)
        return again

    def _receive(self, graph: Graph, outcome: Weight | Unsubtracted) -> None:
        arrived: list[tuple[Graph, Weight | Unsubtracted]] = [(graph, outcome)]
        for graph, outcome in arrived:
            if isinstance(outcome, Unsubtracted) and (
                unknown := set(outcome.subclusters).difference(self._weights)
            ):
                largest = max(unknown, key=lambda each: each.term_count)
                self._waiting_for.setdefault(largest, []).append((graph, outcome))
            else:
                self._finish(graph, outcome)
                arrived += self._waiting_for.pop(graph, ())

    def _finish(self, graph: Graph, outcome: Weight | Unsubtracted) -> None:
        """Subtract the subclusters, and drop what the pruning rule proves to be zero, checking it first."""
        hamiltonian = self._context.hamiltonian
        weight = outcome.whole if isinstance(outcome, Unsubtracted) else outcome
        if isinstance(outcome, Unsubtracted):
            for subcluster, count in outcome.subclusters.items():
                add_multiple(weight, self._weights[subcluster], -count)
            for field in ClusterGraph.of(hamiltonian, graph).fields if self._of_sites else ():
                add_multiple(weight, self._of_sites.get(field, {}), -1)
        kept = {}
        leading_order = graph.leading_order if hamiltonian.summand.obeys_pruning_rule else graph.term_count
        for monomial, value in weight.items():
            if order_of(monomial) < leading_order:
                if not may_be_zero(value):
                    raise ArithmeticError(f"a weight does not vanish below its leading order, at {monomial}")
            elif value:
                kept[monomial] = value
        self._weights[graph] = kept
        self._records.keep_weight(graph, kept)


def _weigh_batch(context: RunContext, batch: list[Graph], stop: Array) -> list[_Outcome]:
    found: dict[Graph, _Outcome] = {
        graph: Unsubtracted(weight, _subclusters(context, graph, stop)) if includes_subclusters else weight
        for graph, (weight, includes_subclusters) in context.methods.weigh_at_once(batch, stop).items()
    }
    return [
        found[graph] if graph in found else _weigh(context, graph, stop) for graph in batch if not stop[0]
    ]


def _weigh(context: RunContext, graph: Graph, stop: Array) -> _Outcome:
    cluster, failed = ClusterHamiltonian.of(context.hamiltonian, context.order, graph), list[str]()
    while not stop[0]:
        method, calculation = context.methods.quickest(cluster, stop, failed)
        if (seconds := calculation.quote.seconds) > 2 * TASK_SECONDS:
            long_sum = LongSum(cluster.outline, method, seconds, calculation.quote.repeated_seconds)
            return _Postponed(long_sum, calculation.includes_subclusters, tuple(failed))
        total = calculation.part(0, 1, stop)
        if total is not None and not stop[0]:
            found = calculation.finish(total)
            if calculation.includes_subclusters:
                return Unsubtracted(found, _subclusters(context, graph, stop))
            return found
        failed.append(method)
    return {}


def _postponed(
    context: RunContext, outline: ClusterGraph, failed: tuple[str, ...], stop: Array
) -> _Postponed:
    cluster = ClusterHamiltonian(context.hamiltonian, context.order, outline)
    method, calculation = context.methods.quickest(cluster, stop, failed)
    return _Postponed(
        LongSum(outline, method, calculation.quote.seconds, calculation.quote.repeated_seconds),
        calculation.includes_subclusters,
        failed,
    )


def _subclusters(context: RunContext, graph: Graph, stop: Array) -> dict[Graph, int]:
    with context.enumerators.borrow() as enumerator:
        return enumerator.count_within(graph, stop)
