"""From a Moment to one operator for each site, and to the term that its field adds to the Hamiltonian."""

import functools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from qpf_exact.errors import InputError
from qpf_exact.model.moments import vectors
from qpf_exact.model.moments.definition import PLAIN_MOMENTS, Moment, SiteMoments, given_fields
from qpf_exact.model.moments.vectors import ParameterValues, Vector
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.site_names import SiteNames
from qpf_exact.model.spins import spin_operator
from qpf_exact.model.stand_ins import Spin, least_dim
from qpf_exact.model.syntax.conversion import to_hermitian
from qpf_exact.model.syntax.expressions import labels_in, parse_one_site, parse_sum
from qpf_exact.model.syntax.messages import located, quoted

_LONGEST_TEXT = 600


class ResolvedMoment(NamedTuple):
    """This is what a Moment adds to a model."""

    moments: SiteMoments
    zeeman: list[tuple[int, Operator]]  # the terms of −h M, each with its site
    clause: str  # to follow the Hamiltonian's formula


def resolve_moment(
    moment: Moment, spins: Sequence[Spin], sites: SiteNames, values: ParameterValues, default: str
) -> ResolvedMoment:
    """Turn a Moment into operators. `default` is the model's plain moment, which says if it uses S or σ."""
    with located("moment"):
        moments = _site_moments(moment, spins, sites, values, default)
        field = vectors.real_number(0 if moment.field is None else moment.field, "field", values)
        if not field:
            return ResolvedMoment(moments, [], "")
        if len(moments.components) > 1:
            raise InputError("a powder has no one direction for the field h; give a direction, or h = 0")
    scaled = functools.cache(lambda operator: operator * -field)
    zeeman = [(site, scaled(operator)) for site, operator in enumerate(moments.components[0]) if operator]
    return ResolvedMoment(moments, zeeman, f", in a field −h M of h = {field}, where M is {moments.formula}")


def plain_moments(name: str, spins: Sequence[Spin]) -> SiteMoments:
    """Return the moment that is the sum of one named operator, such as Sz, over all sites."""
    operators = {spin: spin_operator(name, least_dim(spin)) for spin in set(spins)}
    return SiteMoments(name, f"Σ {name}", name, (tuple(map(operators.__getitem__, spins)),))


def _site_moments(
    moment: Moment, spins: Sequence[Spin], sites: SiteNames, values: ParameterValues, default: str
) -> SiteMoments:
    if not isinstance(moment.operator, str | None):
        raise InputError(f"the operator must be an expression in quotes, not {quoted(moment.operator)}")
    text = default if moment.operator is None else " ".join(moment.operator.split())
    further = given_fields(moment).keys() - {"operator", "field"}
    if text in PLAIN_MOMENTS and not further:
        return plain_moments(text, spins)
    factors = vectors.g_factors(moment, sites, values)
    if further - {"g_factor"}:
        # A plain operator only says whether the spins are S or σ, once another direction is given.
        if text not in PLAIN_MOMENTS or (text[-1] not in "zZ" and moment.direction is None):
            raise InputError(
                f"the operator {quoted(text)} has its own direction, so it takes no "
                f"{min(further - {'g_factor'})}; give one or the other"
            )
        names = PLAIN_MOMENTS[:3] if text.startswith("S") else PLAIN_MOMENTS[3:]
        combined = functools.cache(functools.partial(_combination, names))
        components = tuple(
            tuple(map(combined, row, factors, spins))
            for row in vectors.spin_coefficients(moment, sites, values)
        )
        text = vectors.state_vector_moment(moment, "S" if text.startswith("S") else "σ")
        return SiteMoments(text, f"Σ {text}", names[2], components)
    is_for_every_site = labels_in(text) <= {"i"} - set(sites.names)
    if is_for_every_site:
        by_spin = {spin: _hermitian(parse_one_site(text, spin, values), text) for spin in set(spins)}
        operators = [by_spin[spin] for spin in spins]
    else:
        operators = _on_named_sites(text, spins, sites, values)
    if len(text) > _LONGEST_TEXT:
        text = text[:_LONGEST_TEXT] + "…"
    if further:
        scaled = functools.cache(Operator.__mul__)
        operators = list(map(scaled, operators, factors))
        product = f"g·{text}" if text in PLAIN_MOMENTS else f"g·({text})"
        text = f"{product}, with g = {vectors.written(moment.g_factor)}"
    summed = "Σ " if is_for_every_site else "" if sites.dimension is None else "Σ_cells "
    formula = f"{summed}({text})" if summed and not further else summed + text
    return SiteMoments(text, formula, default, (tuple(operators),))


def _combination(names: Sequence[str], coefficients: Vector, factor: Scalar, spin: Spin) -> Operator:
    parts = zip(names, coefficients, strict=True)
    return functools.reduce(
        Operator.__add__, (spin_operator(name, least_dim(spin)) * (value * factor) for name, value in parts)
    )


def _on_named_sites(
    text: str, spins: Sequence[Spin], sites: SiteNames, values: ParameterValues
) -> list[Operator]:
    def read(label: str) -> tuple[Hashable, Spin]:
        return sites.number(label), spins[sites.number(label)]

    found = {}
    for where, operator in parse_sum(text, read, values, distribute=True):
        if len(where) != 1:
            raise InputError(f"{quoted(text)} is not a sum of operators that each act on one site")
        found[where[0]] = _hermitian(operator, text)
    zeros = {spin: Operator([least_dim(spin)], {}) for spin in set(spins)}
    return [found.get(site, zeros[spin]) for site, spin in enumerate(spins)]


def _hermitian(operator: Operator, text: str) -> Operator:
    return to_hermitian(operator, operator.dims, quoted(text))
