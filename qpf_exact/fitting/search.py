"""The search for the best minimum and its rivals, from many starts.

A fit could seem good by making the couplings so large that the extrapolation reaches few points. So starts
are compared by a likelihood over all the points, in which a point out of reach counts as unexplained.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from qpf_exact.fitting.least_squares import Mask, Minimum, chi_squared, polish, solve
from qpf_exact.fitting.monomials import Floats
from qpf_exact.fitting.noise import noise_shape
from qpf_exact.fitting.parameters import CHI0, G_FACTOR, IMPURITY
from qpf_exact.fitting.problem import Problem
from qpf_exact.progress import Progress

STARTS, STARTS_IF_COSTLY = 12, 6
_MISFITS = np.geomspace(1e-4, 1, 25)  # relative misfits, of which the likeliest is taken
_WEAKEST, _STRONGEST, _SPACING = 1 / 40, 8.0, 1.7  # energies tried, in units of the lowest and highest T
_G_TRIED = (0.5, 2.5)  # times its starting value, while the couplings are still rough
_ROUGH_ROUNDS = 4
_SAME = 0.01  # of each parameter's scale
_MOST_POLISHED = 6
_TIE, ALLOWED_EXCESS = 0.01, 4.0  # in χ²: for twins, and for a rival within two standard deviations
_ENOUGH = 0.8  # of the points of the first minimum, for another to take its place
_ALIKE, _ALIKE_G = 0.25, 0.15  # differences in the couplings' ratios, and in g, that do not decide


def minima(problem: Problem, starts: int | None, progress: Progress) -> list[Minimum]:
    """Return the different minima, the best first. All have its noise, so that their χ² can be compared."""
    count = starts or (STARTS_IF_COSTLY if problem.response.is_costly else STARTS)
    shape = np.concatenate([noise_shape(each.values, each.unit_steps, 0.3) for each in problem.sets])
    rough: list[Floats] = []
    for k, start in enumerate(points := _starts(problem, shape, count, progress)):
        progress("fitting from several starts", k / len(points))
        rough += _descend(problem, shape, start, rough)
    for start in list(_mirrors(problem, min(rough, key=lambda x: _score(problem, shape, x)[0])))[
        : count // 2
    ]:
        progress("looking for rival minima", None)
        rough += _descend(problem, shape, start, rough)
    rough = sorted(rough, key=lambda x: _score(problem, shape, x)[0])[:_MOST_POLISHED]
    progress("refining the minima", None)
    polished = (polish(problem, x, _roughly_reached(problem, shape, x)) for x in rough)
    best = next(filter(None, polished), None)
    if best is None:
        return []
    others = _with_noise_of(problem, best, rough)
    winner = _preferred(problem, [best, *others])
    if winner is not best and (again := polish(problem, winner.x, winner.used)):
        best, others = again, _with_noise_of(problem, again, [best.x, *(each.x for each in others)])
    return [best, *others]


def _score(problem: Problem, shape: Floats, x: Floats, misfits: Floats = _MISFITS) -> tuple[float, Floats]:
    """Return −2 log likelihood at the likeliest misfit, and the size of each point's error there."""
    values, doubts = problem.curve(x)
    variances = (misfits[:, None] * shape) ** 2 + doubts**2
    unexplained = np.log(np.maximum(problem.heights, misfits[:, None] * shape) ** 2) + 1
    costs = np.minimum(
        (values - problem.values) ** 2 / variances + np.log(variances),
        unexplained + 20 * (doubts < problem.heights / 10),
    )
    likeliest = int(costs.sum(axis=1).argmin())
    return float(costs[likeliest].sum()), np.sqrt(variances[likeliest])


def _roughly_reached(problem: Problem, shape: Floats, x: Floats) -> Mask:
    return problem.curve(x).doubts <= np.minimum(_score(problem, shape, x)[1] / 2, problem.heights / 30)


