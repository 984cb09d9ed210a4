"""A model that repeats a unit cell: infinite, or finite with open or periodic boundaries."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from qpf_exact.errors import InputError, LimitError
from qpf_exact.model.finite import Description, Model, Term
from qpf_exact.model.garbage import collector_paused
from qpf_exact.model.moments.definition import SiteMoments
from qpf_exact.model.operators import Operator
from qpf_exact.model.pieces import Box, TermShapes, cut

MOST_LISTED_SITES = 5_000_000


class CellSite(NamedTuple):
    """A CellSite is a site of the unit cell, moved by whole cells."""

    basis: int
    cell: tuple[int, ...]


class CellTerm(NamedTuple):
    """A CellTerm is an operator on distinct sites, repeated in every cell."""

    sites: tuple[CellSite, ...]
    operator: Operator

    def spans(self) -> list[int]:
        """Return the distance, in cells along each direction, between the term's farthest sites."""
        return [max(axis) - min(axis) for axis in zip(*(site.cell for site in self.sites), strict=True)]

    def offsets_from(self, slot: int) -> list[CellSite]:
        """Return the term's sites, moved together so that this slot is in the cell at the origin."""
        origin = self.sites[slot].cell
        return [
            CellSite(basis, tuple(a - b for a, b in zip(cell, origin, strict=True)))
            for basis, cell in self.sites
        ]


@dataclass(frozen=True)
class LatticeModel:
    """A Hamiltonian that repeats the terms of one unit cell. `named_model` and `load_model` build one.

    On a finite lattice, a term that crosses an open boundary is left out, and one that crosses a periodic
    boundary wraps round. Site numbers run through the unit cell first, then through the cells with the last
    direction fastest.

    Attributes:
        cell_dims: The number of states of each site of the cell.
        cell_terms: The terms of one cell.
        positions: The cell's sites, in units of the lattice vectors.
        size: The number of cells along each direction, or None for an infinite lattice.
        periodic: Whether each direction of a finite lattice is periodic.
        description: The Hamiltonian, the geometry and the magnetic moment, in words.
        site_moments: The moments of the cell's sites, or None where `description.moment` is a plain name.

    Example:
        >>> from qpf_exact import named_model
        >>> model = named_model("heisenberg", lattice="kagome", size=(4, 4))
        >>> model.cell_dims, model.dimension, model.site_count
        ((2, 2, 2), 2, 48)
    """

    cell_dims: tuple[int, ...]
    cell_terms: tuple[CellTerm, ...]
    positions: tuple[tuple[fmpq, ...], ...]
    size: tuple[int, ...] | None
    periodic: tuple[bool, ...]
    description: Description
    site_moments: SiteMoments | None = None

    @property
    def dimension(self) -> int:
        """The number of directions along which the cell repeats."""
        return len(self.positions[0])

    @property
    def site_count(self) -> int | None:
        """The number of sites, or None for an infinite lattice."""
        return None if self.size is None else len(self.cell_dims) * math.prod(self.size)

    @property
    def dims(self) -> tuple[int, ...]:
        """The number of states of each site of a finite lattice."""
        return self.listed.dims

    def numpy_terms(self) -> list[tuple[tuple[int, ...], NDArray[Any]]]:
        """Write out the terms of a finite lattice, for use in other code.

        Returns:
            Each term as (site numbers, array of the nearest floats). The first site is the leftmost Kronecker
            factor.

        Example:
            >>> from qpf_exact import named_model
            >>> ring = named_model("ising", lattice="chain", size=3, boundary="periodic")
            >>> [sites for sites, matrix in ring.numpy_terms()]
            [(0, 1), (1, 2), (2, 0)]
        """
        return self.listed.numpy_terms()

    def operators(self) -> list[Operator]:
        """Return the different operators among the terms.

        :meta private:
        """
        return list(dict.fromkeys(term.operator for term in self.cell_terms))

    def site_number(self, site: CellSite, origin: tuple[int, ...]) -> int | None:
        """Return the number of `site` moved to the cell `origin`, or None past a finite lattice's open edge.

        :meta private:
        """
        assert self.size is not None
        number = 0
        for offset, start, length, wraps in zip(site.cell, origin, self.size, self.periodic, strict=True):
            if not (wraps or 0 <= start + offset < length):
                return None
            number = number * length + (start + offset) % length
        return number * len(self.cell_dims) + site.basis

    @cached_property
    def listed(self) -> Model:
        """The finite lattice with every site and term written out."""
        if self.size is None:
            raise InputError("an infinite lattice has no list of sites; give it a size")
        if len(self.cell_dims) * math.prod(self.size) > MOST_LISTED_SITES:
            raise LimitError(f"cannot write out a lattice of more than {MOST_LISTED_SITES} sites")
        shapes = [term.offsets_from(0) for term in self.cell_terms]
        copies = cut(
            TermShapes.of(len(self.cell_dims), shapes, self.dimension), Box(self.size, self.periodic)
        )
        by_term = copies.term.argsort(kind="stable")
        groups = np.split(copies.sites[by_term], copies.term[by_term].searchsorted(range(1, len(shapes))))
        terms: list[Term] = []
        with collector_paused():
            for term, sites in zip(self.cell_terms, groups, strict=False):
                weight, operator = term.operator.split_scale()
                slots = sites.T[: len(term.sites)].tolist()
                terms += [Term(each, operator, weight) for each in zip(*slots, strict=True)]
        numbered = self.description._replace(site_names=())  # a lattice's names are those of its unit cell
        moments = self.site_moments and self.site_moments.repeated(math.prod(self.size))
        return Model.from_checked(self.cell_dims * math.prod(self.size), terms, numbered, moments)

    def __post_init__(self) -> None:
        if self.size is None:
            return
        for term in self.cell_terms:
            folded = {
                (site.basis, *(at % length if wraps else at for at, length, wraps in
                               zip(site.cell, self.size, self.periodic, strict=True)))
                for site in term.sites
            }  # fmt: skip
            if len(folded) < len(term.sites):
                shape = "x".join(map(str, self.size))
                raise InputError(
                    f"size {shape} is too small for periodic boundaries: a term would join a site to itself"
                )

    def __repr__(self) -> str:
        return f"<LatticeModel: {self.description.hamiltonian}; {self.description.geometry}>"


AnyModel = Model | LatticeModel


def listed_dims(model: AnyModel) -> tuple[int, ...]:
    """Return the dimensions of a Model's sites, or of those of a lattice's unit cell."""
    return model.dims if isinstance(model, Model) else model.cell_dims


def as_finite(model: AnyModel) -> Model:
    """Return the model with every term written out."""
    return model if isinstance(model, Model) else model.listed
