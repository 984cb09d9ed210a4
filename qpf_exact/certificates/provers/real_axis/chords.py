"""Choosing the nearby points whose ceilings enclose the energy, or a mean under a source.

With a gap δ between the two sides of log Z, a chord of length h errs by δ/h + h·(log Z)″/2. The second
derivative is unknown, so cheap ceilings are tried at several lengths.
"""

from collections.abc import Callable, Hashable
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

_USUAL_SPECIFIC_HEAT = fmpq(2, 5)  # a guess, where the series' first term would give more
_MOST_DOUBLINGS = 6
_SMALL_BESIDE_THE_WIDTH = 0.15
_FAILURES = NotCertifiableError, np.linalg.LinAlgError  # a missing chord only widens the enclosure


class Chords:
    """Finds chords at one β after another. What it learns of their lengths serves within a factor 2 in β."""

    def __init__(self) -> None:
        self._doublings: dict[Hashable, tuple[fmpq, int]] = {}

    def in_beta(self, climb: Climb, search: EntropySearch) -> RealAxis:
        """Return ceilings on both sides of β, by the way that gave the best at β."""
        lattice, beta, upper = climb.lattice, climb.beta, climb.best(is_upper=True)
        system, curvature = lattice.system, fmpq(*lattice.variance.as_integer_ratio())
        if not curvature:
            return RealAxis()
        if beta:
            curvature = min(curvature, _USUAL_SPECIFIC_HEAT / (beta * lattice.unit) ** 2)
        guess = min(_root(2 * _gap(climb) / curvature) / lattice.unit, abs(beta) / 2 or 1 / lattice.unit)

        def moved(ceiling: Callable[[fmpq], arb], sign: int) -> fmpq:
            def along(step: fmpq) -> arb:
                return ceiling(beta + step) if (beta + step) * beta > 0 or not beta else arb.pos_inf()

            step = self._best_step(climb, (bool(upper.reflection), sign), along, sign * guess)
            return beta + (step if (beta + step) * beta >= 0 else sign * guess)

        def at(effort: Effort, point: fmpq) -> RealAxis:
            found = RealAxis(entropy_inequalities=(search.at(effort, point, fmpq(0), min(climb.width, 1.0)),))
            found.confirm(system)
            return found

        parts, mirrors, efforts = [], upper.reflection, _efforts(climb, search)
        for sign in 1, -1:
            with suppress(*_FAILURES):
                if mirrors:
                    point = moved(lambda each: sides.by_torus(system, mirrors, each), sign)
                    parts.append(RealAxis(reflection=mirrors, torus_betas=(point,)))
                elif efforts:
                    point = moved(lambda each: at(efforts[0], each).envelope(system).ceiling(arb(each)), sign)
                    parts.append(at(efforts[1], point))
        return merged(*parts)

    def in_source(self, climb: Climb, search: EntropySearch, quantity: Quantity) -> RealAxis:
        """Return ceilings at β under a source of each sign."""
        system, beta = climb.lattice.system, climb.beta
        if not beta or not (efforts := _efforts(climb, search)):
            return RealAxis()

        def at(effort: Effort, source: fmpq) -> tuple[arb, RealAxis]:
            found = search.at(effort, beta, source, min(climb.width, 1.0))
            value, ratio = sides.by_entropy(system, found, quantity), arb(beta / found.beta)
            return scaled_ceiling(value, ratio, system.log_dimension()), RealAxis(
                entropy_inequalities=(found,)
            )

        parts = []
        for sign in 1, -1:
            with suppress(*_FAILURES):
                guess = sign * _root(8 * _gap(climb)) / search.source_unit
                source = self._best_step(climb, (quantity, sign), lambda each: at(efforts[0], each)[0], guess)
                parts.append(at(efforts[1], source)[1])
        return merged(*parts)

    def _best_step(self, climb: Climb, kind: Hashable, ceiling: Callable[[fmpq], arb], guess: fmpq) -> fmpq:
        """Return the guess times the power of two that makes the chord least steep."""

        def step(doublings: int) -> fmpq:
            return round_down(guess * fmpq(2) ** doublings, 2)

        @cache
        def slope(doublings: int) -> arb:
            if abs(doublings) > _MOST_DOUBLINGS:
                return arb.pos_inf()
            return ((ceiling(step(doublings)) - ceiling(fmpq(0)) + _gap(climb)) / abs(step(doublings))).mid()

        found_at, best = self._doublings.get(kind, (fmpq(0), 0))
        if not (found_at and found_at < climb.beta <= 2 * found_at):
            for direction in 1, -1:
                while slope(best + direction) < slope(best):
                    best += direction
            self._doublings[kind] = climb.beta, best
        return step(best)


def _efforts(climb: Climb, search: EntropySearch) -> tuple[Effort, Effort] | None:
    """Return the effort for trying lengths, and the least whose ceiling is nearly as good as the best."""
    if not (rungs := climb.rungs.get(search)):
        return None
    good = min(rung.value for rung in rungs) + _SMALL_BESIDE_THE_WIDTH * climb.width
    return rungs[0].effort, next(rung.effort for rung in rungs if rung.value <= good)


def _gap(climb: Climb) -> fmpq:
    return fmpq(*climb.width.as_integer_ratio()) * climb.lattice.growth(climb.beta)


def _root(value: fmpq) -> fmpq:
    return round_down(arb(value).sqrt().mid().fmpq(), 2)
