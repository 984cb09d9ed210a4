"""The dynamical correlator between all pairs of sites, from which every dynamical series follows."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from qpf_exact.errors import InputError
from qpf_exact.expansions.dynamics.transforms import PARTS, Positions, Table, Transform, combined, phases
from qpf_exact.expansions.structure_factor import read_wave_vector
from qpf_exact.expansions.value import Series
from qpf_exact.linked.request import SitePair
from qpf_exact.model.finite import Description
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.syntax.conversion import is_sequence, to_count
from qpf_exact.model.syntax.messages import unknown


class SiteLayout(NamedTuple):
    """Where a correlator's sites are. A model that is no lattice is one cell with no directions."""

    positions: Positions
    size: tuple[int, ...] | None
    periodic: tuple[bool, ...]
    vectors: tuple[tuple[float, ...], ...]  # of the lattice in space, which only pictures need
    names: tuple[str, ...] = ()  # as the user wrote them; empty means 0, 1, 2, …

    @property
    def dimension(self) -> int:
        return len(self.positions[0])

    @property
    def has_edges(self) -> bool:
        return self.size is not None and not all(self.periodic)

    def name(self, site: int) -> str:
        return self.names[site] if self.names else str(site)

    def copies(self, offset: tuple[int, ...]) -> int:
        """Return the number of pairs of cells that are this far apart, or 1 on an infinite lattice."""
        axes = zip(self.size or (), self.periodic, offset, strict=False)
        return math.prod(length if wraps else max(0, length - abs(step)) for length, wraps, step in axes)


def checked_vectors(given: Any, dimension: int) -> tuple[tuple[float, ...], ...]:
    """Return the vectors of a lattice with so many directions, as rows of floats."""
    try:
        rows = np.array(given, float).reshape(dimension, -1)
        is_basis = np.isfinite(rows).all() and np.linalg.matrix_rank(rows) == dimension
    except (TypeError, ValueError, OverflowError):
        is_basis = False
    if not is_basis:
        raise InputError(f"vectors must be {dimension} independent row(s) of numbers")
    return tuple(map(tuple, rows.tolist()))


