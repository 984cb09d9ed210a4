"""The Hamiltonian with a colour on each term and site, so that clusters of one graph share their weight."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from flint import fmpq

from qpf_exact.linked.hamiltonian.matrices import split_by_unit
from qpf_exact.linked.hamiltonian.merging import Scaled
from qpf_exact.linked.hamiltonian.normal_form import NormalForm
from qpf_exact.linked.hamiltonian.rounding import rounded
from qpf_exact.linked.hamiltonian.summand import Summand
from qpf_exact.linked.hamiltonian.term_types import (
    PROBE,
    Interaction,
    Nature,
    SiteSpin,
    TermType,
    TermTypeRegistry,
    type_table,
)
from qpf_exact.linked.jit.compiler import Array
from qpf_exact.linked.kernels.canonical import TypeTable
from qpf_exact.linked.kernels.leading_order import Pruning, Rule
from qpf_exact.linked.request import Casimir, SeriesRequest
from qpf_exact.linked.weight import Weight
from qpf_exact.model.gauge import gauged
from qpf_exact.model.numbers.scalars import ONE, Scalar, Unit
from qpf_exact.model.operators import Operator
from qpf_exact.model.spin_tensors import casimir

_MOST_CONSTANTS = 3
_LARGEST_NUMERIC = 10**6  # a greater r is put in afterwards, as if it were a symbol


class Root(NamedTuple):
    """One term of an observable: that observable has `factor` times the term's expectation."""

    observable: int
    factor: Scalar


class OwnCouplings(NamedTuple):
    """The value of each variable of each term and site, as an index into `values`."""

    values: list[Scalar]
    of_terms: Array  # (terms, components)
    of_sites: Array  # (sites, components), and then a column for r = S(S+1) if `has_spins`
    has_spins: bool


@dataclass(frozen=True, eq=False)
class ColouredHamiltonian:
    """Each term is a sum of variables times rational matrices, and terms with equal sums have one type.

    The variables in `values` are shared by all the terms. With `couplings`, each term also has variables
    of its own, so that terms which differ only in their strength have one type.
    """

    request: SeriesRequest
    normal_form: NormalForm
    rule_name: Pruning
    term_types: list[TermType]
    fields: list[Interaction]  # by site
    type_of_term: Array  # (terms,): the normal form's terms, then the roots
    term_sites: Array  # (terms, slots), padded with −1
    term_slots: Array  # (terms, slots): where the normal form lists each of those sites
    roots: list[Root]
    gauge: frozenset[int]
    precision: int
    values: list[Scalar] = field(default_factory=list)
    couplings: OwnCouplings | None = None
    summand: Summand = field(default_factory=Summand)

    @property
    def has_own_couplings(self) -> bool:
        return self.couplings is not None

    @property
    def forbids_bridges(self) -> bool:
        """Whether a bridge with no probe on one side must be used at least twice."""
        return self.rule_name.charges_bridges

    @functools.cached_property
    def type_table(self) -> TypeTable:
        return type_table(self.term_types)

    @functools.cached_property
    def interactions(self) -> dict[int, Interaction]:
        """Every term's and site's interaction, by its number."""
        return {
            each.number: each
            for each in (*self.fields, *(term_type.interaction for term_type in self.term_types))
        }

    @functools.cached_property
    def is_rounded(self) -> bool:
        return any(each.radius for each in self.interactions.values())

    def coefficients(self, total: Weight) -> list[Scalar]:
        """Return the coefficients of the powers of −β, given the sum of all the weights."""
        return self.summand.coefficients(total, self.values, self.request.order, self.precision)

    def rule(self, order: int) -> Rule:
        widest = max(
            (len(term_type.fields) for term_type in self.term_types if not term_type.is_root), default=2
        )
        return self.rule_name.at(order, self.request.moment_power, widest)


Parts = tuple[list[tuple[int, Operator]], fmpq | None]  # the components and radius of an interaction


