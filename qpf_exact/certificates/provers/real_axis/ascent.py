"""Finding a circuit's channels: Petz's maps for a start, and then gradient ascent on the bound itself."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from qpf_exact.bounds.diagonalisation.limbs import Array
from qpf_exact.bounds.real_axis.cell import Cell, Charges, Fits, Site
from qpf_exact.bounds.real_axis.channels import Channels
from qpf_exact.bounds.real_axis.circuits import CircuitPlan
from qpf_exact.bounds.real_axis.spaces import MatrixSpace
from qpf_exact.bounds.real_axis.stored import StoredMatrix
from qpf_exact.certificates.provers.real_axis.floats import (
    Diagonalised,
    above_noise,
    adjoint,
    embedded,
    entries_of,
    product,
    sum_of_terms,
    traced,
)
from qpf_exact.certificates.provers.real_axis.layouts import Layout

Pins = Callable[[Site], int]
"""A basis state for each site. The starting state leans towards it, and so may break a symmetry."""

_WIDEST_SPECTRUM = 24.0  # of a starting state's logarithm, so that floats can invert its marginals


class CircuitProblem:
    """A circuit whose matrices are still to be chosen.

    Attributes:
        work: The sum of the cubes of the block sizes of all its states.
    """

    def __init__(self, cell: Cell, charges: Charges, layout: Layout, fits: Fits) -> None:
        self._cell, self._charges, (self._lattice, steps) = cell, charges, layout
        self._steps, self.plan = tuple(steps), CircuitPlan(cell, self._lattice, steps, fits)
        self.spaces = [charges.space(node.sites) for node in self.plan.nodes]
        self.work = sum(space.work for space in self.spaces)
        self._users = list({step.matrix: step for step in steps}.values())
        self._energies: dict[int, Array] = {}

    def start(
        self, beta: float, surroundings: Callable[[Sequence[Site]], list[Site]], pins: Pins | None
    ) -> list[Array]:
        """Return Petz's maps: the square roots of thermal states on each step's sites, normalised."""
        matrices = []
        for step in self._users:
            sites = [*dict.fromkeys([*step.touched, *surroundings(step.touched)])]
            space, exponent = (
                self._charges.space(sites),
                -beta * sum_of_terms(self._cell, self._charges, sites),
            )
            for slot, site in enumerate(sites if pins else ()):
                rows, columns = space.part((slot,)).entries
                is_pinned = (rows == columns) & (rows == (pins and pins(site)))
                exponent += embedded(space, (slot,), is_pinned * (1 + abs(beta)))
            form = Diagonalised(space, exponent)
            warming = min(1.0, _WIDEST_SPECTRUM / (form.highest - form.lowest or 1.0))
            state = form.mapped(lambda values: np.exp((values - form.highest) * warming))  # noqa: B023
            slots = tuple(range(len(step.touched)))
            marginal = Diagonalised(space.part(slots), traced(space, slots, state))
            matrices.append(_Normalised(marginal.space, len(step.old), marginal.mapped(_root)).matrix)
        return matrices

    def ascend(
        self, matrices: list[Array], beta: float, rounds: int, tolerance: float, tick: Callable[[], None]
    ) -> tuple[float, list[Array]]:
        """Return entropy less β times energy per cell, with the better matrices that give it."""
        counts = np.bincount([step.matrix for step in self._steps])
        # With these scales the bound is about equally curved in every direction.
        scales = [
            np.sqrt(self._charges.space(step.old).dimension / count)
            for step, count in zip(self._users, counts, strict=True)
        ]
        ends, size = np.cumsum([len(each) for each in matrices])[:-1], 4 + abs(beta)
        kind = np.result_type(*matrices, *self._terms().values())
        best: list[tuple[float, list[Array]]] = []
        history: list[float] = []

        def packed(parts: Sequence[Array], power: int) -> Array:
            return np.concatenate(
                [a * b**power for a, b in zip(parts, scales, strict=True)], dtype=kind
            ).view(float)

        def cost(point: Array) -> tuple[float, Array]:
            tick()
            given = [a * b for a, b in zip(np.split(point.view(kind), ends), scales, strict=True)]
            channels = [
                _Normalised(self._charges.space(step.touched), len(step.old), matrix)
                for step, matrix in zip(self._users, given, strict=True)
            ]
            value, slopes = self._bound([each.matrix for each in channels], beta)
            if not best or value > best[0][0]:
                best[:] = [(value, [each.matrix for each in channels])]
            history.append(best[0][0])
            if len(history) >= rounds or (len(history) > 5 and history[-1] - history[-5] < tolerance * cells):
                raise _Settled
            return -value / size, -packed(
                [a.pulled_back(b) for a, b in zip(channels, slopes, strict=True)], 1
            ) / size

        cells = self._lattice.cells
        with suppress(_Settled):
            minimize(
                cost, packed(matrices, -1), jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 1e-13}
            )
        return best[0][0] / cells, best[0][1]

    def witnesses(self, matrices: Sequence[Array], bits: int) -> Channels:
        stored = tuple(StoredMatrix.near(each, -bits) for each in matrices)
        return Channels(self._charges, self._lattice.periods, self._steps, stored)

    def _terms(self) -> dict[int, Array]:
        """Return the sum of the terms that are read from each node."""
        if not self._energies:
            for term, node, slots in self.plan.energies:
                part = embedded(
                    self.spaces[node], slots, entries_of(self.spaces[node].part(slots), term.operator)
                )
                self._energies[node] = self._energies.get(node, 0) + part
        return self._energies

    def _bound(self, matrices: Sequence[Array], beta: float) -> tuple[float, list[Array]]:
        """Return the bound for one period, and its gradient in each matrix."""
        nodes, spaces = self.plan.nodes, self.spaces
        states: list[Array] = []
        kept = []
        for node, space in zip(nodes, spaces, strict=True):
            parts = [traced(spaces[each.node], each.kept, states[each.node]) for each in node.factors]
            placed = [
                embedded(space, each.slots, part) for each, part in zip(node.factors, parts, strict=True)
            ]
            before = _product(space, placed)
            channel = half = None
            if node.step is not None:
                channel = embedded(space, node.step_slots, matrices[self._steps[node.step].matrix])
                half = channel if before is None else product(space, channel, before)
                before = product(space, half, adjoint(space, channel))
            assert before is not None
            states.append(before)
            kept.append((parts, placed, channel, half))
        pulls = {node: -beta * terms for node, terms in self._terms().items()}
        value = float(sum(np.vdot(pull, states[node]).real for node, pull in pulls.items()))
        slopes, gains = [np.zeros_like(each) for each in matrices], set(self.plan.gains)
        for number in reversed(range(len(nodes))):
            node, space, (parts, placed, channel, half) = nodes[number], spaces[number], kept[number]
            pull = pulls.pop(number, np.zeros(space.length))
            if number in gains:
                log = Diagonalised(space, states[number]).log()
                value, pull = value - float(np.vdot(log, states[number]).real), pull - log
            if node.step is not None and channel is not None and half is not None:
                index = self._steps[node.step].matrix
                slopes[index] = slopes[index] + 2 * traced(space, node.step_slots, product(space, pull, half))
                if node.factors:
                    pull = product(space, adjoint(space, channel), product(space, pull, channel))
            for k, (factor, part) in enumerate(zip(node.factors, parts, strict=True)):
                others = _product(space, [pull, *placed[:k], *placed[k + 1 :]])
                assert others is not None
                own = traced(space, factor.slots, others)
                if number in gains:
                    log = Diagonalised(space.part(factor.slots), part).log()
                    value, own = value + float(np.vdot(log, part).real), own + log
                pulls[factor.node] = pulls.get(factor.node, 0) + embedded(
                    spaces[factor.node], factor.kept, own
                )
        return value, slopes


class _Settled(Exception):
    """The ascent has had its rounds, or gains no more."""


class _Normalised:
    """A matrix times the factor on its old sites that makes it a channel."""

    def __init__(self, space: MatrixSpace, old: int, given: Array) -> None:
        self._space, self._slots, self._given = space, tuple(range(old)), given
        square = traced(space, self._slots, product(space, adjoint(space, given), given))
        self._form = Diagonalised(space.part(self._slots), square)
        self._factor = embedded(space, self._slots, self._form.mapped(lambda values: 1 / _root(values)))
        self.matrix = product(space, given, self._factor)

    def pulled_back(self, slope: Array) -> Array:
        """Return the gradient in the given matrix, from that in the channel's."""
        space, part = self._space, self._form.space
        inner = traced(space, self._slots, product(space, adjoint(space, self._given), slope))
        blocks = []
        for values, vectors, block in zip(
            self._form.values, self._form.vectors, part.split(inner), strict=True
        ):
            roots = _root(values)
            differences = -1 / (np.outer(roots, roots) * np.add.outer(roots, roots))  # divided, of 1/√x
            turned = vectors.conj().T @ (block + block.conj().T) @ vectors
            blocks.append(vectors @ (turned * differences) @ vectors.conj().T)
        through = embedded(space, self._slots, part.joined(blocks))
        return np.asarray(product(space, slope, self._factor) + product(space, self._given, through))


def _root(values: Array) -> Array:
    return np.sqrt(above_noise(values))


def _product(space: MatrixSpace, matrices: Sequence[Array]) -> Array | None:
    total = None
    for each in matrices:
        total = each if total is None else product(space, total, each)
    return total
