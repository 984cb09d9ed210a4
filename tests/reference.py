"""Brute force on the whole Hamiltonian, sharing no algorithm with the product.

`terms` is [(sites, matrix)]. An entry is an int, Fraction, float, complex, Gaussian-rational SymPy
number, or a pair (real, imaginary). `terms_of` gives such a list for any finite model.
"""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
from flint import ctx, fmpq, fmpz_mat


def log_coefficients(dims, terms, order):
    """c_0 … c_order of log(Z/dim) as Fractions, from dense powers. Quick up to dimension 256."""
    z = [moment * (-1) ** n / math.factorial(n) for n, moment in enumerate(moments(dims, terms, order))]
    log = [Fraction(0)]
    for n in range(1, order + 1):  # Z' = Z (log Z)'
        log.append(z[n] - sum((k * log[k] * z[n - k] for k in range(1, n)), Fraction(0)) / n)
    return log


def moments(dims, terms, order):
    """tr(H^n)/dim for n = 0 … order, as Fractions."""
    real, imaginary, denominator = _integer_hamiltonian(dims, terms)
    size = math.prod(dims)
    values, power = [Fraction(1)], (real, imaginary)
    for n in range(1, order + 1):
        if n > 1:
            power = power[0] * real - power[1] * imaginary, power[0] * imaginary + power[1] * real
        values.append(Fraction(sum(int(power[0][k, k]) for k in range(size)), size * denominator**n))
    return values


def dense_hamiltonian(model):
    """The whole Hamiltonian of a finite model as a NumPy array; site 0 is the leftmost factor."""
    size = math.prod(model.dims)
    matrix = np.zeros((size, size), complex)
    for sites, term in model.numpy_terms():
        for states in _states(model.dims, sites):
            matrix[np.ix_(states, states)] += term
    return matrix if matrix.imag.any() else matrix.real


def log_z(dims, terms, beta, *, digits=50):
    """log Tr exp(−βH) as an mpmath.mpc good to `digits` decimals, on the branch continuous along [0, β].

    β is given like an entry. Compare the result inside mpmath.workdps, or through `as_fractions`.
    """
    real, imaginary, denominator = _integer_hamiltonian(dims, terms)
    floats = [[[int(x) / denominator for x in row] for row in part.tolist()] for part in (real, imaginary)]
    energies = np.linalg.eigvalsh(np.array(floats[0]) + 1j * np.array(floats[1]))
    beta_real, beta_imaginary = gaussian(beta)
    rough = complex(beta_real, beta_imaginary)
    reach = abs(rough) * abs(energies).max()
    with mpmath.workdps(digits + 30 + int(reach)):  # the Taylor sum cancels at most e^(2 reach)
        x = -mpmath.mpc(_mpf(beta_real), _mpf(beta_imaginary)) / denominator
        total, factor = mpmath.mpc(0), mpmath.mpc(1)
        count = int(8 * reach) + 3 * digits + 60  # past 8·reach the terms are below e^(−n)
        for n, trace in enumerate(_power_sums(real, imaginary, count)):
            total += factor * trace
            factor *= x / (n + 1)
        principal = mpmath.log(total)
        turns = round((_phase(energies, rough) - float(principal.imag)) / (2 * math.pi))
        return principal + 2j * mpmath.pi * turns


