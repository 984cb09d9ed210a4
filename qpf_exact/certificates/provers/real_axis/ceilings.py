"""The search for the entropy inequality at any β and source, at each step of effort."""

import math
from typing import NamedTuple

import numpy as np
from flint import fmpq

from qpf_exact.bounds.diagonalisation.limbs import Array
from qpf_exact.bounds.quantities import LOG_Z, Quantity
from qpf_exact.bounds.real_axis import sides
from qpf_exact.bounds.real_axis.bound import RealAxis
from qpf_exact.bounds.real_axis.entropy_inequality import EntropyInequality
from qpf_exact.bounds.rounding import round_down
from qpf_exact.certificates.provers.real_axis.effort import Effort
from qpf_exact.certificates.provers.real_axis.lattice import (
    SearchedLattice,
    conserved_charges,
    fitting,
    unit_of,
)
from qpf_exact.certificates.provers.real_axis.markov import Iterate, MarkovProblem
from qpf_exact.certificates.provers.real_axis.windows import choose_windows
from qpf_exact.errors import NotCertifiableError

_STAGE = "solving for the entropy inequality"
_WIDEST_SPECTRUM = 34.0  # of a window's exponent, so that floats still tell its least probabilities
_MEMORY, _DAMPING, _GAIN = 10, 0.6, 10.0  # of Anderson's method, and of the step where nothing is anchored
_MOST_ROUNDS, _ROUNDS_PER_LOOK = 60, 5


class _Solved(NamedTuple):
    place: tuple[float, float]  # β and the source, in their units
    logs: Array


class EntropySearch:
    """Finds ceilings of one lattice, under sources on one quantity if that is a mean."""

    is_upper, rounding = True, 1e-7

    def __init__(self, lattice: SearchedLattice, quantity: Quantity = LOG_Z) -> None:
        self._lattice, self._quantity = lattice, quantity
        source = sides.source_of(lattice.system, quantity)
        self.source_unit = unit_of(source) if source else fmpq(1)
        self._cells = [lattice.cell, *([source.times(1 / self.source_unit)] if source else [])]
        self._charges = conserved_charges(*self._cells)
        self._problems: dict[int, tuple[MarkovProblem, list[Array], list[float]]] = {}
        self._last: dict[int, _Solved] = {}
        self._found: dict[tuple[int, fmpq, fmpq], EntropyInequality] = {}

    def climb(self, effort: Effort, beta: fmpq, width: float) -> RealAxis:
        return RealAxis(entropy_inequalities=(self.at(effort, beta, fmpq(0), width),))

    def at(self, effort: Effort, beta: fmpq, source: fmpq, width: float) -> EntropyInequality:
        """Return witnesses whose own errors are small beside `width`, at a smaller β if need be."""
        problem, _, spans = self._problem(effort)
        units = self._lattice.unit, self.source_unit
        span = sum(
            abs(a) * b * fmpq(*c.as_integer_ratio())
            for a, b, c in zip((beta, source), units, spans, strict=False)
        )
        if span > int(_WIDEST_SPECTRUM):
            beta, source = (round_down(each * int(_WIDEST_SPECTRUM) / span, 3) for each in (beta, source))
        if (key := (effort.spins, beta, source)) not in self._found:
            place = float(beta * units[0]), float(source * units[1])
            exponent = self._placed_at(effort.spins, place)
            best = self._solve(effort.spins, problem, exponent, place, width)
            bits = min(44, 20 - round(math.log2(width))) if problem.has_flat_classes else 44
            self._found[key] = problem.witnesses(best, exponent, beta, source, bits)
        return self._found[key]

    def _problem(self, effort: Effort) -> tuple[MarkovProblem, list[Array], list[float]]:
        """Return the windows, and for H and the source their coefficients and their widest spectrum there."""
        if effort.spins not in self._problems:
            # The sum only says which sets of sites have terms. Were one to cancel, it would lie in no window.
            shapes = self._cells[0].plus(self._cells[-1].times(fmpq(1, 7919)))
            fits = fitting(effort, self._charges, *self._cells)
            problem = MarkovProblem(self._charges, *choose_windows(shapes, self._lattice.graph, fits))
            placed = [problem.placed(cell) for cell in self._cells]
            self._problems[effort.spins] = problem, placed, list(map(problem.widest_spectrum, placed))
        return self._problems[effort.spins]

    def _solve(
        self, key: int, problem: MarkovProblem, placed: Array, place: tuple[float, float], width: float
    ) -> Iterate:
        """Return the best iterate, starting from the last solution if that is near."""
        logs, last = problem.first_logs(placed), self._last.get(key)
        if last and math.dist(last.place, place) < 0.3 * math.hypot(*place):
            logs = last.logs + (logs - problem.first_logs(self._placed_at(key, last.place)))
        # Entropy is nearly flat in what no window anchors. A little of the earlier sites' own makes it stiff.
        softness = min(width / 300, 1e-3) if problem.has_flat_classes else 0.0
        tick = self._lattice.ticker(_STAGE)
        # With no flat class the next step of effort gains far more, so the present width says little.
        tolerance = len(self._cells[0].dims) * width / (100 if problem.has_flat_classes else 1e5)
        mixer, gain = _Mixer(_MEMORY, _DAMPING if problem.has_flat_classes else 1.0), _GAIN
        looks: list[tuple[float, Iterate, Array]] = []
        for done in range(_MOST_ROUNDS + 1):
            tick()
            found = problem.iterate(logs, placed, softness, gain)
            size = float(np.linalg.norm(found.step))
            is_settled = size < max(tolerance / 30, 1e-13)
            if not math.isfinite(size):
                break
            if is_settled or done % _ROUNDS_PER_LOOK == _ROUNDS_PER_LOOK - 1:
                looks.append((problem.bound(found), found, logs))
                values = [each[0] for each in looks]
                if is_settled or (len(looks) > 1 and max(values[-2:]) - min(values) < tolerance / 2):
                    break
                if gain == _GAIN and values[-1] > min(values) + 5 * tolerance:
                    # Near a phase transition the bold steps run away, and short plain ones do better.
                    mixer, gain = _Mixer(1, _DAMPING / 2), _GAIN / 3
                    logs = min(looks, key=lambda each: each[0])[2]
                    continue
            logs = mixer.mixed(logs, found.step)
        if not looks:
            raise NotCertifiableError("the search for the entropy inequality failed")
        _, best, logs = min(looks, key=lambda each: each[0])
        self._last[key] = _Solved(place, logs)
        return best

    def _placed_at(self, key: int, place: tuple[float, float]) -> Array:
        parts = zip((1, -1), place, self._problems[key][1], strict=False)
        return np.asarray(sum(sign * at * part for sign, at, part in parts))


class _Mixer:
    """Anderson's method: the mix of the last few points whose steps most nearly cancel."""

    def __init__(self, memory: int, damping: float) -> None:
        self._memory, self._damping = memory, damping
        self._points: list[Array] = []
        self._steps: list[Array] = []

    def mixed(self, point: Array, step: Array) -> Array:
        self._points = [*self._points, point + self._damping * step][-self._memory :]
        self._steps = [*self._steps, step][-self._memory :]
        products = np.array([[np.vdot(a, b).real for a in self._steps] for b in self._steps])
        shares = np.linalg.solve(products + 1e-10 * np.diag(np.diag(products)), np.ones(len(products)))
        return np.asarray(sum(a * b for a, b in zip(shares / shares.sum(), self._points, strict=True)))
