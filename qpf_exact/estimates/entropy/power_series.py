"""Series in the energy, and their Padé approximants. Their equations lose many digits, so they use Arb."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_poly
from numpy.typing import NDArray

Floats = NDArray[np.float64]

BITS = 320
_ORDERS_BACK = 2
_NEGLIGIBLE = 1e-40
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_NEAR_THE_AXIS = 0.02  # a pair of roots this near the range of energies disturbs as a real root does


def composed(outer: Sequence[fmpq], inner: fmpq_poly, count: int) -> list[fmpq]:
    """Return the first coefficients of outer(inner), where inner(0) = 0."""
    total = fmpq_poly()
    for value in reversed(outer[:count]):
        total = total.mul_low(inner, count) + value
    return [total[n] for n in range(count)]


def inverted(series: Sequence[fmpq]) -> fmpq_poly:
    """Return the inverse function of a series that starts with a linear term, to the same order.

    >>> inverted([fmpq(0), fmpq(1), fmpq(1), fmpq(0)])
    2*x^3 + (-1)*x^2 + x
    """
    inverse = fmpq_poly([0, 1 / series[1]])
    for n in range(2, len(series)):
        inverse[n] = -composed(series, inverse, n + 1)[n] / series[1]
    return inverse


def power(series: Sequence[arb], exponent: arb) -> list[arb]:
    """Return a power of a series that starts with 1."""
    found = [arb(1)]
    for n in range(1, len(series)):
        found.append(sum((exponent * k - n + k) * series[k] * found[n - k] for k in range(1, n + 1)) / arb(n))
    return found


def quotient(top: Sequence[arb], bottom: Sequence[arb]) -> list[arb]:
    """Return the quotient of two series to the order of the first. The second may be a polynomial."""
    found: list[arb] = []
    for value in top:
        found.append((value - sum(a * b for a, b in zip(bottom[1:], found[::-1], strict=False))) / bottom[0])
    return found


def derivative(series: Sequence[arb]) -> list[arb]:
    """Return the derivative of a series."""
    return [n * value for n, value in enumerate(series)][1:]


class Ratios(NamedTuple):
    """Several ratios of polynomials in w − 1, one in each row, where w runs from 0 to 1.

    The methods take and return arrays with a row for each ratio.
    """

    tops: Floats
    bottoms: Floats

    def rows(self, chosen: Any) -> "Ratios":
        """Return the ratios that a mask chooses."""
        return Ratios(self.tops[chosen], self.bottoms[chosen])

    def at(self, w: Floats) -> Floats:
        """Return the values."""
        return _values(self.tops, w) / _values(self.bottoms, w)

    def with_derivatives(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the values, and their first and second derivatives."""
        (p, p1, p2), (q, q1, q2) = (
            [_values(np.polynomial.polynomial.polyder(each, k, axis=1), w) for k in range(3)] for each in self
        )
        value = p / q
        slope = (p1 - value * q1) / q
        return value, slope, (p2 - 2 * slope * q1 - value * q2) / q

    def integral_over_w(self, w: Floats) -> Floats:
        """Return the integral of ratio/w from 1 to w. The logarithm is split off, and the rest is smooth."""
        end, half = self.at(np.zeros((1, 1))), (1 - w) / 2
        nodes = w[..., None] + half[..., None] * (1 + _NODES)
        values = self.at(nodes.reshape(len(w), -1)).reshape(len(end), *nodes.shape[1:])
        integral: Floats = end * np.log(w) - half * (((values - end[..., None]) / nodes) @ _WEIGHTS)
        return integral


def pole_free_approximants(series: Sequence[arb]) -> tuple[Ratios, int]:
    """Return the approximants of the highest orders with no pole in range, and how many were tried."""
    order, values = len(series) - 1, [each.mid() for each in series]
    shapes = [
        (top, total - top)
        for total in range(max(order - _ORDERS_BACK, 1), order + 1)
        for top in range(total + 1)
        if abs(2 * top - total) <= max(total // 2, 2)
    ]
    kept = []
    for top, bottom in shapes:
        with suppress(ZeroDivisionError):  # the equations are singular
            pair = _approximant(values, top, bottom)
            if np.isfinite(pair).all() and not _has_root(pair[1]):
                kept.append(pair)
    both = np.array(kept).reshape(len(kept), 2, order + 1)
    width = max(map(max, shapes), default=0) + 1
    return Ratios(both[:, 0, :width], both[:, 1, :width]), len(shapes)


def rational_form(series: Sequence[arb]) -> Ratios | None:
    """Return the ratio of low degree that the whole series is, twice over, if it has no pole in range.

    The approximants of such a series have singular equations, or spurious poles that rounding makes.
    """
    values = [each.mid() for each in series]
    for degree in range((len(values) - 3) // 2):
        with suppress(ZeroDivisionError):
            below = _denominator(values, degree, degree)
            rest = (
                sum(b * values[n - k] for k, b in enumerate(below)) for n in range(degree + 1, len(values))
            )
            if all(abs(each) < _NEGLIGIBLE for each in rest):
                top, bottom = _approximant(values, degree, degree)
                return None if _has_root(bottom) else Ratios(np.array([top, top]), np.array([bottom, bottom]))
    return None


def _denominator(values: Sequence[arb], top: int, bottom: int) -> list[arb]:
    rows, below = range(top + 1, top + bottom + 1), [arb(1)]
    if bottom:
        matrix = arb_mat([[values[n - k] if n >= k else 0 for k in range(1, bottom + 1)] for n in rows])
        below += matrix.solve(arb_mat([[-values[n]] for n in rows]), algorithm="approx").entries()
    return below


def _approximant(values: Sequence[arb], top: int, bottom: int) -> Floats:
    below = _denominator(values, top, bottom)
    above = [sum(below[k] * values[n - k] for k in range(min(n, bottom) + 1)) for n in range(top + 1)]
    return np.array([[*map(float, each), *[0.0] * (len(values) - len(each))] for each in (above, below)])


def _has_root(polynomial: Floats) -> bool:
    roots = np.roots(polynomial[::-1])
    return any(math.hypot(max(abs(each.real + 0.5) - 0.5, 0), each.imag) < _NEAR_THE_AXIS for each in roots)


def _values(coefficients: NDArray[Any], w: Floats) -> Floats:
    total, u = np.zeros((len(coefficients), w.shape[1])), w - 1
    for column in coefficients.T[::-1]:
        total = total * u + column[:, None]
    return total
