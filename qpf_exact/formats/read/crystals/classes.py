"""The bonds between a crystal's magnetic sites, sorted into classes that its symmetry relates."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qpf_exact.errors import LimitError
from qpf_exact.formats.read.crystals.sites import Floats, SiteSymmetry

EQUAL_LENGTH = 1e-4  # Å
MOST_BONDS = 50_000

Pair = tuple[int, int, tuple[int, ...]]  # two sites, and the offset of the second one's cell


class BondOrbit(NamedTuple):
    """An orbit holds the bonds of one cell that symmetry relates, each once, and their length in Å."""

    length: float
    pairs: list[Pair]


def orbits_within(vectors: Floats, places: Floats, symmetry: SiteSymmetry, radius: float) -> list[BondOrbit]:
    """Return the classes of bonds up to a length, the shortest first."""
    orbits: list[BondOrbit] = []
    seen: set[Pair] = set()
    for pair in _pairs(vectors, places, radius + EQUAL_LENGTH):
        if pair not in seen:
            pairs = sorted(_images(pair, symmetry), key=_reading_order)
            seen.update(pairs)
            steps = np.array([places[end] + offset - places[start] for start, end, offset in pairs])
            orbits.append(BondOrbit(float(np.linalg.norm(steps @ vectors, axis=1).mean()), pairs))
    orbits.sort()
    ties: list[list[BondOrbit]] = []
    for orbit in orbits:
        if not ties or orbit.length > ties[-1][0].length + EQUAL_LENGTH:
            ties.append([])
        ties[-1].append(orbit._replace(length=(ties[-1] or [orbit])[0].length))
    # Rounding must not decide the order of classes whose lengths are equal.
    return [orbit for tie in ties for orbit in sorted(tie, key=lambda each: _reading_order(each.pairs[0]))]


def shortest_orbits(vectors: Floats, places: Floats, symmetry: SiteSymmetry, count: int) -> list[BondOrbit]:
    """Return the first `count` classes, and any that are as long as the last of them."""
    radius = (abs(np.linalg.det(vectors)) / len(places)) ** (1 / 3)
    while len(orbits := orbits_within(vectors, places, symmetry, radius)) <= count:
        radius *= 1.2
    return [orbit for orbit in orbits if orbit.length <= orbits[count - 1].length]


def _pairs(vectors: Floats, places: Floats, radius: float) -> Iterator[Pair]:
    expected = 2 / 3 * math.pi * radius**3 * len(places) ** 2 / abs(np.linalg.det(vectors))
    reach = np.ceil(radius * np.linalg.norm(np.linalg.inv(vectors), axis=0)).astype(int)
    if expected > MOST_BONDS or np.prod(2.0 * reach + 1) > 100 * MOST_BONDS:
        raise LimitError(
            f"a cell has more than {MOST_BONDS} bonds of up to {radius:.1f} Å; give a shorter --cutoff"
        )
    offsets = np.array(list(itertools.product(*(range(-n, n + 1) for n in reach))))
    for start in range(len(places)):
        steps = places[start:, None] + offsets - places[start]
        for later, k in np.argwhere(np.linalg.norm(steps @ vectors, axis=2) <= radius).tolist():
            offset = tuple(offsets[k].tolist())
            if later or offset > (0, 0, 0):
                yield start, start + later, offset


def _images(pair: Pair, symmetry: SiteSymmetry) -> set[Pair]:
    start, end, offset = pair
    offsets = symmetry.rotations @ offset + symmetry.shifts[:, end] - symmetry.shifts[:, start]
    found = set()
    for (i, j), step in zip(symmetry.images[:, [start, end]].tolist(), offsets.tolist(), strict=True):
        is_forward = (j, *step) > (i, 0, 0, 0)
        found.add((i, j, tuple(step)) if is_forward else (j, i, tuple(-x for x in step)))
    return found


def _reading_order(pair: Pair) -> tuple[int, ...]:
    """Sort by the sites, then the nearer cell first, with a before b before c."""
    start, end, offset = pair
    return start, end, sum(map(abs, offset)), *(-abs(x) for x in offset), *(-x for x in offset)
