"""Both sides from finite boxes, for mirror-positive terms. See docs/proofs/reflection-positivity.md."""

import itertools
import math
from dataclasses import dataclass

from flint import arb, fmpq

from qpf_exact.bounds.balls import require
from qpf_exact.bounds.real_axis.boxes import LatticeBox, cell_of
from qpf_exact.bounds.real_axis.cell import Cell, Site, moved
from qpf_exact.bounds.real_axis.spin_maps import SpinMap
from qpf_exact.bounds.system import System
from qpf_exact.errors import LimitError
from qpf_exact.model.numbers.scalars import ZERO, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.progress import Progress, silent

_MOST_DIRECTIONS, _MOST_PARTS = 6, 2000
_MOST_SUMMANDS, _MOST_BITS = 24, 4000  # of an irrational pivot, as each one doubles those of the next
_STAGE = "testing for reflection positivity"
_TOO_HARD = "the terms are too large or too involved to be tested for reflection positivity"

MatrixUnit = tuple[tuple[Site, ...], int, int]
"""The operator |row⟩⟨column| on some sites of one layer."""

Form = dict[MatrixUnit, dict[MatrixUnit, Scalar]]


@dataclass(frozen=True)
class Reflection:
    """Every plane between two layers of cells is a mirror.

    Attributes:
        sign: That of β. The mirrors are those of sign · H.
        mirrors: For each direction, the unitary part of the antilinear map θ.
        torus: A periodic box with even sides, which bounds log Z from above.
        strips: The boxes that bound it from below. See `strip_shapes`.
    """

    sign: int
    mirrors: tuple[SpinMap, ...]
    torus: LatticeBox | None = None
    strips: tuple[LatticeBox, ...] = ()

    def confirm(self, system: System) -> None:
        cell = cell_of(system)
        require(
            self.sign in (1, -1) and len(self.mirrors) == cell.directions, "each direction needs a mirror"
        )
        for axis, mirror in enumerate(self.mirrors):
            is_positive = system.remembered(
                (Reflection, self.sign, axis, mirror),
                lambda: is_mirror(cell.times(fmpq(self.sign)), axis, mirror, system.progress),  # noqa: B023
            )
            require(is_positive, "the terms are not reflection positive")
        for box in filter(None, (self.torus, *self.strips)):
            is_box = len(box.size) == len(box.periodic) == cell.directions
            require(is_box, "a box does not fit the lattice")
            sides = itertools.compress(box.size, box.periodic)
            require(all(side % 2 == 0 for side in sides), "a periodic side of a box must be even")
        require(self.torus is None or all(self.torus.periodic), "the torus has an open side")
        if self.strips:
            evens = tuple(side - 1 for side in self.strips[0].size)
            require(all(side > 0 and side % 2 == 0 for side in evens), "the first strip must have odd sides")
            shapes = [(each.size[k - 1 :], each.periodic) for k, each in enumerate(self.strips) if k]
            fits = shapes == strip_shapes(evens) and not any(self.strips[0].periodic)
            require(fits, "the strips do not have the shapes that the theorem needs")

    def ceiling(self, system: System, beta: Scalar) -> arb:
        """Return a ball around a number that is at least log Z per cell, without the constant term."""
        assert self.torus is not None
        self._check_sign(beta)
        return self.torus.log_z(system, beta) / self.torus.cells

    def floor(self, system: System, beta: Scalar) -> arb:
        """Return a ball around a number that is at most log Z per cell, without the constant term."""
        self._check_sign(beta)
        first, *others = self.strips
        taken = (box.log_z(system, beta) / math.prod(box.size[:k]) for k, box in enumerate(others))
        return first.log_z(system, beta) - sum(taken, arb())

    def _check_sign(self, beta: Scalar) -> None:
        require(beta.enclosure().real * self.sign >= 0, "the mirrors are for β of the other sign")


