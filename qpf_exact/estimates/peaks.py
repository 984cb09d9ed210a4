"""The highest inner maximum of a curve."""

import itertools
import math
from collections.abc import Callable, Sequence

from flint import fmpq

from qpf_exact.bounds.rounding import Interval
from qpf_exact.estimates.extrapolation import Spread
from qpf_exact.estimates.temperatures import geometric
from qpf_exact.model.syntax.expressions import parse_decimal

_WIDEST_STEP, _MOST_STEPS = 1.5, 60  # of the first grid, as a factor in T
_NARROWEST_BRACKET = 1e-4
_GOLDEN = (3 - math.sqrt(5)) / 2


def estimated_peak(
    estimate: Callable[[fmpq], Spread | None], low: fmpq, high: fmpq, sizes: Sequence[int]
) -> fmpq | None:
    """Return its temperature, if the approximants agree on it. Grids of these sizes close in on it."""
    best = None
    for steps in sizes:
        grid = geometric(low, high, steps, digits=9)
        heights = [found.median if (found := estimate(t)) else math.nan for t in grid]
        inner = [k for k in range(1, len(grid) - 1) if heights[k - 1] < heights[k] > heights[k + 1]]
        if inner:
            k = max(inner, key=heights.__getitem__)
            low, best, high = grid[k - 1 : k + 2]
        elif best is None:
            break
    found = estimate(best) if best and float(high) < _WIDEST_STEP * float(low) else None
    return best if found and found.high - found.low < found.median / 2 else None


def solved_peak(enclosure: Callable[[fmpq], Interval | None], grid: Sequence[fmpq]) -> fmpq | None:
    """Return its temperature, by golden sections from a point that is proven to top both its neighbours."""
    steps = [math.log(float(warm)) - math.log(float(cold)) for cold, warm in itertools.pairwise(grid)]
    if max(steps, default=0) > math.log(_WIDEST_STEP) or len(grid) == 2:
        count = min(math.ceil(sum(steps) / math.log(_WIDEST_STEP)) + 4, _MOST_STEPS)
        grid = geometric(grid[0], grid[-1], count)
    known = [(t, found) for t in grid if (found := enclosure(t))]
    inner = [
        (middle[1].low, cold[0], middle[0], warm[0])
        for cold, middle, warm in zip(known, known[1:], known[2:], strict=False)
        if cold[1].high < middle[1].low > warm[1].high
    ]
    if not inner:
        return None
    height, low, best, high = max(inner)
    while float(high / low) > 1 + _NARROWEST_BRACKET:
        far = low if best / low > high / best else high
        trial = parse_decimal(f"{float(best) ** (1 - _GOLDEN) * float(far) ** _GOLDEN:.7g}")
        if (found := enclosure(trial)) and found.low > height:
            low, high = (low, best) if trial < best else (best, high)
            height, best = found.low, trial
        else:
            low, high = (trial, high) if trial < best else (low, trial)
    return best
