"""A series as papers tabulate it: in v = tanh β, or as integers over d·bⁿ·n!."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz

from qpf_exact.errors import InputError
from qpf_exact.expansions.coefficients import Coefficient, to_coefficients
from qpf_exact.expansions.display import model_rows
from qpf_exact.expansions.value import Series
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.syntax.conversion import to_count
from qpf_exact.model.syntax.messages import unknown

VARIABLES = ("beta", "tanh")

_SMOOTH_BITS = 20  # a larger prime factor is not looked for, which can only leave the scale larger


class Normalised(NamedTuple):
    """The series is Σ values[n] xⁿ, or with a scale Σ values[n] xⁿ / (divisor · scaleⁿ · n!)."""

    series: Series
    variable: str
    values: Sequence[Scalar]
    divisor: fmpz = fmpz(1)
    scale: fmpz | None = None

    @property
    def letter(self) -> str:
        return "β" if self.variable == "beta" else "v"

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        kind, precision = self.series.kind, self.series._precision
        return to_coefficients(
            self.values, symbolic=kind == "symbolic", balls=kind == "ball", precision=precision
        )

    @property
    def facts(self) -> list[tuple[str, str]]:
        """The lines with which every format says what the numbers are."""
        checks = [("Check:", each) for each in self.series.checks]
        return [*model_rows(self.series.description), ("Series:", self.meaning), *checks]

    @property
    def meaning(self) -> str:
        power = f"{self.letter}^n"
        if self.scale is not None:
            factors = [str(self.divisor)] * (self.divisor != 1) + [f"{self.scale}^n"] * (self.scale != 1)
            power += f"/({'·'.join(factors)}·n!)" if factors else "/n!"
        suffix = ", where v = tanh β" * (self.variable == "tanh")
        return self.series.meaning.replace("β^n", power, 1) + suffix


def normalise(
    series: Series, variable: str = "beta", integers: bool = False, scale: object = None
) -> Normalised:
    """Rewrite a series. With `integers`, d clears the denominator of c₀, and the least scale the others."""
    if not isinstance(series, Series):
        raise InputError(f"a Series is needed, not {type(series).__name__}")
    if variable not in VARIABLES:
        raise unknown("variable", variable, VARIABLES)
    values = series._values if variable == "beta" else _in_tanh(series._values)
    if not integers and scale is None:
        return Normalised(series, variable, values)
    if series.kind == "ball":
        raise InputError("a series with irrational or uncertain coefficients has no integer form")
    values = [value * math.factorial(n) for n, value in enumerate(values)]
    base = _least_scale(values) if scale is None else fmpz(to_count(scale, "the scale", 1))
    values = [value * base**n for n, value in enumerate(values)]
    divisor = _denominator(values)
    return Normalised(series, variable, [value * divisor for value in values], divisor, base)


def _least_scale(values: Sequence[Scalar]) -> fmpz:
    divisor, scale = _denominator(values[:1]), fmpz(1)
    for n, value in enumerate(values[1:], 1):
        for factor, power in _denominator([value * (divisor * scale**n)]).factor_smooth(_SMOOTH_BITS):
            scale *= factor ** -(-power // n)
    return scale


def _denominator(values: Sequence[Scalar]) -> fmpz:
    return fmpz(math.lcm(*(int(part.q) for value in values for part in value.parts.values())))


def _in_tanh(values: Sequence[Scalar]) -> list[Scalar]:
    """Put in β = artanh v, by Horner's rule for each monomial of the symbols."""
    count = len(values)
    artanh = fmpq_poly([fmpq(n % 2, n or 1) for n in range(count)])
    columns = {}
    for unit in {unit for value in values for unit in value.parts}:
        total = fmpq_poly()
        for value in reversed(values):
            total = total.mul_low(artanh, count) + value.parts.get(unit, 0)
        columns[unit] = total
    return [Scalar({unit: total[n] for unit, total in columns.items()}) for n in range(count)]
