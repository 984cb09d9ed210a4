"""Tχ as a function of the energy, which is as smooth as the entropy and needs no series in a field."""

from collections.abc import Sequence

import numpy as np
from flint import arb, fmpq

from qpf_exact.estimates.entropy.interpolation import Interpolation
from qpf_exact.estimates.entropy.power_series import (
    BITS,
    Floats,
    derivative,
    pole_free_approximants,
    power,
    quotient,
    rational_form,
)
from qpf_exact.model.numbers.balls import working_precision

_GRID = np.linspace(0, 1, 65)[None]


class CurieRatio:
    """The approximants of Tχ over its value at infinite temperature.

    Whatever power of w that ratio goes as, its logarithmic derivative in log w has a limit at w = 0, and is
    approximated. If that limit is positive and there is no gap, χ is taken to stay finite. Then the ratio
    goes as T, and so as s^(1/exponent), and the quotient by that is approximated instead.

    Attributes:
        count: The number of approximants that are kept.
        tried: The number that were tried.
    """

    def __init__(self, series: Sequence[fmpq], interpolation: Interpolation) -> None:
        exponent, depth = interpolation.exponent, interpolation.depth
        self._power: float | None = None
        with working_precision(BITS):
            ratio = interpolation.series.of([each / series[0] for each in series], depth)
            rate = quotient(derivative(ratio), ratio)
            in_log_w = [a + b for a, b in zip(rate, [arb(0), *rate], strict=False)]
            exact = rational_form(in_log_w)
            self._ratios, self.tried = (exact, 2) if exact else pole_free_approximants(in_log_w)
            limits = self._ratios.at(np.zeros((1, 1)))
            if exponent is not None and limits.size and np.median(limits) > 0:
                self._power = 1 / exponent
                temperature = power(interpolation.series.entropy(depth), arb(self._power))
                found, self.tried = pole_free_approximants(quotient(ratio, temperature))
                self._ratios = found.rows((found.at(_GRID) > 0).all(axis=1))
        self.count = len(self._ratios.tops)

    def at(self, w: Floats, entropy: Floats) -> Floats:
        """Return a row for each approximant, at the energies w that have these entropies s/s_∞."""
        if self._power is None:
            return np.exp(self._ratios.integral_over_w(w[None]))
        return self._ratios.at(w[None]) * entropy**self._power
