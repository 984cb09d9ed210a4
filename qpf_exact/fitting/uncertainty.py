"""How well a minimum is known: errors, correlations, and how it moves with the order and the range."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from qpf_exact.fitting.least_squares import Mask, Minimum, chi_squared, solve
from qpf_exact.fitting.monomials import Floats
from qpf_exact.fitting.problem import Problem
from qpf_exact.fitting.resummation import LOWEST_ORDER

_STEP = 1e-4  # of a parameter's scale
_FLAT = 1e-6  # of the largest singular value: differences give no smaller one reliably
_FARTHEST = 20.0  # scales, within which χ² must rise for a parameter to count as fixed
_MOST_PROBES = 7
_ORDERS_COMPARED = (1, 2)
_LEFT_OUT = 0.25  # of the points, to see how the range matters


class Errors(NamedTuple):
    """The statistical errors of a minimum.

    Attributes:
        sizes: Half the distance, on the farther side, at which χ² has risen by 4, or more if points are few.
        is_bounded: Whether χ² does rise that far on both sides.
        correlations: The matrix of correlation coefficients.
    """

    sizes: Floats
    is_bounded: Mask
    correlations: Floats


def statistical_errors(problem: Problem, best: Minimum) -> Errors:
    """Return errors from the profile of χ², which follows a curved valley where the covariance cannot."""
    scales = problem.scales(best.x)
    differences = [
        problem.curve(best.x + s).values - problem.curve(best.x - s).values for s in np.diag(_STEP * scales)
    ]
    jacobian = (np.array(differences) / best.sizes).T[best.used] / (2 * _STEP)
    _, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    covariance = axes.T / np.maximum(singular, max(_FLAT * singular[0], _FLAT)) ** 2 @ axes
    linear = np.sqrt(covariance.diagonal())
    freedom = max(int(best.used.sum()) - len(scales), 1)
    rise = float(special.stdtrit(freedom, special.ndtr(2))) ** 2
    sides = np.array(
        [
            [
                _reach(
                    problem,
                    best,
                    k,
                    sign * min(2 * linear[k], 0.5) * scales * covariance[k] / covariance[k, k],
                    rise,
                )
                for sign in (1, -1)
            ]
            for k in range(len(scales))
        ]
    ).max(axis=1)
    is_bounded = sides < _FARTHEST * scales
    return Errors(
        np.minimum(sides, _FARTHEST * scales) / 2, is_bounded, covariance / np.outer(linear, linear)
    )


def _reach(problem: Problem, best: Minimum, k: int, step: Floats, rise: float) -> float:
    """Return how far parameter k goes along a step, with the others refitted, before χ² has risen."""
    least = chi_squared(problem, best.x, best.sizes, best.used)
    farthest = _FARTHEST * problem.scales(best.x)[k] / abs(step[k])
    limit = (problem.lowest[k] - best.x[k]) / step[k] if step[k] < 0 else math.inf
    inside, outside, length, slope = 0.0, math.inf, min(1.0, limit), step
    for _ in range(_MOST_PROBES):
        if not length:
            return 0.0
        start = np.maximum(best.x + length * slope, problem.lowest)
        x, reached = solve(problem, start, best.sizes, best.used, held=k)
        factor = math.sqrt(rise / max(reached - least, rise / 16))
        if abs(factor - 1) < 0.1:
            return float(min(length * factor, limit) * abs(step[k]))
        if factor < 1:
            outside = length
        elif length >= min(limit, farthest):
            return float(length * abs(step[k])) if limit <= farthest else math.inf
        else:
            inside, slope = length, (x - best.x) / length
        length = min(length * factor, limit, farthest)
        if not inside < length < outside:
            length = math.sqrt(inside * outside)
    return float((outside if outside < math.inf else length) * abs(step[k]))


def order_shifts(problem: Problem, best: Minimum) -> Floats | None:
    """Return the largest move of each parameter with one or two orders less, or None for a spectrum."""
    order = problem.response.order
    if order is None:
        return None
    lower = [fewer for fewer in _ORDERS_COMPARED if order - fewer >= LOWEST_ORDER]
    return _largest([solve(problem, best.x, best.sizes, best.used, fewer=each)[0] - best.x for each in lower])


def range_shifts(problem: Problem, best: Minimum) -> Floats | None:
    """Return the largest move without the coldest or the hottest quarter, or None if too little is left."""
    moves = []
    for sign in (1, -1):
        used = best.used.copy()
        for each, part in zip(problem.sets, problem.parts, strict=True):
            kept = np.flatnonzero(used[part])
            ranked = kept[np.argsort(sign * each.abscissa[kept])]
            used[part.start + ranked[: math.ceil(_LEFT_OUT * len(kept))]] = False
        if used.sum() < problem.fewest_points:
            return None
        moves.append(solve(problem, best.x, best.sizes, used)[0] - best.x)
    return _largest(moves)


def _largest(moves: list[Floats]) -> Floats:
    return np.array([max(each, key=abs) for each in zip(*moves, strict=True)])
