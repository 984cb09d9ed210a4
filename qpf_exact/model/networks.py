"""The connected networks that bonds form on a lattice: clusters, chains, planes or a framework."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpz_mat

from qpf_exact.model.lattices import Bond

_CLUSTERS = {1: "free spins", 2: "dimers", 3: "trimers", 4: "tetramers"}
_EXTENDED = {1: "chains", 2: "planes"}


class Network(NamedTuple):
    """A network is a set of the cell's sites that bonds connect, with all its translates.

    Attributes:
        cells: For each of its sites, a cell in which one connected copy of the network has that site.
        dimension: The number of directions in which that copy goes on for ever.
    """

    cells: dict[int, tuple[int, ...]]
    dimension: int


def networks(site_count: int, dimension: int, bonds: Iterable[Bond]) -> list[Network]:
    """Return the networks of a cell's sites.

    >>> networks(2, 1, [Bond("a", 0, 1, (-1,))])
    [Network(cells={0: (0,), 1: (-1,)}, dimension=0)]
    """
    steps: list[list[tuple[int, tuple[int, ...]]]] = [[] for _ in range(site_count)]
    for _, start, end, offset in bonds:
        steps[start].append((end, offset))
        steps[end].append((start, tuple(-step for step in offset)))
    found: list[Network] = []
    seen: set[int] = set()
    for root in range(site_count):
        if root in seen:
            continue
        cells, waiting, periods = {root: (0,) * dimension}, [root], {(0,) * dimension}
        for site in waiting:
            for other, offset in steps[site]:
                reached = tuple(a + b for a, b in zip(cells[site], offset, strict=True))
                if other not in cells:
                    cells[other] = reached
                    waiting.append(other)
                periods.add(tuple(a - b for a, b in zip(reached, cells[other], strict=True)))
        seen.update(cells)
        found.append(Network(cells, fmpz_mat(list(periods)).rank()))
    return found


def state_networks(found: Iterable[Network]) -> str:
    """Return the kinds of network in words, such as "chains and dimers"."""

    def name(rank: int, size: int) -> str:
        if rank:
            return _EXTENDED.get(rank, f"a {rank}D network")
        return _CLUSTERS.get(size, f"clusters of {size}")

    kinds = Counter((each.dimension, 0 if each.dimension else len(each.cells)) for each in found)
    return " and ".join(name(*kind) for kind in sorted(kinds, reverse=True))
