"""The one routine that cuts a finite piece from a lattice: it says which copies of the terms lie where.

Callers choose the cells. A whole box gives a finite lattice or an enlarged unit cell, and the cells within
reach of a few give the surroundings in which clusters are counted.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]


class Box:
    """A Box is a block of cells, numbered from 0 with the last direction fastest.

    Attributes:
        lengths: The number of cells along each direction.
        wraps: Whether each direction is periodic.
        count: The number of cells. It may be huge, as long as only some of them are used.
    """

    def __init__(self, lengths: Sequence[int], wraps: Sequence[bool]) -> None:
        self.lengths, self.wraps, self.count = tuple(lengths), tuple(wraps), math.prod(lengths)
        self._strides = [math.prod(lengths[axis + 1 :]) for axis in range(len(lengths))]
        # Cell numbers are multiplied by the size of a cell, and int64 would wrap silently.
        self._type = np.int64 if self.count < 1 << 40 else object

    def numbers(self, cells: Sequence[Sequence[int]]) -> Numbers:
        """Return the numbers of the cells with these coordinates."""
        return self.array([sum(map(operator.mul, cell, self._strides)) for cell in cells])

    def array(self, numbers: Sequence[int]) -> Numbers:
        """Return cell numbers in an array whose type holds all of this box's."""
        return np.array(numbers, self._type)

    def coordinate(self, cells: Numbers, axis: int) -> Numbers:
        """Return each cell's coordinate along one direction."""
        along: Numbers = cells // self._strides[axis] % self.lengths[axis]
        return along

    def shifts(self, steps: Numbers) -> Numbers:
        """Return what each step adds to a cell's number, if it crosses no edge."""
        added: Numbers = steps.astype(self._type) @ self.array(self._strides)
        return added

    def moved(self, cells: Numbers, steps: Numbers) -> Numbers:
        """Return the table of each cell moved by each step, with -1 where it passes an open edge."""
        numbers: Numbers = cells[:, None] + self.shifts(steps)
        outside = np.zeros(numbers.shape, np.bool_)
        for axis, (length, stride) in enumerate(zip(self.lengths, self._strides, strict=True)):
            at, step = self.coordinate(cells, axis)[:, None], steps[:, axis].astype(self._type)
            if self.wraps[axis]:
                numbers -= (at + step) // length * (length * stride)
            else:
                outside |= (at < -step) | (at >= length - step)
        numbers[outside] = -1
        return numbers

    def within(self, centres: Numbers, steps: Numbers, hops: int, most: int) -> Numbers | None:
        """Return the sorted cells that `hops` steps reach from the centres, or None if there are over `most`.

        With each step, `steps` must hold its opposite.
        """
        shells, total = [centres[:0], centres], len(centres)
        for _ in range(hops):
            reached = np.sort(self.moved(shells[-1], steps), axis=None)
            reached = reached[np.diff(reached, prepend=-1) > 0]
            shells.append(np.setdiff1d(reached, np.concatenate(shells[-2:]), assume_unique=True))
            total += len(shells[-1])
            if total > most:
                return None
            if not len(shells[-1]):
                break
        return np.sort(np.concatenate(shells))


class TermShapes(NamedTuple):
    """Where the terms of one cell act. A slot is one of a term's sites.

    Attributes:
        cell_size: The number of sites in a cell.
        sites: (terms, slots): the site of the cell in each slot, or -1 past a narrow term's last slot.
        steps: (steps, directions): the different cell offsets among the slots.
        step_of_slot: (terms, slots): each slot's row of `steps`.
    """

    cell_size: int
    sites: Numbers
    steps: Numbers
    step_of_slot: Numbers

    @staticmethod
    def of_arrays(cell_size: int, sites: Numbers, offsets: Numbers) -> "TermShapes":
        """Return the shapes with these offsets (terms, slots, directions), ignoring those of empty slots."""
        offsets = np.where(sites[:, :, None] < 0, offsets[:, :1], offsets)
        return TermShapes(cell_size, sites, *_different_rows(offsets))

    @staticmethod
    def of(
        cell_size: int, terms: Sequence[Sequence[tuple[int, Sequence[int]]]], directions: int
    ) -> "TermShapes":
        """Return the shapes of terms that are given as lists of (site of the cell, cell offset)."""
        sites = np.full((len(terms), max(map(len, terms), default=1)), -1, np.int64)
        offsets = np.zeros((*sites.shape, directions), np.int64)
        for row, term in enumerate(terms):
            sites[row, : len(term)], offsets[row, : len(term)] = zip(*term, strict=True)
        return TermShapes.of_arrays(cell_size, sites, offsets)

    def hops(self) -> Numbers:
        """Return the different cell offsets from one site of a term to another."""
        offsets = self.steps[self.step_of_slot]
        return _different_rows(offsets[:, :, None] - offsets[:, None])[0]


def _different_rows(offsets: Numbers) -> tuple[Numbers, Numbers]:
    """Return the different offsets along the last axis, and for each given one its place among them."""
    rows = offsets.reshape(math.prod(offsets.shape[:-1]), offsets.shape[-1])
    # Sorting one number for each row is many times quicker than sorting rows.
    lows, highs = rows.min(axis=0, initial=0), rows.max(axis=0, initial=0)
    keys = Box((highs - lows + 1).tolist(), [False] * len(lows)).shifts(rows)
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], places.reshape(offsets.shape[:-1])


class Copies(NamedTuple):
    """These are the copies of a cell's terms, in the order of their cells and then of the terms.

    Attributes:
        cell: For each copy, the place of its cell among those that were asked for.
        term: For each copy, which term of the cell it is.
        sites: (copies, slots): cell × cell size + site of the cell, or -1 in an empty slot.
    """

    cell: Numbers
    term: Numbers
    sites: Numbers


def cut(shapes: TermShapes, box: Box, cells: Numbers | None = None, *, closed: bool = False) -> Copies:
    """Return the copies of the terms in some cells, without those that cross an open edge of the box.

    Args:
        shapes: The terms of one cell.
        box: The lattice, or enough of it.
        cells: The numbers of the cells that get a copy of each term. By default all do.
        closed: Whether the piece consists of `cells` alone, which must be sorted. A copy that leaves them is
            then left out too, and the sites are numbered through these cells and not through the box.

    Example:
        >>> bond = TermShapes.of(1, [[(0, (0,)), (0, (1,))]], 1)
        >>> cut(bond, Box([3], [True])).sites.tolist(), cut(bond, Box([3], [False])).sites.tolist()
        ([[0, 1], [1, 2], [2, 0]], [[0, 1], [1, 2]])
    """
    cells = np.arange(box.count) if cells is None else cells
    reached = box.moved(cells, shapes.steps)
    if closed:
        places = cells.searchsorted(reached).clip(max=len(cells) - 1)
        small = np.int32 if len(cells) * shapes.cell_size < 1 << 31 else np.int64
        reached = np.where(cells[places] == reached, places, -1).astype(small)
    slot_cells = reached[:, shapes.step_of_slot]
    cell, term = np.nonzero(np.asarray((slot_cells >= 0).all(axis=2)))
    within = shapes.sites.astype(reached.dtype)[term]
    sites = slot_cells[cell, term] * shapes.cell_size + within
    sites[within < 0] = -1
    return Copies(cell, term, sites)
