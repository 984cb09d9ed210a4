"""Balls of matrices: a midpoint of integers, which BLAS multiplies exactly, and a radius in the norm."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from flint import acb, arb

from qpf_exact.bounds.balls import require
from qpf_exact.bounds.diagonalisation.fixed_point import binary_magnitude, nearest
from qpf_exact.bounds.diagonalisation.limbs import LIMB_BITS, Array, Limbs, root_above
from qpf_exact.bounds.real_axis.spaces import MatrixSpace, placement

BITS = 51  # no integer has a real or imaginary part past 2^51 + 8, so floats add two of them exactly
_COARSE_BITS = 18  # of the entries in a bound on the norm, so that their squares add exactly


@dataclass(frozen=True, eq=False)
class MatrixBall:
    """The matrices of a space that lie within `radius`, in the operator norm, of integers · 2^exponent.

    Attributes:
        integers: A flat array of floats, whose real and imaginary parts are integers.
        known_norm: A bound on the norm of the matrix that the ball stands for, if one is known.
    """

    space: MatrixSpace
    integers: Array
    exponent: int
    radius: arb = field(default_factory=arb)
    known_norm: arb | None = None

    @staticmethod
    def near(space: MatrixSpace, proposal: Array) -> MatrixBall:
        """Return an exact matrix near one of floats. How near it is, no proof needs to know."""
        require(bool(np.isfinite(proposal).all()), "floating point proposed a number that is not finite")
        exponent = max(_bit_length(proposal), -900) - BITS
        return MatrixBall(space, np.rint(proposal * 2.0**-exponent), exponent)

    @staticmethod
    def around(space: MatrixSpace, positions: Array, values: list[acb], *, per_row: int) -> MatrixBall:
        """Return a ball around a matrix that has at most `per_row` values in any row or column."""
        require(all(value.is_finite() for value in values), "an entry of a matrix has no finite enclosure")
        exponent = binary_magnitude(max((each.abs_upper() for each in values), default=arb(1))) - BITS
        scaled = [value * arb((1, -exponent)) for value in values]
        pairs = [(nearest(value.real), nearest(value.imag)) for value in scaled]
        errors = ((value - acb(*pair)).abs_upper() for value, pair in zip(scaled, pairs, strict=True))
        is_complex = any(imag for _, imag in pairs)
        integers = np.zeros(space.length, complex if is_complex else float)
        integers[positions] = [complex(*pair) if is_complex else pair[0] for pair in pairs]
        return MatrixBall(
            space, integers, exponent, max(errors, default=arb()) * per_row * arb((1, exponent))
        )

    @staticmethod
    def of_diagonal(space: MatrixSpace, values: list[arb]) -> MatrixBall:
        return MatrixBall.around(space, space.diagonal, list(map(acb, values)), per_row=1)

    @staticmethod
    def identity(space: MatrixSpace) -> MatrixBall:
        return MatrixBall(space.part(()), np.ones(1), 0).embedded(space, ())

    @cached_property
    def norm(self) -> arb:
        """An upper bound on the norm of the matrix that the ball stands for."""
        if self.known_norm is not None:
            return self.known_norm
        shift = max(0, _bit_length(self.integers) - _COARSE_BITS)
        parts = (
            (self.integers.real, self.integers.imag) if np.iscomplexobj(self.integers) else [self.integers]
        )
        sizes = sum(np.ceil(np.abs(part) * 2.0**-shift).astype(np.int64) for part in parts)
        # Frobenius's bound and Schur's. A space has fewer than 2^24 entries, so nothing overflows.
        squares = [
            min(int((block * block).sum()), int(block.sum(0).max()) * int(block.sum(1).max()))
            for block in self.space.split(np.asarray(sizes))
        ]
        return (arb((root_above(max(squares)), self.exponent + shift)) + self.radius).upper()

    def midpoint(self) -> MatrixBall:
        return MatrixBall(self.space, self.integers, self.exponent)

    def adjoint(self) -> MatrixBall:
        return replace(self, integers=self.space.joined(b.conj().T for b in self.space.split(self.integers)))

    def embedded(self, space: MatrixSpace, slots: tuple[int, ...]) -> MatrixBall:
        """Return the matrix at these slots of a larger space, with the identity on the others."""
        integers = np.zeros(space.length, self.integers.dtype)
        integers[placement(space, slots)] = self.integers
        return MatrixBall(space, integers, self.exponent, self.radius, self.norm)

    def traced(self, kept: tuple[int, ...]) -> MatrixBall:
        """Return the partial trace over all but the slots that are kept, which come in the order given."""
        places = placement(self.space, kept)
        room = _bit_length(self.integers) + (len(places) - 1).bit_length() - BITS
        coarse = self._with_exponent(self.exponent + max(0, room + 1))
        integers = coarse.integers[places].sum(0)
        return MatrixBall(self.space.part(kept), integers, coarse.exponent, coarse.radius * len(places))

    def __neg__(self) -> MatrixBall:
        return replace(self, integers=-self.integers)

    def __add__(self, other: MatrixBall) -> MatrixBall:
        if not (self.integers.any() and other.integers.any()):
            kept = self if self.integers.any() else other
            return MatrixBall(self.space, kept.integers, kept.exponent, self.radius + other.radius)
        exponent = max(each.exponent + _bit_length(each.integers) for each in (self, other)) + 1 - BITS
        left, right = self._with_exponent(exponent), other._with_exponent(exponent)
        return MatrixBall(self.space, left.integers + right.integers, exponent, left.radius + right.radius)

    def __sub__(self, other: MatrixBall) -> MatrixBall:
        return self + -other

    def __matmul__(self, other: MatrixBall) -> MatrixBall:
        pairs = zip(self.space.split(self.integers), self.space.split(other.integers), strict=True)
        products = [(Limbs.carried(left[None]) @ Limbs.carried(right[None])).digits for left, right in pairs]
        # The sum of the limbs is below the top one plus 1, in the top one's unit.
        top = max(_bit_length(digits[-1]) + 1 + LIMB_BITS * (len(digits) - 1) for digits in products)
        shift = max(0, top - BITS)
        integers = self.space.joined(
            np.asarray(sum(np.rint(limb * 2.0 ** (LIMB_BITS * k - shift)) for k, limb in enumerate(digits)))
            for digits in products
        )
        exponent = self.exponent + other.exponent + shift
        radius = self._rounding(exponent) * max(map(len, products)) if shift else arb()
        # With X and Y the true factors, XY less the product of the midpoints is (X − x)Y + x(Y − y).
        radius += 0 if self.radius.is_zero() else self.radius * other.norm
        radius += 0 if other.radius.is_zero() else (self.norm + self.radius) * other.radius
        return MatrixBall(self.space, integers, exponent, radius)

    def _with_exponent(self, exponent: int) -> MatrixBall:
        """Return the ball in another unit, in which the caller knows its integers to be short enough."""
        drop = min(exponent - self.exponent, 2 * BITS)  # dropping more than all the bits leaves 0 as well
        radius = self.radius + self._rounding(exponent) if drop > 0 else self.radius
        return MatrixBall(self.space, np.rint(self.integers * 2.0**-drop), exponent, radius)

    def _rounding(self, exponent: int) -> arb:
        """Return a bound on the norm of a matrix whose entries have parts of at most 2^exponent / 2."""
        return arb((3 * max(block.rows for block in self.space.blocks), exponent - 2))


def _bit_length(values: Array) -> int:
    """Return the least n such that every real and imaginary part is below 2^n in size, or 0 for zeros."""
    parts = np.ascontiguousarray(values).view(float) if np.iscomplexobj(values) else values
    return math.frexp(max(float(parts.max()), -float(parts.min())))[1]
