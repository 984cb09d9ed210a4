"""Reflection positivity and large blocks, against exact spectra (docs/proofs/reflection-positivity.md)."""

import functools
import itertools

import numpy as np
import sympy
from flint import fmpq
from scipy.linalg import expm
from scipy.special import logsumexp

from proofs_checks.framework import Method, Status, check
from proofs_checks.real_axis import SLACK, hermitians
from qpf_exact import named_model
from qpf_exact.bounds.real_axis.blocks import cut_terms_cancel
from qpf_exact.bounds.real_axis.cell import Cell
from qpf_exact.bounds.real_axis.reflection import is_mirror
from qpf_exact.bounds.real_axis.spin_maps import SPIN_MAPS


def cell_of(name, lattice, **couplings):
    model = named_model(name, lattice=lattice, **couplings)
    return Cell.of(model.cell_dims, model.dimension, model.cell_terms)


def has_mirrors(cell):
    return all(any(is_mirror(cell, axis, each) for each in SPIN_MAPS) for axis in range(cell.directions))


def log_z(layers, own, joining, *, ring):
    """Layers of one qubit, with θ the complex conjugation. `joining` has (sign, C)."""

    def placed(factors):
        return functools.reduce(np.kron, [factors.get(k, np.eye(2)) for k in range(layers)])

    total = sum(placed({k: own.real}) for k in range(layers))
    for k, (sign, each) in itertools.product(range(layers - (not ring)), joining):
        total = total - sign * placed({k: each, (k + 1) % layers: each.conj()})
    return logsumexp(-np.linalg.eigvalsh(total))


@check(
    "a random sign takes two layers apart, but for C²/2 on each",
    Method.SYMPY,
    Status.PROVED,
    claim=sympy.Rational(1, 2),
    wrong={"but for C² on each": 1},
)
def a_sign_takes_layers_apart(share):
    root, a, b = sympy.symbols("root a b")  # the two factors act on different layers, so they commute
    mean = sympy.cosh(root * (a + b)).series(root, 0, 4).removeO()
    return sympy.expand(mean - 1 - root**2 * (a * b + share * (a * a + b * b))) == 0


@check(
    "T is Hermitian, and its powers tend to Z of the open and the periodic layers",
    Method.MODELS,
    Status.TRIED,
    claim=1,
    wrong={"without the term ΣC²": 0},
)
def the_transfer_matrix(share):
    own, c = (each / 2 for each in hermitians(2, 2))

    def logs(steps):
        signs = np.array(list(itertools.product((0, 1), repeat=steps)))
        alone = expm(-(own.real + share * (c @ c).real) / steps)
        factors = np.array(
            [[alone @ expm((a * c.conj() + b * c) / steps**0.5) for b in (1, -1)] for a in (1, -1)]
        )
        weights = functools.reduce(np.matmul, (factors[each[:, None], each[None, :]] for each in signs.T))
        transfer = weights.trace(axis1=2, axis2=3) / len(signs)
        assert np.allclose(transfer, transfer.conj().T)
        pair = transfer @ transfer
        return np.log([(pair @ pair).trace().real, (pair @ transfer).sum().real / len(signs)])

    limit = (8 * logs(8) - 6 * logs(4) + logs(2)) / 3  # Richardson's, as the errors fall like 1/steps
    known = log_z(4, own, [(1, c)], ring=True), log_z(3, own, [(1, c)], ring=False)
    return bool(np.abs(limit - known).max() < 0.01)


@check(
    "f(L+1) − f(L) ≤ (f(L+2) − f(L))/2, which rises; g(R)/R falls, and stays above",
    Method.MODELS,
    Status.TRIED,
    claim=1,
    wrong={"also where the layers are joined with the other sign": -1},
)
def one_direction(sign):
    pool = hermitians(40, 2)
    for own, *joining in zip(pool[::4], pool[1::4], pool[2::4], pool[3::4], strict=True):
        terms = [(sign, 2 * each - each.trace() * np.eye(2)) for each in joining]
        f = {k: log_z(k, own / 4, terms, ring=False) for k in range(2, 7)}
        g = [log_z(k, own / 4, terms, ring=True) / k for k in (6, 4, 2)]
        rows = [f[3] - f[2], (f[4] - f[2]) / 2, (f[6] - f[4]) / 2, *g], [f[5] - f[4], (f[6] - f[4]) / 2]
        if any(a > b + SLACK for row in rows for a, b in itertools.pairwise(row)):
            return False
    return True


@check(
    "the test finds the mirrors of the antiferromagnets in the table, and no others",
    Method.EXACT,
    Status.TRIED,
    claim=[
        ("heisenberg", "square", {"J2": "1/2"}),
        ("heisenberg", "square", {"J2": "-1/2", "spin": 1}),
        ("xxz", "cubic", {"delta": "pi", "spin": "3/2"}),
        ("xxz", "ladder", {"delta": 0}),
        ("ising", "square", {"h": 1, "g": 2}),
    ],
    wrong={
        "the ferromagnet has one": [("heisenberg", "chain", {"J": -1})],
        "a uniform field has one": [("heisenberg", "square", {"h": "1e-30"})],
        "J2 just past J1/2 has one": [("heisenberg", "square", {"J2": fmpq(1, 2) + fmpq(1, 10**30)})],
        "J2 on the chain has one": [("heisenberg", "chain", {"J2": "-1/10"})],
        "the triangular lattice has one": [("heisenberg", "triangular", {})],
        "the kagome lattice has one": [("heisenberg", "kagome", {})],
    },
)
def the_mirrors_are_found(models):
    return all(has_mirrors(cell_of(name, lattice, **couplings)) for name, lattice, couplings in models)


@check(
    "where the cut terms cancel, two blocks side by side have at least twice a block's log Z",
    Method.MODELS,
    Status.TRIED,
    claim=cut_terms_cancel,
    wrong={"for any terms": lambda cell: True},
)
def blocks_add_up(applies):
    models = [("heisenberg", {"J": -1}), ("xxz", {"delta": 3}), ("ising", {"g": 1}), ("heisenberg", {"h": 9})]
    used = 0
    for name, couplings in models:
        if applies(cell_of(name, "chain", **couplings)):
            used, values = used + 1, []
            for length in 2, 4:
                terms = named_model(name, lattice="chain", size=length, **couplings).numpy_terms()
                total = sum(
                    np.kron(np.kron(np.eye(2 ** sites[0]), matrix), np.eye(2 ** (length - 1 - sites[-1])))
                    for sites, matrix in terms
                )
                values.append(logsumexp(-np.linalg.eigvalsh(total)))
            if values[1] < 2 * values[0] - SLACK:
                return False
    return used >= 3
