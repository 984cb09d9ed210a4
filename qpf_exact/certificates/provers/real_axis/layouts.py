"""Laying out a circuit: which sites each channel adds, acts on and watches.

Tiles are blocks alone. Stitched blocks do not touch, and the sites between them are added one by one.
"""

import itertools
import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from qpf_exact.bounds.real_axis.cell import Cell, Site, at_origin
from qpf_exact.bounds.real_axis.circuits import CircuitPlan, CircuitStep, Superlattice
from qpf_exact.certificates.provers.real_axis.bonds import BondGraph
from qpf_exact.errors import LimitError

Periods = tuple[tuple[int, ...], ...]

_TRIALS, _MOST_TILINGS = 600, 12
_TERMS_OF_A_TRY = 800  # a try plans the terms of one period once for each old site
_PATH_OF_TWO = 1 / 16  # of a bond's worth: about what it is at T = J for spin 1/2


class Layout(NamedTuple):
    lattice: Superlattice
    steps: list[CircuitStep]


def tiles(cell: Cell, graph: BondGraph, size: int) -> list[Layout]:
    """Return blocks of up to `size` sites with several periods, by the bonds that they cut."""
    best: dict[Periods, Layout] = {}
    for each in sorted(_trials(cell, graph, size, is_stitched=False), key=lambda each: _loss(graph, each)):
        best.setdefault(each.lattice.periods, each)
    return list(best.values())[:_MOST_TILINGS]


def stitched(cell: Cell, graph: BondGraph, size: int, tries: int, tick: Callable[[], None]) -> Layout | None:
    """Return the best stitched blocks whose states have up to `size` sites, of about so many completed."""
    trials = _trials(cell, graph, size, is_stitched=True) if tries and size > 2 else ()
    best, least, budget = None, math.inf, tries * _TERMS_OF_A_TRY
    for hoped, hope in sorted(((_loss(graph, each), each) for each in trials), key=lambda pair: pair[0]):
        if budget < 0 or hoped >= least:
            break
        budget -= len(cell.terms) * hope.lattice.cells * (1 + sum(len(step.old) for step in hope.steps))
        if (found := _within_size(cell, hope, size, tick)) and (loss := _loss(graph, found)) < least:
            best, least = found, loss
    return best if best and any(step.old for step in best.steps) else None


def _within_size(cell: Cell, hope: Layout, size: int, tick: Callable[[], None]) -> Layout | None:
    """Return the layout with as many old sites, and then watched ones, as keep its states small."""
    steps = [replace(step, old=(), watched=()) for step in hope.steps]

    def accepts(number: int, step: CircuitStep) -> bool:
        tick()
        try:
            tried = [*steps[:number], step, *steps[number + 1 :]]
            CircuitPlan(cell, hope.lattice, tried, lambda sites: len(sites) <= size)
        except LimitError:
            return False
        steps[number] = step
        return True

    if not accepts(0, steps[0]):
        return None
    for number, wanted in enumerate(hope.steps):
        if wanted.old and not accepts(number, replace(wanted, watched=())):
            for site in wanted.old:
                accepts(number, replace(steps[number], old=(*steps[number].old, site)))
    for number, wanted in enumerate(hope.steps):
        for site in wanted.watched[: size - len(steps[number].touched)] if steps[number].old else ():
            accepts(number, replace(steps[number], watched=(*steps[number].watched, site)))
    return Layout(hope.lattice, steps)