@dataclass(frozen=True)
class Colouring:
    """A normal form that is ready to be coloured, whichever way its variables are chosen."""

    request: SeriesRequest
    normal_form: NormalForm
    rule_name: Pruning
    gauge: frozenset[int]
    precision: int

    def hamiltonian(
        self,
        parts_of: Callable[[Scaled], Parts],
        field_parts_of: Callable[[int], Parts],
        *,
        values: Sequence[Scalar] = (),
        couplings: OwnCouplings | None = None,
    ) -> ColouredHamiltonian:
        """Colour each term by `parts_of`, and each site by `field_parts_of`; equal parts are one object."""
        registry, request, dims = TermTypeRegistry(), self.request, self.normal_form.dims
        known: dict[tuple[object, ...], tuple[Parts, Interaction]] = {}

        def interaction(
            parts: Parts,
            of_dims: tuple[int, ...],
            probe: Operator | None = None,
            spin: SiteSpin | None = None,
        ) -> Interaction:
            if (key := (id(parts), of_dims, probe, spin)) not in known:
                components = [*parts[0], *([(PROBE, gauged(probe, self.gauge))] if probe else [])]
                known[key] = parts, registry.interaction(of_dims, components, parts[1], spin)
            return known[key][1]

        probes = itertools.cycle(request.moment or [None])  # a folded torus repeats the unit cell
        values, has_own_spins = list(values), couplings is not None and couplings.has_spins
        spins = itertools.cycle(self.site_spins(values, has_own_spins))
        fields = [
            interaction(
                field_parts_of(site), (dim,), next(probes), next(spins) or SiteSpin(Nature.NUMERIC, dim)
            )
            for site, dim in enumerate(dims)
        ]
        terms = [
            (sites, interaction(parts_of(term), term.operator.dims)) for sites, term in self.normal_form.terms
        ]
        roots = []
        for index, (sites, observable) in enumerate(request.observables):
            for unit, part in split_by_unit(gauged(observable, self.gauge)).items():
                scale, rest = part.split_scale()
                roots.append(Root(index, Scalar({unit: scale})))
                terms.append((sites, registry.interaction(rest.dims, [(PROBE, rest)])))

        width = max(2, max((len(sites) for sites, _ in terms), default=0))
        listed = np.array([sites + (-1,) * (width - len(sites)) for sites, _ in terms], np.int32).reshape(
            -1, width
        )
        placed = [registry.place(term, *[fields[site] for site in sites]) for sites, term in terms]
        orders = {order: [*order, *range(len(order), width)] for _, order in placed}
        slots = np.array([orders[order] for _, order in placed], np.int8).reshape(-1, width)
        type_of_term = np.array([term_type for term_type, _ in placed], np.int32)
        return ColouredHamiltonian(
            request,
            self.normal_form,
            self.rule_name,
            registry.term_types,
            fields,
            type_of_term,
            np.take_along_axis(listed, slots, axis=1),
            slots,
            roots,
            self.gauge,
            self.precision,
            values,
            couplings,
        )

    def site_spins(self, values: list[Scalar], are_own: bool) -> Iterable[SiteSpin | None]:
        """Return the spin of each site of the model or its unit cell, or None for its number of states."""
        return [_site_spin(each, values, are_own) for each in self.request.spins] or [None]

    @functools.cached_property
    def _by_unit(self) -> dict[Operator, dict[Unit, Operator]]:
        return {each: split_by_unit(gauged(each, self.gauge)) for each in self.normal_form.operators()}

    @functools.cached_property
    def units(self) -> list[Unit]:
        """The different products of symbols and irrational constants in the entries."""
        return sorted({unit for parts in self._by_unit.values() for unit in parts})

    @property
    def is_rounded(self) -> bool:
        """Whether there are so many constants, and no symbols, that shared variables are rounded to balls."""
        has_symbols = self.request.spins or any(each.symbols() for each in self._by_unit)
        return len(self.units) > _MOST_CONSTANTS and not has_symbols

    def with_shared_variables(self, *, may_round: bool = True) -> ColouredHamiltonian:
        """Give each symbol or irrational constant a variable, or else round the terms to balls."""
        by_unit, units, rounds = self._by_unit, self.units, may_round and self.is_rounded
        values = [Scalar({unit: fmpq(1)}) for unit in units]
        variable = {unit: index for index, unit in enumerate(units)}

        @functools.cache
        def scaled_parts(operator: Operator, numerator: int, denominator: int) -> Parts:
            weight = fmpq(numerator, denominator)
            if rounds:
                midpoint, radius = rounded(gauged(operator, self.gauge) * weight, self.gauge, self.precision)
                return [(0, midpoint)], radius
            return [(variable[unit], part * weight) for unit, part in by_unit[operator].items()], None

        def parts_of(term: Scaled) -> Parts:
            return scaled_parts(term.operator, term.weight.p, term.weight.q)

        fields = self.normal_form.fields
        no_field: Parts = [], None
        return self.hamiltonian(
            parts_of,
            lambda site: parts_of(fields[site]) if site in fields else no_field,
            values=[ONE] if rounds else values,
        )


def _site_spin(spin: Casimir, values: list[Scalar], is_own: bool) -> SiteSpin:
    """Classify a site's spin. A symbol that sites share is added to `values`, if it is not there yet."""
    if spin is None:
        return SiteSpin(Nature.CLASSICAL)
    if is_own:
        return SiteSpin(Nature.OWN)
    if (value := spin.rational()) is not None and 0 <= value < _LARGEST_NUMERIC:
        dim = math.isqrt(int((4 * value + 1).floor()))
        if casimir(dim) == value:
            return SiteSpin(Nature.NUMERIC, dim)
    if spin not in values:
        values.append(spin)
    return SiteSpin(Nature.SHARED, values.index(spin))
