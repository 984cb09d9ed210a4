"""The equal-time structure factor: the Fourier transform of the moments' connected correlations."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from flint import fmpq

from qpf_exact.errors import InputError
from qpf_exact.expansions.isotropy import simplest_components
from qpf_exact.expansions.observables import (
    connected,
    expectation_step,
    hermitian_on,
    is_placed,
    symmetrised_product,
)
from qpf_exact.expansions.quantity_plan import QuantityPlan, Step, Values
from qpf_exact.expansions.windows import window_around
from qpf_exact.model.general import SpinModel, spins_of, stand_in_of
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.moments.definition import PLAIN_MOMENTS
from qpf_exact.model.numbers import functions
from qpf_exact.model.numbers.scalars import PI, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import CellSite, LatticeModel
from qpf_exact.model.stand_ins import Spin
from qpf_exact.model.syntax.conversion import is_sequence, to_scalar


def structure_factor(model: SpinModel, matrix: Any, wave_vector: Any, order: int) -> QuantityPlan:
    """Plan the structure factor of the model's moment, or of one matrix that stands on every site."""
    lattice, spins = stand_in_of(model), spins_of(model)
    if not isinstance(lattice, LatticeModel):
        raise InputError("a structure factor needs a lattice, for the positions of the sites")
    q = read_wave_vector(wave_vector, lattice.dimension, lattice.size, lattice.periodic)
    moments = site_moments(lattice)
    components = moments.components if matrix is None else (on_every_site(matrix, spins),)
    weighted = [(Scalar.of(fmpq(1, len(components))), each) for each in components]
    steps = [
        _share_of_site(lattice, spins, CellSite(basis, cell), weight * copies, operators, q, order)
        for weight, operators in simplest_components(lattice, weighted)
        for cell, copies in _alike_cells(lattice, order)
        for basis in [k for k, each in enumerate(operators) if each] or [0]
    ]
    name = "A = the given operator" if matrix is not None else f"A = {moments.text}"
    at = f"at q = ({', '.join(map(str, q))}) in reciprocal lattice units"
    subject = f"of {name} {at}"
    if matrix is None and moments.text not in PLAIN_MOMENTS:
        subject = f"{at}, where A_r is site r's part of {moments.formula}"
    meaning = f"the structure factor Σ exp(2πi q·(r − r′)) (⟨A_r A_r′⟩ − ⟨A_r⟩⟨A_r′⟩) {subject}"
    return QuantityPlan(meaning, steps, list(dict.fromkeys(itertools.chain(*components))))


def on_every_site(matrix: Any, spins: Sequence[Spin]) -> tuple[Operator, ...]:
    """Return the user's one-site operator once for each of these sites."""
    if is_placed(matrix) and len(matrix[0]) == 1 and isinstance(matrix[1], Operator):
        matrix = matrix[1]  # an expression names a site in order to write an operator
    if len(set(spins)) > 1:
        raise InputError("one operator cannot stand on sites of different spins; give the model a moment")
    return (hermitian_on(matrix, spins[:1]),) * len(spins)


def _share_of_site(
    model: LatticeModel,
    cell_spins: Sequence[Spin],
    centre: CellSite,
    weight: Scalar,
    operators: Sequence[Operator],
    q: list[Scalar],
    order: int,
) -> Step:
    """Plan one site's share. Its connected correlations feel only the terms within `order` of it."""

    def angle(site: CellSite) -> Scalar:
        position = zip(q, site.cell, model.positions[site.basis], strict=True)
        return Scalar.sum(component * (within + cell) for component, cell, within in position) * PI * 2

    window = window_around(model, [centre], order)
    spins = [cell_spins[site] for site in window.site_in_cell]
    singles = [((number,), operators[site.basis]) for site, number in window.numbers.items()]
    pairs = [symmetrised_product(singles[0], single, spins) for single in singles]

    def finish(answers: list[Values]) -> Values:
        of_pairs, of_singles = answers[: len(pairs)], answers[len(pairs) :]
        rows = [
            [value * phase for value in connected(of_pairs[number], of_singles[0], of_singles[number])]
            for site, number in window.numbers.items()
            if (phase := functions.cos(angle(site) - angle(centre)) * weight)
        ]
        return [Scalar.sum(column) for column in zip(*rows, strict=True)]

    return expectation_step(window.model, spins, [*pairs, *singles], order, finish)


def _alike_cells(model: LatticeModel, order: int) -> list[tuple[tuple[int, ...], fmpq]]:
    """Return one cell for each different view of the open edges, and how many cells have that view."""
    if model.size is None:
        return [((0,) * model.dimension, fmpq(1, len(model.cell_dims)))]
    choices = []
    for axis, (length, wraps) in enumerate(zip(model.size, model.periodic, strict=True)):
        reach = 0 if wraps else order * max((term.spans()[axis] for term in model.cell_terms), default=0)
        near_edges = {*range(min(reach, length)), *range(max(0, length - reach), length)}
        choices.append(+Counter({reach: length - len(near_edges)} | dict.fromkeys(near_edges, 1)))
    return [
        (tuple(at for at, _ in choice), fmpq(math.prod(count for _, count in choice)))
        for choice in itertools.product(*(each.items() for each in choices))
    ]


def read_wave_vector(
    given: Any, dimension: int, size: Sequence[int] | None, periodic: Sequence[bool]
) -> list[Scalar]:
    """Return the user's wave vector, if it fits a lattice with these boundaries."""
    components = given if is_sequence(given) else [] if given is None else [given]
    if len(components) != dimension:
        raise InputError(f"the wave vector needs {dimension} component(s), in reciprocal lattice units")
    q = [to_scalar(component, "wave vector") for component in components]
    for axis, component in enumerate(q):
        if component.imag or component.symbols():
            raise InputError(f"the wave vector must be real numbers, not {component}")
        if size is not None and periodic[axis]:
            turns = (component * size[axis]).rational()
            if turns is None or turns.q != 1:
                raise InputError(
                    f"wave vector component {component} does not fit the periodic length {size[axis]}: "
                    f"give a multiple of 1/{size[axis]}"
                )
    return q
