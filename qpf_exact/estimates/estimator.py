"""What every way of estimating a curve offers, and how its estimates are held to what is proven."""

import math
from abc import ABC, abstractmethod

from flint import fmpq

from qpf_exact.bounds.rounding import Interval
from qpf_exact.estimates.extrapolation import Spread

PADE, FIELD, ENTROPY = "pade", "pade-exact-field", "entropy"

_NEVER_NEGATIVE = ("specific-heat", "susceptibility", "structure-factor")


class Estimator(ABC):
    """An estimator gives the estimates of one quantity.

    Attributes:
        method: The method's name in the results.
        rounding: The relative error that its floating-point arithmetic may make.
        peak_steps: The sizes of the ever narrower grids on which a maximum is looked for.
        scale: A rough inverse radius of convergence of the series, or 0.
        kept: The number of approximants that give the estimates.
        left_out: The number of further ones that were dropped.
        ground_energy: The one that the estimates assume, if any.
    """

    method: str
    rounding = 1e-9
    peak_steps: tuple[int, ...] = (40, 8, 8, 8, 8, 8)
    scale, kept, left_out = 0.0, 0, 0
    ground_energy: float | None = None

    def __init__(self, name: str, log_dimension: float | None) -> None:
        """`log_dimension` is the entropy at infinite temperature, if that is known."""
        self._name, self._log_dimension = name, log_dimension

    @abstractmethod
    def prepare(self, coldest: fmpq) -> None:
        """Choose the approximants that serve down to this temperature."""

    @abstractmethod
    def _spread(self, temperature: fmpq) -> Spread | None:
        """Return what the approximants give."""

    def at(self, temperature: fmpq, enclosure: Interval | None = None) -> Spread | None:
        """Return the part of the estimate that the enclosure allows, or None if its median is impossible."""
        found = self._spread(temperature)
        is_entropy = self._name == "entropy" and self._log_dimension is not None
        if found is None or (found.median < 0 and (is_entropy or self._name in _NEVER_NEGATIVE)):
            return None
        if enclosure is None:
            return found
        low, high = (_nearest_float(end) for end in enclosure)
        slack = max(self.rounding * abs(found.median), math.ulp(0))
        if not low - slack <= found.median <= high + slack:
            return None
        return Spread(*(min(max(value, low), high) for value in found))


def _nearest_float(value: fmpq) -> float:
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
