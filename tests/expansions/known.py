"""Series known from elsewhere: the OEIS, closed forms, and derivatives of the brute-force log Z."""

import json
import math
from fractions import Fraction
from pathlib import Path

from flint import fmpq, fmpq_mat

from tests import reference

PUBLISHED = {
    (entry["model"], entry["lattice"], entry["quantity"]): [Fraction(c) for c in entry["coefficients"]]
    for entry in json.loads(Path(__file__).with_name("published.json").read_text())
}


def log_series(series):
    """The logarithm of a power series that starts with 1."""
    log = [Fraction(0)]
    for n in range(1, len(series)):
        log.append(series[n] - sum((k * log[k] * series[n - k] for k in range(1, n)), Fraction(0)) / n)
    return log


def product(left, right):
    return [sum(left[k] * right[n - k] for k in range(n + 1)) for n in range(len(left))]


def cosh(order, scale=1):
    return [Fraction(scale**n, math.factorial(n)) * (1 - n % 2) for n in range(order + 1)]


def free_fermions(power_sums, order):
    """Σ log cosh(β ε) over modes, where power_sums(k) is Σ ε^(2k)."""
    return [c and c * power_sums(n // 2) for n, c in enumerate(log_series(cosh(order)))]


def transverse_field_chain(couplings, fields, order):
    """The open chain −Σ J σᶻσᶻ − Σ g σˣ. Its ±ε are the eigenvalues of a path with weights g, J, g, …, g."""
    weights = [None] * (2 * len(fields) - 1)
    weights[::2], weights[1::2] = fields, couplings
    weights = [fmpq(weight.numerator, weight.denominator) for weight in weights]
    sums = [fmpq(0)] * (order // 2 + 1)
    for start in range(len(weights) + 1):
        vector = {start: fmpq(1)}
        for k in range(1, order // 2 + 1):
            moved = {}
            for at, value in vector.items():
                for to in (at - 1, at + 1):
                    if 0 <= to <= len(weights):
                        moved[to] = value * weights[min(at, to)] + moved.get(to, 0)
            vector = moved
            sums[k] += sum(value * value for value in vector.values()) / 2
    return free_fermions(lambda k: Fraction(int(sums[k].p), int(sums[k].q)), order)


def onsager(order):
    """½ ⟨log(cosh² 2β − sinh 2β (cos θ + cos φ))⟩, with the mean of (cos θ + cos φ)^2k = C(2k, k)²/4^k."""
    square = product(cosh(order, 2), cosh(order, 2))
    inverse = [Fraction(1)]
    for n in range(1, order + 1):
        inverse.append(-sum(square[k] * inverse[n - k] for k in range(1, n + 1)))
    ratio = product([Fraction(2**n, math.factorial(n)) * (n % 2) for n in range(order + 1)], inverse)
    total, power = [c / 2 for c in log_series(square)], cosh(order, 0)
    for k in range(1, order // 2 + 1):
        power = product(power, product(ratio, ratio))
        factor = Fraction(math.comb(2 * k, k) ** 2, 4**k * 4 * k)
        total = [c - factor * p for c, p in zip(total, power, strict=True)]
    return total


def response(dims, terms, probes, power, order):
    """The series of the λ^power term of log Tr exp(−βH + λ Σ probes), by interpolating brute force in λ."""
    points = range(order + power + 1)
    values = []
    for point in points:
        scaled = [
            (sites, [[tuple(-point * part for part in reference.gaussian(x)) for x in row] for row in matrix])
            for sites, matrix in probes
        ]
        values.append(reference.log_coefficients(dims, [*terms, *scaled], order + power)[power:])
    vandermonde = fmpq_mat([[point**k for k in points] for point in points])
    solved = vandermonde.solve(fmpq_mat([[fmpq(*c.as_integer_ratio()) for c in row] for row in values]))
    return [Fraction(int(c.p), int(c.q)) for c in solved.tolist()[power]]


def spin_z(dim):
    return [[Fraction(dim - 1 - 2 * row, 2) * (row == column) for column in range(dim)] for row in range(dim)]