def _trials(cell: Cell, graph: BondGraph, size: int, *, is_stitched: bool) -> Iterator[Layout]:
    """Yield random layouts, in which a channel acts on all earlier neighbours and watches all of theirs."""
    chance = random.Random(0)
    most_cells = max(1, (2 * size if is_stitched else size) // len(cell.dims))
    for _ in range(max(1, min(_TRIALS, size ** (2 + is_stitched), 6 * _TRIALS // len(cell.dims)))):
        periods = _random_periods(
            cell.directions, chance.randint((most_cells + 1) // 3 or 1, most_cells), chance
        )
        lattice = Superlattice(periods, cell)
        free = [(*shift, basis) for shift in lattice.shifts() for basis in range(len(cell.dims))]
        chance.shuffle(free)
        blocks: list[list[Site]] = []
        taken: set[Site] = set()
        for seed in free:
            largest = chance.randint((size + 1) // 2, size) if is_stitched else size
            if block := _block(graph, lattice, seed, taken, largest, chance, is_stitched):
                blocks.append(block)
                taken |= set(map(lattice.reduced, block))
        steps = [CircuitStep(tuple(block), (), (), k) for k, block in enumerate(blocks)]
        for site in (each for each in free if each not in taken):
            near = sorted(graph.around(site), key=graph.around(site).__getitem__, reverse=True)
            classes = [lattice.reduced(each) for each in near]
            old = [
                each for k, each in enumerate(near) if classes[k] in taken and classes[k] not in classes[:k]
            ]
            beyond = Counter(other for each in old for other in graph.around(each) if other not in old)
            watched = [each for each, _ in beyond.most_common() if lattice.reduced(each) in taken]
            steps.append(CircuitStep((site,), tuple(old), tuple(watched), len(steps)))
            taken.add(site)
        yield Layout(lattice, steps)


def _random_periods(directions: int, cells: int, chance: random.Random) -> Periods:
    diagonal = []
    for _ in range(directions - 1):
        diagonal.append(chance.choice([k for k in range(1, cells + 1) if cells % k == 0]))
        cells //= diagonal[-1]
    diagonal.append(cells)
    return tuple(
        tuple(chance.randrange(diagonal[j]) if j < k else length * (j == k) for j in range(directions))
        for k, length in enumerate(diagonal)
    )


def _block(
    graph: BondGraph,
    lattice: Superlattice,
    seed: Site,
    taken: set[Site],
    size: int,
    chance: random.Random,
    is_apart: bool,
) -> list[Site]:
    """Return a block grown along its strongest bonds. If `is_apart`, it touches no other block."""
    block: list[Site] = []
    used, pull = set(taken), {seed: 0.0}
    while pull and len(block) < size:
        site = max(pull, key=lambda each: pull[each] + chance.random() / 4)
        del pull[site]
        own, outside = lattice.reduced(site), [each for each in graph.around(site) if each not in block]
        if own in used or (is_apart and any(lattice.reduced(each) in {own, *used} for each in outside)):
            continue
        block.append(site)
        used.add(own)
        for other in outside:
            pull[other] = pull.get(other, 0.0) + graph.around(site)[other] ** 2
    return block


def _loss(graph: BondGraph, layout: Layout) -> float:
    """Return a guess at what the layout loses for each site, in units of what a bond is worth.

    It loses the bonds that no channel sees, the paths of two bonds by which a new site would have joined two
    blocks, and those by which it reaches a site that is not watched.
    """
    reduced, home = layout.lattice.reduced, dict[Site, tuple[int, Site]]()
    lost, unwatched, paths = 0.0, 0.0, defaultdict[object, float](float)
    for number, step in enumerate(layout.steps):
        for site in step.new:
            for other, weight in graph.around(site).items():
                if other not in step.touched:
                    lost += weight**2 * (
                        1 if reduced(other) in home else 0.5 * (reduced(other) in map(reduced, step.new))
                    )
        bonds = graph.around(step.new[0])
        for site in step.old:
            for other, weight in graph.around(site).items():
                if reduced(other) in home and other not in step.old and other not in step.watched:
                    unwatched += (bonds[site] * weight) ** 2
        for pair in itertools.combinations(sorted(step.old), 2):
            (first, at), (second, other_at) = home[reduced(pair[0])], home[reduced(pair[1])]
            is_one_block = first == second and at_origin((at, other_at)) == at_origin(pair)
            if not is_one_block and pair[1] not in graph.around(pair[0]):
                paths[at_origin(pair), reduced(pair[0])] += bonds[pair[0]] * bonds[pair[1]]
        home |= {reduced(site): (number, site) for site in step.new}
    second_order = unwatched + sum(each * each for each in paths.values())
    return (lost + second_order * _PATH_OF_TWO) / layout.lattice.site_count
