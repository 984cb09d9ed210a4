"""The lattice as a weighted graph, which guides the choice of windows and blocks."""

import heapq
import itertools
from collections.abc import Iterable

import numpy as np

from qpf_exact.bounds.real_axis.cell import Cell, Site, moved, shift_between


class BondGraph:
    """Two sites are joined if a term holds both. The strongest bond has weight 1.

    Attributes:
        origins: The sites of the cell at the origin.
        scale: The root mean square eigenvalue of the strongest term.
    """

    def __init__(self, cell: Cell) -> None:
        self.origins: list[Site] = [(*[0] * cell.directions, basis) for basis in range(len(cell.dims))]
        self._bonds: list[dict[Site, float]] = [{} for _ in cell.dims]
        sizes = [float(np.linalg.norm(op.to_numpy())) / op.size**0.5 for _, op in cell.terms]
        self.scale = max(sizes, default=0.0)
        for term, size in zip(cell.terms, sizes, strict=True):
            for start, end in itertools.permutations(term.sites, 2):
                (at,) = moved([end], shift_between(start, self.origins[0]))
                self._bonds[start[-1]][at] = self._bonds[start[-1]].get(at, 0.0) + size
        strongest = max((weight for bonds in self._bonds for weight in bonds.values()), default=0.0) or 1.0
        self._bonds = [{at: max(w / strongest, 1e-9) for at, w in each.items()} for each in self._bonds]
        self._known: dict[Site, dict[Site, float]] = {}

    def around(self, site: Site) -> dict[Site, float]:
        """Return the neighbours of a site, with the weights of the bonds."""
        if site not in self._known:
            bonds = self._bonds[site[-1]]
            self._known[site] = dict(zip(moved(bonds, site[:-1]), bonds.values(), strict=True))
        return self._known[site]

    def nearest(self, sites: Iterable[Site], count: int) -> list[Site]:
        """Return up to `count` sites, these first and then by distance. A weak bond is a long one."""
        queue, found = [(0.0, site) for site in sorted(sites)], dict[Site, None]()
        while queue and len(found) < count:
            distance, site = heapq.heappop(queue)
            if site not in found:
                found[site] = None
                for other, weight in self.around(site).items():
                    heapq.heappush(queue, (round(distance + 1.4 - np.log(weight), 6), other))
        return list(found)
