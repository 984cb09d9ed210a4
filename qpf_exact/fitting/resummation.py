"""Many Padé approximants at once in floating point, for a fit that needs thousands of extrapolations.

The estimate is the median of the near-diagonal approximants of the series and of its logarithm. A spurious
pole spoils one approximant, and leaves the median alone. So the estimate is continuous in the couplings,
which it would not be if approximants were kept or dropped by their poles, as `thermo` does.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpf_exact.fitting.monomials import Floats

LOWEST_ORDER = 2
_WIDTH = 3  # the most by which the two degrees of an approximant differ
_ORDERS_BACK = 2  # the doubt compares with the estimate from this many orders less
_JITTER = 1e-15  # the size of a rounding error; it keeps the equations of a rational function solvable
_HUGE = 1e30


class Resummed(NamedTuple):
    """The estimates of a series at some points, and how far each may be off."""

    values: Floats
    doubts: Floats


def resum(coefficients: Floats, betas: Floats) -> Resummed:
    """Return the estimates of Σ c_n β^n.

    Args:
        coefficients: One row that serves all points, or one for each point. Each starts with a term that is
            not zero, unless the whole row is.
        betas: The points.

    >>> geometric = resum(np.array([[1.0, -1, 1, -1, 1, -1, 1]]), np.array([3.0]))
    >>> round(float(geometric.values[0]), 2)
    0.25
    """
    order, first = coefficients.shape[1] - 1, coefficients[:, :1]
    powers = np.arange(order + 1)
    with np.errstate(all="ignore"):
        relative = np.where(first != 0, coefficients / first, powers == 0)
        scale = np.max(np.abs(relative[:, 1:]) ** (1 / powers[1:]), axis=1, keepdims=True) + 1 / _HUGE
        scaled = np.nan_to_num(relative / scale**powers)
        x = scale * betas.reshape(len(coefficients), -1)
        both = _approximants(np.stack([scaled, _logarithm(scaled)]), x)
        both[1] = np.exp(both[1])
        both = np.clip(np.nan_to_num(both, nan=_HUGE), -_HUGE, _HUGE)
    totals = _shapes(order).sum(axis=1)

    def quartiles(highest: int) -> Floats:
        chosen = both[..., (totals <= highest) & (totals >= highest - 1)]
        ranked = np.sort(np.concatenate([chosen[0], chosen[1]], axis=-1).reshape(len(betas), -1))
        half, quarter = ranked.shape[1] // 2, ranked.shape[1] // 4
        return np.array([ranked[:, [k - 1, k]].mean(axis=1) for k in (quarter or 1, half, -quarter or -1)])

    low, median, high = quartiles(order)
    earlier = quartiles(max(order - _ORDERS_BACK, 1))[1]
    doubts = np.maximum(high - low, np.abs(median - earlier))
    return Resummed(median * first[:, 0], doubts * np.abs(first[:, 0]))


@cache
def _shapes(order: int) -> NDArray[np.int_]:
    """Return the degrees of the numerator and the denominator of each approximant."""
    totals = range(max(order - _ORDERS_BACK - 1, 1), order + 1)
    return np.array([(top, n - top) for n in totals for top in range(n + 1) if abs(2 * top - n) <= _WIDTH])


@cache
def _layout(order: int) -> tuple[NDArray[np.int_], NDArray[np.int_], NDArray[np.int_]]:
    """Return where each entry of the Padé equations is in the row c_0, …, c_order, 0, 1.

    Every approximant is padded to the same size, so that one call solves them all. The arrays are the
    matrices and right sides for the denominators, and the matrices that turn those into the numerators.
    """
    zero, one, size = order + 1, order + 2, int(_shapes(order).max())
    top, bottom = _shapes(order).T[:, :, None, None]
    row, column = np.indices((size + 1, size + 1))
    index = top + row - column
    inside = (row <= bottom) & (column <= bottom)
    equations = np.where(inside, np.where(index >= 0, index, zero), np.where(row == column, one, zero))
    products = np.where((column <= row) & (row <= top), row - column, zero)
    return equations[:, 1:, 1:], equations[:, 1:, :1], products


def _approximants(series: Floats, x: Floats) -> Floats:
    """Return the values, indexed by (kind, row, point, approximant), of series indexed by (kind, row, n)."""
    order = series.shape[-1] - 1
    jittered = series + _JITTER * np.sin(np.arange(1, order + 2) ** 2)
    padded = np.concatenate([jittered, np.broadcast_to([0.0, 1.0], (*series.shape[:2], 2))], axis=-1)
    matrices, sides, products = (padded[..., each] for each in _layout(order))
    try:
        solved = np.linalg.solve(matrices, -sides)
    except np.linalg.LinAlgError:
        solved = np.linalg.pinv(matrices) @ -sides
    bottoms = np.concatenate([np.ones_like(solved[..., :1, :]), solved], axis=-2)
    tops = products @ bottoms
    x_powers = x[..., None] ** np.arange(bottoms.shape[-2])
    values: Floats = (x_powers @ tops[..., 0].mT) / (x_powers @ bottoms[..., 0].mT)
    return values


def _logarithm(series: Floats) -> Floats:
    """Return the series of the logarithm of each row, which starts with 1."""
    derivative = np.zeros_like(series)
    for n in range(1, series.shape[1]):
        derivative[:, n] = n * series[:, n] - np.vecdot(derivative[:, 1:n], series[:, n - 1 : 0 : -1])
    return derivative / np.maximum(np.arange(series.shape[1]), 1)
