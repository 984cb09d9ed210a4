"""Exact polynomials in a model's symbols, prepared once for quick evaluation in floating point."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import Scalar, Unit
from qpf_exact.model.operators import Operator

Floats = NDArray[np.float64]
Powers = tuple[int, ...]  # the power of each symbol in a monomial


def by_monomial(value: Scalar, names: Sequence[str]) -> dict[Powers, complex]:
    """Return the factor of each monomial in these symbols."""
    found: dict[Powers, complex] = {}
    for unit, factor in value.parts.items():
        powers, rest = _split(unit, tuple(names))
        found[powers] = found.get(powers, 0) + rest * (int(factor.p) / int(factor.q))
    return found


def matrices_by_monomial(operator: Operator, names: Sequence[str]) -> dict[Powers, NDArray[Any]]:
    """Return the matrix that each monomial in these symbols multiplies."""
    found: dict[Powers, NDArray[Any]] = {}
    for position, value in operator.entries.items():
        for powers, factor in by_monomial(value, names).items():
            if powers not in found:
                found[powers] = np.zeros((operator.size, operator.size), complex)
            found[powers][position] = factor
    return {powers: each if each.imag.any() else each.real for powers, each in found.items()}


class Monomials:
    """A list of monomials, which gives all their values at once."""

    def __init__(self, powers: Iterable[Powers], symbol_count: int) -> None:
        self.powers = sorted(set(powers))
        self._exponents = np.array(self.powers, int).reshape(len(self.powers), symbol_count)

    def at(self, values: Floats) -> Floats:
        """Return each monomial's value, given each symbol's."""
        products: Floats = np.prod(values**self._exponents, axis=1)
        return products


class FloatPolynomials:
    """A list of real polynomials, which gives all their values at once."""

    def __init__(self, polynomials: Sequence[Scalar], names: Sequence[str]) -> None:
        parts = [by_monomial(each, names) for each in polynomials]
        self._monomials = Monomials((powers for each in parts for powers in each), len(names))
        factors = [[each.get(powers, 0).real for powers in self._monomials.powers] for each in parts]
        self._factors = np.array(factors, float).reshape(len(parts), len(self._monomials.powers))

    def at(self, values: Floats) -> Floats:
        """Return each polynomial's value, given each symbol's."""
        return np.asarray(self._factors @ self._monomials.at(values))


@cache
def _split(unit: Unit, names: tuple[str, ...]) -> tuple[Powers, complex]:
    """Return the powers of the named symbols in a unit, and the value of its other factors."""
    named = {atom.text: power for atom, power in unit.atoms if atom.function == "symbol"}
    rest = tuple(each for each in unit.atoms if each[0].function != "symbol" or each[0].text not in names)
    with working_precision(DEFAULT_PRECISION):
        value = complex(Scalar({unit._replace(atoms=rest): fmpq(1)}).enclosure())
    return tuple(named.get(name, 0) for name in names), value


def real_value(value: Scalar) -> float | None:
    """Return a scalar as a float, or None if it is complex or has a symbol."""
    if value.symbols() or value.imag:
        return None
    with working_precision(DEFAULT_PRECISION):
        return float(value.enclosure().real)
