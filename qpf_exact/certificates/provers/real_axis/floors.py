"""The search for a trial state at any β, at each step of effort."""

import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from qpf_exact.bounds.diagonalisation.limbs import Array
from qpf_exact.bounds.real_axis.bound import RealAxis
from qpf_exact.bounds.real_axis.cell import Cell, Fits, Site, moved
from qpf_exact.bounds.real_axis.circuits import Superlattice
from qpf_exact.certificates.provers.real_axis import layouts
from qpf_exact.certificates.provers.real_axis.ascent import CircuitProblem, Pins
from qpf_exact.certificates.provers.real_axis.chains import chain
from qpf_exact.certificates.provers.real_axis.effort import Effort
from qpf_exact.certificates.provers.real_axis.lattice import SearchedLattice, conserved_charges, fitting
from qpf_exact.errors import LimitError

_STAGE = "searching for a trial state"
_WORK_OF_ASCENT = 50  # times that of the largest matrix
_LEAST_ROUNDS, _MOST_ROUNDS = 4, 40


class _Design(NamedTuple):
    """A circuit to climb on, the one whose witnesses its matrices become, and the order to start from."""

    climbed: CircuitProblem
    stored: CircuitProblem
    pins: Pins | None


class ChannelSearch:
    """Finds trial states of one lattice."""

    is_upper, rounding = False, 2e-7

    def __init__(self, lattice: SearchedLattice) -> None:
        self._lattice, self._cell, self._charges = lattice, lattice.cell, conserved_charges(lattice.cell)
        self._designs: dict[int, list[_Design]] = {}
        self._found: dict[tuple[int, fmpq], RealAxis | None] = {}

    def climb(self, effort: Effort, beta: fmpq, width: float) -> RealAxis | None:
        if (effort.spins, beta) not in self._found:
            self._found[effort.spins, beta] = self._best(effort, beta, width)
        return self._found[effort.spins, beta]

    def _best(self, effort: Effort, beta: fmpq, width: float) -> RealAxis | None:
        """Return the best of the designs. Each gets a few rounds, and the one that leads gets the rest."""
        at, tick = self._lattice.reduced_beta(beta), self._lattice.ticker(_STAGE)
        fits, tolerance = fitting(effort, self._charges, self._cell), width * 1e-3 * len(self._cell.dims)
        if effort.spins not in self._designs:
            self._designs[effort.spins] = list(self._designed(effort, fits))
        found: list[tuple[float, list[Array], _Design]] = []
        for design in self._designs[effort.spins]:
            start = design.climbed.start(at, lambda sites: self._surroundings(sites, fits), design.pins)
            found.append((*design.climbed.ascend(start, at, _LEAST_ROUNDS, tolerance, tick), design))
        if not found:
            return None
        _, matrices, (climbed, stored, _) = max(found, key=lambda each: each[0])
        rounds = min(_MOST_ROUNDS, _WORK_OF_ASCENT * effort.work // climbed.work)
        if climbed is not stored:
            tolerance /= 1000  # a chain gains so much at each step of effort that the last width says little
        if rounds > _LEAST_ROUNDS:
            matrices = climbed.ascend(matrices, at, rounds, tolerance, tick)[1]
        # Rounding costs the square of the error, since the bound is near its maximum.
        size = max(map(len, matrices)) * (1 + abs(at))
        return RealAxis(
            channels=(stored.witnesses(matrices, min(40, round(math.log2(size / tolerance) / 2) + 1)),)
        )

    def _designed(self, effort: Effort, fits: Fits) -> Iterator[_Design]:
        cell, graph, tick = self._cell, self._lattice.graph, self._lattice.ticker("laying out channels")
        largest = (*graph.origins[0][:-1], int(np.argmax(cell.dims)))
        size = max(count for count in range(effort.spins + 1) if fits([largest] * count) or not count)
        if not size:
            return
        tiles = layouts.tiles(cell, graph, size)
        orders = [(*_classical_order(cell, each.lattice), each) for each in tiles]
        _, pins, ordered = min(orders, key=lambda each: each[0])
        wanted = [(tiles[0], tiles[0], None), (ordered, ordered, pins)]
        if cell.directions == 1 and (long := chain(cell, size, 6 * effort.spins)):
            wanted.append((chain(cell, size, 0) or long, long, None))
        elif stitched := layouts.stitched(cell, graph, size, effort.layouts, tick):
            wanted.append((stitched, stitched, None))
        for climbed, stored, start in wanted:
            try:
                problem = CircuitProblem(cell, self._charges, climbed, fits)
                is_same = stored is climbed
                yield _Design(
                    problem, problem if is_same else CircuitProblem(cell, self._charges, stored, fits), start
                )
            except LimitError:  # a term reaches so far that its states are too large
                continue

    def _surroundings(self, sites: Sequence[Site], fits: Fits) -> list[Site]:
        found = list(sites)
        for site in self._lattice.graph.nearest(sites, len(sites) + 8)[len(sites) :]:
            if fits([*found, site]):
                found.append(site)
        return found


def _classical_order(cell: Cell, lattice: Superlattice) -> tuple[float, Pins]:
    """Return a periodic product of basis states with a low energy, and that energy per cell."""
    terms = [
        (
            tuple(map(lattice.reduced, moved(sites, shift))),
            operator.to_numpy().diagonal().real.reshape(operator.dims),
        )
        for sites, operator in cell.terms
        for shift in lattice.shifts()
    ]
    classes = [(*shift, basis) for shift in lattice.shifts() for basis in range(len(cell.dims))]
    touching = {site: [term for term in terms if site in term[0]] for site in classes}
    chance, found = random.Random(0), []

    def energy(chosen: Sequence[tuple[tuple[Site, ...], Array]], state: dict[Site, int]) -> float:
        return float(sum(values[tuple(state[site] for site in sites)] for sites, values in chosen))

    for attempt in range(6):
        state = {site: chance.randrange(cell.dims[site[-1]]) if attempt else 0 for site in classes}
        for site in classes * 3:
            digits = range(cell.dims[site[-1]])
            state[site] = min(digits, key=lambda digit: energy(touching[site], state | {site: digit}))
        found.append((round(energy(terms, state) / lattice.cells, 9), state))
    lowest, state = min(found, key=lambda each: each[0])
    return lowest, lambda site: state[lattice.reduced(site)]
