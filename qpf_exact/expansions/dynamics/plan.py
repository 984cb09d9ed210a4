"""A dynamical quantity as requests to the engine."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from qpf_exact.errors import InputError, LimitError
from qpf_exact.expansions.dynamics.transforms import Table, Transform, combined, phases
from qpf_exact.expansions.isotropy import simplest_components
from qpf_exact.expansions.observables import cell_site, is_placed, localise
from qpf_exact.expansions.quantity_plan import QuantityPlan, Step, Values
from qpf_exact.expansions.structure_factor import on_every_site, read_wave_vector
from qpf_exact.linked.hamiltonian.matrices import split_by_unit
from qpf_exact.linked.request import Observable, Probes, SeriesRequest, SitePair
from qpf_exact.model.gauge import gauged, ungauged
from qpf_exact.model.general import SpinModel, spins_of, stand_in_of
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.moments.definition import PLAIN_MOMENTS
from qpf_exact.model.numbers.scalars import ONE, REAL_UNIT, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel, LatticeModel
from qpf_exact.model.syntax.conversion import is_sequence

Request = tuple[Scalar, SeriesRequest]  # the correlator is the sum of these factors times the answers

_HIGHEST_ORDER = 100


class SiteProbes(NamedTuple):
    """The requests for the correlator between all sites, and the operators in words and as matrices."""

    requests: list[Request]
    text: str
    operators: list[Operator]
    is_diagonal: bool = True  # whether A and B are the same


def site_probes(model: SpinModel, given: Any, order: int) -> SiteProbes:
    """Probe every site with the model's moment, with one operator, or with the two of a list."""
    _check_order(order)
    plain, spins = stand_in_of(model), spins_of(model)
    if is_sequence(given) and len(given) != 2 and any(map(_is_expression, given)):
        raise InputError(f"give one operator, or a list of two for A and B; not a list of {len(given)}")
    if _is_two(given):
        first, second = (on_every_site(_one_site(each)[1], spins) for each in given)
        text = "A and B are the two given operators, on every site"
        return SiteProbes(
            _between(model, ONE, first, second, order), text, [first[0], second[0]], first == second
        )
    moments = site_moments(plain)
    components = moments.components if given is None else (on_every_site(_one_site(given), spins),)
    name = moments.text if moments.text in PLAIN_MOMENTS else f"a site's part of {moments.formula}"
    weight = Scalar.of(fmpq(1, len(components)))
    requests = [request for each in components for request in _between(model, weight, each, each, order)]
    merged: dict[SeriesRequest, Scalar] = {}
    for factor, request in requests:
        merged[request] = factor + merged.get(request, 0)
    text = f"A and B are each {name if given is None else 'the given operator'}"
    operators = list(dict.fromkeys(itertools.chain(*components)))
    return SiteProbes([(factor, request) for request, factor in merged.items()], text, operators)


def dynamic_plan(
    model: SpinModel, transform: Transform, operator: Any, wave_vector: Any, order: int
) -> QuantityPlan:
    """Plan a series at a wave vector, or else between two operators (sites, matrix)."""
    plain, reach = stand_in_of(model), order + transform.lost_orders
    part, q = transform.usual_part(wave_vector is not None), None
    if wave_vector is None:
        if not _is_two(operator) or not all(map(is_placed, operator)):
            raise InputError(f"the quantity {transform.quantity} needs two operators, or else a wave vector")
        plain, pair, (requests, text, operators, _) = _two_operators(model, operator, reach)
    elif isinstance(plain, LatticeModel):
        q = read_wave_vector(wave_vector, plain.dimension, plain.size, plain.periodic)
        (requests, text, operators, _), positions = site_probes(model, operator, reach), plain.positions
    else:
        raise InputError("a wave vector needs a lattice, for the positions of the sites")

    def finish(factor: Scalar, table: Table) -> Values:
        if q is not None and plain.site_count is None:
            factor *= fmpq(1, len(positions))
        factors = {pair: ONE} if q is None else phases(table, positions, q)
        return [value * factor for value in combined(table, factors, transform, part, order)]

    meaning, remark = transform.meaning(text, part, q)
    steps = [Step(plain, request, functools.partial(finish, factor)) for factor, request in requests]
    return QuantityPlan(meaning, steps, operators, remark=remark)


