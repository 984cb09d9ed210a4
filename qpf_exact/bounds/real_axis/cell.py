"""The terms of one unit cell in normal form, where every partial trace of every term vanishes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import add, sub
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from qpf_exact.bounds.balls import require
from qpf_exact.bounds.real_axis.matrices import MatrixBall
from qpf_exact.bounds.real_axis.spaces import MatrixSpace, block_sizes, matrix_space
from qpf_exact.errors import LimitError
from qpf_exact.linked.hamiltonian.merging import traceless_parts
from qpf_exact.model.numbers.scalars import ZERO, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import CellTerm

LONGEST_MATRIX, MOST_STATES, MOST_SITES = 2**23, 2**14, 32
_LARGEST_CHARGE = 2**20

Site = tuple[int, ...]
"""The coordinates of a cell, and last the number of a site in it."""

Shift = tuple[int, ...]

Fits = Callable[[Sequence[Site]], bool]
"""Whether a matrix on these sites is small enough."""


class LatticeTerm(NamedTuple):
    """An operator on sites in rising order. In a Cell, the first is in the cell at the origin."""

    sites: tuple[Site, ...]
    operator: Operator


@dataclass(frozen=True)
class Cell:
    """A sum that repeats in every cell: a constant, and one term for each shape of a set of sites."""

    dims: tuple[int, ...]
    directions: int
    terms: tuple[LatticeTerm, ...]
    constant: Scalar

    @staticmethod
    def of(dims: tuple[int, ...], directions: int, terms: Iterable[CellTerm]) -> Cell:
        """Return the normal form of the sum of these terms and their translates."""
        parts, constant = [], ZERO
        for sites, operator in terms:
            constant += operator.mean()
            for slots, part in traceless_parts(operator).items():
                placed = [(*sites[slot].cell, sites[slot].basis) for slot in slots]
                order = sorted(range(len(slots)), key=placed.__getitem__)
                parts.append(LatticeTerm(at_origin(sorted(placed)), part.permuted(order)))
        return Cell(dims, directions, _merged(parts), constant)

    def times(self, factor: fmpq) -> Cell:
        terms = _merged(LatticeTerm(sites, operator * factor) for sites, operator in self.terms)
        return Cell(self.dims, self.directions, terms, self.constant * factor)

    def plus(self, other: Cell) -> Cell:
        return Cell(
            self.dims, self.directions, _merged(self.terms + other.terms), self.constant + other.constant
        )

    def check_sites(self, sites: Sequence[Site]) -> None:
        """Refuse a list that names a site twice, or one that the lattice does not have."""
        exist = all(len(site) == self.directions + 1 and 0 <= site[-1] < len(self.dims) for site in sites)
        require(exist, "a witness names a site that the lattice does not have")
        require(len(set(sites)) == len(sites), "a witness names a site twice")

    def terms_within(self, sites: Sequence[Site]) -> Iterator[tuple[tuple[int, ...], Operator]]:
        """Yield each translate of a term that lies among the sites, as its slots and its operator."""
        slot_of = {site: slot for slot, site in enumerate(sites)}
        for term in self.terms:
            for site in sites:
                copy = moved(term.sites, site[:-1])
                if copy[0] == site and all(each in slot_of for each in copy):
                    yield tuple(slot_of[each] for each in copy), term.operator


@dataclass(frozen=True)
class Charges:
    """An integer for each state of each site of the cell, whose total every term conserves.

    Attributes:
        of_states: The integers.
        modulus: The total is conserved modulo this number, or exactly if it is 0.
    """

    of_states: tuple[tuple[int, ...], ...]
    modulus: int

    def check(self, cell: Cell) -> None:
        require(tuple(map(len, self.of_states)) == cell.dims, "the charges do not fit the cell's states")
        sizes = [abs(charge) for site in self.of_states for charge in site]
        require(self.modulus >= 0 and max(*sizes, self.modulus) < _LARGEST_CHARGE, "a charge is out of range")
        require(self.are_conserved(cell), "a term does not conserve the charges")

    def are_conserved(self, cell: Cell) -> bool:
        for sites, operator in cell.terms:
            for row, column in operator.entries:
                pairs = zip(sites, operator.digits(row), operator.digits(column), strict=True)
                change = sum(self.of_states[s[-1]][a] - self.of_states[s[-1]][b] for s, a, b in pairs)
                if change % self.modulus if self.modulus else change:
                    return False
        return True

    def blocks(self, sites: Iterable[Site]) -> list[int]:
        """Return the sizes of the blocks of a matrix on these sites."""
        return block_sizes((self.of_states[site[-1]] for site in sites), self.modulus)

    def fit(self, sites: Sequence[Site]) -> bool:
        """Return whether a matrix on these sites is within the limits of size."""
        if (
            len(sites) > MOST_SITES
            or np.prod([float(len(self.of_states[s[-1]])) for s in sites]) > MOST_STATES
        ):
            return False
        return sum(size * size for size in self.blocks(sites)) <= LONGEST_MATRIX

    def space(self, sites: Sequence[Site]) -> MatrixSpace:
        if not self.fit(sites):
            raise LimitError(f"a witness needs a matrix on {len(sites)} sites, which is too large")
        return matrix_space(tuple(self.of_states[site[-1]] for site in sites), self.modulus)


def ball_of(term: LatticeTerm, charges: Charges) -> MatrixBall:
    """Return a ball around a term that conserves the charges."""
    space, entries = charges.space(term.sites), term.operator.entries
    rows, columns = np.array(list(entries)).T
    values = [value.enclosure() for value in entries.values()]
    return MatrixBall.around(space, space.position(rows, columns), values, per_row=space.dimension)


def row_sum_norm(operator: Operator) -> arb:
    """Return a bound on the norm of a Hermitian operator of any size."""
    sums: dict[int, arb] = {}
    for (row, _), value in operator.entries.items():
        sums[row] = sums.get(row, arb()) + value.enclosure().abs_upper()
    return max(each.upper() for each in sums.values())


def moved(sites: Iterable[Site], shift: Sequence[int]) -> tuple[Site, ...]:
    return tuple((*map(add, site, shift), site[-1]) for site in sites)


def shift_between(start: Site, end: Site) -> Shift:
    """Return the translation that takes the cell of `start` to that of `end`."""
    return tuple(map(sub, end[:-1], start))


def at_origin(sites: Sequence[Site]) -> tuple[Site, ...]:
    """Return the sites moved together so that the first is in the cell at the origin."""
    return moved(sites, [-at for at in sites[0][:-1]]) if sites else ()


def _merged(terms: Iterable[LatticeTerm]) -> tuple[LatticeTerm, ...]:
    total: dict[tuple[Site, ...], Operator] = {}
    for sites, operator in terms:
        total[sites] = total[sites] + operator if sites in total else operator
    return tuple(LatticeTerm(sites, total[sites]) for sites in sorted(total) if total[sites])
