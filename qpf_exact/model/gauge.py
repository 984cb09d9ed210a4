"""A diagonal similarity that takes the square roots out of spin-S matrices and changes no trace."""

import functools
import itertools
from collections.abc import Collection, Iterable
from typing import NamedTuple

from flint import fmpq

from qpf_exact.model.numbers.functions import sqrt
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator


def gauged(operator: Operator, rescaled_dims: Collection[int]) -> Operator:
    """D A D⁻¹, where D = diag(sqrt(binomial(d − 1, k))) on each site whose dimension d is listed."""
    if not any(dim in rescaled_dims for dim in operator.dims):
        return operator
    entries = {}
    for (row, column), value in operator.entries.items():
        for dim, to, start in zip(operator.dims, operator.digits(row), operator.digits(column), strict=True):
            if dim in rescaled_dims:
                for k in range(min(to, start) + 1, max(to, start) + 1):
                    value *= sqrt(Scalar.of(fmpq(dim - k, k) if to > start else fmpq(k, dim - k)))
        entries[row, column] = value
    return Operator(operator.dims, entries)


def ungauged(operator: Operator, rescaled_dims: Collection[int]) -> Operator:
    """Return D⁻¹ A D, which undoes `gauged`."""
    return gauged(operator.adjoint(), rescaled_dims).adjoint()


class Gauge(NamedTuple):
    """This is a choice of dimensions to rescale, and the operators as it leaves them."""

    dims: frozenset[int]
    operators: list[Operator]


def rationalising_gauge(operators: Iterable[Operator]) -> Gauge:
    """Return the gauge that leaves the fewest different square roots in the entries."""
    return _rationalising_gauge(tuple(operators))


@functools.lru_cache(maxsize=2)  # a series, its plan and its windows all ask about the same operators
def _rationalising_gauge(operators: tuple[Operator, ...]) -> Gauge:
    def roots_left(gauge: Gauge) -> int:
        values = (value for each in gauge.operators for value in each.entries.values())
        return len({unit.radicand for value in values for unit in value.parts} - {1})

    plain = Gauge(frozenset(), list(operators))
    if not roots_left(plain):
        return plain
    dims = sorted({dim for operator in operators for dim in operator.dims if dim > 2})
    sizes = range(len(dims) + 1) if len(dims) <= 4 else (0, len(dims))
    choices = (frozenset(choice) for size in sizes for choice in itertools.combinations(dims, size))
    return min((Gauge(each, [gauged(op, each) for op in operators]) for each in choices), key=roots_left)
