"""Padé and differential approximants, in exact rational arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from flint import acb, acb_poly, fmpq, fmpq_mat, fmpq_poly

from qpf_exact.errors import InputError
from qpf_exact.expansions.value import Series, at_fixed_field
from qpf_exact.model.numbers.balls import (
    DEFAULT_PRECISION,
    end_points,
    midpoint_and_radius,
    working_precision,
)

HIGHEST_ORDER_USED = 48  # a small system's series can be far longer, to no use here


class Pade(NamedTuple):
    """A Padé approximant: a ratio of polynomials in lowest terms, whose denominator is 1 at 0."""

    numerator: fmpq_poly
    denominator: fmpq_poly

    def at(self, x: fmpq) -> fmpq:
        return self.numerator(x) / self.denominator(x)


def rational_coefficients(series: Series) -> list[fmpq]:
    """Return the coefficients as rationals. A ball gives its midpoint, or 0 if it holds that."""
    if not isinstance(series, Series):
        raise InputError(f"a Series is needed, not {type(series).__name__}")
    if at_fixed_field(series, "an estimate").symbols:
        raise InputError(f"an estimate needs numbers: give a value to {', '.join(series.symbols)}")
    values = []
    for value in series.coefficients[: HIGHEST_ORDER_USED + 1]:
        if isinstance(value, Fraction):
            values.append(fmpq(value.numerator, value.denominator))
        else:
            low, high = end_points(value)
            values.append(fmpq(0) if low <= 0 <= high else midpoint_and_radius(value)[0])
    return values


def stride(coefficients: Sequence[fmpq]) -> int:
    """Return 2 if the series is even or odd but for its constant, else 1."""
    return 2 if len({n % 2 for n, value in enumerate(coefficients) if value and n}) == 1 else 1


def pade(coefficients: Sequence[fmpq], top: int, bottom: int) -> Pade | None:
    """Return the ratio of these degrees that matches the series through top + bottom, if there is one.

    >>> pade([fmpq(1), fmpq(1), fmpq(1, 2)], 1, 1)
    Pade(numerator=1/2*x + 1, denominator=(-1/2)*x + 1)
    """
    count = top + bottom + 1
    series = fmpq_poly(list(coefficients[:count]))
    numerator, denominator = _relation([fmpq_poly([-1]), series], [top, bottom], count)
    if not denominator[0] or denominator.mul_low(series, count) != numerator:
        return None
    return Pade(numerator / denominator[0], denominator / denominator[0])


def differential_equation(coefficients: Sequence[fmpq], degrees: Sequence[int]) -> list[fmpq_poly]:
    """Return P, Q₀, Q₁, … of these degrees such that P + Σ Q_k f⁽ᵏ⁾ vanishes to the highest order it can.

    Degree −1 makes a polynomial 0. It takes `coefficients_needed(degrees)` of them.
    """
    functions = [fmpq_poly([1]), fmpq_poly(list(coefficients))]
    while len(functions) < len(degrees):
        functions.append(functions[-1].derivative())
    return _relation(functions, degrees, sum(degrees) + len(degrees) - 1)


def coefficients_needed(degrees: Sequence[int]) -> int:
    """Return the number of coefficients that fix a differential equation of these degrees."""
    return sum(degrees) + 2 * len(degrees) - 3


def roots(polynomial: fmpq_poly) -> list[tuple[acb, int]]:
    """Return the complex roots with their multiplicities."""
    with working_precision(DEFAULT_PRECISION):
        return list(polynomial.complex_roots())


def ratio_at(top: fmpq_poly, bottom: fmpq_poly, point: acb) -> complex:
    """Return the ratio of two polynomials at the midpoint of a ball."""
    with working_precision(4 * DEFAULT_PRECISION):
        return complex(acb_poly(top)(point.mid()) / acb_poly(bottom)(point.mid()))


def _relation(functions: Sequence[fmpq_poly], degrees: Sequence[int], count: int) -> list[fmpq_poly]:
    """Return the lowest polynomials with Σ polynomial × function = O(x^count), with no common factor."""
    unknowns = sorted((power, k) for k, degree in enumerate(degrees) for power in range(degree + 1))
    entries = [functions[k][n - power] if n >= power else 0 for n in range(count) for power, k in unknowns]
    reduced, rank = fmpq_mat(count, len(unknowns), entries).rref()
    free = next((column for column in range(rank) if not reduced[column, column]), rank)
    polynomials = [fmpq_poly() for _ in degrees]
    for column, (power, k) in enumerate(unknowns[: free + 1]):
        polynomials[k][power] = 1 if column == free else -reduced[column, free]
    common = reduce(fmpq_poly.gcd, polynomials)
    return [each // common for each in polynomials]
