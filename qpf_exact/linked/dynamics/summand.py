"""The correlator as a quantity that is expanded in clusters: its probes, and the Hamiltonian they colour."""

import functools
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian, Colouring
from qpf_exact.linked.hamiltonian.matrices import Matrix
from qpf_exact.linked.hamiltonian.normal_form import normal_form_of
from qpf_exact.linked.hamiltonian.pruning import strongest_rule
from qpf_exact.linked.hamiltonian.summand import Summand
from qpf_exact.linked.hamiltonian.term_types import PROBE
from qpf_exact.linked.request import Probes, SeriesRequest, Settings
from qpf_exact.linked.weights.cluster import ClusterHamiltonian
from qpf_exact.model.gauge import gauged
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel, listed_dims
from qpf_exact.model.spin_tensors import classical_product, gauged_to_tensors, rank_of, tensor_product
from qpf_exact.model.stand_ins import Spin, casimir_of, states_of

Placed = tuple[tuple[int, ...], Matrix]  # an operator on some of a cluster's sites
Tensors = dict[tuple[int, ...], tuple[fmpq, fmpq]]  # the real and imaginary coefficient of each product


class SiteKind(NamedTuple):
    """A site's spin and, where every site is probed, its two probes."""

    spin: Spin
    probes: tuple[Matrix, ...]


class TimeCorrelator(Summand):
    """This is ⟨A(τ) B⟩ − ⟨A⟩⟨B⟩, for every pair of sites or else for the two operators of a root.

    Attributes:
        kinds: The kinds of site. The colouring's probe on a site is a marker, which holds its kind's number.
        rooted: A and B on the root's slots, or nothing if every site is probed.
        letters: The values r = S(S+1) that are not those of matrices. They are variables, after those of H.
    """

    name = "correlator"
    class_seconds = 4e-3

    def __init__(self, kinds: list[SiteKind], rooted: tuple[Placed, ...]) -> None:
        self.kinds, self.rooted = kinds, rooted
        self.has_matrices = all(isinstance(kind.spin, int) for kind in kinds)
        casimirs = (casimir_of(kind.spin) for kind in kinds if not isinstance(kind.spin, int))
        self.letters = list(dict.fromkeys(each for each in casimirs if each is not None))

    def matrices(self, side: int) -> list[Matrix]:
        """Return every form of A (side 0) or of B (side 1)."""
        return [self.rooted[side][1]] if self.rooted else [kind.probes[side] for kind in self.kinds]

    def kinds_of(self, cluster: ClusterHamiltonian) -> list[SiteKind]:
        markers = (group.interaction.components[-1] for group in cluster.groups[len(cluster.terms) :])
        return [self.kinds[int(marker.matrix.entries[0, 0][0]) - 1] for marker in markers]

    def probes_of(self, cluster: ClusterHamiltonian, side: int) -> list[Placed]:
        """Return each A (side 0) or each B (side 1) of a cluster."""
        if not self.rooted:
            return [((site,), kind.probes[side]) for site, kind in enumerate(self.kinds_of(cluster))]
        types, (slots, matrix) = cluster.hamiltonian.term_types, self.rooted[side]
        root = next(sites for term_type, sites in cluster.terms if types[term_type].is_root)
        return [(tuple(root[slot] for slot in slots), matrix)]


def correlator_of(hamiltonian: ColouredHamiltonian) -> TimeCorrelator:
    assert isinstance(hamiltonian.summand, TimeCorrelator)
    return hamiltonian.summand


def probed_hamiltonian(
    model: AnyModel, order: int, probes: Probes, settings: Settings
) -> ColouredHamiltonian:
    """Colour the model so that clusters of one graph have the same correlators."""
    dims, matrix = listed_dims(model), functools.cache(lambda each: Matrix(gauged(each, each.dims)))
    of_sites = [SiteKind(spin, ()) for spin in probes.spins]
    if probes.is_everywhere:
        triples = zip(probes.spins, probes.first, probes.second, strict=True)
        of_sites = [SiteKind(spin, (matrix(one), matrix(other))) for spin, (_, one), (_, other) in triples]
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys(of_sites))}
    marker = functools.cache(lambda dim, number: Operator((dim,), {(0, 0): Scalar.of(number + 1)}))
    markers = tuple(marker(dim, numbers[kind]) for dim, kind in zip(dims, of_sites, strict=True))
    request, root = SeriesRequest(order, markers, 2), tuple[int, ...]()
    if not probes.is_everywhere:
        root = tuple(dict.fromkeys(probes.first[0][0] + probes.second[0][0]))
        request = SeriesRequest(order, markers, 0, ((root, _lopsided([dims[site] for site in root])),))
    form, gauge = normal_form_of(model, order, traceless=settings.prune), frozenset(dims) - {1, 2}
    colouring = Colouring(
        request, form, strongest_rule(form, gauge, allows_stars=False), gauge, settings.precision
    )
    hamiltonian, rooted = colouring.with_shared_variables(may_round=False), tuple[Placed, ...]()
    if root:
        listed = [root[slot] for slot in hamiltonian.term_slots[-1, : len(root)]]
        given = probes.first + probes.second
        rooted = tuple((tuple(map(listed.index, sites)), matrix(each)) for sites, each in given)
    return replace(hamiltonian, summand=TimeCorrelator(list(numbers), rooted))


def _lopsided(dims: list[int]) -> Operator:
    """Return a marker that no exchange of its sites leaves as it is."""
    size = Operator(dims, {}).size
    return Operator(dims, {(state, state): Scalar.of(state + 1) for state in range(size)})


def term_matrices(hamiltonian: ColouredHamiltonian) -> list[list[Matrix]]:
    """Return the components of each kind of term and field of H."""
    parts = (
        [m for variable, m in each.components if variable != PROBE]
        for each in hamiltonian.interactions.values()
    )
    return [each for each in parts if each]


@functools.lru_cache(maxsize=1024)
def tensors_of(matrix: Matrix) -> Tensors:
    """Return the matrix as a sum of products of spherical tensors."""
    expansion = gauged_to_tensors(matrix.operator)
    return {key: value.gaussian() or (fmpq(0), fmpq(0)) for key, value in expansion.items()}


def highest_rank(hamiltonian: ColouredHamiltonian, order: int, *, of_one_site: bool) -> int:
    """Return half the ranks that a monomial can put on one site, or on all its sites together."""
    correlator, combined = correlator_of(hamiltonian), max if of_one_site else sum

    def rank(matrices: list[Matrix]) -> int:
        return max((combined(map(rank_of, key)) for each in matrices for key in tensors_of(each)), default=0)

    of_terms = max(map(rank, term_matrices(hamiltonian)), default=0)
    return (order * of_terms + rank(correlator.matrices(0)) + rank(correlator.matrices(1))) // 2


@functools.lru_cache(maxsize=1 << 14)
def site_product(left: int, right: int, spin: Spin) -> dict[int, fmpq_poly]:
    """Return a product of two tensors. Its coefficients hold r, unless the spin has matrices."""
    r, states = casimir_of(spin), states_of(spin)
    table = classical_product(left, right) if r is None else tensor_product(left, right)
    if r is not None and isinstance(spin, int):
        table = {tensor: fmpq_poly([value(r.rational())]) for tensor, value in table.items()}
    return {
        tensor: value for tensor, value in table.items() if value and rank_of(tensor) < (states or 1 << 30)
    }
