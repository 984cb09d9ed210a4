"""Beside other programs, in the same run."""

import math
import sys
import time
from fractions import Fraction

import qpf_exact as qpf
from tests.benchmarks.measuring import compile_kernels, report, run, series
from tests.expansions.known import log_series


def by_qiskit(model, order):
    """Half powers of a SparsePauliOp; the strings are orthonormal, so their coefficients give the traces."""
    from qiskit.quantum_info import SparsePauliOp

    terms = [(axis * 2, sites, 1) for sites, _ in model.numpy_terms() for axis in "XYZ"]
    start = time.perf_counter()
    operator = SparsePauliOp.from_sparse_list(terms, len(model.dims))
    powers = [SparsePauliOp("I" * len(model.dims))]
    while len(powers) <= (order + 1) // 2:
        powers.append((powers[-1] @ operator).simplify())
    moments = []
    for n in range(order + 1):
        low, high = powers[n // 2], powers[n - n // 2]
        # Σ (a + b)² − Σ a² − Σ b² = 2 Σ ab
        squares = [(abs(each.coeffs) ** 2).sum() for each in (low, high)]
        both = (
            squares[0]
            if low is high
            else ((abs((low + high).simplify().coeffs) ** 2).sum() - sum(squares)) / 2
        )
        moments.append(Fraction(round(both), (-4) ** n * math.factorial(n)))
    return log_series(moments), time.perf_counter() - start


def main():
    compile_kernels()
    model = qpf.named_model("heisenberg", lattice="square", size="4x4", boundary="periodic")
    qpf.series(qpf.named_model("heisenberg", lattice="chain"), 12)  # loads the kernels, as Qiskit is loaded
    start = time.perf_counter()
    found = qpf.series(model, 8, cache=False)
    seconds = time.perf_counter() - start
    expected, peer_seconds = by_qiskit(model, 8)
    ours = series("--model heisenberg --lattice square --order 13")
    theirs = run([sys.executable, "-m", "tests.benchmarks.finite_lattice_method", "13"])
    rows = [
        (
            "4×4 periodic, order 8; Qiskit's SparsePauliOp",
            seconds,
            peer_seconds,
            20,
            list(found.coefficients) == expected,
        ),
        (
            "Square, order 13, whole process; QuSpin",
            ours.seconds,
            theirs.seconds,
            25,
            ours.coefficients == theirs.coefficients,
        ),
    ]
    for name, own, other, goal, agrees in rows:
        report(name, f"{own:.3f} s | {other:.1f} s | {other / own:.0f} times", agrees and other / own >= goal)
