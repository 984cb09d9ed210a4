"""What a fit asks of a model, whether a series or a spectrum answers."""

from typing import NamedTuple, Protocol

from qpf_exact.expansions.isotropy import MomentComponent, simplest_components
from qpf_exact.fitting.monomials import Floats
from qpf_exact.fitting.resummation import Resummed
from qpf_exact.model.moments.attached import moment_components
from qpf_exact.model.numbers.scalars import ONE
from qpf_exact.model.periodic import AnyModel


class Need(NamedTuple):
    """A quantity that a fit will ask for. The susceptibility is always that in zero field."""

    quantity: str
    in_field: bool


class Response(Protocol):
    """A model's thermal averages as functions of its symbols, with k_B = 1 and a field term −h M.

    Attributes:
        order: The order of the series, or None for a spectrum.
        is_costly: Whether one evaluation takes so long that a search must be sparing.
    """

    order: int | None
    is_costly: bool

    def at(
        self, need: Need, symbols: Floats, temperatures: Floats, fields: Floats, fewer: int = 0
    ) -> Resummed:
        """Return χ, C or M at each pair of T and h, with `fewer` orders of the series than there are."""

    def curie_constant(self, symbols: Floats) -> float:
        """Return Tχ at infinite temperature."""


def equivalent_moment(model: AnyModel) -> MomentComponent | None:
    """Return w and M such that the field acts as −h √w M, or None if that depends on a powder grain's axes.

    M is along z if the Hamiltonian has no preferred direction.
    """
    components = [operators for _, operators in moment_components(model)]
    simplest = [list(simplest_components(model, [(ONE, each)])) for each in components]
    if all(each == simplest[0] and len(each) == 1 for each in simplest):
        return simplest[0][0]
    return (ONE, components[0]) if len(components) == 1 else None
