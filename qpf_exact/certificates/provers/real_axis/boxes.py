"""Choosing the boxes of reflection positivity and of the block. Each grows for as long as that helps."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from flint import arb, fmpq

from qpf_exact.bounds.quantities import LOG_Z
from qpf_exact.bounds.real_axis.blocks import cut_terms_cancel
from qpf_exact.bounds.real_axis.bound import RealAxis
from qpf_exact.bounds.real_axis.boxes import LatticeBox
from qpf_exact.bounds.real_axis.reflection import Reflection, is_mirror, strip_shapes
from qpf_exact.bounds.real_axis.spin_maps import SPIN_MAPS
from qpf_exact.certificates.costs import WholeCost
from qpf_exact.certificates.provers.moments import best_rules
from qpf_exact.certificates.provers.real_axis.effort import Effort
from qpf_exact.certificates.provers.real_axis.lattice import SearchedLattice
from qpf_exact.certificates.supply import SeriesSupply
from qpf_exact.errors import LimitError, NotCertifiableError, TimeLimitError
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION
from qpf_exact.model.numbers.scalars import Scalar

Size = tuple[int, ...]
_Found = TypeVar("_Found")

_SITES_PER_SPIN = 5  # of a box, for each spin of the effort
_MORE_SPINS = 5  # than the effort's, in a box that is diagonalised
_LEAST_ORDER = 4
_ROUNDING = 1e-12
_LEAST_GAIN = 0.01  # times the width: below that, a box has grown enough


class Boxes:
    """The boxes of one lattice, each with the best witnesses that an effort affords."""

    def __init__(self, lattice: SearchedLattice) -> None:
        self.lattice, self._system = lattice, lattice.system
        self._known: dict[tuple[Effort, Size, tuple[bool, ...]], LatticeBox | None] = {}
        self._mirrors: dict[int, Reflection | None] = {}

    def reflection(self, beta: fmpq) -> Reflection | None:
        """Return the mirrors for a β of this sign, if the terms have them."""
        if (sign := 1 if beta >= 0 else -1) not in self._mirrors:
            self._mirrors[sign] = None  # which stands if the test proves too hard, and raises
            cell = self.lattice.cell.times(fmpq(sign))
            mirrors = [
                next((each for each in SPIN_MAPS if is_mirror(cell, axis, each, self._system.progress)), None)
                for axis in range(cell.directions)
            ]
            self._mirrors[sign] = Reflection(sign, tuple(filter(None, mirrors))) if all(mirrors) else None
        return self._mirrors[sign]

    def enclosed(
        self, effort: Effort, size: Size, periodic: tuple[bool, ...], beta: fmpq
    ) -> tuple[arb, LatticeBox]:
        """Return log Z of a box, and the box. Raise NotCertifiableError if it is past the effort."""
        if (key := (effort, size, periodic)) not in self._known:
            try:
                self._known[key] = self._afforded(effort, LatticeBox(size, periodic))
            except TimeLimitError:
                raise
            except LimitError:
                self._known[key] = None
        if (box := self._known[key]) is None:
            raise NotCertifiableError("the box is too large")
        return box.log_z(self._system, Scalar.of(beta)), box

    def _afforded(self, effort: Effort, box: LatticeBox) -> LatticeBox | None:
        dims = self.lattice.cell.dims
        if box.cells * len(dims) > _SITES_PER_SPIN * effort.spins:
            return None
        system = box.system_in(self._system)
        is_small = math.prod(dims) ** box.cells <= 2 ** (effort.spins + _MORE_SPINS)
        if is_small and WholeCost(system).of_levels() <= effort.box_seconds:
            return box
        supply = SeriesSupply(system, jobs=2, cache=False)  # a forecast for two threads, on any machine
        reached = [
            each.order for key, each in self._known.items() if each and key[1:] == (box.size, box.periodic)
        ]
        order = min(effort.order, max(_LEAST_ORDER, *reached, 0))
        while order + 2 <= effort.order and supply.seconds({LOG_Z: order + 2}) <= effort.box_seconds:
            order += 2
        box = replace(box, order=order)
        return replace(box, moments=best_rules(system, box.coefficients(self._system), DEFAULT_PRECISION))


class TorusSearch:
    """Finds the torus that gives the least upper bound."""

    is_upper, rounding = True, _ROUNDING

    def __init__(self, boxes: Boxes) -> None:
        self._boxes, self._growth = boxes, _Growth()

    def climb(self, effort: Effort, beta: fmpq, width: float) -> RealAxis | None:
        def value(size: Size) -> tuple[arb, LatticeBox]:
            log_z, box = self._boxes.enclosed(effort, size, (True,) * len(size), beta)
            return -log_z / box.cells, box

        if (mirrors := self._boxes.reflection(beta)) is None:
            return None
        torus = self._growth.best(value, (2,) * len(mirrors.mirrors), 2, _shortest, width)[1]
        return RealAxis(reflection=replace(mirrors, torus=torus), torus_betas=(beta,))


class StripSearch:
    """Finds the strips that give the greatest lower bound."""

    is_upper, rounding = False, _ROUNDING

    def __init__(self, boxes: Boxes) -> None:
        self._boxes, self._growth, self._rings = boxes, _Growth(), defaultdict[Size, _Growth](_Growth)

    def climb(self, effort: Effort, beta: fmpq, width: float) -> RealAxis | None:
        def taken(sides: Size, periodic: tuple[bool, ...]) -> tuple[arb, LatticeBox]:
            def value(ring: Size) -> tuple[arb, LatticeBox]:
                log_z, box = self._boxes.enclosed(effort, ring + sides, periodic, beta)
                return -log_z / math.prod(ring), box

            return self._rings[sides].best(value, (2,) * sum(periodic), 2, _shortest, width)

        def value(evens: Size) -> tuple[arb, tuple[LatticeBox, ...]]:
            first = self._boxes.enclosed(
                effort, tuple(side + 1 for side in evens), (False,) * len(evens), beta
            )
            parts = [first, *itertools.starmap(taken, strip_shapes(evens))]
            return sum((each for each, _ in parts), arb()), tuple(box for _, box in parts)

        if (mirrors := self._boxes.reflection(beta)) is None:
            return None
        strips = self._growth.best(value, (2,) * len(mirrors.mirrors), 2, _every, width)[1]
        return RealAxis(reflection=replace(mirrors, strips=strips))


class BlockSearch:
    """Finds the open box that gives the greatest lower bound."""

    is_upper, rounding = False, _ROUNDING

    def __init__(self, boxes: Boxes) -> None:
        self._boxes, self._growth, self._applies = boxes, _Growth(), cut_terms_cancel(boxes.lattice.cell)

    def climb(self, effort: Effort, beta: fmpq, width: float) -> RealAxis | None:
        def value(size: Size) -> tuple[arb, LatticeBox]:
            log_z, box = self._boxes.enclosed(effort, size, (False,) * len(size), beta)
            return log_z / box.cells, box

        cell = self._boxes.lattice.cell
        if not self._applies or cell.directions == 1:  # on a chain, channels do far better
            return None
        return RealAxis(block=self._growth.best(value, (1,) * cell.directions, 1, _shortest, width)[1])


def _shortest(size: Size) -> list[int]:
    return [size.index(min(size))] if size else []


def _every(size: Size) -> range:
    return range(len(size))


class _Growth:
    """A size that moves step by step to where a value is greatest. The next search starts from there."""

    def __init__(self) -> None:
        self._size: Size | None = None

    def best(
        self,
        value: Callable[[Size], tuple[arb, _Found]],
        least: Size,
        step: int,
        axes: Callable[[Size], Iterable[int]],
        width: float,
    ) -> tuple[arb, _Found]:
        """Return the value with the greatest lower end. A size grows along `axes`, or its longest shrinks."""
        found: dict[Size, tuple[arb, _Found]] = {}

        def worth(size: Size) -> arb:
            with suppress(NotCertifiableError):
                if size not in found:
                    found[size] = value(size)
                return found[size][0].lower()
            return arb.neg_inf()

        def changed(size: Size, axis: int, change: int) -> Size:
            return tuple(side + change * (k == axis) for k, side in enumerate(size))

        size = self._size if self._size and worth(self._size).is_finite() else least
        while size != least and worth(smaller := changed(size, size.index(max(size)), -step)) > worth(size):
            size = smaller
        while larger := max((changed(size, axis, step) for axis in axes(size)), key=worth, default=None):
            if not worth(larger) > worth(size) + _LEAST_GAIN * min(width, 0.01):
                break
            size = larger
        self._size = size
        return found[size] if size in found else value(size)