def strip_shapes(evens: tuple[int, ...]) -> list[tuple[tuple[int, ...], tuple[bool, ...]]]:
    """Return the open sides, and which sides are periodic, of the boxes that follow the first.

    The first box is open, with each of the even numbers plus 1. Box k after it is periodic along the first k
    directions, has the even number itself along the next, and is like the first along the rest.
    """
    return [
        ((even, *(side + 1 for side in evens[k + 1 :])), tuple(axis < k for axis in range(len(evens))))
        for k, even in enumerate(evens)
    ]


def is_mirror(cell: Cell, axis: int, mirror: SpinMap, progress: Progress = silent) -> bool:
    """Return whether θ keeps each layer's terms, and the terms between two layers are −Σ C ⊗ θC."""
    if cell.directions > _MOST_DIRECTIONS:
        raise LimitError(_TOO_HARD)
    form: Form = {}
    for sites, operator in cell.terms:
        corner = [min(each) for each in zip(*(site[:-1] for site in sites), strict=True)]
        sites = moved(sites, [-at for at in corner])
        spans = [max(each) for each in zip(*(site[:-1] for site in sites), strict=True)]
        if max(spans) > 1:
            return False
        if not spans[axis]:
            if mirror.of(operator.map(Scalar.conjugate)) != operator:
                return False
            continue
        # The term is shared equally among the cubes of side 2 that hold it.
        shifts = list(itertools.product(*(range(2 - span) for span in spans)))
        for shift in shifts:
            _add_to_form(form, moved(sites, shift), operator * fmpq(-1, len(shifts)), axis, mirror)
    if len(form) > _MOST_PARTS:
        raise LimitError(_TOO_HARD)
    return _is_positive(form, progress)


def _add_to_form(form: Form, sites: tuple[Site, ...], operator: Operator, axis: int, mirror: SpinMap) -> None:
    """Add the coefficients M[a][b] with which the operator is Σ M[a][b] · a ⊗ θb."""
    flat = [(*site[:axis], 0, *site[axis + 1 :]) for site in sites]
    order = sorted(range(len(sites)), key=lambda slot: (sites[slot][axis], flat[slot]))
    count = sum(not site[axis] for site in sites)
    left, right = tuple(flat[slot] for slot in order[:count]), tuple(flat[slot] for slot in order[count:])
    # The map is its own inverse on operators, and conjugation leaves a matrix unit as it is.
    turned = mirror.of(operator.permuted(order), range(count, len(sites)))
    size = math.prod(turned.dims[count:])
    for (row, column), value in turned.entries.items():
        entries = form.setdefault((left, row // size, column // size), {})
        other = right, row % size, column % size
        entries[other] = entries.get(other, ZERO) + value


def _is_positive(form: Form, progress: Progress) -> bool:
    """Return whether the matrix is Hermitian and positive semidefinite, by exact elimination."""
    rows = {key: {other: value for other, value in row.items() if value} for key, row in form.items()}
    if any(
        rows.get(b, {}).get(a) != value.conjugate() for a, row in rows.items() for b, value in row.items()
    ):
        return False
    while rows:
        key, row = rows.popitem()
        if not row:
            continue
        pivot = row.pop(key, ZERO)
        if not pivot.enclosure().real > 0:
            return False
        if (rational := pivot.rational()) is None:
            if (
                len(pivot.parts) > _MOST_SUMMANDS
                or max(x.height_bits() for x in pivot.parts.values()) > _MOST_BITS
            ):
                raise LimitError(_TOO_HARD)
            # Scaling the connected part by the pivot keeps its sign, and avoids dividing by an irrational.
            for each in _connected_to(rows, set(row), key):
                progress(_STAGE, None)
                rows[each] = {other: value * pivot for other, value in rows[each].items()}
        for first in row:
            progress(_STAGE, None)
            del rows[first][key]
            factor = row[first].conjugate() * (1 if rational is None else 1 / rational)
            for second, value in row.items():
                if entry := rows[first].pop(second, ZERO) - factor * value:
                    rows[first][second] = entry
    return True


def _connected_to(rows: Form, start: set[MatrixUnit], gone: MatrixUnit) -> set[MatrixUnit]:
    found = set(start)
    while start := {other for each in start for other in rows[each]} - found - {gone}:
        found |= start
    return found
