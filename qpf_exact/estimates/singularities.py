"""Where a series is singular, and how, if it goes like (1 − β/β_c)^(−exponent) there."""

import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from qpf_exact.errors import InputError, LimitError
from qpf_exact.estimates.approximants import (
    coefficients_needed,
    differential_equation,
    ratio_at,
    rational_coefficients,
    roots,
    stride,
)
from qpf_exact.expansions.value import Series

FEWEST_COEFFICIENTS = 5

_NEIGHBOURHOOD = 0.1  # two approximants see one singularity if they agree to this share of its modulus
_REGULAR = 0.02  # an exponent this near 0 is a pole with a zero beside it; this near −1, a simple zero
_FEWEST_AGREEING = 3
_LARGEST_SCALE_BITS = 900


class Singularity(NamedTuple):
    beta: complex
    exponent: float


class Estimate(NamedTuple):
    """Medians over the `agreeing` approximants, of `tried`. A spread is their r.m.s. distance from that."""

    beta: complex
    beta_spread: float
    exponent: float
    exponent_spread: float
    agreeing: int
    tried: int


@dataclass(frozen=True)
class Analysis:
    """Estimates, none of them proven, by method: ratio, dlog-pade and differential.

    `nearest` is of the singularity nearest to β = 0, and `real` of the first at positive β. Either is None
    where a method does not apply or its approximants disagree. `approximants` has all that each one found.
    """

    series: Series
    order: int
    nearest: dict[str, Estimate | None]
    real: dict[str, Estimate | None]
    approximants: dict[str, list[list[Singularity]]]


def analyze(series: Series) -> Analysis:
    """Estimate a series' singularities. For log Z they are those of the specific heat.

    >>> from qpf_exact import named_model, series
    >>> chi = series(named_model("ising", lattice="square"), 10, quantity="susceptibility")
    >>> found = analyze(chi).real["dlog-pade"]
    >>> round(found.beta.real, 2), round(found.exponent, 1)  # exactly 0.4407… and 7/4
    (0.44, 1.7)
    """
    values = rational_coefficients(series)
    order = len(values) - 1
    if series.quantity == "log-z":
        values = [value * n * (n - 1) for n, value in enumerate(values)]
    values = list(itertools.dropwhile(lambda value: not value, values))
    step = 1 if any(values[1::2]) else stride(values)
    values = values[::step]
    if len(values) < FEWEST_COEFFICIENTS:
        raise InputError(
            f"an analysis needs {FEWEST_COEFFICIENTS} coefficients from the first that is not 0, "
            f"and order {order} gives {len(values)}"
        )
    check_scale(values)
    found = {
        "ratio": [[each] for each in _by_ratios(values)],
        "dlog-pade": [_of_equation(values, degrees) for degrees in _dlog_degrees(len(values))],
        "differential": [_of_equation(values, degrees) for degrees in _differential_degrees(len(values))],
    }
    if step == 2:
        found = {method: [_in_beta(each) for each in lists] for method, lists in found.items()}
    positive = {
        method: [[each for each in one if each.beta.real > 0 and not each.beta.imag] for one in lists]
        for method, lists in found.items()
    }
    nearest, real = (
        {method: _consensus(lists) for method, lists in kind.items()} for kind in (found, positive)
    )
    return Analysis(series, order, nearest, real, found)


