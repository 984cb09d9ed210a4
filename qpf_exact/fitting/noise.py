"""The noise of measured data, estimated from the residuals of a fit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpf_exact.fitting.monomials import Floats

# Each key is the size of the absolute noise, as a share of the relative noise at a typical point.
_KINDS = {1e-4: "relative", **dict.fromkeys((0.03, 0.1, 0.3, 1.0, 3.0), "mixed"), 1e4: "absolute"}
_PRICES = {"relative": 0.0, "absolute": 1.0, "mixed": 3.0}  # in χ²; a mixture has one more parameter
_FEWEST_TO_CHOOSE = 6
_SIGNIFICANT = 2.5  # standard deviations of the correlation between neighbours
_LEAST_NOISE = 1e-6  # relative; exact data leave only rounding


class Noise(NamedTuple):
    """The noise of one data set.

    Attributes:
        sizes: Its standard deviation at each point.
        kind: "relative", "absolute", "mixed" or "given".
        correlation: That of neighbouring residuals, or 0 if it could be chance.
    """

    sizes: Floats
    kind: str
    correlation: float = 0.0

    @property
    def scatter(self) -> Floats:
        """The part that changes from point to point, without any smooth misfit."""
        return self.sizes * math.sqrt(1 - self.correlation)

    def inflation(self, count: int) -> float:
        """Return the factor on χ²'s variance, since correlated residuals are fewer independent ones."""
        return min((1 + self.correlation) / (1 - self.correlation), max(count / 2, 1))


def noise_shape(values: Floats, unit_steps: Floats, mixture: float) -> Floats:
    """Return |value| with an absolute noise added in quadrature, which is even in the measured form."""
    typical = float(np.median(np.abs(values) / unit_steps)) or 1.0
    return np.array(np.hypot(values, mixture * typical * unit_steps))


def estimate_noise(
    residuals: Floats,
    values: Floats,
    unit_steps: Floats,
    given: Floats | None,
    used: NDArray[np.intp],
    spent: float,
) -> Noise:
    """Return the likeliest noise of the form √(a² + (b·value)²), or the given errors, scaled up if need be.

    Args:
        residuals: Data less curve, with neighbouring points side by side.
        values: The size of the quantity at each point.
        unit_steps: The change in it for a unit change in the form that was measured, such as 1/T for χT.
        given: The errors that the file gives, if any.
        used: The indices of the points that the fit used.
        spent: This data set's share of the number of parameters.
    """
    count = len(used)
    if not count:
        return Noise(noise_shape(values, unit_steps, 1.0) / 100 if given is None else given, "mixed")

    def deviance(mixture: float) -> float:
        shape = noise_shape(values, unit_steps, mixture)[used]
        variance = np.mean((residuals[used] / shape) ** 2) + _LEAST_NOISE**2 / (1 + mixture**2)
        return float(count * np.log(variance) + 2 * np.log(shape).sum()) + _PRICES[_KINDS[mixture]]

    if given is None:
        mixture = min(_KINDS, key=deviance) if count >= _FEWEST_TO_CHOOSE else 1.0
        shape, least = noise_shape(values, unit_steps, mixture), _LEAST_NOISE / math.hypot(1, mixture)
        kind = _KINDS[mixture]
    else:
        shape, least, kind = given, 1.0, "given"
    reduced = residuals[used] / shape[used]
    squares = float(reduced @ reduced)
    size = math.sqrt(squares / max(count - spent, 1))
    correlation = 1 - float(np.sum(np.diff(reduced) ** 2)) / (2 * squares) if size > least else 0.0
    is_significant = correlation * math.sqrt(count) > _SIGNIFICANT
    return Noise(shape * max(size, least), kind, min(correlation, 0.9999) if is_significant else 0.0)
