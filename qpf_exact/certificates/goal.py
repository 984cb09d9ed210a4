"""What one enclosure is to be of, and how narrow."""

from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from qpf_exact.bounds import claims
from qpf_exact.bounds.claims import LEAST_PRECISION, MOST_PRECISION, Claims
from qpf_exact.bounds.quantities import LOG_Z, Quantity
from qpf_exact.bounds.rounding import modulus_above
from qpf_exact.bounds.system import System
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator


@dataclass(frozen=True)
class Goal:
    """A quantity of a system at one β.

    Attributes:
        system: The model.
        beta: The inverse temperature, an exact expression that may be complex.
        quantity: What is to be enclosed, besides log Z.
        eps: The accuracy wanted, as `certify` takes it, or None for the best at a given order.
        least_bits: The precision that the user asked for.
        on_curve: Whether this is one of many temperatures, so that slow work for one β is not wanted.
        curve: The β of all those temperatures, if they are known.
    """

    system: System
    beta: Scalar
    quantity: Quantity = LOG_Z
    eps: fmpq | None = None
    least_bits: int = DEFAULT_PRECISION
    on_curve: bool = False
    curve: tuple[fmpq, ...] = ()

    @cached_property
    def modulus(self) -> fmpq:
        """An upper bound on |β|."""
        return modulus_above(self.beta)

    @cached_property
    def allowed_error(self) -> fmpq | None:
        """How far the quantity may be from the middle of its enclosure."""
        return None if self.eps is None else claims.allowed_error(self.system, self.quantity, self.eps)

    @cached_property
    def precision(self) -> int:
        """The bits to start from: those asked for, or what eps, the number of sites and β plainly need."""
        needed = int(self.modulus.ceil().bit_length()) + LEAST_PRECISION // 2
        if self.eps is not None:
            needed += int((self.system.sites / self.eps).ceil().bit_length()) + 48
        least = claims.least_precision(self.system, self.beta, self.quantity)
        return min(max(self.least_bits, least, needed), MOST_PRECISION)

    @cached_property
    def is_uncertain(self) -> bool:
        """Whether the input holds a ball, whose width no precision removes."""
        operators = [*self.system.model.operators(), *self.quantity.matrices(self.system.model)]
        inputs: list[Scalar | Operator] = [self.beta, *self.quantity.wave_vector, *operators]
        return any(each.is_uncertain() for each in inputs)

    @property
    def subject(self) -> str:
        """The quantity, as a message names it."""
        return "log Z" if self.quantity == LOG_Z else f"the {self.quantity.name.replace('-', ' ')}"

    def is_met(self, found: Claims) -> bool:
        """Return whether the claims enclose the quantity, and as narrowly as eps asks."""
        error = found.error(self.quantity)
        return error is not None and (self.allowed_error is None or error <= self.allowed_error)
