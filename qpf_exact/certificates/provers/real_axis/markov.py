"""Solving for the witnesses of the entropy inequality.

The best witnesses come from states on the windows that agree wherever two windows overlap, and that make
the sum of the conditional entropies less the energy greatest. Every matrix is expanded in products of
one-site operators. A product and its translates form a class, and one copy in each class is its root.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy.linalg import helmert

from qpf_exact.bounds.diagonalisation.limbs import Array
from qpf_exact.bounds.real_axis.cell import Cell, Charges, Site, moved, shift_between
from qpf_exact.bounds.real_axis.entropy_inequality import (
    EntropyInequality,
    EntropyWindow,
    SiteOrder,
    Transfer,
    placed_terms,
)
from qpf_exact.bounds.real_axis.spaces import MatrixSpace, placement
from qpf_exact.bounds.real_axis.stored import StoredMatrix
from qpf_exact.certificates.provers.real_axis.floats import Diagonalised, embedded, entries_of, traced


class Overlap(NamedTuple):
    """Slots of two windows that are translates, and the products on them whose root is in the second."""

    window: int
    slots: tuple[int, ...]
    root_window: int
    root_slots: tuple[int, ...]
    chosen: Array  # positions in the overlap's own flat array
    copies: Array  # and where those products stand among all the coefficients


class Iterate(NamedTuple):
    """Witnesses as coefficients: each L, and each window's share of βH. `step` leads to better ones."""

    earlier: list[Array]
    shares: Array
    step: Array


