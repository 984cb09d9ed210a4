"""Spherical tensors: a basis of one site's operators whose algebra is the same at every spin.

Tensor number l² + l + m has rank l and changes Sᶻ by m. It is (S⁺)^m, or (S⁻)^−m, times a monic polynomial
of degree l − |m| in Sᶻ, whose coefficients are polynomials in r = S(S+1). At spin S the ranks up to 2S are a
basis of the matrices, and the higher ones vanish. docs/proofs/any-spin.md has the proofs.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

from qpf_exact.model.gauge import gauged, ungauged
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator

Expansion = dict[tuple[int, ...], Scalar]  # the coefficient of each product of one tensor for each site

_Z, _R = fmpq_mpoly_ctx.get(("z", "r"), "lex").gens()


def tensor_number(rank: int, charge: int) -> int:
    return rank * rank + rank + charge


def rank_of(tensor: int) -> int:
    return math.isqrt(tensor)


def charge_of(tensor: int) -> int:
    """Return how much the tensor changes Sᶻ."""
    return tensor - tensor_number(rank_of(tensor), 0)


def casimir(dim: int) -> fmpq:
    """Return r = S(S+1) for a site with `dim` states."""
    return fmpq(dim * dim - 1, 4)


@functools.cache
def tensor_product(left: int, right: int) -> dict[int, fmpq_poly]:
    """The product of two tensors, as a sum of tensors whose coefficients are polynomials in r.

    >>> tensor_product(tensor_number(1, 0), tensor_number(1, 0))  # Sᶻ² is a tensor of rank 2, plus r/3
    {6: 1, 0: 1/3*x}
    """
    charge = charge_of(left) + charge_of(right)
    rest = _product(charge_of(left), _polynomial(left), charge_of(right), _polynomial(right))
    product = {}
    while rest:
        degree = int(rest.degrees()[0])
        leading = {int(power): value for (of_z, power), value in rest.to_dict().items() if of_z == degree}
        tensor = tensor_number(abs(charge) + degree, charge)
        product[tensor] = fmpq_poly([leading.get(power, 0) for power in range(max(leading) + 1)])
        rest -= sum(value * _R**power for power, value in leading.items()) * _polynomial(tensor)
    return product


@functools.cache
def classical_product(left: int, right: int) -> dict[int, fmpq_poly]:
    """Return the product of two tensors of a unit vector: the part of top degree, at r = 1."""
    product = {}
    for tensor, polynomial in tensor_product(left, right).items():
        power, is_odd = divmod(rank_of(left) + rank_of(right) - rank_of(tensor), 2)
        if not is_odd and polynomial[power]:
            product[tensor] = fmpq_poly([polynomial[power]])
    return product


@functools.cache
def denominator(tensor: int) -> int:
    """Return an integer that clears the tensor's gauged entries at every spin, and its classical form's."""
    degree = rank_of(tensor) - abs(charge_of(tensor))
    return math.lcm(*(int(value.q) for value in _polynomial(tensor).coeffs())) << degree


@functools.cache
def norm_bound(tensor: int, dim: int) -> fmpq:
    """Bound the tensor's operator norm on up to `dim` states, and its classical form's size."""
    size = fmpq(max(dim, 2), 2)  # S + 1/2 is at least ‖S±‖, ‖Sᶻ‖ and √r
    terms = _polynomial(tensor).to_dict().items()
    return size ** abs(charge_of(tensor)) * sum(abs(c) * size ** int(z + 2 * r) for (z, r), c in terms)


@functools.cache
def gauged_entries(tensor: int, dim: int) -> dict[tuple[int, int], fmpq]:
    """Return the tensor's matrix in the gauge that makes S⁺ and S⁻ integers: S⁺|k⟩ = k|k − 1⟩."""
    charge, entries = charge_of(tensor), {}
    for state in range(max(0, charge), min(dim, dim + charge)):
        steps = math.perm(state if charge > 0 else dim - 1 - state, abs(charge))
        if value := steps * _polynomial(tensor)(fmpq(dim - 1 - 2 * state, 2), casimir(dim)):
            entries[state - charge, state] = value
    return entries


def gauged_to_tensors(operator: Operator) -> Expansion:
    """Expand an operator whose every site is in that gauge."""
    # Each slot of a key holds a row and a column until its turn comes, and a tensor after it.
    terms: dict[tuple[Any, ...], Scalar] = {
        tuple(zip(operator.digits(row), operator.digits(column), strict=True)): value
        for (row, column), value in operator.entries.items()
    }
    for slot, dim in enumerate(operator.dims):
        summands: dict[tuple[Any, ...], list[Scalar]] = {}
        for key, value in terms.items():
            for tensor, factor in _matrix_unit(*key[slot], dim):
                summands.setdefault((*key[:slot], tensor, *key[slot + 1 :]), []).append(value * factor)
        terms = {key: total for key, values in summands.items() if (total := Scalar.sum(values))}
    return terms


def to_tensors(operator: Operator) -> Expansion:
    """Expand an operator in the usual basis of Sᶻ states."""
    return gauged_to_tensors(gauged(operator, operator.dims))


def from_tensors(expansion: Mapping[tuple[int, ...], Scalar], dims: tuple[int, ...]) -> Operator:
    """Return the matrix of an expansion on sites of these dimensions, in the usual basis of Sᶻ states."""
    entries: list[tuple[tuple[int, int], Scalar]] = []
    for tensors, value in expansion.items():
        product = Operator((), {(0, 0): value})
        for tensor, dim in zip(tensors, dims, strict=True):
            product = product.kron(_matrix(tensor, dim))
        entries += product.entries.items()
    return Operator.collect(dims, entries)


@functools.cache
def _matrix(tensor: int, dim: int) -> Operator:
    rational = Operator([dim], {at: Scalar.of(value) for at, value in gauged_entries(tensor, dim).items()})
    return ungauged(rational, [dim])


@functools.cache
def _matrix_unit(row: int, column: int, dim: int) -> list[tuple[int, fmpq]]:
    """Expand |row⟩⟨column|. A tensor's trace against any other vanishes, but for its opposite charge."""
    charge, expansion = column - row, []
    for rank in range(abs(charge), dim):
        tensor, dual = tensor_number(rank, charge), gauged_entries(tensor_number(rank, -charge), dim)
        if (column, row) in dual:
            norm = sum(value * dual[k, j] for (j, k), value in gauged_entries(tensor, dim).items())
            expansion.append((tensor, dual[column, row] / norm))
    return expansion


@functools.cache
def _polynomial(tensor: int) -> Any:
    """Return the tensor's polynomial in z = Sᶻ and r, from the commutator of S⁻ with the tensor above it."""
    rank, charge, one = rank_of(tensor), charge_of(tensor), _Z**0
    if charge == rank:
        return one
    above = _polynomial(tensor + 1)
    commutator = _product(-1, one, charge + 1, above) - _product(charge + 1, above, -1, one)
    return commutator / commutator.leading_coefficient()


def _product(left_charge: int, left: Any, right_charge: int, right: Any) -> Any:
    """Return the polynomial of a product of two operators, each a ladder power followed by a polynomial."""
    product, step = left.compose(_Z + right_charge, _R) * right, 1 if right_charge > 0 else -1
    cancelled = min(abs(left_charge), abs(right_charge)) if left_charge * right_charge < 0 else 0
    for count in range(cancelled):  # S∓S± = r − z(z ± 1), where z has moved by the steps still to its right
        z = _Z + right_charge - step * (count + 1)
        product *= _R - z * (z + step)
    return product
