"""Choosing the order of the sites and the windows of the entropy inequality.

Free bosons that hop along the bonds stand in for the model, as their entropies cost next to nothing. A good
window is one that leaves its last site the least conditional entropy.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from qpf_exact.bounds.real_axis.cell import Cell, Fits, Site, moved, shift_between
from qpf_exact.bounds.real_axis.entropy_inequality import SiteOrder
from qpf_exact.certificates.provers.real_axis.bonds import BondGraph

_PATCH, _CANDIDATES = 150, 28
_HOPPING = 0.8  # the most that a site's hoppings add up to, over the chemical potential
_MOST_ORDERS = 24


class _Bosons:
    """The thermal state of free bosons on the sites near one."""

    def __init__(self, graph: BondGraph, centre: Site) -> None:
        self.sites = graph.nearest([centre], _PATCH)
        self._index = {site: k for k, site in enumerate(self.sites)}
        hopping = np.zeros((len(self.sites),) * 2)
        for site, k in self._index.items():
            for other, weight in graph.around(site).items():
                if other in self._index:
                    hopping[k, self._index[other]] = weight
        values, vectors = np.linalg.eigh(hopping * _HOPPING / max(hopping.sum(0).max(), 3.0))
        self._occupations = (vectors / np.expm1(1 - values)) @ vectors.T

    def conditional_entropies(self, windows: Sequence[Sequence[Site]]) -> list[float]:
        """Return S(first site | the others) for windows of one length."""
        slots = np.array([[self._index[site] for site in each if site in self._index] for each in windows])
        matrices = self._occupations[slots[:, :, None], slots[:, None, :]]
        whole, rest = (np.linalg.eigvalsh(each) for each in (matrices, matrices[:, 1:, 1:]))
        entropies = [((1 + n) * np.log1p(n) - n * np.log(n)).sum(1) for n in (whole, rest)]
        return list(entropies[0] - entropies[1])


def choose_windows(cell: Cell, graph: BondGraph, fits: Fits) -> tuple[SiteOrder, list[tuple[Site, ...]]]:
    """Return an order, and windows that hold every term that fits in one."""
    models = [_Bosons(graph, origin) for origin in graph.origins]
    tried: list[tuple[float, int, SiteOrder, list[tuple[Site, ...]]]] = []
    for order in _orders(cell, graph):
        windows, score = [], 0.0
        for origin, model in zip(graph.origins, models, strict=True):
            earlier = [site for site in model.sites if order.key(site) < order.key(origin)][:_CANDIDATES]
            seeds = _seeds(cell, order, origin, fits)
            grown = [_grown(seed, earlier, model, fits) for seed in seeds]
            windows += [tuple(sorted(each, key=order.key)) for each in grown]
            score += sum(model.conditional_entropies([each])[0] for each in grown) / len(grown)
        tried.append((round(score, 12), len(tried), order, windows))
    return min(tried)[2:]


def _orders(cell: Cell, graph: BondGraph) -> Iterator[SiteOrder]:
    """Yield sweeps along some directions, in which a site's height is the mean of its neighbours'."""
    count = len(cell.dims)
    yield SiteOrder((0,) * cell.directions, (0,) * count)
    if count > _MOST_ORDERS or cell.directions > 3:
        return
    laplacian, pull = np.zeros((count, count)), np.zeros((count, cell.directions))
    for origin in graph.origins:
        for other in graph.around(origin):
            laplacian[origin[-1], origin[-1]] += 1
            laplacian[origin[-1], other[-1]] -= 1
            pull[origin[-1]] += other[:-1]
    places = np.linalg.pinv(laplacian) @ pull
    directions = [each for each in itertools.product((0, 1, -1, 2), repeat=cell.directions) if any(each)]
    directions = [each for each in directions if next(filter(None, each)) > 0 and np.gcd.reduce(each) == 1]
    for direction in sorted(directions, key=lambda each: np.abs(each).sum())[: _MOST_ORDERS // count]:
        # The small tilt makes sites of one height follow each other along their row.
        slopes = 14400 * np.array(direction) + 12 ** np.arange(cell.directions)[::-1] * 12 // 2
        yield SiteOrder(tuple(slopes.tolist()), tuple(np.rint(places @ slopes).astype(int).tolist()))


def _seeds(cell: Cell, order: SiteOrder, origin: Site, fits: Fits) -> list[list[Site]]:
    """Return the fewest sets, as first fit finds them, that hold the terms which end at this site."""
    seeds = [[origin]]
    for term in cell.terms:
        last = max(term.sites, key=order.key)
        sites = moved(term.sites, shift_between(last, origin))
        if last[-1] == origin[-1] and fits(sites):
            home = next((each for each in seeds if fits([*dict.fromkeys([*each, *sites])])), None)
            if home is None:
                seeds.append(home := [origin])
            home += [site for site in sites if site not in home]
    return seeds


def _grown(seed: list[Site], earlier: list[Site], model: _Bosons, fits: Fits) -> list[Site]:
    """Return the seed with the most telling sites added one by one, and then exchanged while that helps."""

    def best_with_one_more(window: list[Site]) -> tuple[float, list[Site]] | None:
        allowed = {basis for basis in {site[-1] for site in earlier} if fits([*window, (basis,)])}
        options = [[*window, site] for site in earlier if site not in window and site[-1] in allowed]
        return min(zip(model.conditional_entropies(options), options, strict=True)) if options else None

    window = seed
    while found := best_with_one_more(window):
        window = found[1]
    for site in window[len(seed) :]:
        found = best_with_one_more([each for each in window if each != site])
        window = found[1] if found else window
    return window
