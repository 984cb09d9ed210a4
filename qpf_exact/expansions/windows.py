"""The part of a lattice that a series through some order can feel from a few sites."""

from collections.abc import Iterable
from typing import NamedTuple

from qpf_exact.errors import LimitError
from qpf_exact.model.finite import Model, Term
from qpf_exact.model.periodic import CellSite, LatticeModel

_MOST_SITES = 200_000


class Window(NamedTuple):
    model: Model
    numbers: dict[CellSite, int]


def on_lattice(model: LatticeModel, site: CellSite) -> CellSite | None:
    """The site with its cell wrapped round periodic boundaries, or None if it is past an open one."""
    if model.size is None:
        return site
    axes = list(zip(site.cell, model.size, model.periodic, strict=True))
    if all(wraps or 0 <= at < length for at, length, wraps in axes):
        return CellSite(site.basis, tuple(at % length for at, length, _ in axes))
    return None


def window_around(model: LatticeModel, centres: Iterable[CellSite], order: int) -> Window:
    """Every term that a chain of at most `order` terms reaches from the centres, which are on the lattice."""
    numbers = {site: number for number, site in enumerate(dict.fromkeys(centres))}
    scaled = [term.operator.split_scale() for term in model.cell_terms]
    terms: dict[tuple[int, CellSite], Term] = {}
    frontier = list(numbers)
    for _ in range(order):
        reached, frontier = frontier, []
        for site in reached:
            for index, term in enumerate(model.cell_terms):
                for anchor in (each for each in term.sites if each.basis == site.basis):
                    shift = [at - offset for at, offset in zip(site.cell, anchor.cell, strict=True)]
                    moved = (
                        CellSite(each.basis, tuple(map(int.__add__, each.cell, shift))) for each in term.sites
                    )
                    sites = [found for each in moved if (found := on_lattice(model, each))]
                    if len(sites) == len(term.sites) and (index, sites[0]) not in terms:
                        for new in (each for each in sites if each not in numbers):
                            numbers[new] = len(numbers)
                            frontier.append(new)
                        weight, operator = scaled[index]
                        terms[index, sites[0]] = Term(
                            tuple(numbers[each] for each in sites), operator, weight
                        )
        if len(numbers) > _MOST_SITES:
            raise LimitError(f"order {order} reaches more than {_MOST_SITES} sites of this lattice")
    dims = [model.cell_dims[site.basis] for site in numbers]
    return Window(Model.from_checked(dims, terms.values(), model.description), numbers)
