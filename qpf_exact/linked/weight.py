"""A weight is a polynomial in −β and the variables of H, with rational or ball coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from flint import fmpq, fmpq_poly

Monomial = tuple[int, ...]  # the power of −β, and then the power of each variable
Weight = dict[Monomial, Any]  # coefficients are fmpq, or RationalBall where H has been rounded


def order_of(monomial: Monomial) -> int:
    return monomial[0]


def add_multiple(total: Weight, weight: Weight, multiple: int) -> None:
    for monomial, value in weight.items():
        total[monomial] = value * multiple + total.get(monomial, 0)


def reciprocal(series: fmpq_poly, length: int) -> fmpq_poly:
    """Return the first terms of 1/series, by Newton's iteration. FLINT's own series have a global length."""
    inverse, known = fmpq_poly([1 / series[0]]), 1
    while known < length:
        known = min(2 * known, length)
        inverse = inverse.mul_low(2 - series.mul_low(inverse, known), known)
    return inverse


@dataclass(frozen=True)
class RationalBall:
    """A ball with a rational midpoint and radius. Nothing is rounded, so it needs no global precision."""

    midpoint: fmpq
    radius: fmpq

    def __add__(self, other: RationalBall | fmpq | int) -> RationalBall:
        if isinstance(other, RationalBall):
            return RationalBall(self.midpoint + other.midpoint, self.radius + other.radius)
        return RationalBall(self.midpoint + other, self.radius)

    __radd__ = __add__

    def __sub__(self, other: RationalBall | fmpq | int) -> RationalBall:
        return self + other * -1

    def __mul__(self, other: RationalBall | fmpq | int) -> RationalBall:
        if isinstance(other, RationalBall):
            radius = (abs(self.midpoint) + self.radius) * other.radius + self.radius * abs(other.midpoint)
            return RationalBall(self.midpoint * other.midpoint, radius)
        return RationalBall(self.midpoint * other, self.radius * abs(other))

    __rmul__ = __mul__

    def __bool__(self) -> bool:
        return bool(self.midpoint or self.radius)


def may_be_zero(value: RationalBall | fmpq | int) -> bool:
    return bool(abs(value.midpoint) <= value.radius) if isinstance(value, RationalBall) else not value
