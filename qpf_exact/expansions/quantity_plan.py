"""A quantity as questions for the engine, and the way to make its series from their answers."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from qpf_exact.expansions.field.value import FreeSpins
from qpf_exact.linked.hamiltonian.probes import rational_requests
from qpf_exact.linked.request import SeriesRequest
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel
from qpf_exact.model.stand_ins import Spin, casimir_of

Values = list[Scalar]


class Step(NamedTuple):
    """A step is one request to the engine, and the function that makes a series from its answers."""

    model: AnyModel
    request: SeriesRequest
    finish: Callable[[Any], Values]

    def with_rational_moments(self) -> list["Step"]:
        """Return steps that add up to this one, and that the engine can take. `finish` is linear there."""
        if not self.request.moment:
            return [self]

        def finish(factor: Scalar, answers: list[Values]) -> Values:
            return [value * factor for value in self.finish(answers)]

        requests = rational_requests(self.model, self.request)
        return [Step(self.model, request, functools.partial(finish, factor)) for factor, request in requests]


class QuantityPlan(NamedTuple):
    """The series is the sum of the finished steps."""

    meaning: str
    steps: Sequence[Step]
    operators: Sequence[Operator] = ()  # those that the user gave, or those of the moment
    free_spins: FreeSpins | None = None  # of a series that is exact in the field
    symbols: tuple[str, ...] | None = None  # by default, those of the model and of `operators`
    remark: str = ""  # which ends the sentence that `meaning` begins


def request_spins(spins: Sequence[Spin]) -> tuple[Scalar | None, ...]:
    """Return the `spins` of a request: each site's r, or nothing if every site has ordinary matrices."""
    kinds = {spin: casimir_of(spin) for spin in set(spins)}
    return () if all(isinstance(spin, int) for spin in kinds) else tuple(kinds[spin] for spin in spins)


def truncated_product(left: Values, right: Values) -> Values:
    """Return the product of two series, through the order of the first."""
    return [Scalar.sum(left[k] * right[n - k] for k in range(n + 1) if left[k]) for n in range(len(left))]
