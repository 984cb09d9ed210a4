"""An upper bound for every model, from strong subadditivity. See docs/proofs/entropy-inequality.md."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq

from qpf_exact.bounds.balls import require, within
from qpf_exact.bounds.real_axis.cell import (
    Cell,
    Charges,
    LatticeTerm,
    Site,
    at_origin,
    ball_of,
    moved,
    row_sum_norm,
    shift_between,
)
from qpf_exact.bounds.real_axis.eigenvalues import diagonal_form, largest_eigenvalue
from qpf_exact.bounds.real_axis.matrices import MatrixBall
from qpf_exact.bounds.real_axis.spaces import MatrixSpace
from qpf_exact.bounds.real_axis.stored import StoredMatrix
from qpf_exact.progress import Progress

_STAGE = "confirming the entropy inequality"


@dataclass(frozen=True)
class SiteOrder:
    """An order of the sites that translations keep: by height, and at equal heights as tuples.

    A site's height is the dot product of its cell with `slopes`, plus the offset of its place in the cell.
    """

    slopes: tuple[int, ...]
    offsets: tuple[int, ...]

    def key(self, site: Site) -> tuple[int, Site]:
        height = sum(slope * at for slope, at in zip(self.slopes, site[:-1], strict=True))
        return height + self.offsets[site[-1]], site


@dataclass(frozen=True)
class EntropyWindow:
    """Sites in rising order, and the matrix L on all but the last of them."""

    sites: tuple[Site, ...]
    earlier: StoredMatrix


@dataclass(frozen=True)
class Transfer:
    """A matrix that is added at some slots of one window, and taken away at a translate in another."""

    to_window: int
    to_slots: tuple[int, ...]
    from_window: int
    from_slots: tuple[int, ...]
    matrix: StoredMatrix


@dataclass(frozen=True)
class EntropyInequality:
    """The witnesses of an upper bound on log Tr exp(−βH + source · P) per site.

    P is the sum whose mean is asked for, such as the total moment. The m windows that end at the same site
    of the cell count 1/m each.
    """

    beta: fmpq
    charges: Charges
    order: SiteOrder
    windows: tuple[EntropyWindow, ...]
    transfers: tuple[Transfer, ...]
    source: fmpq = fmpq(0)  # noqa: RUF009

    def pressure(self, interaction: Cell, progress: Progress) -> arb:
        """Return a ball around a number that is at least log Tr exp(−interaction) per cell."""
        self._check(interaction)
        sharing = Counter(window.sites[-1][-1] for window in self.windows)
        placed = list(placed_terms(interaction, self.order, [window.sites for window in self.windows]))
        total = -interaction.constant.enclosure().real
        for term, number, _ in placed:
            if number is None:
                total += self._most_of_minus(term)
        for number, window in enumerate(self.windows):
            progress(_STAGE, None)
            copies, space = sharing[window.sites[-1][-1]], self.charges.space(window.sites)
            earlier = window.earlier.hermitian(space.part(range(len(window.sites) - 1)))
            parts = [(slots, ball_of(term, self.charges)) for term, at, slots in placed if at == number]
            share = MatrixBall.near(space, np.zeros(space.length))
            for slots, part in itertools.chain(parts, self._transfers_of(number, space)):
                progress(_STAGE, None)
                share += part.embedded(space, slots)
            whole = earlier.embedded(space, tuple(range(len(window.sites) - 1)))
            for _ in range(copies):
                progress(_STAGE, None)
                whole -= share
            total += conditional_bound(whole, earlier, progress) / copies
        return total

    def _check(self, cell: Cell) -> None:
        self.charges.check(cell)
        fits = len(self.order.slopes) == cell.directions and len(self.order.offsets) == len(cell.dims)
        require(fits, "the order of the sites does not fit the lattice")
        for window in self.windows:
            require(bool(window.sites), "a window is empty")
            cell.check_sites(window.sites)
            require(
                list(window.sites) == sorted(window.sites, key=self.order.key), "a window is out of order"
            )
        ends = {window.sites[-1][-1] for window in self.windows}
        require(len(ends) == len(cell.dims), "a site of the cell has no window")
        for each in self.transfers:
            to, start = self._at(each.to_window, each.to_slots), self._at(each.from_window, each.from_slots)
            require(at_origin(to) == at_origin(start), "a transfer is not between translates")

    def _at(self, window: int, slots: tuple[int, ...]) -> list[Site]:
        require(0 <= window < len(self.windows), "a transfer names no window")
        sites = self.windows[window].sites
        is_proper = len(set(slots)) == len(slots) and all(0 <= slot < len(sites) for slot in slots)
        require(is_proper, "a transfer names a slot twice, or one that its window lacks")
        return [sites[slot] for slot in slots]

    def _transfers_of(self, window: int, space: MatrixSpace) -> Iterator[tuple[tuple[int, ...], MatrixBall]]:
        for each in self.transfers:
            if each.to_window == window:
                yield each.to_slots, each.matrix.hermitian(space.part(each.to_slots))
            if each.from_window == window:
                yield each.from_slots, -each.matrix.hermitian(space.part(each.from_slots))

    def _most_of_minus(self, term: LatticeTerm) -> arb:
        """Return the most that a term outside every window can add."""
        if self.charges.fit(term.sites):
            return largest_eigenvalue(-ball_of(term, self.charges))
        return row_sum_norm(term.operator)


def placed_terms(
    cell: Cell, order: SiteOrder, windows: Sequence[Sequence[Site]]
) -> Iterator[tuple[LatticeTerm, int | None, tuple[int, ...]]]:
    """Yield each term with the first window that holds it when their last sites agree, and its slots."""
    for term in cell.terms:
        last = max(term.sites, key=order.key)
        for number, sites in enumerate(windows):
            copy = moved(term.sites, shift_between(last, sites[-1]))
            if last[-1] == sites[-1][-1] and all(site in sites for site in copy):
                yield term, number, tuple(map(sites.index, copy))
                break
        else:
            yield term, None, ()


def conditional_bound(whole: MatrixBall, earlier: MatrixBall, progress: Progress) -> arb:
    """Return a ball around a c such that S(last site | the others) + ⟨whole − earlier⟩ ≤ c in every state."""
    space, slots = whole.space, tuple(range(len(earlier.space.dims)))
    outer, inner = diagonal_form(whole), diagonal_form(earlier)
    progress(_STAGE, None)
    top, bottom = max(outer.values), min(inner.values)
    rising = MatrixBall.of_diagonal(space, [((value - top) / 2).exp() for value in outer.values])
    falling = MatrixBall.of_diagonal(earlier.space, [((bottom - value) / 2).exp() for value in inner.values])
    # But for unitary factors that change no eigenvalue below, this is exp(whole/2) exp(−earlier/2).
    ratio = rising @ outer.unitary.adjoint() @ (inner.unitary @ falling).embedded(space, slots)
    progress(_STAGE, None)
    largest = largest_eigenvalue((ratio.adjoint() @ ratio).traced(slots))
    require(largest > 0, "the witnesses of the entropy inequality span too many orders of magnitude")
    return largest.log() + top - bottom + within(outer.distance + inner.distance)
