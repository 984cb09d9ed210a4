"""Free spins in a field, and the ring of functions of that field. docs/proofs/exact-field.md has the theory.

Importing this module loads no kernel.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from qpf_exact.model.numbers.scalars import Atom, Scalar, Unit

_UP, _DOWN = fmpq_poly([1, 1]), fmpq_poly([1, -1])


class Ladder(NamedTuple):
    """The moment of one site. In state k it is `rungs[k]` steps above its lowest value.

    Sites whose steps are equal form a family, and share one t = tanh(βh · step / 2).
    """

    family: int
    rungs: tuple[int, ...]

    @property
    def height(self) -> int:
        return max(self.rungs)

    @property
    def weights(self) -> list[fmpq_poly]:
        """The Boltzmann factor of each state as a polynomial in t, up to a factor that they share."""
        return [_UP**rung * _DOWN ** (self.height - rung) for rung in self.rungs]

    @property
    def mean_weight(self) -> fmpq_poly:
        """The mean of `weights`, which is 1 at t = 0 and positive from t = −1 to 1."""
        return sum(self.weights, fmpq_poly()) / len(self.rungs)


class FieldRing:
    """The polynomials in each family's t and u = 1/D(t), and in some further variables that come last.

    D is the least common multiple of the family's mean weights. `reduced` gives each function one form.
    """

    def __init__(self, ladders: frozenset[Ladder], further: int) -> None:
        self.families = families = 1 + max(ladder.family for ladder in ladders)
        self.denominators = [
            _least_multiple(ladder.mean_weight for ladder in ladders if ladder.family == family)
            for family in range(families)
        ]
        suffixes = [str(family + 1) * (families > 1) for family in range(families)]
        self.names = [letter + suffix for letter in "tu" for suffix in suffixes]
        self.context = fmpq_mpoly_ctx.get((*self.names, *(f"v{k}" for k in range(further))), "lex")
        generators = self.context.gens()
        self.t, self.u = generators[:families], generators[families : 2 * families]
        self.further = generators[2 * families :]
        self.zero, self.one = self.context.constant(0), self.context.constant(1)
        self._relations = [u * self.in_t(k, self.denominators[k]) - 1 for k, u in enumerate(self.u)]

    @property
    def symbols(self) -> list[str]:
        """The names that a reduced polynomial may hold. Spins 1/2 have D = 1, and so need no u."""
        needed = [True] * self.families + [each.degree() > 0 for each in self.denominators]
        return [name for name, is_needed in zip(self.names, needed, strict=True) if is_needed]

    def in_t(self, family: int, polynomial: fmpq_poly) -> fmpq_mpoly:
        """Return a polynomial in one family's t as a member of the ring."""
        return sum((self.t[family] ** k * value for k, value in enumerate(polynomial.coeffs())), self.zero)

    def reduced(self, value: fmpq_mpoly) -> fmpq_mpoly:
        """Return the partial fractions: beside a power of u, the degree in t is below that of D."""
        for relation in self._relations:
            value %= relation
        return value

    def normaliser(self, ladder: Ladder) -> fmpq_mpoly:
        """Return the reciprocal of the sum of a site's weights."""
        cofactor = self.denominators[ladder.family] // ladder.mean_weight / len(ladder.rungs)
        return self.reduced(self.u[ladder.family] * self.in_t(ladder.family, cofactor))

    def mean(self, ladder: Ladder, values: Sequence[fmpq | int]) -> fmpq_mpoly:
        """Return the mean, for a free spin, of a quantity that has these values in its states."""
        return sum(map(fmpq_mpoly.__mul__, self.chances(ladder), values), self.zero)

    def chances(self, ladder: Ladder) -> list[fmpq_mpoly]:
        """Return the probability of each state of a free spin."""
        normaliser = self.normaliser(ladder)
        return [self.reduced(self.in_t(ladder.family, weight) * normaliser) for weight in ladder.weights]

    def derivative(self, value: fmpq_mpoly, family: int) -> fmpq_mpoly:
        """Return the derivative with respect to βh times one family's step."""
        t, u = self.t[family], self.u[family]
        slope = self.in_t(family, self.denominators[family].derivative())
        by_t = value.derivative(family) - u * u * slope * value.derivative(self.families + family)
        return self.reduced(by_t * (1 - t * t) / 2)

    def split(self, value: Scalar) -> dict[Unit, fmpq_mpoly]:
        """Return a scalar as Σ unit × polynomial, where no unit holds a t or a u."""
        atoms = [Atom(name) if name in self.symbols else None for name in self.names]
        terms: dict[Unit, dict[tuple[int, ...], fmpq]] = {}
        for unit, factor in value.parts.items():
            powers = dict(unit.atoms)
            exponents = [powers.pop(atom, 0) if atom else 0 for atom in atoms] + [0] * len(self.further)
            terms.setdefault(unit._replace(atoms=tuple(powers.items())), {})[tuple(exponents)] = factor
        return {unit: self.reduced(self.context.from_dict(each)) for unit, each in terms.items()}

    def scalar(self, value: fmpq_mpoly) -> Scalar:
        """Return a polynomial in the t and u alone as a scalar with those symbols."""
        atoms = [Atom(name) for name in self.names]
        return Scalar(
            {
                Unit(tuple(sorted((a, int(n)) for a, n in zip(atoms, powers, strict=False) if n))): factor
                for powers, factor in value.terms()
            }
        )

    def joined(self, parts: dict[Unit, fmpq_mpoly]) -> Scalar:
        """Undo `split`."""
        return Scalar.sum(self.scalar(part) * Scalar({unit: fmpq(1)}) for unit, part in parts.items())


def ring_of(ladders: Iterable[Ladder], further: int = 0) -> FieldRing:
    """Return the ring of the sites that have these ladders."""
    return _ring(frozenset(ladders), further)


_ring = functools.lru_cache(maxsize=32)(FieldRing)


def _least_multiple(polynomials: Iterable[fmpq_poly]) -> fmpq_poly:
    multiple = functools.reduce(lambda one, other: one * other // one.gcd(other), polynomials, fmpq_poly(1))
    return multiple / multiple[0]


def charge_of(ladders: Sequence[Ladder], state: int) -> dict[int, int]:
    """Return the sum of the rungs of each family, in one basis state of some sites."""
    charge = dict.fromkeys((ladder.family for ladder in ladders), 0)
    for slot, ladder in enumerate(ladders):
        stride = math.prod(len(each.rungs) for each in ladders[slot + 1 :])
        charge[ladder.family] += ladder.rungs[state // stride % len(ladder.rungs)]
    return charge
