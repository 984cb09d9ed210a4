"""Expectations of local operators, and connected correlations."""

import functools
import itertools
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from qpf_exact.errors import InputError
from qpf_exact.expansions.quantity_plan import QuantityPlan, Step, Values, request_spins, truncated_product
from qpf_exact.expansions.windows import on_lattice, window_around
from qpf_exact.linked.request import Observable, SeriesRequest
from qpf_exact.model.finite import Model, check_sites
from qpf_exact.model.general import SpinModel, spins_of, stand_in_of, with_room
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import CellSite, LatticeModel, listed_dims
from qpf_exact.model.sites import local_operator
from qpf_exact.model.stand_ins import Spin, least_dim, resized, spin_product
from qpf_exact.model.syntax.algebra import Placed
from qpf_exact.model.syntax.conversion import is_sequence, to_count, to_hermitian


class Localised(NamedTuple):
    """A finite model with the same expectations as the user's, and the operators on its sites."""

    model: Model
    spins: Sequence[Spin]
    observables: list[Observable]
    places: list[str]  # each operator's sites, in words


def read_operators(model: SpinModel, given: Any) -> Any:
    """Return the argument `operator` of `series`, with each expression read into a pair (sites, matrix)."""
    if isinstance(given, str):
        return local_operator(model, given)
    if is_sequence(given) and any(isinstance(each, str) for each in given):
        return [local_operator(model, each) if isinstance(each, str) else each for each in given]
    return given


def expectation(model: SpinModel, operator: Any, order: int) -> QuantityPlan:
    """Plan the expectation of an operator (sites, matrix)."""
    finite, spins, (observable,), (place,) = localise(model, [operator], order)
    step = expectation_step(finite, spins, [observable], order, lambda answers: answers[0])
    return QuantityPlan(f"the expectation of the operator on {place}", [step], [observable[1]])


def correlation(model: SpinModel, operators: Any, order: int) -> QuantityPlan:
    """Plan the connected correlation of two operators."""
    if not is_sequence(operators) or len(operators) != 2 or not all(map(is_placed, operators)):
        raise InputError("a correlation needs two operators, as [(sites, A), (sites, B)]")
    finite, spins, (one, other), places = localise(model, operators, order)
    observables = [symmetrised_product(one, other, spins), one, other]
    step = expectation_step(finite, spins, observables, order, lambda answers: connected(*answers))
    meaning = f"the correlation Re⟨AB⟩ − ⟨A⟩⟨B⟩ of A on {places[0]} and B on {places[1]}"
    return QuantityPlan(meaning, [step], [one[1], other[1]])


def expectation_step(
    model: Model,
    spins: Sequence[Spin],
    observables: Sequence[Observable],
    order: int,
    finish: Callable[[list[Values]], Values],
) -> Step:
    """Return the step that asks for these expectations, on stand-in dimensions large enough for them."""
    general = request_spins(spins)
    if not general:
        return Step(model, SeriesRequest(order, observables=tuple(observables)), finish)
    needs = {(spins[x], dim) for sites, each in observables for x, dim in zip(sites, each.dims, strict=True)}
    roomy = with_room(model, spins, needs)
    dims = listed_dims(roomy)
    fitted = tuple((sites, resized(each, [dims[site] for site in sites])) for sites, each in observables)
    return Step(roomy, SeriesRequest(order, observables=fitted, spins=general), finish)


def connected(of_product: Values, of_one: Values, of_other: Values) -> Values:
    """Return the series of ⟨AB⟩ − ⟨A⟩⟨B⟩ from those of the three expectations."""
    return [both - apart for both, apart in zip(of_product, truncated_product(of_one, of_other), strict=True)]


def symmetrised_product(one: Observable, other: Observable, spins: Sequence[Spin]) -> Observable:
    """Return (AB + BA)/2, whose expectation is Re⟨AB⟩. `spins` are those of all the model's sites."""
    sites = tuple(dict.fromkeys(one[0] + other[0]))
    slots = tuple(map(sites.index, other[0]))
    return sites, _half_anticommutator(one[1], other[1], slots, tuple(spins[site] for site in sites))


