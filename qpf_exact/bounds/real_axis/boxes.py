"""Finite pieces of the lattice, whose log Z the bounds for finite systems enclose."""

import math
from dataclasses import dataclass

from flint import arb, fmpq

from qpf_exact.bounds.balls import require
from qpf_exact.bounds.base import Bound
from qpf_exact.bounds.claims import as_intervals, exact_coefficients
from qpf_exact.bounds.moments import LONGEST_RULE, Moments
from qpf_exact.bounds.real_axis.cell import Cell
from qpf_exact.bounds.rounding import Interval
from qpf_exact.bounds.system import System
from qpf_exact.bounds.whole import Whole
from qpf_exact.expansions.compute import series
from qpf_exact.model.finite import Description
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, end_points, working_precision
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.periodic import CellSite, CellTerm, LatticeModel

_MOST_CELLS = 10_000


@dataclass(frozen=True)
class LatticeBox:
    """A box of cells with the terms in normal form, less the constant.

    Attributes:
        order: That of the series for a moment enclosure.
        moments: The witnesses of a moment enclosure. Without them, the box is diagonalised.
    """

    size: tuple[int, ...]
    periodic: tuple[bool, ...]
    order: int = 0
    moments: Moments | None = None

    def system_in(self, lattice: System) -> System:
        """Return the box as a finite system."""

        def build() -> System:
            cell = cell_of(lattice)
            is_box = len(self.size) == len(self.periodic) == cell.directions and min(self.size) > 0
            require(is_box and self.cells <= _MOST_CELLS, "a box does not fit the lattice")
            terms = tuple(
                CellTerm(tuple(CellSite(site[-1], site[:-1]) for site in sites), operator)
                for sites, operator in cell.terms
            )
            places = ((fmpq(0),) * cell.directions,) * len(cell.dims)
            return lattice.beside(
                LatticeModel(cell.dims, terms, places, self.size, self.periodic, Description())
            )

        return lattice.remembered((LatticeBox, self.size, self.periodic), build)

    @property
    def cells(self) -> int:
        return math.prod(self.size)

    def log_z(self, lattice: System, beta: Scalar) -> arb:
        """Return a ball around log Z of the box. The witnesses are confirmed the first time."""
        system = self.system_in(lattice)
        bound: Bound = self.moments or Whole(exponential=False, continuous=True)

        def enclose() -> arb:
            coefficients = self.coefficients(lattice) if self.moments else []
            with working_precision(DEFAULT_PRECISION):
                system.remembered(bound, lambda: bound.confirm(system))
                return bound.enclose(system, beta, coefficients, DEFAULT_PRECISION).log_z.real

        return system.remembered((self, beta), enclose)

    def coefficients(self, lattice: System) -> list[Interval]:
        """Return the series of the box. It is never read from the cache, since no certificate states it."""
        system = self.system_in(lattice)
        require(0 < self.order < LONGEST_RULE, "the order of a box is out of range")

        def compute() -> list[Interval]:
            found = series(
                system.model,
                self.order,
                jobs=system.jobs,
                cache=False,
                max_seconds=None,
                progress=system.progress,
            )
            return as_intervals(exact_coefficients(found, lambda ball: Interval(*end_points(ball))))

        return system.remembered((series, self.order), compute)


def cell_of(system: System) -> Cell:
    """Return the normal form of an infinite lattice's Hamiltonian."""
    model = system.model
    assert isinstance(model, LatticeModel)
    return system.remembered(Cell, lambda: Cell.of(model.cell_dims, model.dimension, model.cell_terms))
