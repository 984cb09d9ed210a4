"""One local minimum: weighted least squares on the points that the extrapolation reaches."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from qpf_exact.fitting.monomials import Floats
from qpf_exact.fitting.noise import Noise, estimate_noise
from qpf_exact.fitting.problem import Problem

Mask = NDArray[np.bool_]

_FINEST_TOLERANCE = 1e-4  # relative; no extrapolation need be better, however smooth the data are
_COARSEST_TOLERANCE = 0.03
_MOST_ROUNDS = 8
_FREE_ROUNDS = 3  # after these, points may only be dropped, so that the rounds cannot go in a circle
_STEP = 1e-6  # of a parameter's scale, for derivatives


class Minimum(NamedTuple):
    """A local minimum, with the points and the noise that it was found with.

    Attributes:
        x: The parameters.
        used: Whether each point is fitted.
        noises: The noise of each data set.
        sizes: The size that each residual is divided by. It counts correlated residuals as fewer.
        is_strained: Whether points are used at which the extrapolation is worse than the data.
    """

    x: Floats
    used: Mask
    noises: list[Noise]
    sizes: Floats
    is_strained: bool


def chi_squared(problem: Problem, x: Floats, sizes: Floats, used: Mask) -> float:
    """Return Σ (residual / size)² over the used points."""
    return float(np.sum(((problem.curve(x).values - problem.values) / sizes)[used] ** 2))


def solve(
    problem: Problem,
    start: Floats,
    sizes: Floats,
    used: Mask,
    *,
    fewer: int = 0,
    held: int | None = None,
    is_rough: bool = False,
) -> tuple[Floats, float]:
    """Return the nearest minimum of Σ (residual / size)² over the used points, and that sum.

    Args:
        problem: The data and the model.
        start: Where to start.
        sizes: What each residual is divided by.
        used: Which points count.
        fewer: How many orders of the series to leave out.
        held: The index of a parameter that keeps its starting value.
        is_rough: Whether to stop early, and to give outliers less weight.
    """
    free, scales = np.arange(len(start)) != held, problem.scales(start)

    # The variables are steps from the start, so that the first trust region is a modest one.
    def point(steps: Floats) -> Floats:
        x = start.copy()
        x[free] += steps * scales[free]
        return x

    def residuals(steps: Floats) -> Floats:
        return ((problem.curve(point(steps), fewer).values - problem.values) / sizes)[used]

    def derivatives(steps: Floats) -> Floats:
        here = residuals(steps)
        return np.array([residuals(steps + each) - here for each in _STEP * np.eye(len(steps))]).T / _STEP

    steps = np.zeros(free.sum())
    if len(steps) and used.any():
        tolerance = 1e-3 if is_rough else 1e-7
        with np.errstate(all="ignore"):
            steps = optimize.least_squares(
                residuals,
                steps,
                derivatives,
                bounds=(np.minimum((problem.lowest - start) / scales, 0)[free], np.inf),
                method="dogbox" if (start <= problem.lowest)[free].any() else "trf",
                loss="soft_l1" if is_rough else "linear",
                f_scale=2.0,
                ftol=tolerance,
                xtol=tolerance / 100,
                max_nfev=20 if is_rough else 80,
            ).x
    return point(steps), float(np.sum(residuals(steps) ** 2))


def polish(problem: Problem, x: Floats, used: Mask) -> Minimum | None:
    """Return the minimum near x, estimating in turn the noise, the points in reach and the parameters.

    Returns None if the extrapolation reaches too few points.
    """
    found = None
    for k in range(_MOST_ROUNDS):
        values, doubts = problem.curve(x)
        noises = _noises(problem, values, used)
        tolerances = np.maximum(
            np.concatenate([each.scatter for each in noises]), _FINEST_TOLERANCE * problem.heights
        )
        reached, is_strained = _in_reach(problem, doubts, tolerances)
        used = reached & used if k >= _FREE_ROUNDS else reached
        if used.sum() < problem.fewest_points:
            return found
        counts = [int(used[part].sum()) for part in problem.parts]
        sizes = np.concatenate(
            [each.sizes * math.sqrt(each.inflation(n)) for each, n in zip(noises, counts, strict=True)]
        )
        if found and np.array_equal(used, found.used) and np.allclose(sizes, found.sizes, rtol=0.02, atol=0):
            break
        x = solve(problem, x, sizes, used)[0]
        found = Minimum(x, used, noises, sizes, is_strained)
    return found


def _in_reach(problem: Problem, doubts: Floats, tolerances: Floats) -> tuple[Mask, bool]:
    """Return the points whose doubt is within the tolerance, which is raised if they would be too few."""
    coarsest = _COARSEST_TOLERANCE * problem.heights
    reached = doubts <= np.minimum(tolerances, 3 * coarsest)
    wanted = min(2 * problem.fewest_points, len(doubts))
    if reached.sum() >= wanted:
        return reached, False
    strained = reached | (
        (doubts / tolerances <= np.sort(doubts / tolerances)[wanted - 1]) & (doubts <= coarsest)
    )
    return strained, bool(strained.sum() > reached.sum())


def _noises(problem: Problem, curve: Floats, used: Mask) -> list[Noise]:
    residuals = problem.values - curve
    # The data's own size would give more weight to the points that came out low by chance.
    heights = np.where(used & (np.abs(residuals) < problem.heights / 5), curve, problem.values)
    return [
        estimate_noise(
            residuals[part],
            heights[part],
            each.unit_steps,
            each.errors,
            np.flatnonzero(used[part]),
            len(problem.unknowns) * used[part].sum() / max(used.sum(), 1),
        )
        for each, part in zip(problem.sets, problem.parts, strict=True)
    ]
