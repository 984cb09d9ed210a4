"""The parameters of a fit, and the part that each plays, which decides where the search starts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qpf_exact.fitting.monomials import Powers, matrices_by_monomial
from qpf_exact.model.finite import Model
from qpf_exact.model.general import SpinModel, stand_in_of
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.operators import Operator

G_FACTOR, CHI0, IMPURITY, THETA = "g-factor", "chi0", "impurity", "theta"
CORRECTIONS = (G_FACTOR, CHI0, IMPURITY, THETA)  # the parameters that are not the model's


class Unknown(NamedTuple):
    """A parameter that is varied.

    Attributes:
        name: Its name.
        role: "energy" if H is in proportion to it, "ratio" if it enters H in another way, "moment" if it
            enters only the moment, or else its name among `CORRECTIONS`.
        start: The user's starting value.
        strength: For an energy, the largest matrix entry that it multiplies in H.
    """

    name: str
    role: str
    start: float
    strength: float = 1.0


def symbols_of(model: SpinModel) -> list[str]:
    """Return the names that the Hamiltonian and the moment leave open."""
    terms = stand_in_of(model)
    moments = {each for component in site_moments(terms).components for each in component}
    return sorted(set().union(*(each.symbols() for each in (*terms.operators(), *moments))))


def model_unknowns(model: SpinModel, names: Sequence[str], start: Mapping[str, float]) -> list[Unknown]:
    """Return the model's symbols with their roles.

    In J S·S + alpha·J S·S, J stands alone and is an energy, and alpha is a ratio. In a product whose factors
    never stand alone, the first is taken for the energy.
    """
    sizes: dict[Powers, float] = {}
    for operator in _weighted_operators(model):
        for powers, matrix in matrices_by_monomial(operator, names).items():
            sizes[powers] = max(sizes.get(powers, 0.0), float(np.abs(matrix).max()))
    strengths: dict[int, float] = {}
    for powers in sorted(sizes, key=lambda each: (sum(each), [-power for power in each])):
        linear = [k for k, power in enumerate(powers) if power == 1]
        if linear and not any(powers[k] for k in strengths):
            strengths[linear[0]] = sizes[powers]
    unknowns = []
    for k, name in enumerate(names):
        role = "energy" if k in strengths else "ratio" if any(each[k] for each in sizes) else "moment"
        usual = {"energy": 0.0, "ratio": 0.5, "moment": 2.0}[role]
        value = start.get(name, usual)
        unknowns.append(
            Unknown(name, role, value or usual if role == "moment" else value, strengths.get(k, 1.0))
        )
    return unknowns


def _weighted_operators(model: SpinModel) -> list[Operator]:
    terms = stand_in_of(model)
    if not isinstance(terms, Model):
        return terms.operators()
    return [operator * weight for operator, weight in {term[1:] for term in terms.local_terms}]