def check_scale(values: Sequence[fmpq]) -> float:
    """A rough inverse radius of convergence, or 0 for a single term. It must suit floats."""
    sizes = [
        (n, math.log2(abs(int(value.p))) - math.log2(int(value.q))) for n, value in enumerate(values) if value
    ]
    slopes = [(size - sizes[0][1]) / (n - sizes[0][0]) for n, size in sizes[max(1, len(sizes) // 2) :]]
    if any(abs(bits) > _LARGEST_SCALE_BITS for bits in [*slopes, *(size for _, size in sizes[:1])]):
        raise LimitError("the couplings are too large or too small for floats; change their unit")
    return 2 ** max(slopes) if slopes else 0.0


def _by_ratios(values: Sequence[fmpq]) -> Iterator[Singularity]:
    """c_n/c_(n−1) ≈ (1 + (exponent − 1)/n)/β_c. Steps of two cancel most of a weaker singularity at −β_c."""
    last = len(values) - 1
    first = max(3, last - 2)
    if not all(values[first - 3 :]):
        return
    ratios = {n: values[n] / values[n - 1] for n in range(first - 2, last + 1)}
    if len({ratio > 0 for ratio in ratios.values()}) == 1:
        for n in range(first, last + 1):
            growth = (n * ratios[n] - (n - 2) * ratios[n - 2]) / 2
            if growth * ratios[n] > 0:
                yield Singularity(complex(float(1 / growth)), float(n * (ratios[n] / growth - 1) + 1))


def _dlog_degrees(count: int) -> list[tuple[int, ...]]:
    """Q₀f + Q₁f′ = 0 makes −Q₀/Q₁ a Padé approximant of (log f)′."""
    shapes = ((-1, top, top + lead) for top in range(count) for lead in (-1, 0, 1, 2))
    return [each for each in shapes if each[-1] > 0 and count - 3 < coefficients_needed(each) <= count]


def _differential_degrees(count: int) -> list[tuple[int, ...]]:
    """Inhomogeneous equations of first order, and equations of second order, with balanced degrees."""
    shapes = [
        (free, *(degree + offset for offset in offsets))
        for rank in (1, 2)
        for free in range(0 if rank == 1 else -1, 4)
        for degree in range(2, count)
        for offsets in itertools.product(*[(-1, 0, 1)] * rank, [0])
    ]
    return [each for each in shapes if count - 2 < coefficients_needed(each) <= count]


def _of_equation(values: Sequence[fmpq], degrees: Sequence[int]) -> list[Singularity]:
    """Simple roots of the leading polynomial, with exponents from the indicial equation."""
    equation = differential_equation(values, degrees)
    while len(equation) > 3 and not equation[-1]:  # the series satisfies an equation of lower order
        equation.pop()
    *_, before, leading = equation
    found = []
    for root, multiplicity in roots(leading) if leading else ():
        if multiplicity == 1 and not root.is_zero():
            exponent = ratio_at(before, leading.derivative(), root) - (len(equation) - 3)
            is_regular = (
                degrees[0] < 0 and len(degrees) == 3 and min(abs(exponent), abs(exponent + 1)) < _REGULAR
            )
            if not is_regular:
                found.append(Singularity(complex(root), exponent.real))
    return found


def _in_beta(found: list[Singularity]) -> list[Singularity]:
    """From singularities in β²."""
    return [
        Singularity(sign * (beta**0.5 if beta.imag or beta.real > 0 else 1j * abs(beta) ** 0.5), exponent)
        for beta, exponent in found
        for sign in (1, -1)
    ]


def _consensus(approximants: list[list[Singularity]]) -> Estimate | None:
    """The nearest singularity that most approximants have. Of a conjugate pair it is the upper one."""
    upper = [[each for each in one if each.beta.imag >= 0] for one in approximants]
    needed = max(_FEWEST_AGREEING, len(approximants) // 2 + 1)
    for centre in sorted(
        (each.beta for one in upper for each in one), key=lambda beta: (abs(beta), -beta.real)
    ):
        if len(near := _around(centre, upper)) >= needed:
            near = max(near, _around(_median(near), upper), key=len)
            beta, exponent = _median(near), statistics.median(each.exponent for each in near)
            beta_spread = math.hypot(*(abs(each.beta - beta) for each in near)) / math.sqrt(len(near))
            exponent_spread = math.hypot(*(each.exponent - exponent for each in near)) / math.sqrt(len(near))
            return Estimate(beta, beta_spread, exponent, exponent_spread, len(near), len(approximants))
    return None


def _around(centre: complex, approximants: list[list[Singularity]]) -> list[Singularity]:
    closest = (min(one, key=lambda each: abs(each.beta - centre)) for one in approximants if one)
    return [each for each in closest if abs(each.beta - centre) <= _NEIGHBOURHOOD * abs(centre)]


def _median(found: list[Singularity]) -> complex:
    return complex(
        statistics.median(each.beta.real for each in found),
        statistics.median(each.beta.imag for each in found),
    )
