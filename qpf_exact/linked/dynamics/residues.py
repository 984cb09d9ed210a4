"""A correlator is carried as its values at a few points, modulo a few primes, and rebuilt at the very end."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np
from flint import fmpq, fmpz

from qpf_exact.linked.dynamics.summand import (
    correlator_of,
    highest_rank,
    site_product,
    tensors_of,
    term_matrices,
)
from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian
from qpf_exact.linked.hamiltonian.matrices import Matrix, all_parts, norm_bound
from qpf_exact.linked.jit.compiler import Array
from qpf_exact.linked.kernels.canonical import MOST_SITES
from qpf_exact.linked.kernels.residues import PRIME_BITS
from qpf_exact.linked.request import Moments
from qpf_exact.linked.weights import modular
from qpf_exact.model.numbers.scalars import IMAGINARY, ONE, Scalar
from qpf_exact.model.stand_ins import least_dim

MOST_CLUSTERS = 1 << 42  # for each place of the cell; the bound allows for so many, and the engine checks it


def coefficient_count(order: int) -> int:
    """Return the number of powers uᵃ vᵇ with a + b ≤ order."""
    return (order + 1) * (order + 2) // 2


def time_powers(order: int) -> list[tuple[int, int]]:
    """Return the powers (a, b) in the order in which they are kept."""
    return [(total - b, b) for total in range(order + 1) for b in range(total + 1)]


class Residues:
    """The points and primes that fix the correlators of one Hamiltonian.

    A point gives a whole number to each variable of H and then to each r. The first variable of H is always
    1, since a coefficient of order n is homogeneous of degree n in them.
    """

    def __init__(self, hamiltonian: ColouredHamiltonian) -> None:
        correlator, order = correlator_of(hamiltonian), hamiltonian.request.order
        self._order, self._couplings, self._letters = order, hamiltonian.values or [ONE], correlator.letters
        self._spin_degree = highest_rank(hamiltonian, order, of_one_site=False) if self._letters else 0
        self.point_count = math.comb(order + len(self._couplings) - 1, order)
        self.point_count *= math.comb(self._spin_degree + len(self._letters), self._spin_degree)
        self._term_scale, self._probe_scale, bound = integer_bound(hamiltonian)
        bound *= MOST_CLUSTERS * MOST_SITES * hamiltonian.normal_form.open_cells
        self._moduli = modular.moduli(PRIME_BITS, bound.bit_length())
        self.primes = np.array(self._moduli.primes, np.int64)
        self._imaginary = np.array([modular.imaginary_unit(each) for each in self._moduli.primes])

    @functools.cached_property
    def points(self) -> list[tuple[int, ...]]:
        couplings = _simplex(len(self._couplings) - 1, self._order)
        spins = _simplex(len(self._letters), self._spin_degree)
        return [(1, *one, *other) for one, other in itertools.product(couplings, spins)]

    def of(self, real: fmpq, imag: fmpq | None = None) -> Array:
        """Return the residues (primes,) of a Gaussian rational."""
        above, below = int(real.p), int(real.q)
        found = np.array([above * pow(below, -1, prime) % prime for prime in self._moduli.primes], np.int64)
        return (found + self.of(imag) * self._imaginary) % self.primes if imag else found

    @functools.cached_property
    def inverse_factorials(self) -> Array:
        """The residues (coefficients, primes) of 1/(a! b!)."""
        return np.array([self.of(1 / fmpq(each)) for each in self._factorials])

    def moments(self, totals: Array) -> list[Moments]:
        """Return the moments at each place, given the residues (places, coefficients, points × primes)."""
        powers, primes = time_powers(self._order), self.primes
        scales = [self._probe_scale * self._term_scale**total for total in range(self._order + 1)]
        clearing = [
            self.of(fmpq(f * scales[a + b])) for f, (a, b) in zip(self._factorials, powers, strict=True)
        ]
        values = totals.reshape(len(totals), len(powers), self.point_count, len(primes)).transpose(2, 0, 1, 3)
        values = self._interpolated(values * np.array(clearing) % primes)
        # Exchanging a and b conjugates a coefficient, which tells its real part from its imaginary part.
        mirrored = values[:, :, [(a + b) * (a + b + 1) // 2 + a for a, b in powers]]
        real = (values + mirrored) * self.of(fmpq(1, 2)) % primes
        imag = (values - mirrored) * self.of(fmpq(0), fmpq(-1, 2)) % primes
        summands: dict[tuple[int, int, int], list[Scalar]] = {}
        for unit, part in ((ONE, real), (IMAGINARY, imag)):
            for total in range(self._order + 1):
                block = part[:, :, coefficient_count(total - 1) : coefficient_count(total)]
                for point, place in np.argwhere(block.any(axis=(2, 3))).tolist():
                    factor = self._monomial(self.points[point], total) * unit
                    row = [self._moduli.rebuild(each) for each in block[point, place].tolist()]
                    for k in range(total + 1):
                        value = fmpq((-1) ** total * row[0], scales[total] * math.factorial(total - k))
                        summands.setdefault((place, k, total - k), []).append(factor * value)
                        row = [one - other for one, other in itertools.pairwise(row)]
        orders = range(self._order + 1)
        return [
            [[Scalar.sum(summands.get((place, k, n), ())) for n in orders[: len(orders) - k]] for k in orders]
            for place in range(len(totals))
        ]

    @functools.cached_property
    def _factorials(self) -> list[int]:
        return [math.factorial(a) * math.factorial(b) for a, b in time_powers(self._order)]

    def _monomial(self, point: tuple[int, ...], degree: int) -> Scalar:
        first = degree - sum(point[1 : len(self._couplings)])
        if first < 0:
            raise ArithmeticError("a correlator's coefficient is not homogeneous in the couplings")
        return math.prod(map(pow, self._couplings + self._letters, (first, *point[1:])), start=ONE)

    def _interpolated(self, values: Array) -> Array:
        """Turn the value at each point into the coefficient of the monomial with those powers, by Newton."""
        primes, lines = self.primes, list[list[int]]()
        for axis in range(1, len(self.points[0])):
            along: dict[tuple[int, ...], list[int]] = {}
            for number, point in enumerate(self.points):
                along.setdefault(point[:axis] + point[axis + 1 :], []).append(number)
            lines += along.values()
        for line in lines:
            for step in range(1, len(line)):
                differences = values[line[step:]] - values[line[step - 1 : -1]]
                values[line[step:]] = differences * self.of(fmpq(1, step)) % primes
        for line in lines:
            for node in range(len(line) - 2, 0, -1):
                values[line[node:-1]] = (values[line[node:-1]] - node * values[line[node + 1 :]]) % primes
        return values


@functools.lru_cache(maxsize=4)
def residues_of(hamiltonian: ColouredHamiltonian) -> Residues:
    return Residues(hamiltonian)


def _simplex(variables: int, degree: int) -> Iterator[tuple[int, ...]]:
    if not variables:
        yield ()
    for first in range(degree + 1 if variables else 0):
        yield from ((first, *rest) for rest in _simplex(variables - 1, degree - first))


def integer_bound(hamiltonian: ColouredHamiltonian) -> tuple[int, int, int]:
    """Return q, q′ and a bound: q′ qⁿ a! b! times a weight's coefficient is a Gaussian integer within it."""
    correlator, order = correlator_of(hamiltonian), hamiltonian.request.order
    terms, sides = term_matrices(hamiltonian), [correlator.matrices(0), correlator.matrices(1)]
    growth, site_scale = fmpq(1), math.lcm(*(least_dim(kind.spin) for kind in correlator.kinds))
    if not correlator.has_matrices:
        used = {t for each in itertools.chain(*terms, *sides) for key in tensors_of(each) for t in key}
        others = range((highest_rank(hamiltonian, order, of_one_site=True) + 1) ** 2)
        for left, right, spin in itertools.product(used, others, {kind.spin for kind in correlator.kinds}):
            values = [value for each in site_product(left, right, spin).values() for value in each.coeffs()]
            growth = max(growth, sum(map(abs, values), fmpq(0)))
            site_scale = math.lcm(site_scale, *(int(value.q) for value in values))

    def parts(matrix: Matrix) -> list[fmpq]:
        if correlator.has_matrices:
            return list(all_parts(matrix.entries))
        return list(itertools.chain(*tensors_of(matrix).values()))

    def size(matrix: Matrix) -> fmpq:
        if correlator.has_matrices:
            return norm_bound(matrix.entries)
        return sum(map(abs, parts(matrix)), fmpq(0)) * growth ** len(matrix.dims)

    def scale(matrices: list[Matrix]) -> int:
        width = max((len(each.dims) for each in matrices), default=0)
        return math.lcm(*(int(value.q) for each in matrices for value in parts(each))) * int(
            site_scale**width
        )

    width = max((len(each[0].dims) for each in terms), default=1)
    sites = order * (width - 1) + sum(len(side[0].dims) for side in sides)
    sizes = [(len(each[0].dims) == 1, sum(map(size, each), fmpq(0))) for each in terms]
    norm = order * max((value for is_field, value in sizes if not is_field), default=fmpq(0))
    norm += sites * max((value for is_field, value in sizes if is_field), default=fmpq(0))
    term_scale, probe_scale = scale(list(itertools.chain(*terms))), scale(sides[0]) * scale(sides[1])
    probes = math.prod((max(map(size, side)) for side in sides), start=fmpq(probe_scale))
    bound = fmpz(majorant(order)) * 2**order * max(fmpq(1), norm * term_scale) ** order * probes
    return term_scale, probe_scale, int(bound.ceil()) + 1


def majorant(order: int) -> int:
    """Return n! times the coefficient of xⁿ in E + E², where E = eˣ/(2 − eˣ) and n is the order."""
    ratio: list[int] = []
    for n in range(order + 1):
        ratio.append(1 + sum(math.comb(n, k) * ratio[k] for k in range(n)))
    return ratio[order] + sum(math.comb(order, k) * ratio[k] * ratio[order - k] for k in range(order + 1))
