"""The linked-cluster method from end to end: count the graphs, weigh each once, and add up."""

from collections import Counter

from qpf_exact.linked.checking.checker import Checker
from qpf_exact.linked.counting.enumerator import Graph
from qpf_exact.linked.counting.lattice_constants import lattice_constants
from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian
from qpf_exact.linked.runtime.context import RunContext
from qpf_exact.linked.runtime.records import Records
from qpf_exact.linked.runtime.workers import Workers
from qpf_exact.linked.sums.embeddings import EmbeddingSums
from qpf_exact.linked.weight import Weight, add_multiple
from qpf_exact.linked.weights.subtraction import Weighing, site_weights
from qpf_exact.model.numbers.scalars import Scalar


def linked_coefficients(
    context: RunContext,
    counting_seconds: float,
    records: Records,
    workers: Workers,
    checker: Checker | None = None,
) -> list[list[Scalar]]:
    """Return the coefficients of the powers of −β: one list, or one for each root."""
    hamiltonian = context.hamiltonian
    constants = lattice_constants(context, counting_seconds, records, workers)
    if checker:
        checker.counts(context, constants, workers)

    of_sites = site_weights(context, records, workers)
    graphs = {graph: None for counts in constants for graph in counts}
    weights = Weighing(context, of_sites, records, workers).weigh(graphs)
    if checker:
        checker.weights(context, weights, of_sites, workers)

    if hamiltonian.has_own_couplings:
        sums = EmbeddingSums(context, weights, of_sites, constants)
        totals = sums.totals(records, workers)
    else:
        totals = [_sum(hamiltonian, counts, weights, of_sites) for counts in constants]
    repetition = hamiltonian.normal_form.repetition
    copies = repetition.copies if repetition else 1
    return [[value * copies for value in hamiltonian.coefficients(total)] for total in totals]


def _sum(
    hamiltonian: ColouredHamiltonian,
    constants: Counter[Graph],
    weights: dict[Graph, Weight],
    of_sites: dict[int, Weight],
) -> Weight:
    """Add up lattice constants times weights, lone sites included."""
    total, cells = Weight(), hamiltonian.normal_form.open_cells
    for field, count in Counter(hamiltonian.fields).items():
        add_multiple(total, of_sites.get(field.number, {}), count * cells)
    for graph, count in constants.items():
        add_multiple(total, weights[graph], count)
    return total