def is_placed(operator: Any) -> bool:
    """Return whether the user's operator has the form (sites, matrix)."""
    return is_sequence(operator) and len(operator) == 2 and is_sequence(operator[0])


def hermitian_on(matrix: Any, spins: Sequence[Spin]) -> Operator:
    """Return the user's operator on sites of these spins. With no matrices, it comes from an expression."""
    if all(isinstance(spin, int) for spin in spins):
        return to_hermitian(matrix, list(map(least_dim, spins)), "operator")
    if not isinstance(matrix, Operator):
        raise InputError('operator: these spins have no matrices, so give an expression such as "Sz[0]"')
    return matrix


@functools.lru_cache(maxsize=64)
def _half_anticommutator(
    one: Operator, other: Operator, other_slots: tuple[int, ...], spins: tuple[Spin, ...]
) -> Operator:
    if min(other_slots) >= len(one.dims):
        return one.kron(other)
    dims: dict[Any, int] = dict(enumerate(one.dims))
    dims |= {slot: max(dim, dims.get(slot, dim)) for slot, dim in zip(other_slots, other.dims, strict=True)}
    left, right = Placed(tuple(range(len(one.dims))), one).on(dims), Placed(other_slots, other).on(dims)
    product = spin_product(left, right, spins)
    return (product + product.adjoint()) * Scalar.of(fmpq(1, 2))


def localise(given: SpinModel, operators: Sequence[Any], order: int) -> Localised:
    """Place the user's operators on a finite model that holds all that they feel through the order."""
    if not all(map(is_placed, operators)):
        raise InputError('the operator must be an expression such as "Sz[0]", or a pair (sites, matrix)')
    model, spins = stand_in_of(given), spins_of(given)
    if isinstance(model, Model):
        finite, all_sites = model, [check_sites(sites, len(model.dims), "operator") for sites, _ in operators]
        names = model.description.site_names
        labels = [[names[site] if names else str(site) for site in sites] for sites in all_sites]
    else:
        cell_sites = [[cell_site(model, site) for site in sites] for sites, _ in operators]
        finite, numbers = window_around(model, itertools.chain(*cell_sites), order)
        all_sites = [
            check_sites([numbers[s] for s in sites], len(numbers), "operator") for sites in cell_sites
        ]
        labels = [[f"{basis} of cell {list(cell)}" for basis, cell in sites] for sites in cell_sites]
        spins = tuple(spins[site.basis] for site in numbers)
    observables = [
        (sites, hermitian_on(matrix, [spins[site] for site in sites]))
        for sites, (_, matrix) in zip(all_sites, operators, strict=True)
    ]
    places = [f"site{'s' * (len(each) > 1)} {', '.join(each)}" for each in labels]
    return Localised(finite, spins, observables, places)


def cell_site(model: LatticeModel, given: Any) -> CellSite:
    """Read a site given as (site of the unit cell, cell offset) or, on a finite lattice, by its number."""
    basis_size = len(model.cell_dims)
    if model.size is not None and isinstance(given, numbers.Integral):
        (number,) = check_sites([given], basis_size * math.prod(model.size), "operator")
        cell = (number // basis_size // math.prod(model.size[k + 1 :]) % n for k, n in enumerate(model.size))
        return CellSite(number % basis_size, tuple(cell))
    is_pair = (
        is_sequence(given) and len(given) == 2 and is_sequence(given[1]) and len(given[1]) == model.dimension
    )
    if not is_pair or not all(isinstance(step, numbers.Integral) for step in given[1]):
        example = (0, (0,) * model.dimension)
        raise InputError(
            f"operator: a lattice site is (site of the cell, cell offset), as {example}; not {given!r}"
        )
    basis = to_count(given[0], "operator: a site of the cell")
    site = on_lattice(model, CellSite(basis, tuple(map(int, given[1])))) if basis < basis_size else None
    if site is None:
        raise InputError(f"operator: the lattice has no site {basis} in cell {tuple(given[1])}")
    return site
