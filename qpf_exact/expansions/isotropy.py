"""Where H has no preferred direction, the response to any field follows from responses along z.

Let H commute with all rotations, and M = Σ_i c_i·S_i. The response of S_i^a to S_j^b is then δ_ab times that
of Sᶻ_i to Sᶻ_j, so χ[M] = Σ_a χ[Σ_i c_i^a Sᶻ_i]. Those moments conserve Sᶻ, which makes them cheaper, and the
ones that are multiples of each other share one request. Equal-time correlations obey the same rule.
"""

import functools
from collections.abc import Sequence

from qpf_exact.model.numbers import functions
from qpf_exact.model.numbers.scalars import ZERO, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel
from qpf_exact.model.spins import spin_operator, total_spin

MomentComponent = tuple[Scalar, tuple[Operator, ...]]  # a weight, and an operator for each site

_AXES = ("Sx", "Sy", "Sz")


def simplest_components(model: AnyModel, components: Sequence[MomentComponent]) -> Sequence[MomentComponent]:
    """Return weighted moments with the same χ and structure factor, along z if the Hamiltonian allows."""
    operators = {each for _, component in components for each in component}
    is_along_z = all(row == column for each in operators for row, column in each.entries)
    if is_along_z and len(components) == 1:
        return components
    vectors = {each: vector for each in operators if (vector := spin_coefficients(each))}
    if len(vectors) < len(operators) or not all(map(is_isotropic, model.operators())):
        return components
    weights: dict[tuple[Operator, ...], Scalar] = {}
    for weight, component in components:
        for axis in range(3):
            scale, ratios = _factored({each: vectors[each][axis] for each in dict.fromkeys(component)})
            turned = {each: spin_operator("Sz", each.size) * ratio for each, ratio in ratios.items()}
            key = tuple(turned[each] for each in component)
            weights[key] = weights.get(key, ZERO) + weight * scale * scale
    return [(weight, component) for component, weight in weights.items() if weight] or components


def _factored(values: dict[Operator, Scalar]) -> tuple[Scalar, dict[Operator, Scalar]]:
    """Return a common factor, which is 0 if all the values are, and what is left of each."""
    first = next(filter(None, values.values()), ZERO)
    if all(value in (first, ZERO) for value in values.values()):
        return first, {key: Scalar.of(int(bool(value))) for key, value in values.items()}
    if len(first.parts) > 1 or first.atoms():  # its inverse would be no polynomial
        return Scalar.of(1), values
    return first, {key: value * functions.inverse(first) for key, value in values.items()}


def spin_coefficients(operator: Operator) -> list[Scalar] | None:
    """Return c where the one-site operator is c·S, or None if it is anything else."""
    axes = [spin_operator(name, operator.size) for name in _AXES]
    if operator.size == 1:
        return None
    scale = functions.inverse((axes[2] @ axes[2]).mean())
    vector = [(operator @ axis).mean() * scale for axis in axes]
    rebuilt = functools.reduce(Operator.__add__, map(Operator.__mul__, axes, vector))
    return vector if rebuilt == operator else None


def is_isotropic(term: Operator) -> bool:
    """Return whether the term commutes with the total Sᶻ and Sˣ, and so with every rotation."""
    spins = (total_spin(name, term.dims) for name in ("Sz", "Sx"))
    return all(spin @ term == term @ spin for spin in spins)
