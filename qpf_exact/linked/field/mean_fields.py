"""The normal form about free spins in a field: each term less the mean fields that it exerts.

A bond S·S becomes (S − ⟨S⟩)·(S − ⟨S⟩) and two fields, so that a leaf of a cluster costs an order again.
"""

import functools
from collections.abc import Sequence

from flint import fmpq

from qpf_exact.linked.field.free_spins import Ladder
from qpf_exact.linked.field.rewriting import Parts, rewritten
from qpf_exact.linked.hamiltonian.merging import traceless_parts
from qpf_exact.model.numbers.scalars import ONE, Atom, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel

Means = dict[Atom, tuple[Ladder, tuple[fmpq, ...]]]
"""Each atom stands for the mean, in a free spin, of the quantity that has these values in its states."""


def centred_model(model: AnyModel, ladders: Sequence[Ladder]) -> tuple[AnyModel, Means]:
    """Return H as terms whose mean over any one of their sites is a constant, and the symbols in them.

    The sum of the terms differs from H by a constant.
    """
    means: Means = {}
    densities = {}
    for number, ladder in enumerate(dict.fromkeys(ladders)):
        density = [ONE] * len(ladder.rungs)  # the probability of each state, times their number
        for degree, values in enumerate(_orthogonal_polynomials(ladder.rungs), 1):
            atom, square = Atom(f"mean {number} {degree}"), _mean_product(values, values)
            means[atom] = ladder, values
            mean = Scalar.of_atom(atom)
            density = [old + mean * (value / square) for old, value in zip(density, values, strict=True)]
        densities[ladder] = Operator([len(density)], {(k, k): value for k, value in enumerate(density)})

    def parts_of(operator: Operator, of_sites: tuple[Ladder, ...]) -> Parts:
        parts = traceless_parts(operator, [densities[ladder] for ladder in of_sites])
        # A constant changes only the first order, and would cost a variable.
        return {slots: part - Operator.identity(part.dims) * part.mean() for slots, part in parts.items()}

    return rewritten(model, ladders, parts_of), means


@functools.cache
def _orthogonal_polynomials(rungs: tuple[int, ...]) -> list[tuple[fmpq, ...]]:
    """Return the values of the polynomials in the rung of degree 1, 2, …, orthogonal with no field.

    A term of low degree in the spins then needs the means of only a few.
    """
    found = [tuple(fmpq(1) for _ in rungs)]
    for _ in range(len(set(rungs)) - 1):
        values = [value * rung for value, rung in zip(found[-1], rungs, strict=True)]
        for lower in found[-2:]:
            overlap = _mean_product(values, lower) / _mean_product(lower, lower)
            values = [value - overlap * other for value, other in zip(values, lower, strict=True)]
        found.append(tuple(values))
    return found[1:]


def _mean_product(left: Sequence[fmpq], right: Sequence[fmpq]) -> fmpq:
    return sum(map(fmpq.__mul__, left, right), fmpq(0)) / len(left)
