"""The quantity that is expanded in clusters, and how the sum of its weights becomes the series."""

import math
from collections.abc import Sequence
from typing import ClassVar

from flint import fmpq

from qpf_exact.linked.weight import RationalBall, Weight, order_of
from qpf_exact.model.numbers.balls import ball_around, working_precision
from qpf_exact.model.numbers.functions import computed
from qpf_exact.model.numbers.scalars import ZERO, Scalar


class Summand:
    """This is the term of log Z that the request names. A subclass is another additive quantity."""

    name: ClassVar[str] = "log Z"  # cached weights are kept under it
    obeys_pruning_rule: ClassVar[bool] = True  # if not, a weight is known only to use each term once
    class_seconds: ClassVar[float] = 7e-4  # all the work on one graph outside the kernels

    @property
    def settings(self) -> tuple[object, ...]:
        """Whatever its weights depend on, beyond the term types. It enters the keys of the cache."""
        return ()

    def coefficients(
        self, total: Weight, values: Sequence[Scalar], order: int, precision: int
    ) -> list[Scalar]:
        """Return the coefficients of the powers of −β, with `values` put in for the variables."""
        summands: list[list[Scalar]] = [[ZERO] for _ in range(order + 1)]
        for monomial, coefficient in total.items():
            powers = (value**power for value, power in zip(values, monomial[1:], strict=True) if power)
            summands[order_of(monomial)].append(math.prod(powers, start=_scalar(coefficient, precision)))
        return [Scalar.sum(each) for each in summands]


def _scalar(value: RationalBall | fmpq | Scalar, precision: int) -> Scalar:
    if not isinstance(value, RationalBall):
        return Scalar.of(value)
    with working_precision(precision):
        return computed(ball_around(value.midpoint, value.radius))
