"""Rewrite every term of a finite or periodic model, in a way that depends on what its sites carry."""

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from qpf_exact.model.finite import Model, Term
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel, CellSite, CellTerm

Kind = TypeVar("Kind", bound=Hashable)
Parts = Mapping[tuple[int, ...], Operator]  # by the slots of the term on which each acts


def rewritten(
    model: AnyModel, kinds: Sequence[Kind], parts_of: Callable[[Operator, tuple[Kind, ...]], Parts]
) -> AnyModel:
    """Return the model with each term replaced by its parts, which must be linear in the term.

    `kinds` has one entry for each site of the finite model or of the unit cell.
    """
    if not isinstance(model, Model):
        cell_terms = [
            CellTerm(tuple(sites[slot] for slot in slots), part)
            for sites, operator in model.cell_terms
            for slots, part in parts_of(operator, tuple(kinds[site.basis] for site in sites)).items()
            if part
        ]
        return replace(model, cell_terms=tuple(cell_terms))

    @functools.cache
    def scaled(operator: Operator, of_sites: tuple[Kind, ...]) -> list[Term]:
        parts = parts_of(operator, of_sites).items()
        return [Term(slots, *part.split_scale()[::-1]) for slots, part in parts if part]

    terms = [
        Term(tuple([sites[slot] for slot in slots]), part, weight * scale)
        for sites, operator, weight in model.local_terms
        for slots, part, scale in scaled(operator, tuple([kinds[site] for site in sites]))
    ]
    return Model.from_checked(model.dims, terms, model.description, model.site_moments)


def with_fields(model: AnyModel, fields: Sequence[Operator]) -> AnyModel:
    """Return the model with one more term on each site of the finite model or of the unit cell."""
    if isinstance(model, Model):
        split = functools.cache(Operator.split_scale)
        terms = [Term((site,), *split(each)[::-1]) for site, each in enumerate(fields) if each]
        return Model.from_checked(
            model.dims, [*model.local_terms, *terms], model.description, model.site_moments
        )
    origin = (0,) * model.dimension
    cell_terms = [CellTerm((CellSite(basis, origin),), each) for basis, each in enumerate(fields) if each]
    return replace(model, cell_terms=(*model.cell_terms, *cell_terms))
