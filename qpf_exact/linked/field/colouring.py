"""The forms of a problem that is exact in the field: with its terms whole, or less their mean fields."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from flint import fmpq, fmpq_mpoly

from qpf_exact.linked.field.free_spins import FieldRing, Ladder, ring_of
from qpf_exact.linked.field.mean_fields import Means, centred_model
from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian, Colouring
from qpf_exact.linked.hamiltonian.normal_form import NormalForm, normal_form_of
from qpf_exact.linked.hamiltonian.summand import Summand
from qpf_exact.linked.hamiltonian.term_types import Nature, SiteSpin
from qpf_exact.linked.kernels.leading_order import BRIDGES, LEAVES, LONE_SITES, Pruning
from qpf_exact.linked.weight import Weight
from qpf_exact.model.numbers.scalars import REAL_UNIT, Atom, Scalar, Unit, symbol
from qpf_exact.model.periodic import AnyModel, LatticeModel

_MOST_SITES_LISTED = 20_000

Image = tuple[Unit, tuple[tuple[Ladder, tuple[fmpq, ...], int], ...]]
"""The value of a variable: a unit of the model's own, times powers of means in free spins."""


@dataclass(frozen=True)
class FieldLogarithm(Summand):
    """This is log ⟨exp(−βH)⟩ for free spins in the field.

    A weight's monomial holds the order, the powers of the t and u, and then those of `couplings`.
    """

    name = "log Z in a field"
    class_seconds = 4e-3

    ladders: tuple[Ladder, ...]  # the different ones; a site's spin holds the number of its own
    images: tuple[Image, ...]  # of each variable

    @property
    def couplings(self) -> list[Unit]:
        return sorted({unit for unit, _ in self.images} - {REAL_UNIT})

    @property
    def ring(self) -> FieldRing:
        return ring_of(self.ladders, len(self.couplings))

    @property
    def settings(self) -> tuple[object, ...]:
        numbers = {unit: number for number, unit in enumerate(self.couplings)}
        return self.ladders, [(numbers.get(unit), means) for unit, means in self.images]

    def variables(self) -> list[fmpq_mpoly]:
        """Return the value of each variable, in the ring."""
        ring, found = self.ring, []
        of_unit = dict(zip(self.couplings, ring.further, strict=True))
        for unit, means in self.images:
            value = of_unit.get(unit, ring.one)
            for ladder, values, power in means:
                value *= ring.mean(ladder, values) ** power
            found.append(ring.reduced(value))
        return found

    def coefficients(
        self, total: Weight, values: Sequence[Scalar], order: int, precision: int
    ) -> list[Scalar]:
        generators = [*map(symbol, self.ring.names), *(Scalar({unit: fmpq(1)}) for unit in self.couplings)]
        return super().coefficients(total, generators, order, precision)


@dataclass(frozen=True)
class FieldColouring(Colouring):
    """A colouring whose sites are told apart by their ladders too.

    Attributes:
        model: The model from which a pruned form may be made, if pruning is allowed.
        means: What the symbols of such a form stand for.
    """

    model: AnyModel | None = None
    means: Means = field(default_factory=dict)

    def with_shared_variables(self, *, may_round: bool = True) -> ColouredHamiltonian:
        """Give each symbol, constant and mean a variable. Nothing is rounded."""
        summand = FieldLogarithm(self._ladders, tuple(map(self._image, self.units)))
        return replace(super().with_shared_variables(may_round=False), summand=summand)

    def centred(self) -> Iterator[ColouredHamiltonian]:
        """Yield the form whose terms have lost their mean fields, if there is one."""
        model, ladders = self.model, self.request.ladders
        if isinstance(model, LatticeModel) and model.site_count and not all(model.periodic):
            # A site at an open edge feels a weaker mean field, so the cells are no longer alike.
            ladders *= min(model.site_count, _MOST_SITES_LISTED) // len(ladders)
            model = model.listed if model.site_count <= _MOST_SITES_LISTED else None
        if model is not None:
            terms, means = centred_model(model, ladders)
            form = replace(normal_form_of(terms, self.request.order, traceless=False), is_traceless=True)
            rule = _strongest_rule(form, ladders)
            yield replace(self, normal_form=form, rule_name=rule, means=means).with_shared_variables()

    def site_spins(self, values: list[Scalar], are_own: bool) -> Iterable[SiteSpin | None]:
        numbers = {ladder: number for number, ladder in enumerate(self._ladders)}
        return [SiteSpin(Nature.IN_FIELD, numbers[ladder]) for ladder in self.request.ladders]

    @property
    def _ladders(self) -> tuple[Ladder, ...]:
        return tuple(sorted(set(self.request.ladders)))

    def _image(self, unit: Unit) -> Image:
        own: list[tuple[Atom, int]] = [each for each in unit.atoms if each[0] not in self.means]
        means = [(*self.means[atom], power) for atom, power in unit.atoms if atom in self.means]
        return unit._replace(atoms=tuple(own)), tuple(means)


def _strongest_rule(form: NormalForm, ladders: Sequence[Ladder]) -> Pruning:
    """A bridge that is used once must leave the moment of each of its ends as it is."""
    if any(len(sites) > 2 for sites, _ in form.terms):
        return LONE_SITES
    bonds = {(term.operator, ladders[sites[0] % len(ladders)]) for sites, term in form.terms}
    keeps_moments = (
        ladder.rungs[bond.digits(row)[0]] == ladder.rungs[bond.digits(column)[0]]
        for bond, ladder in bonds
        for row, column in bond.entries
    )
    return LEAVES if any(keeps_moments) else BRIDGES