@dataclass(frozen=True, repr=False)
class Correlator:
    """A Correlator holds the exact series of ⟨A(τ) B⟩ − ⟨A⟩⟨B⟩ for all pairs of sites and all frequencies.

    `correlator` and `load_correlator` return one.

    Attributes:
        order: The highest power of β.
        operators: What A and B are, in words.
        description: The Hamiltonian, the geometry and the moment, in words.
        symbols: The names in which the coefficients are polynomials.

    Example:
        >>> from qpf_exact import correlator, named_model
        >>> correlator(named_model("heisenberg", lattice="chain"), 2)
        <Correlator to order 2 of 5 pairs of sites>
    """

    order: int
    operators: str
    description: Description
    symbols: tuple[str, ...]
    _table: Table = field(hash=False)
    _layout: SiteLayout
    _is_diagonal: bool  # whether A and B are the same
    _is_irrational: bool = field(compare=False)
    _precision: int = field(compare=False)

    @property
    def pairs(self) -> list[tuple[int, int, tuple[int, ...]]]:
        """The pairs whose series are not all zero: the site of A, that of B, and the offset of B's cell."""
        return [(first, second, offset) for first, second, offset in sorted(self._table)]

    def series(
        self,
        quantity: str = "matsubara",
        frequency_power: Any = 0,
        *,
        pair: Any = None,
        wave_vector: Any = None,
        part: str | None = None,
    ) -> Series:
        """Return one series, in real space or at a wave vector.

        Args:
            quantity: "matsubara" or "frequency-moment".
            frequency_power: For "matsubara", L: 0 gives T·G at m = 0, and 1/2, 1, 3/2, … give the coefficient
                of (2πm)^(−2L). For "frequency-moment", the power k of ω; its series ends k orders sooner.
            pair: The site of A, the site of B and, on a lattice, the offset of B's cell. Sites count from 0,
                whatever their names. Between open edges the series is the mean over the places where the pair
                fits.
            wave_vector: In place of a pair, q in units of the reciprocal lattice vectors.
            part: "real" or "imaginary". The default is real, but for the odd powers of 1/m at a wave vector.

        Returns:
            The series. At a wave vector it is per site on an infinite lattice, and otherwise the total.

        Example:
            >>> from qpf_exact import correlator, named_model
            >>> found = correlator(named_model("heisenberg", lattice="chain"), 3)
            >>> found.series("matsubara", 1, pair=(0, 0, [1]))
            <Series of matsubara to order 3: 0, 0, -1/8, -1/32>
            >>> found.series(wave_vector="1/2")
            <Series of matsubara to order 3: 1/4, 1/8, 1/48, -1/96>
        """
        transform, layout, q = Transform.of(quantity, frequency_power), self._layout, None
        if transform.lost_orders > self.order:
            raise InputError(f"a correlator of order {self.order} has no frequency moment above that")
        if (pair is None) == (wave_vector is None):
            raise InputError("give either a pair of sites or a wave vector")
        if (part := part or transform.usual_part(pair is None)) not in PARTS:
            raise unknown("part", part, PARTS)
        per_site, text = pair is None and layout.size is None, self.operators
        if pair is not None:
            chosen = self._pair(pair)
            factors = {chosen: Scalar.of(fmpq(1, layout.copies(chosen.offset)))}
            text += f", with A on site {layout.name(chosen.first)} and B on site {layout.name(chosen.second)}"
            text += f" of the cell at the offset {list(chosen.offset)}" * bool(layout.dimension)
            text += ", in the mean over all such pairs" * layout.has_edges
        elif layout.dimension:
            q = read_wave_vector(wave_vector, layout.dimension, layout.size, layout.periodic)
            share = fmpq(1, len(layout.positions) if per_site else 1)
            factors = {k: phase * share for k, phase in phases(self._table, layout.positions, q).items()}
        else:
            raise InputError("a wave vector needs a lattice, for the positions of the sites")
        values = combined(self._table, factors, transform, part, self.order - transform.lost_orders)
        meaning, remark = transform.meaning(text, part, q)
        meaning = f"coefficients of β^n in {meaning}{', per site' * per_site}{remark}"
        return self._as_series(values, quantity, per_site, meaning)

    def substitute(self, /, **values: object) -> Correlator:
        """Return the correlator with values in place of some or all of its symbols.

        Args:
            **values: A real number or an expression for each symbol that is to go, as in `Series.substitute`.

        Returns:
            The new correlator, whose description states the values.

        Example:
            >>> from qpf_exact import correlator, named_model
            >>> found = correlator(named_model("xxz", lattice="chain", delta="delta"), 1)
            >>> found.substitute(delta=2).series(wave_vector=0)
            <Series of matsubara to order 1: 1/4, -1/4>
        """
        listed = [value for moments in self._table.values() for series in moments for value in series]
        flat = self._as_series(listed, "frequency-moment", False, "").substitute(**values)
        taken = iter(flat._values)
        table = {k: [[next(taken) for _ in series] for series in each] for k, each in self._table.items()}
        return replace(
            self,
            description=flat.description,
            symbols=flat.symbols,
            _table={pair: each for pair, each in table.items() if any(map(any, each))},
            _is_irrational=flat._is_irrational,
        )

    def truncated(self, order: int) -> Correlator:
        """Return the correlator cut short.

        Args:
            order: The highest power of β to keep, which is at most the correlator's own.

        Returns:
            The correlator through β^order.

        Example:
            >>> from qpf_exact import correlator, named_model
            >>> correlator(named_model("heisenberg", lattice="chain"), 3).truncated(1)
            <Correlator to order 1 of 3 pairs of sites>
        """
        if (order := to_count(order, "order")) > self.order:
            raise InputError(f"the correlator ends at order {self.order}, before {order}")
        cut = {
            pair: [each[k][: order + 1 - k] for k in range(order + 1)] for pair, each in self._table.items()
        }
        return replace(
            self, order=order, _table={pair: each for pair, each in cut.items() if any(map(any, each))}
        )

    def _as_series(self, values: list[Scalar], quantity: str, per_site: bool, meaning: str) -> Series:
        facts = self.description, self.symbols, self._is_irrational, self._precision
        return Series(tuple(values), quantity, per_site, meaning, *facts)

    def _pair(self, given: Any) -> SitePair:
        layout, example = self._layout, (0, 0, (0,) * self._layout.dimension)
        offset = given[2] if is_sequence(given) and len(given) == 3 else example[2]
        offset = [offset] if isinstance(offset, numbers.Integral) else offset
        is_offset = (
            is_sequence(offset)
            and [isinstance(k, numbers.Integral) for k in offset] == [True] * layout.dimension
        )
        if not is_sequence(given) or len(given) not in (2, 3) or not is_offset:
            raise InputError(f"a pair is (site of A, site of B, cell offset), as {example}; not {given!r}")
        first, second = (to_count(site, "a site of the pair") for site in given[:2])
        steps = tuple(map(int, offset))
        if layout.size is not None:
            steps = tuple(
                k % n if wraps else k for k, n, wraps in zip(steps, layout.size, layout.periodic, strict=True)
            )
        if max(first, second) >= len(layout.positions) or not layout.copies(steps):
            raise InputError(f"the model has no pair of sites {given!r}")
        return SitePair(first, second, steps)

    def __repr__(self) -> str:
        return f"<Correlator to order {self.order} of {len(self._table)} pairs of sites>"