def _starts(problem: Problem, shape: Floats, count: int, progress: Progress) -> list[Floats]:
    """Return the user's start, and the best of many: each ray of couplings is tried at every strength."""
    is_energy = np.array([each.role == "energy" for each in problem.unknowns])
    low, high = _WEAKEST * problem.temperatures.min(), _STRONGEST * problem.temperatures.max()
    energies = low * _SPACING ** np.arange(np.log(high / low) / np.log(_SPACING) if is_energy.any() else 1)
    found: list[tuple[float, Floats]] = []
    for k, ray in enumerate(rays := list(_rays(problem, count))):
        progress("looking for starting values", k / len(rays))
        tried = [_with_corrections(problem, shape, np.where(is_energy, ray * each, ray)) for each in energies]
        scores = [np.inf, *(score for score, _ in tried), np.inf]
        found += [each for n, each in enumerate(tried) if scores[n] > each[0] <= scores[n + 2]]
    ranked = [x for _, x in sorted(found, key=lambda each: each[0])]
    # The best start of each pattern of signs comes first, since a rival often differs in sign.
    by_signs = {tuple(np.sign(x[is_energy])): n for n, x in reversed(list(enumerate(ranked)))}
    chosen = dict.fromkeys([*sorted(by_signs.values())[: (count + 1) // 2], *range(len(ranked))])
    return [
        _with_corrections(problem, shape, problem.start)[1],
        *(ranked[n] for n in list(chosen)[: count - 1]),
    ]


def _rays(problem: Problem, count: int) -> Iterator[Floats]:
    """Yield parameters whose strongest coupling is 1: the user's, each coupling alone, and random ones."""
    energies, ratios = (
        [k for k, each in enumerate(problem.unknowns) if each.role == role] for role in ("energy", "ratio")
    )
    strengths = np.array([problem.unknowns[k].strength for k in energies])
    generator, free = np.random.default_rng(0), max(len(energies) - 1, 0) + len(ratios)
    given = [problem.start[energies] * strengths] if problem.start[energies].any() else []
    plain = [
        (sign * each, problem.start[ratios]) for each in (*given, *np.eye(len(energies))) for sign in (1, -1)
    ]
    random = (
        (generator.normal(size=len(energies)), np.sinh(generator.uniform(-1.5, 1.8, len(ratios))))
        for _ in range(min(free, 4) * 2 * count)
    )
    seen = set()
    for couplings, values in itertools.chain(plain or [(strengths, problem.start[ratios])], random):
        ray = problem.start.copy()
        ray[energies], ray[ratios] = couplings / np.abs(couplings).max(initial=0) / strengths, values
        if (key := tuple(ray.round(12))) not in seen:
            seen.add(key)
            yield ray


def _mirrors(problem: Problem, x: Floats) -> Iterator[Floats]:
    """Yield the usual places of a rival: two couplings exchanged, or one with the other sign."""
    energies = [k for k, each in enumerate(problem.unknowns) if each.role == "energy"]
    energies.sort(key=lambda k: -abs(x[k]))
    for place, k in enumerate(energies):
        for other in energies[: place + 1]:
            mirrored = x.copy()
            mirrored[[k, other]] = -x[k] if k == other else x[[other, k]]
            yield mirrored


def _with_corrections(problem: Problem, shape: Floats, x: Floats) -> tuple[float, Floats]:
    """Return the score and the parameters after solving for g², χ₀ and the impurity, which χ is linear in."""
    linear = [k for k, each in enumerate(problem.unknowns) if each.role in (G_FACTOR, CHI0, IMPURITY)]
    if linear:
        values, doubts = problem.curve(x)
        weights = (doubts < problem.heights) / np.hypot(shape / 30, doubts)
        steps = np.diag(problem.scales(x) / 100)[linear]
        columns = np.array([problem.curve(x + each).values - values for each in steps]).T
        solved = np.linalg.lstsq(columns * weights[:, None], (problem.values - values) * weights)[0]
        x, before = np.maximum(x + solved @ steps, problem.lowest), x
        for k in (k for k in linear if problem.unknowns[k].role == G_FACTOR):
            x[k] = before[k] * np.clip(np.sqrt(max(2 * x[k] / before[k] - 1, 0)), *_G_TRIED)
    return _score(problem, shape, x)[0], x


def _descend(problem: Problem, shape: Floats, x: Floats, known: list[Floats]) -> list[Floats]:
    """Return the rough minimum that a start leads to, or nothing if it is known."""
    score, sizes = _score(problem, shape, x)
    for _ in range(_ROUGH_ROUNDS):
        moved = solve(problem, x, sizes, problem.curve(x).doubts < problem.heights, is_rough=True)[0]
        if any(_is_same(problem, moved, each) for each in known):
            return []
        new_score, sizes = _score(problem, shape, moved)
        has_settled = _is_same(problem, moved, x) or new_score > score
        x, score = (moved, new_score) if new_score < score else (x, score)
        if has_settled:
            break
    return [x]


def _with_noise_of(problem: Problem, best: Minimum, points: list[Floats]) -> list[Minimum]:
    """Return the other minima near these points, each on those of the best one's points that it reaches."""
    found = [best]
    for x in points:
        if any(_is_same(problem, x, each.x) for each in found):
            continue
        used = best.used
        for _ in range(2):
            used = used & (problem.curve(x).doubts <= 3 * best.sizes)
            x = solve(problem, x, best.sizes, used)[0]
        is_enough = used.sum() >= max(best.used.sum() / 2, problem.fewest_points)
        if is_enough and not any(_is_same(problem, x, each.x) for each in found):
            found.append(best._replace(x=x, used=used))
    return found[1:]


def excess(problem: Problem, best: Minimum, other: Minimum) -> float:
    """Return by how much the other minimum's χ² is the larger, on the points that both reach."""
    common = other.used & best.used

    def least(each: Minimum) -> float:
        if not np.array_equal(each.used, common):
            return solve(problem, each.x, best.sizes, common)[1]
        return chi_squared(problem, each.x, best.sizes, common)

    return least(other) - least(best)


def is_twin(problem: Problem, best: Minimum, other: Minimum) -> bool:
    """Return whether two minima give one curve, as when a symmetry exchanges two couplings."""
    gaps = (problem.curve(other.x).values - problem.curve(best.x).values) / best.sizes
    return bool(np.sum(gaps[other.used] ** 2) < _TIE)


def _preferred(problem: Problem, found: list[Minimum]) -> Minimum:
    """Return the likeliest minimum or, if the data allow several, the one most like the user's start.

    Otherwise the noise would choose between them.
    """
    enough = _ENOUGH * found[0].used.sum()
    likeliest = min(
        (each for each in found if each.used.sum() >= enough),
        key=lambda each: excess(problem, found[0], each),
    )
    is_energy = np.array([each.role == "energy" for each in problem.unknowns])
    is_model = np.array([each.role in ("energy", "ratio", "moment") for each in problem.unknowns])

    def ratios(x: Floats) -> Floats:
        return np.array(np.where(is_energy, x / (np.linalg.norm(x[is_energy]) or 1), x)[is_model])

    allowed = [
        each
        for each in found
        if is_twin(problem, likeliest, each)
        or (each.used.sum() >= enough and excess(problem, likeliest, each) < ALLOWED_EXCESS)
    ]
    is_g = np.array([each.role == G_FACTOR for each in problem.unknowns])
    strays = [np.abs(each.x - problem.start)[is_g].sum() for each in allowed]
    allowed = [each for each, stray in zip(allowed, strays, strict=True) if stray <= min(strays) + _ALIKE_G]
    for view in (np.abs, np.positive):  # the sizes of the couplings decide before their signs
        distances = [np.linalg.norm(view(ratios(each.x)) - view(ratios(problem.start))) for each in allowed]
        allowed = [x for x, far in zip(allowed, distances, strict=True) if far <= min(distances) + _ALIKE]
    # Where the start does not decide, the coupling that is named first is the strongest.
    return min(allowed, key=lambda x: (*-np.abs(ratios(x.x)).round(1), excess(problem, likeliest, x)))


def _is_same(problem: Problem, x: Floats, other: Floats) -> bool:
    return bool(np.all(np.abs(x - other) <= _SAME * problem.scales(x)))
