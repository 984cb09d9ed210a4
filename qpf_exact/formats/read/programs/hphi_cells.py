"""The unit cells of HPhi's standard mode, and the periodic clusters that it cuts from them."""

import itertools
import math
import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz_mat

from qpf_exact.errors import InputError, LimitError
from qpf_exact.model.shells import Pair

MOST_CELLS = 100_000
LADDER_NAMES = ("ladder", "ladderlattice")


class HphiCell(NamedTuple):
    """A unit cell has the fields that hphi_lattices.toml describes."""

    name: str
    vectors: list[list[Any]]
    positions: list[list[Any]]
    shared: dict[str, list[str]]
    bonds: dict[str, list[Pair]]


@cache
def hphi_cells() -> dict[str, HphiCell]:
    """Return every cell but the ladder's, under each of HPhi's names for it."""
    tables = tomllib.loads(Path(__file__).with_name("hphi_lattices.toml").read_text(encoding="utf-8"))
    cells: dict[str, HphiCell] = {}
    for name, table in tables.items():
        bonds = {kind: [(i, j, tuple(step)) for i, j, step in rows] for kind, rows in table["bonds"].items()}
        cell = HphiCell(name, table["vectors"], table["positions"], table["shared"], bonds)
        cells |= dict.fromkeys(table["names"], cell)
    return cells


def ladder_cell(legs: int) -> HphiCell:
    """Return one rung of a ladder, which is open across its legs."""
    if legs > 1000:
        raise LimitError("a ladder may have at most 1000 legs")
    steps = {"J0": (1, 0), "J1": (0, 1), "J1p": (0, 2), "J2": (1, 1), "J2p": (1, -1)}  # across, along
    bonds: dict[str, list[Pair]] = {
        kind: [(leg, leg + across, (along,)) for leg in range(legs - across)]
        for kind, (across, along) in steps.items()
    }
    return HphiCell("ladder", [], [[0]] * legs, {}, bonds)


class Torus:
    """A Torus is the cells inside a box of whole lattice vectors, numbered as HPhi does: W runs fastest.

    >>> Torus([[2, 1], [-1, 2]]).cells
    [(0, 0), (0, 1), (1, 1), (0, 2), (1, 2)]
    """

    def __init__(self, box: Sequence[Sequence[int]]) -> None:
        matrix = fmpz_mat([list(row) for row in box])
        self._count = abs(int(matrix.det()))
        if not self._count:
            raise InputError("the vectors a0, a1, … of the cluster enclose no cell")
        spans = [
            range(sum(min(x, 0) for x in xs), sum(max(x, 0) for x in xs) + 1) for xs in zip(*box, strict=True)
        ]
        if self._count > MOST_CELLS or math.prod(map(len, spans)) > 20 * MOST_CELLS:
            raise LimitError(f"the cluster may have at most {MOST_CELLS} cells; --size takes a larger one")
        self._dual = np.array([[int(x) for x in row] for row in (matrix.inv() * self._count).tolist()])
        around = np.array(list(itertools.product(*spans[::-1])))[:, ::-1]
        is_inside = ((around @ self._dual) // self._count == 0).all(axis=1)
        self.cells: list[tuple[int, ...]] = list(map(tuple, around[is_inside].tolist()))
        self._numbers = {key: k for k, key in enumerate(self._keys((0,) * len(box)))}

    def pairs(self, bonds: Sequence[Pair], cell_size: int) -> list[Pair]:
        """Return the site numbers that each of these bonds joins, from every cell."""
        return [
            (k * cell_size + start, self._numbers[key] * cell_size + end, ())
            for start, end, offset in bonds
            for k, key in enumerate(self._keys(offset))
        ]

    def _keys(self, offset: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Return, for each cell moved by the offset, what it shares with its periodic images."""
        return list(map(tuple, ((np.array(self.cells) + offset) @ self._dual % self._count).tolist()))
