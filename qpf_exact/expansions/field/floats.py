"""A series that is exact in the field, in floats at any field. It serves estimates and fits, not proofs."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly
from numpy.typing import ArrayLike, NDArray

from qpf_exact.errors import InputError
from qpf_exact.expansions.field.quantities import MEANINGS, derivatives
from qpf_exact.expansions.value import Series
from qpf_exact.linked.field.free_spins import FieldRing
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import Scalar, Unit
from qpf_exact.model.syntax.messages import unknown

Floats = NDArray[np.float64]


class FloatSeries:
    """The six thermodynamic quantities as series in β at fixed βh, from one field series of log Z."""

    def __init__(self, log_z: Series) -> None:
        free = log_z._free_spins
        if free is None or log_z.quantity != "log-z" or not set(free.ring.symbols) <= set(log_z.symbols):
            raise InputError(
                "a series of log-z is needed that is exact in the field, with the field left open"
            )
        self._free, self.order = free, log_z.order
        self.symbols = tuple(name for name in log_z.symbols if name not in free.ring.symbols)
        self._log_z = log_z._values

    def coefficients(
        self, quantity: str, beta_h: ArrayLike, values: Mapping[str, float] | None = None
    ) -> Floats:
        """Return the coefficients of β⁰ … β^order along a new last axis, with the free spins included.

        "log-z" is log(Z/dim), "entropy" is S − log dim, "energy" is β⟨H − hM⟩, and "susceptibility" is Tχ.
        `values` has a number for each of `symbols`.
        """
        if quantity not in MEANINGS:
            raise unknown("quantity", quantity, MEANINGS)
        known = dict(values or {})
        if missing := [name for name in self.symbols if name not in known]:
            raise InputError(f"a series in floats needs numbers: give a value to {', '.join(missing)}")
        x, n = np.asarray(beta_h, float).reshape(-1, 1), np.arange(self.order + 1)
        scaled = x * [_number(step, known) for step in self._free.steps]

        def derivative(count: int) -> Floats:
            return np.stack([each.at(scaled, known) for each in self._derivatives[count]], axis=-1)

        if quantity in ("magnetisation", "susceptibility"):
            found = derivative(1 if quantity == "magnetisation" else 2)
        elif quantity == "specific-heat":
            found = n * (n - 1) * derivative(0) + 2 * n * x * derivative(1) + x * x * derivative(2)
        else:
            found = derivative(0)
            found[:, 0] = self._free_logarithm(scaled) + x[:, 0] * _number(self._free.middle, known)
            if quantity != "log-z":
                found = (int(quantity == "entropy") - n) * found - x * derivative(1)
        return found.reshape(*np.shape(beta_h), self.order + 1)

    @functools.cached_property
    def _derivatives(self) -> list[list["_Coefficient"]]:
        found = derivatives(self._log_z, self._free, 2)
        return [[_Coefficient(self._free.ring, value) for value in each] for each in found]

    def _free_logarithm(self, scaled: Floats) -> Floats:
        total = np.zeros(len(scaled))
        for ladder, count in self._free.counts:
            exponents = scaled[:, ladder.family, None] * (np.array(ladder.rungs) - ladder.height / 2)
            top = exponents.max(axis=1)
            total += float(count) * (top + np.log1p(np.expm1(exponents - top[:, None]).mean(axis=1)))
        return total


class _Coefficient:
    """One coefficient, over a common denominator and in two bases.

    Powers of t keep their accuracy in a weak field. In a strong field their large terms cancel, and the
    powers of (1 + t)/2 and (1 − t)/2, whose ratio is the fugacity, do better. Each field takes the
    sum whose terms are the smaller.
    """

    def __init__(self, ring: FieldRing, value: Scalar) -> None:
        parts, families = ring.split(value), range(ring.families)
        self._units, self._denominators = list(parts), ring.denominators
        self._depths = [
            max([0, *(int(p.degrees()[ring.families + k]) for p in parts.values())]) for k in families
        ]
        numerators = [self._numerator(ring, part) for part in parts.values()]
        self._degrees = np.array([max([0, *(int(p.degrees()[k]) for p in numerators)]) for k in families])
        self._in_t = _table(numerators, ring.families)
        self._in_fugacity = _table([self._homogeneous(ring, each) for each in numerators], ring.families)

    def at(self, scaled: Floats, known: Mapping[str, float]) -> Floats:
        """Return the value at each row of `scaled`, which holds βh times the step of each family."""
        factors = np.array([_unit_number(unit, known) for unit in self._units])
        t, up, down = np.tanh(scaled / 2), *(np.exp(-np.logaddexp(0, sign * scaled)) for sign in (-1, 1))
        (powers, table), (ups, other_table) = self._in_t, self._in_fugacity
        weak = (t[:, None] ** powers).prod(axis=2) * (table @ factors)
        strong = (up[:, None] ** ups * down[:, None] ** (self._degrees - ups)).prod(axis=2)
        strong *= other_table @ factors
        is_weak = abs(weak).sum(axis=1) <= abs(strong).sum(axis=1)
        total: Floats = np.where(is_weak, weak.sum(axis=1), strong.sum(axis=1))
        for family, (denominator, depth) in enumerate(zip(self._denominators, self._depths, strict=True)):
            total /= np.polyval([float(each) for each in denominator.coeffs()[::-1]], t[:, family]) ** depth
        return total

    def _numerator(self, ring: FieldRing, value: fmpq_mpoly) -> fmpq_mpoly:
        """Return the value times each D to its depth. The reversed powers of u are powers of D."""
        terms = {
            (
                *powers[: ring.families],
                *map(int.__sub__, self._depths, map(int, powers[ring.families :])),
            ): factor
            for powers, factor in value.terms()
        }
        denominators = (ring.in_t(family, each) for family, each in enumerate(ring.denominators))
        return ring.context.from_dict(terms).compose(*ring.t, *denominators)

    def _homogeneous(self, ring: FieldRing, value: fmpq_mpoly) -> fmpq_mpoly:
        """Return the coefficient of each aʲ b^(degree − j) as that of tʲ, where t = a − b and 1 = a + b."""
        degrees = self._degrees.tolist()
        terms = {
            (*powers[: ring.families], *map(int.__sub__, degrees, map(int, powers))): factor
            for powers, factor in value.terms()
        }
        return ring.context.from_dict(terms).compose(*(t - 1 for t in ring.t), *(t + 1 for t in ring.t))


def _table(polynomials: Sequence[fmpq_mpoly], families: int) -> tuple[NDArray[Any], Floats]:
    """Return the powers (monomials, families) that occur, and the coefficients (monomials, polynomials)."""
    terms = [each.to_dict() for each in polynomials]
    monomials = sorted(set().union(*terms))
    powers = np.array([list(map(int, each[:families])) for each in monomials], int).reshape(-1, families)
    values = [[float(each.get(monomial, 0)) for each in terms] for monomial in monomials]
    return powers, np.array(values).reshape(len(monomials), len(terms))


def _number(value: Scalar, known: Mapping[str, float]) -> float:
    return sum(float(factor) * _unit_number(unit, known) for unit, factor in value.parts.items())


def _unit_number(unit: Unit, known: Mapping[str, float]) -> float:
    symbols = (known[atom.text] ** power for atom, power in unit.atoms if atom.function == "symbol")
    return math.prod(symbols, start=_constant(unit))


@functools.lru_cache(maxsize=1 << 14)
def _constant(unit: Unit) -> float:
    atoms = tuple(each for each in unit.atoms if each[0].function != "symbol")
    with working_precision(DEFAULT_PRECISION):
        return float(Scalar({unit._replace(atoms=atoms): fmpq(1)}).enclosure().real)