def spectrum(dims, terms):
    """The distinct energies as (Arb ball, multiplicity), at the current precision."""
    real, imaginary, denominator = _integer_hamiltonian(dims, terms)
    polynomial, copies = _characteristic_polynomial(real, imaginary)
    return [(root.real / denominator, times // copies) for root, times in polynomial.complex_roots()]


def as_fractions(number):
    """The exact real and imaginary parts of an mpmath number."""
    return tuple(Fraction(*mpmath.libmp.to_rational(part._mpf_)) for part in (number.real, number.imag))


def terms_of(model, *, bits=300):
    """A finite model's terms for the functions above: exact, but for irrational entries, kept to `bits`."""
    terms = []
    for sites, operator, weight in getattr(model, "listed", model).local_terms:
        matrix = [[0] * operator.size for _ in range(operator.size)]
        for (row, column), value in operator.entries.items():
            parts = (value * weight).gaussian() or _rounded(value * weight, bits)
            matrix[row][column] = tuple(Fraction(int(part.p), int(part.q)) for part in parts)
        terms.append((sites, matrix))
    return terms


def gaussian(entry):
    """An entry's real and imaginary parts as Fractions; a float is its shortest decimal."""
    if isinstance(entry, int | Fraction):
        return Fraction(entry), Fraction(0)
    if hasattr(entry, "as_real_imag"):
        entry = entry.as_real_imag()
    elif not isinstance(entry, tuple):
        entry = (entry.real, entry.imag) if isinstance(entry, complex | np.complexfloating) else (entry, 0)
    return tuple(part if isinstance(part, Fraction) else Fraction(str(part)) for part in entry)


def _rounded(scalar, bits):
    with ctx.workprec(bits):
        ball = scalar.enclosure()
        halves = [part.mid().man_exp() for part in (ball.real, ball.imag)]
    return [mantissa * fmpq(2) ** int(exponent) for mantissa, exponent in halves]


def _mpf(fraction):
    return mpmath.mpf(fraction.numerator) / fraction.denominator


def _states(dims, sites):
    """For each state of the other sites, the indices of the whole basis in the order of the term's own."""
    indices = np.moveaxis(np.arange(math.prod(dims)).reshape(dims), sites, range(-len(sites), 0))
    return indices.reshape(-1, math.prod(dims[site] for site in sites)).tolist()


def _integer_hamiltonian(dims, terms):
    """(A, B, q) with H = (A + iB)/q."""
    exact = [(sites, [[gaussian(entry) for entry in row] for row in matrix]) for sites, matrix in terms]
    denominator = math.lcm(*(x.denominator for _, rows in exact for row in rows for z in row for x in z))
    size = math.prod(dims)
    parts = fmpz_mat(size, size), fmpz_mat(size, size)
    for sites, matrix in exact:
        blocks = _states(dims, sites)
        for row, column in itertools.product(range(len(matrix)), repeat=2):
            for part, value in zip(parts, matrix[row][column], strict=True):
                if whole := int(value * denominator):
                    for states in blocks:
                        part[states[row], states[column]] += whole
    return *parts, denominator


def _characteristic_polynomial(real, imaginary):
    """A polynomial whose roots are the eigenvalues of A + iB, and how many times over it has them."""
    if imaginary.is_zero():
        return real.charpoly(), 1
    a, b = np.array(real.tolist(), object), np.array(imaginary.tolist(), object)
    return fmpz_mat(np.block([[a, -b], [b, a]]).tolist()).charpoly(), 2


def _power_sums(real, imaginary, count):
    """tr (A + iB)^n for n < count, by Newton's identities."""
    characteristic, copies = _characteristic_polynomial(real, imaginary)
    polynomial = characteristic.coeffs()[::-1]
    degree = len(polynomial) - 1
    sums = [degree]
    for n in range(1, count):
        total = sum(polynomial[k] * sums[n - k] for k in range(1, min(n, degree + 1)))
        sums.append(-total - (n * polynomial[n] if n <= degree else 0))
    return [int(value) // copies for value in sums]


def _phase(energies, beta):
    """arg Z followed from 0 to β in floats, by steps that cannot pass round a zero."""
    exponents = -beta * energies
    largest = exponents[exponents.real.argmax()]
    exponents = exponents - largest
    phase, at, value = largest.imag, 0.0, complex(len(energies))
    while at < 1:
        if abs(value) < 1e-9:
            raise ArithmeticError("Z has a zero on or near the segment from 0 to β")
        slope = abs(exponents * np.exp(at * exponents)).sum()
        at = min(1.0, at + abs(value) / (2 * slope)) if slope else 1.0
        before, value = value, np.exp(at * exponents).sum()
        phase += np.angle(value / before)
    return phase
