"""Division, roots and elementary functions of scalars: exact where we see how, else a new atom."""

import math
import uuid

from flint import arb, fmpq, fmpz

from qpf_exact.errors import InputError
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, midpoint_and_radius, working_precision
from qpf_exact.model.numbers.scalars import IMAGINARY, ONE, PI, ZERO, Atom, Scalar, Unit

_LARGEST_FACTORED_BITS = 100
_LARGEST_MAGNITUDE_BITS = 100_000


def uncertain(ball: arb) -> Scalar:
    """Return one unknown real number within the ball."""
    if not ball.is_finite():
        raise InputError(f"the ball {ball} is not finite")
    _check_magnitude(ball, "the ball")
    return computed(ball)


def computed(ball: arb) -> Scalar:
    """Return one unknown real number within a ball that we computed, which may be of any size."""
    midpoint, radius = midpoint_and_radius(ball)
    if not radius:
        return Scalar.of(midpoint)
    text = ball.str(40) if ball.str(40).startswith("[") else f"[{ball.str(40)}]"
    return Scalar.of_atom(Atom(text, uuid.uuid4().hex, "ball", interval=(midpoint, radius)))


def inverse(value: Scalar) -> Scalar:
    if not value:
        raise InputError("division by zero")
    if value.imag:
        return value.conjugate() * inverse(value * value.conjugate())
    if len(value.parts) == 1 and not value.atoms():
        ((unit, factor),) = value.parts.items()
        return Scalar({unit: 1 / (factor * unit.radicand)})
    return _apply("inverse", value)


def sqrt(value: Scalar) -> Scalar:
    rational = value.rational()
    if rational is not None and rational.p.is_square() and rational.q.is_square():
        return Scalar.of(fmpq(rational.p.isqrt(), rational.q.isqrt()))
    if rational is None or (rational.p * rational.q).bit_length() > _LARGEST_FACTORED_BITS:
        return _apply("sqrt", value)
    if not rational:
        return ZERO
    factors = fmpz(abs(rational.p) * rational.q).factor()
    root = math.prod(int(prime) ** (power // 2) for prime, power in factors)
    radicand = math.prod(int(prime) for prime, power in factors if power % 2)
    return Scalar({Unit((), radicand, bool(rational < 0)): fmpq(root, rational.q)})


def exp(value: Scalar) -> Scalar:
    modulus = _apply("exp", value.real) if value.real else ONE
    return modulus * (cos(value.imag) + IMAGINARY * sin(value.imag))


def log(value: Scalar) -> Scalar:
    return ZERO if value == ONE else _apply("log", value)


def cos(value: Scalar) -> Scalar:
    half_turns = _multiple_of_pi(value)
    if half_turns is None:
        return _apply("cos", -value if _leads_negative(value) else value)
    half_turns = abs(half_turns - 2 * ((half_turns + 1) / 2).floor())
    if 2 * half_turns > 1:
        return -cos(PI * (1 - half_turns))
    squares = {"0": fmpq(1), "1/6": fmpq(3, 4), "1/4": fmpq(1, 2), "1/3": fmpq(1, 4), "1/2": fmpq(0)}
    square = squares.get(str(half_turns))
    return _apply("cos", PI * half_turns) if square is None else sqrt(Scalar.of(square))


def sin(value: Scalar) -> Scalar:
    if _multiple_of_pi(value) is not None:
        return cos(PI * fmpq(1, 2) - value)
    return -_apply("sin", -value) if _leads_negative(value) else _apply("sin", value)


FUNCTIONS = {"sqrt": sqrt, "exp": exp, "log": log, "cos": cos, "sin": sin}


def _multiple_of_pi(value: Scalar) -> fmpq | None:
    (unit,) = PI.parts
    return value.parts.get(unit, fmpq(0)) if value.parts.keys() <= {unit} else None


def _leads_negative(value: Scalar) -> bool:
    return bool(value.parts[min(value.parts)] < 0)


def _apply(function: str, argument: Scalar) -> Scalar:
    text = f"(1/({argument}))" if function == "inverse" else f"{function}({argument})"
    if argument.symbols():
        raise InputError(f"{text} is not a polynomial in the symbols; give them values")
    if argument.imag:
        raise InputError(f"{text} needs a real argument")
    # Different balls may print alike, so the token says which one stands at each place of the text.
    token = ",".join(
        f"({atom.token})" for unit in sorted(argument.parts) for atom, _ in unit.atoms if atom.token
    )
    atom = Atom(text, token, function, argument)
    with working_precision(8 * DEFAULT_PRECISION):
        ball = atom.enclosure()
        if not ball.is_finite():
            raise InputError(f"{text} is not a finite real number")
        _check_magnitude(ball, text)
    return Scalar.of_atom(atom)


def _check_magnitude(ball: arb, name: str) -> None:
    for point in (ball.mid(), ball.rad()):
        mantissa, exponent = point.man_exp()
        if abs(exponent + mantissa.bit_length()) > _LARGEST_MAGNITUDE_BITS:
            raise InputError(f"{name} is outside the supported range 2^±{_LARGEST_MAGNITUDE_BITS}")
