"""The numbers that a certificate states, as exact intervals. The builder and the verifier both come here."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from flint import arb, fmpq, fmpz

from qpf_exact.bounds.base import Bound, meet, require
from qpf_exact.bounds.quantities import FREE_ENERGY, FROM_LOG_Z, LOG_Z, Quantity
from qpf_exact.bounds.rounding import Interval, above, below, outward
from qpf_exact.bounds.system import System
from qpf_exact.expansions.value import Series
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import Scalar

StatedCoefficient: TypeAlias = fmpq | Interval
StatedSeries: TypeAlias = Mapping[Quantity, Sequence[StatedCoefficient]]

LEAST_PRECISION, MOST_PRECISION = 16, 2**16


class Rectangle(NamedTuple):
    """The complex numbers whose two parts lie in these intervals."""

    real: Interval
    imag: Interval

    def error(self) -> fmpq:
        """Return a bound on the distance from the middle to any point."""
        sides = [(part.high - part.low) / 2 for part in self]
        with working_precision(DEFAULT_PRECISION):
            return above(arb(sides[0] ** 2 + sides[1] ** 2).sqrt()) if sides[1] else sides[0]

    def holds(self, other: "Rectangle") -> bool:
        return self.real.holds(other.real) and self.imag.holds(other.imag)


class ScaledZ(NamedTuple):
    """Z lies in mantissa × 10^exponent."""

    mantissa: Rectangle
    exponent: fmpz


class Claims(NamedTuple):
    """The enclosures at one β. What the bound does not enclose, or nobody asked for, is None.

    `observable` holds the quantity that was asked for, if it has no other field.
    """

    log_z: Rectangle
    energy: Interval | None = None
    entropy: Interval | None = None
    specific_heat: Interval | None = None
    observable: Interval | None = None

    def of(self, quantity: Quantity) -> Interval | None:
        """Return the enclosure of the quantity; for log Z, of its real part."""
        by_name = dict(zip(FROM_LOG_Z, (self.log_z.real, *self[1:]), strict=False))
        return by_name.get(quantity.name, self.observable)

    def error(self, quantity: Quantity) -> fmpq | None:
        """Return how far the quantity can be from the middle of its enclosure, if it has one."""
        if quantity == LOG_Z:
            return self.log_z.error()
        interval = self.of(quantity)
        return None if interval is None else (interval.high - interval.low) / 2


def exact_coefficients(
    found: Series, to_interval: Callable[[arb], Interval]
) -> tuple[StatedCoefficient, ...]:
    return tuple(
        fmpq(*c.as_integer_ratio()) if isinstance(c, Fraction) else to_interval(c) for c in found.coefficients
    )


def as_intervals(coefficients: Sequence[StatedCoefficient]) -> list[Interval]:
    return [each if isinstance(each, Interval) else Interval(each, each) for each in coefficients]


def derive(
    system: System,
    bound: Bound,
    beta: Scalar,
    series: StatedSeries,
    precision: int,
    *,
    quantity: Quantity = LOG_Z,
    padded: bool,
) -> Claims | None:
    """Return what a confirmed bound proves at β, or None if this precision gives no finite enclosure."""

    def rounded(ball: arb) -> Interval:
        return outward(ball, precision, padded=padded)

    with working_precision(precision):
        log_z, energy, variance = bound.enclose(system, beta, as_intervals(series[LOG_Z]), precision)
        if not log_z.is_finite():
            return None
        found, at = Claims(Rectangle(rounded(log_z.real), rounded(log_z.imag))), beta.enclosure().real
        if energy is not None and energy.is_finite():
            entropy = meet(log_z.real + at * energy, arb(0).union(system.log_dimension()))
            if (direct := bound.enclose_entropy(system, beta, precision)) is not None:
                entropy = meet(entropy, direct)
            found = found._replace(energy=rounded(energy), entropy=_not_negative(rounded(entropy)))
        if variance is not None and variance.is_finite():
            found = found._replace(specific_heat=_not_negative(rounded(at * at * variance)))
    if quantity == FREE_ENERGY:
        return found._replace(observable=free_energy_of(found.log_z, beta, padded=padded))
    if not quantity.is_observable:
        return found
    observable = derive_observable(system, bound, beta, series, precision, quantity=quantity, padded=padded)
    return observable and found._replace(observable=observable)


def free_energy_of(log_z: Rectangle, beta: Scalar, *, padded: bool) -> Interval | None:
    """Return an interval around −log Z / β, if β is real and known not to be 0."""
    precision = bits_for(log_z)
    with working_precision(precision):
        ball = -log_z.real.ball(precision) / beta.enclosure().real
    return outward(ball, precision, padded=padded) if ball.is_finite() and not beta.imag else None


def derive_observable(
    system: System,
    bound: Bound,
    beta: Scalar,
    series: StatedSeries,
    precision: int,
    *,
    quantity: Quantity,
    padded: bool,
) -> Interval | None:
    """Return what a confirmed bound proves of one observable, or None if that is not finite."""
    require(not beta.imag, f"the {quantity.name} is enclosed only at a real β")
    known = {each: as_intervals(coefficients) for each, coefficients in series.items()}
    with working_precision(precision):
        ball = bound.enclose_observable(system, beta, quantity, known, precision)
    if not ball.is_finite():
        return None
    found = outward(ball, precision, padded=padded)
    return _not_negative(found) if quantity.is_fluctuation else found


def least_precision(system: System, beta: Scalar, quantity: Quantity) -> int:
    """Return the fewest usable bits. A number such as 1/(pi − 3.14159) is checked only at the default."""
    operators = [*system.model.operators(), *quantity.matrices(system.model)]
    values = [beta, *quantity.wave_vector, *(value for each in operators for value in each.entries.values())]
    has_function = any(atom.argument is not None for value in values for atom in value.atoms())
    return DEFAULT_PRECISION if has_function else LEAST_PRECISION


def allowed_error(system: System, quantity: Quantity, eps: fmpq) -> fmpq:
    """Return the error in the quantity that `eps` allows. An error δ in log Z is a relative e^δ − 1 in Z."""
    with working_precision(DEFAULT_PRECISION):
        return eps if system.per_site or quantity != LOG_Z else below(arb(eps).log1p())


def decimal_scale(log_z: Rectangle) -> fmpz:
    """Return the power of ten of the largest |Z| in the enclosure."""
    with working_precision(bits_for(log_z)):
        return (log_z.real.high / arb(10).log()).mid().floor().unique_fmpz()


def scaled_z(log_z: Rectangle, exponent: fmpz, *, padded: bool) -> ScaledZ:
    """Return exp of the enclosure, over a power of ten that is near `decimal_scale`."""
    precision = bits_for(log_z)
    with working_precision(precision):
        low, high = ((end - exponent * arb(10).log()).exp() for end in log_z.real)
        sine, cosine = log_z.imag.ball().sin_cos()
        real, imag = (outward(low.union(high) * part, precision, padded=padded) for part in (cosine, sine))
    return ScaledZ(Rectangle(real if any(log_z.imag) else _not_negative(real), imag), exponent)


def bits_for(log_z: Rectangle) -> int:
    """Return a precision at which exp loses nothing that the enclosure knows."""
    return DEFAULT_PRECISION + max(int(end.height_bits()) for part in log_z for end in part)


def _not_negative(interval: Interval) -> Interval:
    return Interval(max(interval.low, fmpq(0)), interval.high)
