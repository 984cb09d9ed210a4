"""Every dynamical series is linear in the frequency moments of the pairs of sites."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from flint import fmpq

from qpf_exact.errors import InputError
from qpf_exact.expansions.quantity_plan import Values
from qpf_exact.linked.request import Moments, SitePair
from qpf_exact.model.numbers import functions
from qpf_exact.model.numbers.scalars import IMAGINARY, PI, ZERO, Scalar
from qpf_exact.model.syntax.conversion import to_scalar
from qpf_exact.model.syntax.messages import unknown

QUANTITIES = ("matsubara", "frequency-moment")
PARTS = ("real", "imaginary")
Table = Mapping[SitePair, Moments]
Positions = tuple[tuple[fmpq, ...], ...]

_CORRELATOR = "G(τ) = ⟨A(τ) B⟩ − ⟨A⟩⟨B⟩"


class Transform(NamedTuple):
    """One of QUANTITIES, with the power of 1/(2πm) or of ω that it names."""

    quantity: str
    power: int

    @staticmethod
    def of(quantity: str, frequency_power: Any) -> "Transform":
        """Read the user's L, which is half the power of 1/(2πm), or the k of the moment of ωᵏ."""
        if quantity not in QUANTITIES:
            raise unknown("quantity", quantity, QUANTITIES)
        given = to_scalar(0 if frequency_power is None else frequency_power, "the frequency power")
        power = (given * (2 if quantity == "matsubara" else 1)).rational()
        if power is None or power < 0 or power.q != 1:
            choices = "0, 1/2, 1, 3/2, …" if quantity == "matsubara" else "0, 1, 2, …"
            raise InputError(f"the frequency power of {quantity} must be one of {choices}, not {given}")
        return Transform(quantity, int(power))

    @property
    def lost_orders(self) -> int:
        """The series is shorter than the correlator's by so many orders."""
        return 0 if self.quantity == "matsubara" else self.power

    def usual_part(self, is_fourier: bool) -> str:
        """Return the part that is all there is if A = B, or at a Matsubara frequency in real space."""
        return PARTS[bool(is_fourier and self.quantity == "matsubara" and self.power % 2)]

    def values(self, moments: Moments) -> Values:
        """Return the complex series of one pair of sites."""
        power, length = self.power, len(moments)
        if self.quantity != "matsubara":
            return moments[power]
        sign = -(IMAGINARY ** (power % 4)) if power else 1
        factors = {k: fmpq((-1) ** k, math.factorial(k - power + 1)) for k in range(power, length)}
        return [
            Scalar.sum(moments[k][n - k] * factors[k] for k in range(power, n + 1)) * sign
            for n in range(length)
        ]

    def meaning(self, operators: str, part: str, wave_vector: list[Scalar] | None) -> tuple[str, str]:
        """Return what the series is of, and the remark that defines its words."""
        if self.quantity != "matsubara":
            subject = f"the frequency moment ∫ ω^{self.power} S(ω) dω"
            definition = f"∫ exp(−ωτ) S(ω) dω = {_CORRELATOR}"
        else:
            subject = "T·G(iν_m) at m = 0"
            if self.power:
                subject = f"the coefficient of (2πm)^(−{self.power}) in T·G(iν_m) at m ≠ 0"
            definition = f"G(iν) = ∫ exp(iντ) G(τ) dτ over 0 < τ < β, ν_m = 2πmT, {_CORRELATOR}"
        if wave_vector is not None:
            at = f"q = ({', '.join(map(str, wave_vector))}) in reciprocal lattice units"
            subject += f", summed over the sites of A and B with exp(2πi q·(r_B − r_A)) at {at}"
        is_real = wave_vector is None and self.quantity == "matsubara" and part == "real"
        return subject if is_real else f"the {part} part of {subject}", f"; {definition}, and {operators}"


def phases(pairs: Iterable[SitePair], positions: Positions, q: list[Scalar]) -> dict[SitePair, Scalar]:
    """Return exp(2πi q·(r_B − r_A)) for each pair."""
    found = {}
    for pair in pairs:
        steps = zip(q, pair.offset, positions[pair.first], positions[pair.second], strict=True)
        angle = Scalar.sum(each * (end - start + cell) for each, cell, start, end in steps) * PI * 2
        found[pair] = functions.cos(angle) + IMAGINARY * functions.sin(angle)
    return found


def combined(
    table: Table, factors: Mapping[SitePair, Scalar], transform: Transform, part: str, order: int
) -> Values:
    """Return one part of the sum of the pairs' series, each times its factor, through β^order."""
    alike: dict[Scalar, list[Values]] = {}
    for pair, factor in factors.items():
        if pair in table:
            alike.setdefault(factor, []).append(transform.values(table[pair]))
    rows = [
        [Scalar.sum(column) * factor for column in zip(*each, strict=True)] for factor, each in alike.items()
    ]
    total = [Scalar.sum(column) for column in zip(*rows, strict=True)] or [ZERO] * (order + 1)
    return [value.real if part == "real" else value.imag for value in total[: order + 1]]
