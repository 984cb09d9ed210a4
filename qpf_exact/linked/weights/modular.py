"""Primes for the kernels, and integers rebuilt from their residues."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from flint import fmpz, nmod

from qpf_exact.errors import LimitError
from qpf_exact.linked.jit.compiler import Array
from qpf_exact.linked.jit.lanes import LANES, MONTGOMERY_RADIX
from qpf_exact.linked.kernels.residues import PRIME_BITS

_SPARE_BITS = 20


@functools.cache
def _prime_below(limit: int) -> int:
    """Return the largest prime below `limit` that has a square root of −1."""
    for candidate in range(limit - 1 - (limit - 2) % 4, 64, -4):
        if fmpz(candidate).is_prime():
            return candidate
    raise LimitError("the traces are too large for the primes that keep the kernel's sums within a word")


class Moduli:
    """Primes below 2^bits whose product passes 2^(bound_bits + spare_bits), in a multiple of `batch`."""

    def __init__(self, bits: int, bound_bits: int, batch: int, spare_bits: int) -> None:
        self.primes: list[int] = []
        self._bound_bits, self._product = bound_bits, 1
        while self._product.bit_length() <= bound_bits + spare_bits or len(self.primes) % batch:
            self.primes.append(_prime_below(self.primes[-1] if self.primes else 1 << bits))
            self._product *= self.primes[-1]

    @functools.cached_property
    def _basis(self) -> list[int]:
        cofactors = (self._product // prime for prime in self.primes)
        return [
            cofactor * pow(cofactor, -1, prime)
            for cofactor, prime in zip(cofactors, self.primes, strict=True)
        ]

    def rebuild(self, residues: Sequence[int], factor: int = 1) -> int:
        """Return the integer with `factor` times these residues. The spare bits confirm its proven bound."""
        value = sum(map(int.__mul__, residues, self._basis)) * factor % self._product
        value -= self._product if 2 * value > self._product else 0
        if value.bit_length() > self._bound_bits:
            raise ArithmeticError("a residue is wrong: the integer is past its proven bound")
        return value

    def rebuild_all(self, residues: Array, factor: int | Array = 1) -> Array:
        """Do as `rebuild` does along the last axis, and return an array of Python's integers."""
        values = residues.astype(object) @ np.array(self._basis, object) * factor
        values = (values + self._product // 2) % self._product - self._product // 2
        if values.size and max(values.max(), -values.min()).bit_length() > self._bound_bits:
            raise ArithmeticError("a residue is wrong: the integer is past its proven bound")
        return values  # type: ignore[no-any-return]

    @functools.cached_property
    def batches(self) -> list[tuple[int, ...]]:
        return [tuple(self.primes[start : start + LANES]) for start in range(0, len(self.primes), LANES)]

    def from_montgomery(self, sums: Sequence[Array]) -> list[list[int]]:
        """Return the residues (rows, primes), given each batch's sums (rows, LANES) in Montgomery form."""
        primes = np.array(self.primes, np.int64)
        return (np.hstack(list(sums)) % primes * self._inverse_radices % primes).tolist()  # type: ignore[no-any-return]

    @functools.cached_property
    def inverse_radix(self) -> int:
        """The factor with which `rebuild` takes residues out of Montgomery form."""
        return pow(MONTGOMERY_RADIX, -1, self._product)

    @functools.cached_property
    def _inverse_radices(self) -> Array:
        return np.array([pow(MONTGOMERY_RADIX, -1, prime) for prime in self.primes], np.int64)


@functools.lru_cache(maxsize=256)
def moduli(bits: int, bound_bits: int, batch: int = 1, spare_bits: int = _SPARE_BITS) -> Moduli:
    return Moduli(bits, bound_bits, batch, spare_bits)


def lane_moduli(bound: int) -> Moduli:
    """Return primes for kernels that work on LANES of them at once."""
    return moduli(PRIME_BITS, -(-bound.bit_length() // 64) * 64, LANES)


def negated_inverse(prime: int) -> int:
    return pow(-prime, -1, MONTGOMERY_RADIX)


@functools.cache
def imaginary_unit(prime: int) -> int:
    return int(nmod(-1, prime).sqrt())


@functools.lru_cache(maxsize=256)
def lane_constants(primes: tuple[int, ...]) -> Array:
    """Return the rows PRIME, NEGATED_INVERSE, R1, R2 and R3."""
    powers = [[pow(MONTGOMERY_RADIX, power, prime) for prime in primes] for power in (1, 2, 3)]
    return np.array([primes, [negated_inverse(prime) for prime in primes], *powers], np.int64)


def to_montgomery(values: Sequence[int], primes: tuple[int, ...]) -> Array:
    """Return the integers as rows (values, LANES) of residues in Montgomery form."""
    row = np.array(primes, np.int64)
    if max(map(abs, values), default=0) >> 62:
        product = math.prod(primes)
        reduced = np.array([value % product for value in values], object)[:, None] % row.astype(object)
    else:
        reduced = np.array(values, np.int64)[:, None] % row
    return np.asarray(reduced.astype(np.int64) * (MONTGOMERY_RADIX % row) % row)
