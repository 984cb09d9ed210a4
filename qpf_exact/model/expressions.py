"""A small grammar for users' numbers and operator expressions. Nothing is ever evaluated as Python."""

from fractions import Fraction

from flint import fmpq

from qpf_exact.model.scalars import Scalar


def parse_decimal(text: str) -> fmpq:
    """A signed decimal with an optional exponent, exactly."""
    return fmpq(*Fraction(text).as_integer_ratio())


def parse_scalar(text: str) -> Scalar:
    """A numeric expression."""
    return Scalar.of(parse_decimal(text))
