"""Choosing the nearby points whose ceilings enclose the energy, or a mean under a source.

With a gap δ between the two sides of log Z, a chord of length h errs by δ/h + h·(log Z)″/2. The second
derivative is unknown, so cheap ceilings are tried at several lengths.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
from flint import arb, fmpq

from qpf_exact.bounds.quantities import Quantity
from qpf_exact.bounds.real_axis import sides
from qpf_exact.bounds.real_axis.bound import RealAxis
from qpf_exact.bounds.real_axis.convexity import scaled_ceiling
from qpf_exact.bounds.rounding import round_down
from qpf_exact.certificates.provers.real_axis.ceilings import EntropySearch
from qpf_exact.certificates.provers.real_axis.climb import Climb, merged
from qpf_exact.certificates.provers.real_axis.effort import Effort
from qpf_exact.errors import NotCertifiableError

_USUAL_SPECIFIC_HEAT = 0.4  # a guess, where the series' first term would give more
_MOST_DOUBLINGS = 6
_SMALL_BESIDE_THE_WIDTH = 0.15


def chords_in_beta(climb: Climb, search: EntropySearch) -> RealAxis:
    """Return ceilings on both sides of β, by the way that gave the best at β."""
    lattice, beta, upper = climb.lattice, climb.beta, climb.best(is_upper=True)
    system, gap = lattice.system, _exact(climb.width) * lattice.growth(beta)
    reduced = abs(beta * lattice.unit)
    curvature = (
        min(_exact(lattice.variance), _exact(_USUAL_SPECIFIC_HEAT) / reduced**2) if reduced else fmpq(1)
    )
    if not curvature:
        return RealAxis()
    guess = min(_root(2 * gap / curvature) / lattice.unit, abs(beta) / 2 or 1 / lattice.unit)
    if upper.reflection and (mirrors := upper.reflection):
        steps = [
            _best_step(lambda h: sides.by_torus(system, mirrors, beta + h), sign * guess, gap, beta)
            for sign in (1, -1)
        ]
        return merged(upper, RealAxis(torus_betas=tuple(beta + each for each in steps)))
    if not (efforts := _efforts(climb, search)):
        return RealAxis()

    def at(effort: Effort, step: fmpq) -> RealAxis:
        found = RealAxis(
            entropy_inequalities=(search.at(effort, beta + step, fmpq(0), min(climb.width, 1.0)),)
        )
        found.confirm(system)
        return found

    def cheap(step: fmpq) -> arb:
        return at(efforts[0], step).envelope(system).ceiling(arb(beta + step))

    parts = []
    for sign in 1, -1:
        with suppress(NotCertifiableError, np.linalg.LinAlgError):
            parts.append(at(efforts[1], _best_step(cheap, sign * guess, gap, beta)))
    return merged(*parts)


def chords_in_source(climb: Climb, search: EntropySearch, quantity: Quantity) -> RealAxis:
    """Return ceilings at β under a source of each sign."""
    system, beta = climb.lattice.system, climb.beta
    gap = _exact(climb.width) * climb.lattice.growth(beta)
    if not beta or not (efforts := _efforts(climb, search)):
        return RealAxis()

    def at(effort: Effort, source: fmpq) -> tuple[arb, RealAxis]:
        found = search.at(effort, beta, source, min(climb.width, 1.0))
        value = scaled_ceiling(
            sides.by_entropy(system, found, quantity), arb(beta / found.beta), system.log_dimension()
        )
        return value, RealAxis(entropy_inequalities=(found,))

    parts = []
    for sign in 1, -1:
        with suppress(NotCertifiableError, np.linalg.LinAlgError):
            guess = sign * _root(8 * gap) / search.source_unit
            parts.append(at(efforts[1], _best_step(lambda source: at(efforts[0], source)[0], guess, gap))[1])
    return merged(*parts)


def _efforts(climb: Climb, search: EntropySearch) -> tuple[Effort, Effort] | None:
    """Return the effort for trying lengths, and the least whose ceiling is nearly as good as the best."""
    if not (rungs := climb.rungs.get(search)):
        return None
    good = min(rung.value for rung in rungs) + _SMALL_BESIDE_THE_WIDTH * climb.width
    return rungs[0].effort, next(rung.effort for rung in rungs if rung.value <= good)


def _best_step(ceiling: Callable[[fmpq], arb], guess: fmpq, gap: fmpq, beta: fmpq | None = None) -> fmpq:
    """Return the guess times the power of two that makes the chord least steep. β keeps its sign."""
    here = ceiling(fmpq(0))

    @cache
    def slope(doublings: int) -> arb:
        step = round_down(guess * fmpq(2) ** doublings, 2)
        if abs(doublings) > _MOST_DOUBLINGS or (beta is not None and (beta + step) * beta <= 0 and beta):
            return arb.pos_inf()
        return ((ceiling(step) - here + gap) / abs(step)).mid()

    best = 0
    for direction in 1, -1:
        while slope(best + direction) < slope(best):
            best += direction
    return round_down(guess * fmpq(2) ** best, 2)


def _exact(value: float) -> fmpq:
    return fmpq(*value.as_integer_ratio()) if math.isfinite(value) else fmpq(1)


def _root(value: fmpq) -> fmpq:
    return round_down(arb(value).sqrt().mid().fmpq(), 2)
