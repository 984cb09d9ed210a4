"""The ways of weighing, and the choice among them. To add one, list its class in METHODS."""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from qpf_exact.errors import LimitError
from qpf_exact.linked.counting.enumerator import Graph
from qpf_exact.linked.dynamics.states import BasisStates
from qpf_exact.linked.dynamics.strings import TensorStrings
from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian
from qpf_exact.linked.jit.compiler import Array
from qpf_exact.linked.weight import Weight
from qpf_exact.linked.weights.cluster import ClusterHamiltonian
from qpf_exact.linked.weights.flips.method import SpinFlips
from qpf_exact.linked.weights.heisenberg.flows import PauliFlows
from qpf_exact.linked.weights.heisenberg.total_spin import TotalSpin
from qpf_exact.linked.weights.method import BatchMethod, Calculation, Method, Quote
from qpf_exact.linked.weights.pauli.method import PauliStrings
from qpf_exact.linked.weights.star_graphs import StarGraphs
from qpf_exact.linked.weights.tensors.method import SpinTensors
from qpf_exact.linked.weights.traces.method import Traces
from qpf_exact.linked.weights.traces.sectors import SectorTraces

# Each is told the best time so far, so those whose offers take work come last.
METHODS: list[type[Method]] = [
    StarGraphs,
    SectorTraces,
    Traces,
    TotalSpin,
    PauliFlows,
    SpinFlips,
    SpinTensors,
    PauliStrings,
]
_LONGEST_AT_ONCE = 2.0  # seconds; a graph that takes longer is better split between tasks


class Weighed(NamedTuple):
    """A graph's result, from which its subclusters' weights may still have to be taken off."""

    weight: Weight
    includes_subclusters: bool


METHODS += [BasisStates, TensorStrings]  # these give dynamical correlators


class Methods:
    """The ways of weighing that apply to one Hamiltonian."""

    def __init__(self, hamiltonian: ColouredHamiltonian) -> None:
        candidates = (each(hamiltonian) for each in METHODS if each.gives is type(hamiltonian.summand))
        self.by_name = {method.name: method for method in candidates if method.applies()}
        self._order = hamiltonian.request.order
        self._in_batches = [each for each in self.by_name.values() if isinstance(each, BatchMethod)]
        self._rankings: dict[tuple[int, int, int], list[tuple[BatchMethod, float]]] = {}

    def weigh_at_once(self, graphs: Iterable[Graph], stop: Array) -> dict[Graph, Weighed]:
        """Weigh the graphs that a method can take in a batch. The others are left out of the result."""
        found: dict[Graph, Weighed] = {}
        rankings = {graph: self._ranking(graph) for graph in graphs} if self._in_batches else {}
        for choice in range(len(self._in_batches)):
            rankings = {g: each for g, each in rankings.items() if len(each) > choice and g not in found}
            for method in self._in_batches:
                if (own := [g for g, each in rankings.items() if each[choice][0] is method]) and not stop[0]:
                    weights = method.weigh_all(own, [rankings[graph][choice][1] for graph in own], stop)
                    for graph, weight in zip(own, weights, strict=True):
                        if weight is not None:
                            found[graph] = Weighed(weight, method.includes_subclusters)
        return found

    def _ranking(self, graph: Graph) -> list[tuple[BatchMethod, float]]:
        """Return the methods to try in turn. Each is given as long as the next one is expected to take."""
        sizes = graph.site_count, len(graph.code), graph.leading_order
        if sizes not in self._rankings:
            seconds = {method: method.seconds(graph, self._order) for method in self._in_batches}
            quick = sorted(
                (each for each in seconds if seconds[each] < _LONGEST_AT_ONCE), key=seconds.__getitem__
            )
            patience = [*(seconds[each] for each in quick[1:]), _LONGEST_AT_ONCE]
            self._rankings[sizes] = list(zip(quick, patience, strict=False))
        return self._rankings[sizes]

    def quickest(
        self, cluster: ClusterHamiltonian, stop: Array, failed: Collection[str] = ()
    ) -> tuple[str, Calculation]:
        """Return the name of the method that should be quickest, and its calculation."""
        best = None
        for name, method in self.by_name.items():
            rival = best[1].quote.seconds if best else math.inf
            if name not in failed and (calculation := method.offer(cluster, rival, stop)):
                best = name, calculation
        if best is None:
            raise LimitError(
                f"order {cluster.order} needs a cluster of {len(cluster.dims)} sites, "
                "which is too large for every way of weighing"
            )
        return best

    def forecast(self, cluster: ClusterHamiltonian, stop: Array) -> Quote:
        """Return the lowest quote, which is infinite if no method can weigh the cluster."""
        best = Quote(math.inf)
        for method in self.by_name.values():
            best = method.forecast(cluster, best.seconds, stop) or best
        return best
