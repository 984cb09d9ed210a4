"""A Heisenberg model near saturation, where one flipped spin hops freely. It checks a series at t = 1."""

import math
from collections import Counter
from fractions import Fraction

import sympy


def one_magnon(model, spin, order):
    """The coefficients of βⁿ exp(−βh) in log Z per site, for n ≥ 1.

    A magnon's energy is −S times the Laplacian of the lattice, whose powers count closed walks.
    """
    hops = [term.offsets_from(slot)[:: 1 - 2 * slot] for term in model.cell_terms for slot in (0, 1)]
    returns = [0] * order
    for basis in range(len(model.cell_dims)):
        start = basis, (0,) * model.dimension
        wave = Counter([start])
        for n in range(order):
            wave, before = Counter(), wave
            for (site, cell), amplitude in before.items():
                for target in (end for begin, end in hops if begin.basis == site):
                    wave[site, cell] += amplitude
                    wave[target.basis, tuple(map(int.__add__, cell, target.cell))] -= amplitude
            returns[n] += wave[start]
    sites = len(model.cell_dims)
    return [Fraction(spin) ** n * total / (sites * math.factorial(n)) for n, total in enumerate(returns, 1)]


def slopes_at_saturation(log_z, spin):
    """The same coefficients, from a series that is exact in the field."""
    z, states = sympy.Symbol("z"), int(2 * Fraction(spin) + 1)
    t = (1 - z) / (1 + z)
    u = states * ((1 + z) / 2) ** (states - 1) / sum(z**k for k in range(states))
    values = (each.to_sympy().subs({"t": t, "u": u}) for each in log_z.coefficients[1:])
    return [Fraction(str(each.diff(z).subs(z, 0))) for each in values]
