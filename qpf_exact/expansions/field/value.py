"""The free spins about which a series is exact in the field, and what its symbols stand for."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from flint import fmpq

from qpf_exact.errors import InputError
from qpf_exact.linked.field.free_spins import FieldRing, Ladder, ring_of
from qpf_exact.model.numbers.functions import exp, inverse
from qpf_exact.model.numbers.scalars import ZERO, Scalar

FIELD, BETA_FIELD = "h", "x"  # the symbols of h and of βh
MOST_RUNGS = 1000


class FreeSpins(NamedTuple):
    """The model's sites with no H. Their counts are per site on an infinite lattice."""

    counts: tuple[tuple[Ladder, fmpq], ...]
    steps: tuple[Scalar, ...]  # of each family
    middle: Scalar  # the total moment, half way between its least and greatest values

    @property
    def ring(self) -> FieldRing:
        return ring_of(ladder for ladder, _ in self.counts)

    @property
    def symbols(self) -> set[str]:
        """The model's own symbols that the moment holds."""
        return set().union(*(each.symbols() for each in (*self.steps, self.middle)))

    def moment(self) -> Scalar:
        """Return the magnetisation of the free spins."""
        ring, total = self.ring, self.middle
        for ladder, count in self.counts:
            mean = ring.mean(ladder, ladder.rungs) - fmpq(ladder.height, 2)
            total += ring.scalar(mean) * self.steps[ladder.family] * count
        return total

    def derivative(self, value: Scalar) -> Scalar:
        """Return the derivative of a coefficient with respect to βh."""
        ring, parts = self.ring, self.ring.split(value)
        return Scalar.sum(
            ring.joined({unit: ring.derivative(part, family) for unit, part in parts.items()}) * step
            for family, step in enumerate(self.steps)
        )

    def definitions(self) -> list[str]:
        """Return what each t and u stands for, in words."""
        ring, found = self.ring, []
        for family, step in enumerate(self.steps):
            t, u = ring.names[family], ring.names[ring.families + family]
            found.append(f"{t} = tanh({_times_beta_h(step * fmpq(1, 2))})")
            if u in ring.symbols:
                found.append(f"{u} = 1/({ring.scalar(ring.in_t(family, ring.denominators[family]))})")
        return found

    def logarithm(self) -> str:
        """Return log(Z/dim) of the free spins, as a formula."""
        terms = [_times_beta_h(self.middle)] if self.middle else []
        for ladder, count in self.counts:
            step, height, factor = self.steps[ladder.family], ladder.height, f"{count} " * (count != 1)
            half = _times_beta_h(step * fmpq(1, 2))
            if ladder.rungs in ((0, 1), (1, 0)):
                terms.append(f"{factor}log cosh({half})")
            elif height and sorted(ladder.rungs) == list(range(height + 1)):
                whole = _times_beta_h(step * fmpq(height + 1, 2))
                terms.append(f"{factor}log(sinh({whole})/({height + 1} sinh({half})))")
            elif height:
                levels = (step * (rung - fmpq(height, 2)) for rung in ladder.rungs)
                weights = " + ".join(f"exp({_times_beta_h(each)})" if each else "1" for each in levels)
                terms.append(f"{factor}log(({weights})/{len(ladder.rungs)})")
        return terms[0] if len(terms) == 1 else f"({' + '.join(terms)})"

    def substituted(self, values: Mapping[str, Scalar]) -> "FreeSpins":
        """Return the free spins with values in place of the moment's symbols."""
        steps = tuple(step.substitute(values) for step in self.steps)
        return self._replace(steps=steps, middle=self.middle.substitute(values))

    def check_values(self, values: Mapping[str, Scalar], left: Collection[str]) -> None:
        """Refuse values that would mix up the field's symbols. Those in `left` have no value yet."""
        ours = set(self.ring.symbols)
        for name in values.keys() - ours - {FIELD, BETA_FIELD}:
            if taken := sorted(values[name].symbols() & ours):
                raise InputError(
                    f"{taken[0]} stands for a function of the field, so {name} cannot be set to it"
                )
        if BETA_FIELD in values and (fixed := sorted(ours.difference(left))):
            raise InputError(f"{fixed[0]} has a value already, and {BETA_FIELD} = βh would give it another")

    def implied(self, values: Mapping[str, Scalar], beta_h: Scalar | None) -> dict[str, Scalar]:
        """Return the values of the t that follow from one of βh, and those of the u that follow from a t."""
        ring, found = self.ring, {}
        for family, step in enumerate(self.steps):
            t, u = ring.names[family], ring.names[ring.families + family]
            if u in values and u in ring.symbols:
                raise InputError(f"{u} follows from {t}, so set {t}, or {BETA_FIELD} = βh")
            if beta_h is not None:
                if t in values:
                    raise InputError(f"{t} follows from {BETA_FIELD} = βh, so set one of the two")
                found[t] = inverse(exp(beta_h * step) + 1) * -2 + 1
            if u in ring.symbols and (value := found.get(t, values.get(t))) is not None:
                factors = enumerate(ring.denominators[family].coeffs())
                found[u] = inverse(sum((value**k * factor for k, factor in factors), ZERO))
        return found


def _times_beta_h(factor: Scalar) -> str:
    if (number := factor.rational()) is None:
        return f"βh·({factor})"
    above = {"1": "", "-1": "-"}.get(str(number.p), str(number.p))
    return f"{above}βh" if number.q == 1 else f"{above}βh/{number.q}"
