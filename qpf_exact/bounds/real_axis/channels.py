"""A lower bound for every model, from a state that channels build. See docs/proofs/channels.md."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from flint import arb

from qpf_exact.bounds.balls import require, within
from qpf_exact.bounds.real_axis.cell import Cell, Charges, LatticeTerm, ball_of
from qpf_exact.bounds.real_axis.circuits import CircuitPlan, CircuitStep, StateNode, Superlattice
from qpf_exact.bounds.real_axis.eigenvalues import entropy
from qpf_exact.bounds.real_axis.matrices import MatrixBall
from qpf_exact.bounds.real_axis.spaces import MatrixSpace
from qpf_exact.bounds.real_axis.stored import StoredMatrix
from qpf_exact.progress import Progress

_STAGE = "confirming the trial state"


class TrialState(NamedTuple):
    """Balls around a lower bound on a state's entropy per cell, and around its energy per cell."""

    entropy: arb
    energy: arb


class _Approximation(NamedTuple):
    """An exact matrix, and how far it is from what it stands for."""

    near: MatrixBall
    error: arb


@dataclass(frozen=True)
class Channels:
    """A circuit that builds a state of the whole lattice from nothing. One step alone makes blocks.

    Attributes:
        periods: Rows that generate the translations with which every step repeats.
    """

    charges: Charges
    periods: tuple[tuple[int, ...], ...]
    steps: tuple[CircuitStep, ...]
    matrices: tuple[StoredMatrix, ...]

    def trial_state(self, cell: Cell, progress: Progress) -> TrialState:
        self.charges.check(cell)
        lattice = Superlattice(self.periods, cell)
        plan = CircuitPlan(cell, lattice, self.steps, self.charges.fit)
        states = self._states(plan, progress)
        gain = arb()
        for number in plan.gains:
            progress(_STAGE, None)
            gain += entropy(*states[number])
            for factor in plan.nodes[number].factors:
                gain -= entropy(*_marginal(states[factor.node], factor.kept))
        energy = arb()
        for term, number, slots in plan.energies:
            progress(_STAGE, None)
            energy += self._mean(term, _marginal(states[number], slots))
        return TrialState(gain / lattice.cells, energy / lattice.cells + cell.constant.enclosure().real)

    def _states(self, plan: CircuitPlan, progress: Progress) -> list[_Approximation]:
        """Return each node's state, with its error in the trace norm."""
        channels: dict[Hashable, _Approximation] = {}
        states: list[_Approximation] = []
        for node in plan.nodes:
            progress(_STAGE, None)
            space = self.charges.space(node.sites)
            state, growth = _product(node, space, states)
            if node.step is not None:
                step = self.steps[node.step]
                require(0 <= step.matrix < len(self.matrices), "a step names no matrix")
                own = space.part(node.step_slots)
                if (key := (step.matrix, own.charges, len(step.old))) not in channels:
                    channels[key] = _normalised(self.matrices[step.matrix].general(own), len(step.old))
                matrix, defect = channels[key]
                placed = matrix.embedded(space, node.step_slots)
                state = (placed if state is None else placed @ state) @ placed.adjoint()
                growth *= (1 + defect) * (1 + defect)
            assert state is not None
            states.append(_Approximation(state.midpoint(), growth - 1 + state.radius * space.dimension))
        return states

    def _mean(self, term: LatticeTerm, state: _Approximation) -> arb:
        operator = ball_of(term, self.charges)
        trace = (operator @ state.near).traced(())
        middle = arb(float(trace.integers[0].real)) * arb((1, trace.exponent))
        return middle + within(trace.radius + state.error * operator.norm)


def _product(
    node: StateNode, space: MatrixSpace, states: list[_Approximation]
) -> tuple[MatrixBall | None, arb]:
    """Return the product of the node's factors, if it has any, and 1 plus its error in the trace norm."""
    state, growth = None, arb(1)
    for factor in node.factors:
        near, error = _marginal(states[factor.node], factor.kept)
        placed = near.embedded(space, factor.slots)
        state, growth = placed if state is None else state @ placed, growth * (1 + error)
    return state, growth


def _marginal(state: _Approximation, kept: tuple[int, ...]) -> _Approximation:
    part = state.near.traced(kept)
    return _Approximation(part.midpoint(), state.error + part.radius * part.space.dimension)


def _normalised(matrix: MatrixBall, old: int) -> _Approximation:
    """Return a V near the matrix, and how far the trace of V†V over the new sites is from 1.

    Floats propose the factor that puts right what storing the matrix in few digits has spoiled.
    """
    slots = tuple(range(old))
    square = (matrix.adjoint() @ matrix).traced(slots)
    forms = [np.linalg.eigh(block * 2.0**square.exponent) for block in square.space.split(square.integers)]
    require(all(values[0] > 0.5 and values[-1] < 2 for values, _ in forms), "a matrix is far from a channel")
    root = square.space.joined((vectors * values**-0.5) @ vectors.conj().T for values, vectors in forms)
    matrix = (matrix @ MatrixBall.near(square.space, root).embedded(matrix.space, slots)).midpoint()
    defect = ((matrix.adjoint() @ matrix).traced(slots) - MatrixBall.identity(square.space)).norm
    require(defect < 0.5, "a matrix is far from a channel")
    # V†V is positive, so its norm is at most the dimension traced out times that of its partial trace.
    norm = (matrix.space.dimension // square.space.dimension * (1 + defect)).sqrt().upper()
    return _Approximation(replace(matrix, known_norm=min(norm, matrix.norm)), defect)