def _check_order(order: int) -> None:
    if order > _HIGHEST_ORDER:
        raise LimitError(
            f"the order of a dynamical correlator may be at most {_HIGHEST_ORDER}; "
            "the frequency moment k takes k orders more than its series"
        )


def _is_expression(given: Any) -> bool:
    return is_placed(given) and isinstance(given[1], Operator)


def _is_two(given: Any) -> bool:
    """Say whether the user gave a list of two operators (sites, matrix)."""
    return is_sequence(given) and len(given) == 2 and all(map(is_placed, given))


def _one_site(given: Any) -> Any:
    """Return an operator that is to stand on every site. An expression names some site."""
    if _is_expression(given) and len(given[0]) != 1:
        raise InputError("an operator that stands on every site must act on one site")
    return given


def _two_operators(
    model: SpinModel, given: Sequence[Any], order: int
) -> tuple[AnyModel, SitePair, SiteProbes]:
    """Return the model to work on, the pair of its answer that is wanted, and the requests."""
    _check_order(order)
    lattice, cell_spins = stand_in_of(model), spins_of(model)
    _, _, (one, other), places = localise(model, given, 0)
    text, operators = f"A is on {places[0]} and B on {places[1]}", [one[1], other[1]]
    is_uniform = isinstance(lattice, LatticeModel) and (lattice.size is None or all(lattice.periodic))
    if isinstance(lattice, LatticeModel) and is_uniform and len(one[0]) == len(other[0]) == 1:
        # All pairs at once share their graphs, of which there are far fewer than with two sites marked.
        start, end = (cell_site(lattice, sites[0]) for sites, _ in given)
        steps = [b - a for a, b in zip(start.cell, end.cell, strict=True)]
        steps = [step % length for step, length in zip(steps, lattice.size or (), strict=False)] or steps
        first, second = (
            tuple(
                each if spin == cell_spins[site.basis] else Operator((dim,), {})
                for spin, dim in zip(cell_spins, lattice.cell_dims, strict=True)
            )
            for site, each in zip((start, end), operators, strict=True)
        )
        requests = _between(model, Scalar.of(fmpq(1, math.prod(lattice.size or ()))), first, second, order)
        return lattice, SitePair(start.basis, end.basis, tuple(steps)), SiteProbes(requests, text, operators)
    finite, spins, (one, other), _ = localise(model, given, order)
    requests = [
        (u * v, SeriesRequest(order, probes=Probes(a, b, tuple(spins), False)))
        for (u, a), (v, b) in itertools.product(_rational_parts([one]), _rational_parts([other]))
    ]
    return finite, SitePair(0, 0, ()), SiteProbes(requests, text, operators)


def _between(
    model: SpinModel, weight: Scalar, first: tuple[Operator, ...], second: tuple[Operator, ...], order: int
) -> list[Request]:
    """Return the requests for an operator A and an operator B on each site of the model or of its cell."""
    sides = [(weight, first, second)]
    if first == second:
        sides = [(w, each, each) for w, each in simplest_components(stand_in_of(model), [(weight, first)])]
    return [
        (factor * u * v, SeriesRequest(order, probes=Probes(a, b, spins_of(model), True)))
        for factor, *both in sides
        for (u, a), (v, b) in itertools.product(
            *(_rational_parts([((site,), each) for site, each in enumerate(side)]) for side in both)
        )
    ]


def _rational_parts(placed: list[Observable]) -> Iterator[tuple[Scalar, tuple[Observable, ...]]]:
    """Split the operators by their symbols and irrational factors, which the kernels cannot take."""
    split = {each: split_by_unit(gauged(each, each.dims)) for each in {each for _, each in placed}}
    for unit in sorted(set().union(*split.values())) or [REAL_UNIT]:
        parts = {k: ungauged(v.get(unit, Operator(k.dims, {})), k.dims) for k, v in split.items()}
        yield Scalar({unit: fmpq(1)}), tuple((sites, parts[each]) for sites, each in placed)
