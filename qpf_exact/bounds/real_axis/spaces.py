"""The matrices on a few sites that conserve a charge, each kept as one flat array of its blocks."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qpf_exact.bounds.blocks import offsets, other_slots
from qpf_exact.bounds.diagonalisation.limbs import Array

SiteCharges = tuple[int, ...]


class ChargeBlock(NamedTuple):
    """Where one block starts in the flat array, and its number of rows."""

    start: int
    rows: int


class MatrixSpace:
    """The matrices whose entries join only states of equal total charge. Get one from `matrix_space`.

    A state is numbered as in a Kronecker product, with the first slot leftmost. The flat array has the
    blocks in order of rising charge, each row by row, with its states in rising order.

    Attributes:
        charges: For each slot, the charge of each of its states.
        modulus: Charges are compared modulo this number, or as integers if it is 0.
        dimension: The number of states.
        blocks: The blocks.
        length: The length of the flat array.
        work: The sum of the cubes of the blocks' sizes, which the time of a product follows.
    """

    def __init__(self, charges: tuple[SiteCharges, ...], modulus: int) -> None:
        self.charges, self.modulus = charges, modulus
        self.dims = tuple(map(len, charges))
        self.dimension = math.prod(self.dims)
        sizes = block_sizes(charges, modulus)
        starts = np.cumsum([0, *(size * size for size in sizes)]).tolist()
        self.blocks, self.length = list(map(ChargeBlock, starts, sizes)), int(starts[-1])
        self.work = sum(size**3 for size in sizes)

    def split(self, flat: Array) -> list[Array]:
        """Return the blocks of a flat array, as views."""
        return [flat[start : start + rows * rows].reshape(rows, rows) for start, rows in self.blocks]

    def joined(self, blocks: Iterable[Array]) -> Array:
        return np.concatenate([block.ravel() for block in blocks])

    def part(self, slots: Sequence[int]) -> "MatrixSpace":
        """Return the space of these slots, in this order."""
        return matrix_space(tuple(self.charges[slot] for slot in slots), self.modulus)

    def position(self, rows: Array, columns: Array) -> Array:
        """Return where the entries stand in the flat array. Each row must have its column's charge."""
        row_starts, ranks = self._numbering
        return np.asarray(row_starts[rows] + ranks[columns])

    @cached_property
    def diagonal(self) -> Array:
        """The positions of the diagonal, block by block."""
        return np.concatenate([start + np.arange(rows) * (rows + 1) for start, rows in self.blocks])

    @cached_property
    def entries(self) -> tuple[Array, Array]:
        """The row and the column of each position."""
        rows = np.concatenate([np.repeat(states, len(states)) for states in self._states])
        return rows, np.concatenate([np.tile(states, len(states)) for states in self._states])

    @cached_property
    def _states(self) -> list[Array]:
        totals = np.zeros(1, np.int64)
        for site in self.charges:
            totals = np.add.outer(totals, site).ravel()
        totals = totals % self.modulus if self.modulus else totals
        return [np.flatnonzero(totals == charge) for charge in np.unique(totals)]

    @cached_property
    def _numbering(self) -> tuple[Array, Array]:
        row_starts, ranks = np.zeros((2, self.dimension), np.int64)
        for (start, rows), states in zip(self.blocks, self._states, strict=True):
            ranks[states] = np.arange(rows)
            row_starts[states] = start + rows * np.arange(rows)
        return row_starts, ranks


@lru_cache(maxsize=256)
def matrix_space(charges: tuple[SiteCharges, ...], modulus: int) -> MatrixSpace:
    return MatrixSpace(charges, modulus)


def block_sizes(charges: Iterable[SiteCharges], modulus: int) -> list[int]:
    """Return the number of states of each total charge, without listing the states."""
    counts = {0: 1}
    for site in charges:
        grown: dict[int, int] = {}
        for total, count in counts.items():
            for charge in site:
                key = (total + charge) % modulus if modulus else total + charge
                grown[key] = grown.get(key, 0) + count
        counts = grown
    return [counts[total] for total in sorted(counts)]


@lru_cache(maxsize=1024)
def placement(space: MatrixSpace, slots: tuple[int, ...]) -> Array:
    """Return the positions of X ⊗ 1 for X on `slots`, with a row for each state of the other slots.

    So `flat[placement] = x` embeds X, and `flat[placement].sum(0)` is the partial trace onto the slots.
    """
    inside, outside = offsets(space.dims, slots), offsets(space.dims, other_slots(space.dims, slots))
    rows, columns = (np.add.outer(outside, inside[each]) for each in space.part(slots).entries)
    return space.position(rows, columns)
