"""What all the searches on one lattice share."""

from collections.abc import Callable, Sequence
from functools import cached_property

from flint import arb, fmpq

from qpf_exact.bounds.diagonalisation.fixed_point import binary_magnitude
from qpf_exact.bounds.real_axis.boxes import cell_of
from qpf_exact.bounds.real_axis.cell import Cell, Charges, Fits, Site, row_sum_norm
from qpf_exact.bounds.rounding import above, below, round_down
from qpf_exact.bounds.system import System
from qpf_exact.certificates.provers.real_axis.bonds import BondGraph
from qpf_exact.certificates.provers.real_axis.effort import Effort
from qpf_exact.model.numbers.scalars import Scalar

_COLDEST = 10**4  # β times the unit of energy, past which floats see no change


class SearchedLattice:
    """A lattice in a unit of energy that suits floats.

    Attributes:
        unit: A power of two near the largest norm of a term.
        cell: The terms in that unit.
        graph: Their bonds.
    """

    def __init__(self, system: System) -> None:
        self.system, given = system, cell_of(system)
        self.unit = unit_of(given)
        self.cell = given.times(1 / self.unit)
        self.graph = BondGraph(self.cell)

    def reduced_beta(self, beta: fmpq) -> float:
        """Return β in the inverse unit, as a float of a moderate size."""
        return float(max(-_COLDEST, min(beta * self.unit, _COLDEST)))

    def excess(self, log_z: arb, beta: fmpq) -> float:
        """Return log Z per site as a float of a moderate size, for comparing bounds at one β."""
        known = self.system.log_dimension() - beta * self.system.mean_energy()
        return float((log_z - known) / self.growth(beta))

    def growth(self, beta: fmpq) -> fmpq:
        """Return the factor by which `excess` divides."""
        return max(fmpq(1), abs(beta * self.unit) / _COLDEST)

    def ticker(self, stage: str) -> Callable[[], None]:
        """Return a function for a long loop to call, which enforces the time limit."""
        return lambda: self.system.progress(stage, None)

    @cached_property
    def variance(self) -> float:
        """The variance of the energy per site at β = 0, in the unit."""
        squares = (
            sum(abs(complex(v.enclosure())) ** 2 for v in op.entries.values()) / op.size
            for _, op in self.cell.terms
        )
        return sum(squares) / len(self.cell.dims)


def unit_of(cell: Cell) -> fmpq:
    norms = [row_sum_norm(operator) for _, operator in cell.terms]
    return fmpq(2) ** binary_magnitude(max(norms, default=arb(1)))


def conserved_charges(*cells: Cell) -> Charges:
    """Return the first of Sᶻ, its parity and nothing at all that the terms conserve."""
    counted = tuple(tuple(range(dim)) for dim in cells[0].dims)
    options = (Charges(counted, modulus) for modulus in (0, 2, 1))
    return next(each for each in options if all(map(each.are_conserved, cells)))


def fitting(effort: Effort, charges: Charges, *cells: Cell) -> Fits:
    """Return the test of whether a matrix is within the effort, which keeps its answers."""
    is_complex = any(value.imag for cell in cells for _, op in cell.terms for value in op.entries.values())
    known: dict[tuple[int, ...], bool] = {}

    def fits(sites: Sequence[Site]) -> bool:
        if (key := tuple(sorted(site[-1] for site in sites))) not in known:
            known[key] = effort.fits(charges, sites, is_complex=is_complex)
        return known[key]

    return fits


def rational_near(beta: Scalar) -> fmpq:
    """Return a real β itself, or a rational so near that the difference is lost in any bound."""
    exact, ball = beta.rational(), beta.enclosure().real
    return (
        exact
        if exact is not None and exact.height_bits() < 200
        else round_down((below(ball) + above(ball)) / 2, 20)
    )
