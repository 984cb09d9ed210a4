"""Rough times, in seconds on one core of the benchmark machine. They choose methods and never results."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qpf_exact.linked.counting.enumerator import Graph
from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian
from qpf_exact.linked.hamiltonian.summand import Summand
from qpf_exact.linked.jit.compiler import Array
from qpf_exact.linked.runtime.context import RunContext
from qpf_exact.linked.weights.cluster import ClusterHamiltonian
from qpf_exact.linked.weights.method import BatchMethod
from qpf_exact.linked.weights.methods import Methods

CLASS_SECONDS = Summand.class_seconds
_BATCHED_CLASS_SECONDS = 1e-4
_SAMPLES = 2


class Cost(NamedTuple):
    """What one way to a series costs. Times are in seconds on one core."""

    counting: float = 0.0
    weighing: float = 0.0  # in the kernels, with the sum over embeddings if terms have their own couplings
    classes: float = 0.0
    clusters: float = 0.0
    trace_bytes: float = 0.0  # for each thread
    in_python: float = 0.0  # which threads cannot share

    @property
    def seconds(self) -> float:
        return self.counting + self.weighing + self.in_python


NEVER = Cost(*[math.inf] * 6)


def class_seconds(hamiltonian: ColouredHamiltonian, methods: Methods) -> float:
    """Return the time for one graph outside the kernels, which is less where they take whole batches."""
    is_batched = any(isinstance(each, BatchMethod) for each in methods.by_name.values())
    return _BATCHED_CLASS_SECONDS if is_batched else hamiltonian.summand.class_seconds


def guessed_seconds(context: RunContext, graphs: Sequence[Graph], stop: Array) -> dict[Graph, float]:
    """Guess the time for each weight, from a few graphs of the same size and leading order."""
    if len(graphs) <= 40:
        return {graph: CLASS_SECONDS * 2.0 ** min(graph.site_count, 9) for graph in graphs}
    alike: dict[tuple[int, int], list[Graph]] = {}
    for graph in graphs:
        alike.setdefault((graph.site_count, graph.leading_order), []).append(graph)
    seconds, in_python = dict[Graph, float](), class_seconds(context.hamiltonian, context.methods)
    for members in alike.values():
        sample = members[:: max(20, len(members) // _SAMPLES)]
        clusters = [ClusterHamiltonian.of(context.hamiltonian, context.order, graph) for graph in sample]
        times = [context.methods.forecast(cluster, stop).seconds for cluster in clusters]
        seconds |= dict.fromkeys(members, min(1e9, in_python + sum(times) / len(times)))
    return seconds
