"""What bounds on log Z at a few β say of every equilibrium state at one. See docs/proofs/real-axis.md."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

from flint import arb, fmpq

from qpf_exact.bounds.balls import require


class Ceiling(NamedTuple):
    """Every state has entropy − β · energy ≤ value, per site."""

    beta: fmpq
    value: arb


class Envelope:
    """The ceilings of a lattice, with what holds of every state. All of it is per site."""

    def __init__(self, ceilings: Sequence[Ceiling], log_dimension: arb, energies: arb) -> None:
        """`energies` holds the energy of every state."""
        self._ceilings = [Ceiling(fmpq(0), log_dimension), *ceilings]
        self._log_dimension, self._energies = log_dimension, energies

    def ceiling(self, beta: arb) -> arb:
        """Return a number that log Z does not exceed at any β in the ball."""
        found = [value + (at - beta) * self._energies for at, value in self._ceilings]
        found += [scaled_ceiling(value, beta / at, self._log_dimension) for at, value in self._ceilings if at]
        for (left, low), (right, high) in permutations(self._ceilings, 2):
            if left < right and left <= beta <= right:
                found.append(low + (high - low) * (beta - left) / (right - left))
        return _least(found)

    def energy(self, beta: arb, floor: arb, ceiling: arb) -> arb:
        """Return a ball around the energy of every equilibrium state, given both sides of log Z."""
        lows, highs = [self._energies], [self._energies]
        for at, value in self._ceilings:
            _solve(beta - at, value - floor, lows, highs)
        _solve(-beta, ceiling, lows, highs)  # the entropy is not negative
        return _between(lows, highs)

    def entropy(self, beta: arb, floor: arb) -> arb:
        """Return a ball around the entropy of every equilibrium state."""
        lows, highs = [arb()], [self._log_dimension]
        for at, value in self._ceilings:
            if (ratio := at / beta) >= 0:
                _solve(1 - ratio, value - ratio * floor, lows, highs)
        return _between(lows, highs)


def scaled_ceiling(value: arb, ratio: arb, log_dimension: arb) -> arb:
    """Return a ceiling for an exponent that is `ratio` times one whose ceiling is `value`, or else +∞."""
    return ratio * value + (1 - ratio).max(arb()) * log_dimension if ratio >= 0 else arb.pos_inf()


def sources_at(
    beta: arb, ceilings: Sequence[tuple[fmpq, Ceiling]], log_dimension: arb
) -> list[tuple[arb, arb]]:
    """Return pairs (λ, ceiling) at this β, from ceilings that have their own β and source λ."""
    found = [
        (beta / at * source, scaled_ceiling(value, beta / at, log_dimension))
        for source, (at, value) in ceilings
        if at
    ]
    for (first, (left, low)), (second, (right, high)) in permutations(ceilings, 2):
        if left < right and left <= beta <= right:
            share = (beta - left) / (right - left)
            found.append((first + (second - first) * share, low + (high - low) * share))
    return found


def mean_between(sources: Sequence[tuple[arb, arb]], floor: arb, span: arb) -> arb:
    """Return a ball around ⟨P⟩, from pairs (λ, ceiling of log Z with the source λ·P in the exponent)."""
    lows, highs = [span], [span]
    for strength, value in sources:
        _solve(strength, value - floor, lows, highs)
    return _between(lows, highs)


def _solve(factor: arb, most: arb, lows: list[arb], highs: list[arb]) -> None:
    """Note what factor · x ≤ most says of x, if the sign of the factor is known."""
    if factor > 0:
        highs.append(most / factor)
    elif factor < 0:
        lows.append(most / factor)


def _least(balls: Sequence[arb]) -> arb:
    return min(each.upper() for each in balls if each.is_finite())


def _between(lows: Sequence[arb], highs: Sequence[arb]) -> arb:
    low, high = -_least([-each for each in lows]), _least(highs)
    require(low <= high, "two bounds on one number contradict each other")
    return low.union(high)
