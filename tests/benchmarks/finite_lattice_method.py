"""A peer: the square Heisenberg series by the finite-lattice method, with QuSpin's bases and operators.

python -m tests.benchmarks.finite_lattice_method ORDER

It takes integer traces on open rectangles, and joins them by inclusion-exclusion. It uses total Sᶻ,
spin flip, half powers and both cores, as a careful user would, but no spatial symmetry.
"""

import json
import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
from quspin.basis import spin_basis_1d
from quspin.operators import hamiltonian

from tests.expansions.known import log_series

COLUMNS = 64


def block_traces(matrix, start, order):
    """The share of tr Mⁿ, n = 0 … order, that comes from one block of columns."""
    power = np.eye(matrix.shape[0], min(COLUMNS, matrix.shape[0] - start), -start, dtype=np.int64)
    traces = [power.shape[1]]
    while len(traces) <= order:
        higher = matrix @ power
        for other in (power, higher)[: order + 1 - len(traces)]:
            traces.append(sum(np.einsum("ij,ij->j", higher, other).tolist()))
        power = higher
    return traces


def rectangle(width, height, order, pool):
    """log(Z/dim) of an open rectangle, from the traces of M = Σ σ·σ/2 + 1/2, a sum of swaps."""
    sites = width * height
    bonds = [(k, k + 1) for k in range(sites) if (k + 1) % width] + [
        (k, k + width) for k in range(sites - width)
    ]
    if not bonds:
        return [Fraction(0)] * (order + 1)
    if len(bonds) ** order >= 2**63:
        raise OverflowError("the traces need more than 64 bits")
    static = [[name, [[value, i, j] for i, j in bonds]] for name, value in (("+-", 1), ("-+", 1), ("zz", 2))]
    static.append(["I", [[len(bonds) / 2, 0]]])
    traces = np.zeros(order + 1, object)
    for up in range(sites // 2 + 1):
        basis = spin_basis_1d(sites, Nup=up, pauli=0)
        checks = {"check_herm": False, "check_pcon": False, "check_symm": False}
        matrix = hamiltonian(static, [], basis=basis, dtype=np.float64, **checks).tocsr().astype(np.int64)
        for share in pool.map(
            lambda start, of=matrix: block_traces(of, start, order), range(0, basis.Ns, COLUMNS)
        ):
            traces += np.array(share, object) * (1 if 2 * up == sites else 2)
    series = log_series(
        [Fraction(trace, 2**sites * (-2) ** n * math.factorial(n)) for n, trace in enumerate(traces)]
    )
    return [c * (n != 1) for n, c in enumerate(series)]


def square_lattice(order):
    """A cluster that spans w × h sites first contributes at order 2(w + h − 2)."""
    reach = order // 2 + 2
    sizes = [(w, h) for w in range(1, reach) for h in range(1, reach + 1 - w)]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        logs = {(w, h): np.array(rectangle(w, h, order, pool), object) for w, h in sizes if w <= h}
    weights = {}
    for w, h in sizes:
        inside = (
            (w - a + 1) * (h - b + 1) * weight for (a, b), weight in weights.items() if a <= w and b <= h
        )
        weights[w, h] = logs[min(w, h), max(w, h)] - sum(inside)
    return sum(weights.values())


if __name__ == "__main__":
    print(json.dumps({"coefficients": [str(c) for c in square_lattice(int(sys.argv[1]))]}))
