"""A rigorous count of the zeros of Z in a disc, by the argument principle in ball arithmetic."""

from collections.abc import Sequence

from flint import acb, arb, fmpq

_FINEST_ARC = fmpq(1, 2**40)


def count_zeros(levels: Sequence[tuple[arb, int]], radius: arb | fmpq | int) -> int:
    """The zeros, with multiplicity, of Σ multiplicity · exp(−β energy) in the closed disc |β| ≤ radius.

    `levels` holds (energy, multiplicity), as `tests.reference.spectrum` gives them. The count holds for all
    values within the balls. A zero on the circle, or too near it to tell, raises ArithmeticError.

    The circle is cut into arcs on which Z stays within a disc that misses 0. On such an arc arg Z turns by
    less than π, so the principal argument of the ratio of the end values is the true change.

    >>> cosh = [(arb(1), 1), (arb(-1), 1)]
    >>> [count_zeros(cosh, radius) for radius in (fmpq(157, 100), fmpq(158, 100), 5)]
    [0, 2, 4]
    """
    radius = arb(radius)
    middles = [energy.mid() for energy, _ in levels]
    centre = (min(middles) + max(middles)) / 2  # a shift moves no zero, and keeps |Z'| small
    shifted = [(energy - centre, multiplicity) for energy, multiplicity in levels]

    def point(turns: fmpq) -> acb:
        return radius * acb(2 * turns).exp_pi_i()

    def z(beta: acb) -> acb:
        return sum(multiplicity * (-beta * energy).exp() for energy, multiplicity in shifted)

    def misses_zero(start: fmpq, end: fmpq) -> bool:
        middle, reach = point((start + end) / 2), abs(radius) * arb.pi() * (end - start)
        slope = sum(
            multiplicity * abs(energy) * (reach * abs(energy) - middle.real * energy).exp()
            for energy, multiplicity in shifted
        )
        return bool(abs(z(middle)) > slope * reach)

    angle, arcs = arb(0), [(fmpq(0), fmpq(1))]
    while arcs:
        start, end = arcs.pop()
        if misses_zero(start, end):
            angle += (z(point(end)) / z(point(start))).arg()
        elif end - start < _FINEST_ARC:
            raise ArithmeticError(f"Z has a zero on or very near the circle of radius {radius}")
        else:
            arcs += [(start, (start + end) / 2), ((start + end) / 2, end)]
    count = (angle / (2 * arb.pi())).unique_fmpz() if angle.is_finite() else None
    if count is None:
        raise ArithmeticError("the balls are too wide to count the zeros")
    return int(count)
