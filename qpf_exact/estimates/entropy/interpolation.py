"""The entropy s between the ground-state energy e₀ and the energy e_∞ at infinite temperature.

The variable is w = (e − e₀)/depth, with depth = e_∞ − e₀. So ds/dw = β × depth.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from qpf_exact.errors import LimitError
from qpf_exact.estimates.entropy import power_series
from qpf_exact.estimates.entropy.power_series import BITS, Floats, pole_free_approximants
from qpf_exact.model.numbers.balls import working_precision
from qpf_exact.progress import Progress

FEWEST_KEPT = 2

_GRID = np.concatenate([np.geomspace(1e-9, 0.02, 16, endpoint=False), np.linspace(0.02, 1, 50)])[None]
_COLDEST_LOG_W, _MOST_STEPS = -600.0, 60
_DEPTHS = np.geomspace(0.2, 2.5, 192)  # in units of the depth that a Gaussian density of states would have
_BEST_REFINED, _FINE_STEPS = 3, 8
_FAR, _NEAR = 1e-2, 1e-6  # distances between two entropies, as shares of s_∞, past which no more counts


class EnergySeries:
    """The series of β and of the entropy in e − e_∞, from that of log Z per site.

    Attributes:
        hottest: The energy e_∞.
        log_dimension: The entropy s_∞ there.
        usual_depth: The depth at which the entropy's parabola at e_∞ would reach 0.
    """

    def __init__(self, log_z: Sequence[fmpq], log_dimension: float) -> None:
        if not log_z[2]:
            raise LimitError("the entropy method needs an energy that changes with the temperature")
        self.hottest, self.log_dimension = -float(log_z[1]), log_dimension
        self.usual_depth = 2 * math.sqrt(float(log_z[2]) * log_dimension)
        self._beta = power_series.inverted([fmpq(0), *(-n * c for n, c in enumerate(log_z) if n > 1)])
        self._order = len(log_z) - 1

    def entropy(self, depth: float) -> list[arb]:
        """Return the series of s/s_∞ in w − 1."""
        terms = (self._beta[n - 1] / n * arb(depth) ** n for n in range(1, self._order + 1))
        return [arb(1), *(each / self.log_dimension for each in terms)]

    def of(self, series: Sequence[fmpq], depth: float) -> list[arb]:
        """Return a series in β as one in w − 1."""
        values = power_series.composed(series, self._beta, min(len(series), self._order))
        return [value * arb(depth) ** n for n, value in enumerate(values)]


class State(NamedTuple):
    """The entropy s/s_∞ at some w, its slope in w, and the derivative of that slope in log w."""

    entropy: Floats
    slope: Floats
    bend: Floats


class Interpolation:
    """The approximants of s(e) for one ground-state energy that are positive, rising and concave.

    With C ∝ T^exponent, s^(1 + 1/exponent)/w has a limit at w = 0. With a gap, when the exponent is None,
    w d(s/w)/dw has one. That function is what the Padé approximants stand for.
    """

    def __init__(self, series: EnergySeries, depth: float, exponent: float | None) -> None:
        self.series, self.depth, self.exponent = series, depth, exponent
        with working_precision(BITS):
            entropy, w = series.entropy(depth), [arb(1), arb(1)]
            if exponent is None:
                over_w = power_series.quotient(entropy, w)
                regular = [a - b for a, b in zip(power_series.derivative(entropy), over_w, strict=False)]
            else:
                regular = power_series.quotient(power_series.power(entropy, 1 + 1 / arb(exponent)), w)
            self._ratios, self.tried = pole_free_approximants(regular)
        self.count, self._on_grid = 0, State(*np.zeros((3, 0, _GRID.size)))
        if len(self._ratios.tops):
            state = self._state(_GRID)
            is_sound = ((state.entropy > 0) & (state.bend < 0) & (state.slope > -1e-9)).all(axis=1)
            self._ratios, self.count = self._ratios.rows(is_sound), int(is_sound.sum())
            self._on_grid = State(*(each[is_sound] for each in state))

    def coincidence(self) -> float:
        """Return about the number of digits in which two approximants agree, summed over the pairs."""
        entropies = self._on_grid.entropy
        distances = np.abs(entropies[:, None] - entropies).max(axis=2)[np.triu_indices(self.count, 1)]
        return float(np.log10(1 + _FAR / (distances + _NEAR)).sum())

    def at(self, beta: float) -> tuple[Floats, Floats, Floats]:
        """Return w, the entropy and the specific heat of each approximant, by Newton's method in log w."""
        hottest = self.series.log_dimension
        slope = beta * self.depth / hottest
        grid = np.log(_GRID[0])
        log_w = np.array([[np.interp(-slope, -each, grid)] for each in self._on_grid.slope])
        low, high = np.full_like(log_w, _COLDEST_LOG_W), np.zeros_like(log_w)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                w = np.exp(log_w)
                state = self._state(w)
                step = (slope - state.slope) / state.bend
                if np.abs(step).max() < 1e-13 * (1 + np.abs(log_w).max()):
                    break
                low, high = np.where(step > 0, log_w, low), np.where(step < 0, log_w, high)
                # Far down a power law, the logarithm of the slope is the straighter function.
                if self.exponent is not None and log_w.max() < grid[1]:
                    step = np.log(slope / state.slope) * state.slope / state.bend
                trial = log_w + step
                log_w = np.where((low <= trial) & (trial <= high), trial, (low + high) / 2)
            found = np.array([w, hottest * state.entropy, -hottest * slope * w / state.bend * slope])[..., 0]
            is_off = ~(np.abs(slope - state.slope) <= 1e-9 * (np.abs(state.bend) + slope))[:, 0]
        # Below the least w that floats hold, the system is in its ground state.
        found[:, is_off] = np.where(log_w[is_off, 0] < _COLDEST_LOG_W + 1, 0.0, np.nan)
        return found[0], found[1], found[2]

    def _state(self, w: Floats) -> State:
        value, first, second = self._ratios.with_derivatives(w)
        if self.exponent is None:
            over_w = 1 + self._ratios.integral_over_w(w)
            return State(w * over_w, over_w + value, value + w * first)
        share, rate = self.exponent / (self.exponent + 1), w * first / value
        with np.errstate(invalid="ignore"):  # a negative value gives nan, which is not sound
            entropy = (w * value) ** share
        bend = share * (1 + rate) ** 2 - 1 - rate**2 + w * w * second / value
        return State(entropy, share * entropy / w * (1 + rate), share * entropy / w * bend)


def searched(series: EnergySeries, exponent: float | None, progress: Progress) -> Interpolation:
    """Return the interpolation for the ground-state energy at which the most approximants coincide."""

    def best(depths: Floats) -> list[Interpolation]:
        trials = []
        for depth in depths:
            progress("searching for the ground-state energy", None)
            trials.append(Interpolation(series, float(depth), exponent))
        return sorted(trials, key=Interpolation.coincidence)[-_BEST_REFINED:]

    factors = (_DEPTHS[1] / _DEPTHS[0]) ** np.linspace(-1, 1, 2 * _FINE_STEPS + 1)[1:-1]
    coarse = best(_DEPTHS * series.usual_depth)
    return best(np.outer([each.depth for each in coarse], factors).ravel())[-1]
