"""Matrices as a certificate stores them: integers, and one power of two."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qpf_exact.bounds.balls import require
from qpf_exact.bounds.diagonalisation.limbs import Array
from qpf_exact.bounds.real_axis.matrices import BITS, MatrixBall
from qpf_exact.bounds.real_axis.spaces import MatrixSpace

_LARGEST_EXPONENT = 200


@dataclass(frozen=True, repr=False)
class StoredMatrix:
    """The matrix (real + i · imag) · 2^exponent, in the order of a MatrixSpace's flat array.

    A Hermitian matrix lists only the entries on and above the diagonal. A real one lists no `imag`.
    """

    exponent: int
    real: tuple[int, ...]
    imag: tuple[int, ...] = ()

    @staticmethod
    def near(values: Array, exponent: int) -> StoredMatrix:
        """Return the entries rounded to multiples of 2^exponent, or of a larger unit if they are large."""
        exponent = max(exponent, int(np.frexp(np.abs(values).max())[1]) + 2 - BITS)
        parts = (values.real, values.imag)
        real, imag = (tuple(np.rint(part * 2.0**-exponent).astype(np.int64).tolist()) for part in parts)
        return StoredMatrix(exponent, real, imag if any(imag) else ())

    @staticmethod
    def near_hermitian(space: MatrixSpace, values: Array, exponent: int) -> StoredMatrix:
        rows, columns = space.entries
        return StoredMatrix.near(np.where(rows == columns, values.real, values)[rows <= columns], exponent)

    def general(self, space: MatrixSpace) -> MatrixBall:
        """Return the matrix that has all its entries listed."""
        return MatrixBall(space, self._integers(space.length), self.exponent)

    def hermitian(self, space: MatrixSpace) -> MatrixBall:
        """Return the Hermitian matrix that has its upper triangle listed."""
        rows, columns = space.entries
        listed = self._integers(int((rows <= columns).sum()))
        upper = MatrixBall(space, np.zeros(space.length, listed.dtype), self.exponent)
        upper.integers[rows <= columns] = listed
        require(not upper.integers[space.diagonal].imag.any(), "a Hermitian witness has a complex diagonal")
        return replace(upper, integers=np.where(rows <= columns, upper.integers, upper.adjoint().integers))

    def _integers(self, count: int) -> Array:
        require(len(self.real) == count and len(self.imag) in (0, count), "a matrix has the wrong length")
        is_short = all(
            max(part) < 2**BITS and -min(part) < 2**BITS for part in (self.real, self.imag) if part
        )
        require(is_short and abs(self.exponent) <= _LARGEST_EXPONENT, "a matrix has an entry out of range")
        real = np.array(self.real, float)
        return real + 1j * np.array(self.imag, float) if self.imag else real
