"""How a quantity is named to a bound, and what it means as a formula in sums of operators."""

import itertools
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, NamedTuple

from flint import fmpq

from qpf_exact.bounds.rounding import check_magnitude
from qpf_exact.errors import InputError
from qpf_exact.expansions.compute import plan_of
from qpf_exact.expansions.observables import read_operators
from qpf_exact.model.finite import Term
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.numbers import functions
from qpf_exact.model.numbers.scalars import PI, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel, CellSite, LatticeModel, listed_dims
from qpf_exact.model.syntax.conversion import is_sequence, to_scalar
from qpf_exact.model.syntax.messages import unknown

Form = Literal["mean", "duhamel", "covariance", "variances"]

FROM_LOG_Z = ("log-z", "energy", "entropy", "specific-heat")
FORMS: dict[str, Form] = {
    "magnetisation": "mean",
    "susceptibility": "duhamel",
    "expectation": "mean",
    "correlation": "covariance",
    "structure-factor": "variances",
}
QUANTITY_NAMES = (*FROM_LOG_Z, *FORMS, "free-energy")


class OperatorOnSites(NamedTuple):
    """A Hermitian matrix on sites, which are numbers on a finite system and CellSites on an infinite one.

    The operator of a structure factor stands on every site in turn, so it lists none.
    """

    sites: tuple[Any, ...]
    matrix: Operator


@dataclass(frozen=True)
class Quantity:
    """What is asked for, under the name that `series` gives it. `read_quantity` makes a checked one."""

    name: str
    operators: tuple[OperatorOnSites, ...] = ()
    wave_vector: tuple[Scalar, ...] = ()

    @property
    def is_observable(self) -> bool:
        """Whether the quantity needs more than log Z as a function of β."""
        return self.name in FORMS

    @property
    def form(self) -> Form:
        """The observable's formula in the sums P₀, P₁ that `operator_sums` returns.

        mean is ⟨P₀⟩, and covariance is Re⟨P₀P₁⟩ − ⟨P₀⟩⟨P₁⟩. The other two are sums over all the P:
        variances of ⟨P²⟩ − ⟨P⟩², and duhamel of (P, P) − ⟨P⟩², with Duhamel's product.
        """
        return FORMS[self.name]

    @property
    def is_local(self) -> bool:
        """Whether the quantity belongs to a few sites, and so is neither a total nor per site."""
        return self.name in ("expectation", "correlation")

    @property
    def uses_moment(self) -> bool:
        """Whether the quantity is of the model's magnetic moment."""
        return self.is_observable and not self.operators

    @property
    def is_fluctuation(self) -> bool:
        """Whether the quantity is a second derivative in a source that acts on every site."""
        return FORMS.get(self.name) in ("duhamel", "variances")

    @property
    def waves(self) -> int:
        """The number of sums for each component: a cosine and a sine wave, or the plain total."""
        return 2 if self.wave_vector else 1

    def arguments(self) -> dict[str, Any]:
        """Return the keywords that ask `series` for this quantity."""
        given = [tuple(each) if each.sites else each.matrix for each in self.operators]
        operator = given[0] if len(given) == 1 else given or None
        return {"quantity": self.name, "operator": operator, "wave_vector": self.wave_vector or None}

    def meaning(self, model: AnyModel) -> str:
        """Return in words what the quantity is, as its series states it."""
        return plan_of(model, order=0, **self.arguments()).meaning

    def components(self, model: AnyModel) -> tuple[tuple[Operator, ...], ...]:
        """Return what a total sums: an operator for each site of the model, or of its unit cell.

        A powder has three such components, and its quantity is the average of theirs.
        """
        if self.operators:
            return ((self.operators[0].matrix,) * len(listed_dims(model)),)
        return site_moments(model).components

    def matrices(self, model: AnyModel) -> list[Operator]:
        """Return the different matrices in the quantity, those of the model's moment included."""
        if self.uses_moment:
            return list(dict.fromkeys(itertools.chain(*self.components(model))))
        return [each.matrix for each in self.operators]

    def operator_sums(self, model: AnyModel) -> list[list[Term]]:
        """Return the Hermitian sums in the observable's `form`, on the numbered sites of a finite model."""
        if self.is_local:
            return [[Term(sites, matrix, fmpq(1))] for sites, matrix in self.operators]
        assert model.site_count is not None
        components, sites = self.components(model), range(model.site_count)
        share = functions.sqrt(Scalar.of(fmpq(1, len(components))))
        waves = [[share] * len(sites)]
        if self.wave_vector:
            angles = [self._angle(model, site) for site in sites]
            waves = [[share * wave(angle) for angle in angles] for wave in (functions.cos, functions.sin)]
        return [
            [Term((x,), part, fmpq(1)) for x in sites if (part := operators[x % len(operators)] * wave[x])]
            for operators in components
            for wave in waves
        ]

    def _angle(self, model: AnyModel, site: int) -> Scalar:
        """Return 2π q·r for the site with this number."""
        assert isinstance(model, LatticeModel) and model.size is not None
        (cell, basis), turns = divmod(site, len(model.cell_dims)), Scalar.of(0)
        for axis in reversed(range(model.dimension)):
            cell, step = divmod(cell, model.size[axis])
            turns += self.wave_vector[axis] * (model.positions[basis][axis] + step)
        return turns * PI * 2


LOG_Z, FREE_ENERGY = Quantity("log-z"), Quantity("free-energy")


def read_quantity(model: AnyModel, name: str, operator: Any = None, wave_vector: Any = None) -> Quantity:
    """Return the quantity that these arguments of `series` name, after the checks that `series` makes."""
    if name not in QUANTITY_NAMES:
        raise unknown("quantity", name, QUANTITY_NAMES)
    operator = read_operators(model, operator)
    matrices = plan_of(
        model, "log-z" if name == FREE_ENERGY.name else name, 0, operator, wave_vector
    ).operators
    if name == "structure-factor":
        components = wave_vector if is_sequence(wave_vector) else [wave_vector]
        q = tuple(to_scalar(component, "wave vector") for component in components)
        quantity = Quantity(name, () if operator is None else (OperatorOnSites((), matrices[0]),), q)
    else:
        placed = {"expectation": [operator], "correlation": operator}.get(name, [])
        sites = [tuple(_site(model, site) for site in given) for given, _ in placed]
        quantity = Quantity(name, tuple(map(OperatorOnSites, sites, matrices)))
    for matrix in quantity.matrices(model):
        if symbols := matrix.symbols():
            raise InputError(f"a bound needs numbers: give a value to {', '.join(sorted(symbols))}")
        for value in (*matrix.entries.values(), *quantity.wave_vector):
            check_magnitude(value, f"a number in the {name}")
    return quantity


def _site(model: AnyModel, given: Any) -> int | CellSite | None:
    if isinstance(given, Integral) or not isinstance(model, LatticeModel):
        return int(given)
    site = CellSite(int(given[0]), tuple(map(int, given[1])))
    return site if model.size is None else model.site_number(site, (0,) * model.dimension)
