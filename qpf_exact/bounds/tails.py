"""From a zero-free disc to enclosures. See "From a disc to an enclosure" in docs/proofs/bounds.md."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, acb_poly, arb, fmpq

from qpf_exact.bounds.base import Bound, Enclosures, require, within
from qpf_exact.bounds.numerals import decimal_text
from qpf_exact.bounds.rounding import Interval, modulus_above
from qpf_exact.bounds.system import System
from qpf_exact.model.numbers.scalars import Scalar


@dataclass(frozen=True)
class Disc(Bound):
    """Z has no zero with |β| ≤ radius."""

    radius: fmpq

    @abstractmethod
    def majorant(self, system: System) -> tuple[arb, arb]:
        """Return (M, R) such that |c_k| ≤ M / R^k for every k ≥ 2."""

    @abstractmethod
    def tail(self, system: System, modulus: fmpq, order: int) -> arb:
        """Return a bound on what follows β^order in log Z, for |β| ≤ modulus ≤ radius."""

    def enclose(
        self, system: System, beta: Scalar, coefficients: Sequence[Interval], precision: int
    ) -> Enclosures:
        modulus, order = modulus_above(beta), len(coefficients) - 1
        require(modulus <= self.radius, "β is outside the disc")
        error, at = within(self.tail(system, modulus, order)), beta.enclosure()
        series = acb_poly([coefficient.ball(precision) for coefficient in coefficients])
        log_z = system.log_dimension() + series(at)
        if beta.imag:
            return Enclosures(log_z + acb(error, error))
        log_z = acb(log_z.real + error)
        tails = self.tails_of_derivatives(system, modulus, order)
        if tails is None:
            return Enclosures(log_z)
        slope = series.derivative() if order else acb_poly([-system.mean_energy()])
        energy = -slope(at).real + within(tails[0])
        return Enclosures(log_z, energy, slope.derivative()(at).real + within(tails[1]))

    def tails_of_derivatives(self, system: System, modulus: fmpq, order: int) -> tuple[arb, arb] | None:
        """Return bounds on the tails of the energy and of its variance, or None on the disc's edge."""
        size, reach = self.majorant(system)
        if not modulus < reach:
            return None
        first, second = derivative_tails(modulus / reach, max(order, 1))
        return size * first / reach, size * second / (reach * reach)

    def zero_free_radius(self) -> fmpq:
        return self.radius

    def statement(self, per_site: bool) -> str:
        where = " on every large torus" if per_site else ""
        return f"Z ≠ 0{where} for all complex |β| ≤ {decimal_text(self.radius)}"


@dataclass(frozen=True)
class RatioDisc(Disc):
    """A disc in which taking a site away changes the centred log Z by at most `a`."""

    a: fmpq

    def majorant(self, system: System) -> tuple[arb, arb]:
        return arb(self.a * system.sites), arb(self.radius)

    def tail(self, system: System, modulus: fmpq, order: int) -> arb:
        if order == 0:  # centring changes c₁, so Cauchy's estimate starts after it
            return system.mean_energy().abs_upper() * modulus + self.tail(system, modulus, 1)
        return self.a * system.sites * unit_tail(modulus / self.radius, order)

    def allowance(self) -> arb:
        """Return the right side of the Gruber-Kunz condition for these witnesses."""
        return allowance(self.radius, self.a)


def allowance(radius: fmpq, a: fmpq) -> arb:
    """Return the right side 1 − e^(−a) of the Gruber-Kunz condition, refusing witnesses out of range."""
    require(radius > 0 and 0 < a <= 16, "the radius must be positive, and a within (0, 16]")
    return -arb(-a).expm1()


def unit_tail(q: fmpq, order: int) -> arb:
    """Return a bound on |f − its Taylor polynomial| at |z| ≤ q ≤ 1, where |f| ≤ 1 in the unit disc."""
    factor = 1 + arb(order + 1).sqrt()
    if q < 1:
        factor = factor.min(arb(1 - q * q).rsqrt())
    return arb(q) ** (order + 1) * factor


def derivative_tails(q: arb, order: int) -> tuple[arb, arb]:
    """Return Σ k q^(k−1) and Σ k(k−1) q^(k−2) over k > order ≥ 1."""
    m, ratio = order + 1, q / (1 - q)
    lead = (q ** (m - 2) if m > 2 else 1) / (1 - q)
    return lead * q * (m + ratio), lead * (m * (m - 1) + 2 * m * ratio + 2 * ratio * ratio)