class MarkovProblem:
    """The windows of a lattice, with the classes of the products of operators in them.

    Attributes:
        has_flat_classes: Whether some class has no copy that acts on the last site of a window.
    """

    def __init__(self, charges: Charges, order: SiteOrder, windows: Sequence[tuple[Site, ...]]) -> None:
        self.charges, self.order, self.windows = charges, order, windows
        self.spaces = [charges.space(sites) for sites in windows]
        self._starts = np.cumsum([0, *(space.length for space in self.spaces)])
        sharing = Counter(sites[-1][-1] for sites in windows)
        self._weights = [1 / sharing[sites[-1][-1]] for sites in windows]
        # A product is anchored if it acts on its window's last site. Only then is the entropy stiff in it.
        anchored = np.concatenate(
            [np.full(s.length, w) for s, w in zip(self.spaces, self._weights, strict=True)]
        )
        for number in range(len(windows)):
            anchored[self._positions(number, self._earlier(number))] = 0
        count, pairs = len(anchored), list(self._translates())
        rank = np.arange(count) + count * (anchored > 0)
        best = rank.copy()
        for window, slots, other, other_slots in pairs:
            here = self._positions(window, slots)[1:]
            best[here] = np.maximum(best[here], rank[self._positions(other, other_slots)[1:]])
        self.roots = best % count
        self.overlaps = []
        for window, slots, other, other_slots in pairs:
            here, there = self._positions(window, slots), self._positions(other, other_slots)
            if (chosen := np.flatnonzero(self.roots[here] == there)).size:
                self.overlaps.append(Overlap(window, slots, other, other_slots, chosen, here[chosen]))
        self._stiffness = np.bincount(self.roots, anchored, count)[self.roots]
        self._stiffness[self._starts[:-1]] = 1  # the identity only shifts the bound
        self.has_flat_classes = not self._stiffness.all()
        self._copies = self.class_sums(np.ones(count))

    def first_logs(self, placed: Array) -> Array:
        """Return the coefficients of the thermal states of the windows alone."""
        return -self.class_sums(placed)

    def widest_spectrum(self, placed: Array) -> float:
        """Return the widest spectrum of a window's terms, at the strength that they have in its share."""
        logs, widths = self.first_logs(placed), []
        for number, space in enumerate(self.spaces):
            blocks = space.split(matrix_of(space, logs[slice(*self._starts[number : number + 2])]))
            values = np.concatenate(list(map(np.linalg.eigvalsh, blocks)))
            widths.append(float(np.ptp(values)) / self._weights[number])
        return max(widths)

    def placed(self, exponent: Cell) -> Array:
        """Return the coefficients of the terms, each in the window where the theorem puts it."""
        matrices = [np.zeros(space.length) for space in self.spaces]
        for term, number, slots in placed_terms(exponent, self.order, self.windows):
            if number is not None:
                space = self.spaces[number]
                part = entries_of(space.part(slots), term.operator)
                matrices[number] = matrices[number] + embedded(space, slots, part)
        return np.concatenate(list(map(coefficients, self.spaces, matrices)))

    def class_sums(self, values: Array) -> Array:
        """Return, for each product, the sum of the values over its class."""
        sums = np.bincount(self.roots, values.real, len(values))
        if np.iscomplexobj(values):
            sums = sums + 1j * np.bincount(self.roots, values.imag, len(values))
        return np.asarray(sums[self.roots])

    def iterate(self, logs: Array, placed: Array, softness: float, gain: float) -> Iterate:
        """Return what follows from these coefficients of the logarithms of the windows' states."""
        states, earlier, shares, marginals = [], [], np.empty_like(logs), {}
        for number, space in enumerate(self.spaces):
            own, slots = slice(*self._starts[number : number + 2]), self._earlier(number)
            form = Diagonalised(space, matrix_of(space, logs[own]))
            states.append(form.gibbs())
            inner = Diagonalised(space.part(slots), traced(space, slots, states[-1]))
            marginals[number, slots] = coefficients(inner.space, inner.log())
            earlier.append((1 - softness) * marginals[number, slots])
            shares[own] = -logs[own]
            shares[self._positions(number, slots)] += earlier[-1]
            shares[own] *= self._weights[number]
        shares[self._starts[:-1]] = 0
        lacking = self.class_sums(placed - shares)
        step = -lacking / np.where(self._stiffness > 0, self._stiffness, 1 / gain)
        for each in self.overlaps:
            for key in (each.window, each.slots), (each.root_window, each.root_slots):
                if key not in marginals:
                    space = self.spaces[key[0]]
                    part = Diagonalised(space.part(key[1]), traced(space, key[1], states[key[0]]))
                    marginals[key] = coefficients(part.space, part.log())
            apart = marginals[each.root_window, each.root_slots] - marginals[each.window, each.slots]
            step[each.copies] += apart[each.chosen]
        shares += lacking / self._copies
        return Iterate(earlier, shares, step)

    def bound(self, found: Iterate) -> float:
        """Return the bound per cell that the witnesses should give, but for terms outside the windows."""
        total = 0.0
        for number, space in enumerate(self.spaces):
            slots = self._earlier(number)
            whole = -found.shares[slice(*self._starts[number : number + 2])] / self._weights[number]
            whole[placement(space, slots)[0]] += found.earlier[number]
            form, part = Diagonalised(space, matrix_of(space, whole)), space.part(slots)
            log = Diagonalised(part, traced(space, slots, form.gibbs())).log()
            rest = log - matrix_of(part, found.earlier[number])
            highest = max(np.linalg.eigvalsh(block)[-1] for block in part.split(rest))
            total += self._weights[number] * (highest + form.log_trace_exp())
        return total

    def witnesses(
        self, found: Iterate, placed: Array, beta: fmpq, source: fmpq, bits: int
    ) -> EntropyInequality:
        """Return the iterate in the theorem's form, with this many bits after the point."""
        windows, transfers = [], []
        for number, (sites, earlier) in enumerate(zip(self.windows, found.earlier, strict=True)):
            part = self.spaces[number].part(self._earlier(number))
            windows.append(
                EntropyWindow(sites, StoredMatrix.near_hermitian(part, matrix_of(part, earlier), -bits))
            )
        for each in self.overlaps:
            part = self.spaces[each.window].part(each.slots)
            values = np.zeros(part.length, found.shares.dtype)
            values[each.chosen] = (found.shares - placed)[each.copies]
            matrix = StoredMatrix.near_hermitian(part, matrix_of(part, values), -bits)
            if any(matrix.real) or matrix.imag:
                transfers.append(Transfer(*each[:4], matrix))
        return EntropyInequality(beta, self.charges, self.order, tuple(windows), tuple(transfers), source)

    def _earlier(self, window: int) -> tuple[int, ...]:
        return tuple(range(len(self.windows[window]) - 1))

    def _positions(self, window: int, slots: tuple[int, ...]) -> Array:
        """Return where the products on these slots stand among the coefficients, the identity first."""
        return np.asarray(placement(self.spaces[window], slots)[0] + self._starts[window])

    def _translates(self) -> Iterator[tuple[int, tuple[int, ...], int, tuple[int, ...]]]:
        for window, sites in enumerate(self.windows):
            for other, others in enumerate(self.windows):
                for shift in sorted({shift_between(a, b) for a in sites for b in others if a[-1] == b[-1]}):
                    shared = [
                        (k, others.index(at)) for k, at in enumerate(moved(sites, shift)) if at in others
                    ]
                    if window != other or any(shift):
                        yield window, tuple(a for a, _ in shared), other, tuple(b for _, b in shared)


def coefficients(space: MatrixSpace, matrix: Array) -> Array:
    """Return the coefficients in a basis that is orthonormal under the normalised trace.

    On each site the basis has the units off the diagonal, and on it the identity and Helmert's contrasts.
    """
    return _rotated(space, matrix, inverse=False) / math.sqrt(space.dimension)


def matrix_of(space: MatrixSpace, values: Array) -> Array:
    return _rotated(space, values, inverse=True) * math.sqrt(space.dimension)


@cache
def _contrasts(dim: int) -> Array:
    return np.asarray(helmert(dim, full=True))


def _rotated(space: MatrixSpace, values: Array, *, inverse: bool) -> Array:
    values = values.copy()
    for slot, dim in enumerate(space.dims):
        places = placement(space, tuple(k for k in range(len(space.dims)) if k != slot))
        rotation = _contrasts(dim)
        values[places] = (rotation.T if inverse else rotation) @ values[places]
    return values
