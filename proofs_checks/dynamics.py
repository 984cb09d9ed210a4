"""Dynamical correlators (docs/proofs/dynamics.md)."""

import functools
import itertools
import math

import sympy
from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from proofs_checks.framework import Method, Status, check
from qpf_exact.linked.dynamics.residues import majorant

ORDER = 4
U, V = fmpq_mpoly_ctx.get(("u", "v"), "lex").gens()


def swap(one, other, sites):
    """The exchange of two spins 1/2, which is their Heisenberg bond up to a factor and a constant."""
    matrix = fmpq_mat(2**sites, 2**sites)
    for state in range(2**sites):
        differ = (state >> one ^ state >> other) & 1
        matrix[state, state ^ (differ << one | differ << other)] = 1
    return matrix


def pauli_z(site, sites):
    size = 2**sites
    return fmpq_mat(
        size, size, [(1 - 2 * (s >> site & 1)) * (s == t) for s in range(size) for t in range(size)]
    )


def cut(polynomial, order):
    return sum((c * U ** int(a) * V ** int(b) for (a, b), c in polynomial.terms() if a + b <= order), 0 * U)


def connected(h, one, other, order=ORDER):
    """F(u, v), straight from its definition."""
    powers = [h**k / math.factorial(k) for k in range(order + 1)]

    def traced(a, b):
        pairs = [(j, k) for j in range(order + 1) for k in range(order + 1 - j)]
        products = {(j, k): powers[j] * a * powers[k] * b for j, k in pairs}
        return sum(
            sum(m[s, s] for s in range(h.nrows())) / h.nrows() * U**j * V**k for (j, k), m in products.items()
        )

    inverse, rest = U**0, 1 - traced(powers[0], powers[0])
    for _ in range(order):
        inverse = cut(1 + rest * inverse, order)
    means = cut(traced(one, powers[0]) * inverse, order) * cut(traced(powers[0], other) * inverse, order)
    return cut(traced(one, other) * inverse - means, order)


@functools.cache
def weight(bonds, i, j):
    """The part of F that uses every bond, by inclusion and exclusion."""
    sites, total = 1 + max(map(max, bonds)), 0 * U
    for size in range(len(bonds) + 1):
        for subset in itertools.combinations(bonds, size):
            h = sum((swap(*bond, sites) for bond in subset), fmpq_mat(2**sites, 2**sites))
            total += (-1) ** (len(bonds) - size) * connected(h, pauli_z(i, sites), pauli_z(j, sites))
    return total


def generic():
    """Three symmetric matrices that do not commute."""
    rows = [fmpq_mat(3, 3, [(k * k * seed + seed) % 5 - 2 for k in range(9)]) for seed in (1, 2, 4)]
    return [each + each.transpose() for each in rows]


@check(
    "The moments are alternating sums of the coefficients K",
    Method.EXACT,
    Status.TRIED,
    claim=lambda n, b: (-1) ** (n + b),
    wrong={"no sign for b": lambda n, b: (-1) ** n, "no sign for n": lambda n, b: (-1) ** b},
)
def moments(sign):
    f = connected(*generic())
    in_time = f.compose(-V - U, V)  # u now stands for β, and v for −τ

    def of_k(k, c):
        terms = (
            sign(k + c, b) * math.comb(k, b) * f[k + c - b, b] * math.factorial(k + c - b) * math.factorial(b)
            for b in range(k + 1)
        )
        return sum(terms) / math.factorial(c)

    return all(
        in_time[c, k] * math.factorial(k) == of_k(k, c)
        for k in range(ORDER + 1)
        for c in range(ORDER + 1 - k)
    )


@check(
    "Integration by parts gives the powers of 1/w",
    Method.SYMPY,
    Status.TRIED,
    claim=lambda k, n: -(sympy.I**n) / math.factorial(k - n + 1),
    wrong={"the opposite frequency": lambda k, n: -((-sympy.I) ** n) / math.factorial(k - n + 1)},
)
def frequency_powers(coefficient):
    x, w = sympy.symbols("x w")
    for k in range(5):
        # The antiderivative is exp(iwx) times this polynomial.
        factor = sum(-((sympy.I / w) ** (j + 1)) * x ** (k - j) / math.factorial(k - j) for j in range(k + 1))
        is_antiderivative = (
            sympy.expand(factor.diff(x) + sympy.I * w * factor - x**k / math.factorial(k)) == 0
        )
        claimed = sum(coefficient(k, n) / w**n for n in range(1, k + 1))
        if not is_antiderivative or sympy.expand(factor.subs(x, 1) - factor.subs(x, 0) - claimed) != 0:
            return False
    return True


@check(
    "A weight needs a connected cluster that holds both sites",
    Method.EXACT,
    Status.TRIED,
    claim=((0, 1), (2, 3)),
    wrong={"two bonds that meet have no weight": ((0, 1), (1, 2))},
)
def linked(bonds):
    return weight(bonds, 0, 1) == 0 and weight(bonds, 0, 2) == 0


@check(
    "A bridge counts twice unless it lies between the probes",
    Method.EXACT,
    Status.TRIED,
    claim=lambda bonds, between: 2 * bonds - between,
    wrong={"every bridge counts twice": lambda bonds, between: 2 * bonds},
)
def bridges(leading_order):
    path = ((0, 1), (1, 2), (2, 3))
    return all(
        cut(weight(path, i, j), leading_order(3, abs(i - j)) - 1) == 0 for i, j in [(0, 3), (2, 0), (1, 2)]
    )


@check(
    "The coefficients K are within the majorant",
    Method.EXACT,
    Status.TRIED,
    claim=majorant,
    wrong={"no factor for the logarithm": lambda n: 1},
)
def size(bound):
    f = connected(pauli_z(0, 1), pauli_z(0, 1), pauli_z(0, 1))  # all three have the norm 1
    x = sympy.Symbol("x")
    ratio = sympy.exp(x) / (2 - sympy.exp(x))
    is_right = all((ratio + ratio**2).diff(x, n).subs(x, 0) == majorant(n) for n in range(ORDER + 1))
    return is_right and all(
        abs(c) * math.factorial(a) * math.factorial(b) <= bound(int(a + b)) for (a, b), c in f.terms()
    )


@check(
    "Each factor brings at most the dimensions of its sites into the denominator",
    Method.EXACT,
    Status.TRIED,
    claim=4,
    wrong={"integer matrices give integers": 1},
)
def denominators(scale):
    f = connected(swap(0, 1, 3) + swap(1, 2, 3), pauli_z(0, 3), pauli_z(2, 3))
    cleared = (
        c * math.factorial(a) * math.factorial(b) * fmpq(scale) ** int(a + b + 1) for (a, b), c in f.terms()
    )
    return all(each.q == 1 for each in cleared)
