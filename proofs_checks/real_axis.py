"""The real axis: convexity, matrix balls, the entropy inequality and channels (docs/proofs/real-axis.md)."""

import functools
import math

import numpy as np
import sympy
from flint import acb, acb_mat, arb, fmpq
from scipy.linalg import expm, logm, polar, sqrtm

from proofs_checks.framework import Method, Status, check
from qpf_exact.bounds.real_axis.eigenvalues import diagonal_form
from qpf_exact.bounds.real_axis.matrices import MatrixBall
from qpf_exact.bounds.real_axis.spaces import matrix_space

SLACK = 1e-9  # of the floating-point trials


def matrices(count, size):
    generator = np.random.default_rng(size)
    return generator.normal(size=(count, size, size)) + 1j * generator.normal(size=(count, size, size))


def hermitians(count, size):
    return [(each + each.conj().T) / 3 for each in matrices(count, size)]


def states(count, size):
    powers = (
        np.linalg.matrix_power(each @ each.conj().T, 1 + k % 3)
        for k, each in enumerate(matrices(count, size))
    )
    return [each / each.trace() for each in powers]


def marginal(matrix, *kept):
    """On qubits."""
    count = round(math.log2(len(matrix)))
    columns = [count + k if k in kept else k for k in range(count)]
    part = np.einsum(
        matrix.reshape((2,) * 2 * count), [*range(count), *columns], [*kept, *(count + k for k in kept)]
    )
    return part.reshape(2 ** len(kept), -1)


def entropy(state, *kept):
    values = np.linalg.eigvalsh(marginal(state, *kept) if kept else state)
    return -sum(value * math.log(value) for value in values if value > 0)


def trace_norm(matrix):
    return np.linalg.svd(matrix, compute_uv=False).sum()


@check(
    "each row of the table is a sum of the inequalities with the stated factors",
    Method.SYMPY,
    Status.PROVED,
    claim=1,
    wrong={"the floor counts the other way": -1},
)
def the_derivatives_follow(sign):
    s, e, m, beta, near, far, low, u, v, t, source = sympy.symbols("s e m beta near far L U V t source")
    floor, first, second = s - beta * e - low, u - s + near * e, v - s + far * e  # none is negative
    ratio, between = near / beta, (1 - t) * near + t * far
    identities = [
        (1 - t) * first + t * second - ((1 - t) * u + t * v - (s - between * e)),
        first / ratio + (1 / ratio - 1) * s - (u / ratio - (s - beta * e)),
        first + sign * floor - (u - low - (beta - near) * e),
        first + sign * ratio * floor - (u - ratio * low - (1 - ratio) * s),
        (u - s + beta * e - source * m) + sign * floor - (u - low - source * m),
    ]
    return all(sympy.simplify(each) == 0 for each in identities)


def _exact(ball):
    (block,) = ball.space.split(ball.integers)
    return acb_mat([[acb(each.real, each.imag) for each in row] for row in block.tolist()]) * arb(
        (1, ball.exponent)
    )


def _floats(matrix):
    return np.array([[complex(each) for each in row] for row in matrix.tolist()])


@functools.cache
def _balls():
    space = matrix_space(((0, 1), (0, 1, 2), (0, 1)), 1)
    return [
        MatrixBall.near(space, each.ravel() * 10.0 ** (3 * k)) for k, each in enumerate(hermitians(3, 12))
    ]


@check(
    "a ball of a sum of products, and of its partial trace, holds what Arb finds",
    Method.ARB,
    Status.TRIED,
    claim=1,
    wrong={"a thousandth of the radius is enough": 1e-3},
)
def matrix_balls_hold(share):
    a, b, c = _balls()
    ball, true = (
        (a @ b - c) @ a.adjoint(),
        (_exact(a) * _exact(b) - _exact(c)) * _exact(a).conjugate().transpose(),
    )
    part = ball.traced((0, 1))
    true_part = acb_mat(
        [[true[2 * i, 2 * j] + true[2 * i + 1, 2 * j + 1] for j in range(6)] for i in range(6)]
    )
    pairs = (ball, true), (part, true_part)
    return all(
        np.linalg.norm(_floats(_exact(found) - known), 2) <= share * float(found.radius)
        and np.linalg.norm(_floats(known), 2) <= float(found.norm)
        for found, known in pairs
    )


@check(
    "the diagonal form is within its distance of each of Arb's eigenvalues",
    Method.ARB,
    Status.TRIED,
    claim=1,
    wrong={"the proposed eigenvalues are exact": 0},
)
def eigenvalues_are_enclosed(share):
    form = diagonal_form(_balls()[0])
    true = sorted((each.real for each in _exact(_balls()[0]).eig()), key=float)
    return all(abs(a - b) < share * form.distance for a, b in zip(form.values, true, strict=True))


@check(
    "the unitary factor of U is within ‖U†U − 1‖ of U",
    Method.MODELS,
    Status.TRIED,
    claim=1,
    wrong={"within a third of that": 1 / 3},
)
def the_polar_factor_is_near(share):
    near = [polar(each)[0] + each / 60 for each in matrices(20, 4)]
    return all(
        np.linalg.norm(u - polar(u)[0], 2) <= share * np.linalg.norm(u.conj().T @ u - np.eye(4), 2)
        for u in near
    )


@check(
    "conditioning on fewer sites raises the entropy",
    Method.MODELS,
    Status.CITED,
    claim=1,
    wrong={"it lowers it": -1},
)
def strong_subadditivity(sign):
    gaps = [
        entropy(each, 1, 2) - entropy(each, 1) - entropy(each) + entropy(each, 0, 1) for each in states(30, 8)
    ]
    return all(sign * gap >= -SLACK for gap in gaps)


@check(
    "S(x|M) + ⟨K − L⟩ ≤ c, where e^c is the largest eigenvalue of tr_x R†R",
    Method.MODELS,
    Status.TRIED,
    claim=-1,
    wrong={"with the smallest eigenvalue": 0},
)
def one_window(which):
    for whole, earlier, other in zip(hermitians(30, 8), hermitians(30, 4), states(30, 8), strict=True):
        ratio = expm(whole / 2) @ np.kron(expm(-earlier / 2), np.eye(2))
        c = math.log(np.linalg.eigvalsh(marginal(ratio.conj().T @ ratio, 0, 1))[which])
        if np.linalg.eigvalsh(logm(marginal(expm(whole), 0, 1)) - earlier)[-1] > c + SLACK:
            return False
        for state in other, expm(whole) / expm(whole).trace():
            mean = (state @ (whole - np.kron(earlier, np.eye(2)))).trace().real
            if entropy(state) - entropy(state, 0, 1) + mean > c + SLACK:
                return False
    return True


def _channel(matrix):
    """From one old qubit to that and a new one."""
    return matrix @ np.kron(np.linalg.inv(sqrtm(marginal(matrix.conj().T @ matrix, 0))), np.eye(2))


@check(
    "a channel raises the entropy of the whole at least as much as that of the sites that are watched",
    Method.MODELS,
    Status.CITED,
    claim=1,
    wrong={"at most as much": -1},
)
def the_gain_is_local(sign):
    for matrix, before in zip(matrices(30, 4), states(30, 8), strict=True):
        placed = np.kron(np.eye(4), _channel(matrix))
        after = placed @ np.kron(before, np.eye(2)) @ placed.conj().T
        whole, watched = entropy(after) - entropy(before), entropy(after, 1, 2, 3) - entropy(before, 1, 2)
        if abs(after.trace() - 1) > SLACK or sign * (whole - watched) < -SLACK:
            return False
    return True


@check(
    "a matrix that is a channel but for η errs by at most (1 + η)² − 1",
    Method.MODELS,
    Status.TRIED,
    claim=2,
    wrong={"by at most η/2": 0.5},
)
def a_near_channel(power):
    for matrix, error, state in zip(matrices(30, 4), matrices(31, 4)[1:], states(30, 4), strict=True):
        near = _channel(matrix) * 1.02 + error / 1000
        defect = np.linalg.norm(marginal(near.conj().T @ near, 0) - np.eye(2), 2)
        a, b = (np.kron(np.eye(2), each) for each in (near, _channel(near)))
        grown = np.kron(state, np.eye(2))
        if trace_norm(a @ grown @ a.conj().T - b @ grown @ b.conj().T) > (1 + defect) ** power - 1:
            return False
    return True


@check(
    "states that are r ≤ 1/4 apart in the trace norm have entropies within r log(d/r)",
    Method.MODELS,
    Status.CITED,
    claim=1,
    wrong={"within r": 0},
)
def the_entropy_is_continuous(share):
    pure = np.diag([1.0] + [0.0] * 7)
    for state, other in zip([pure, *states(20, 8)], [np.eye(8) / 8, *states(21, 8)[1:]], strict=True):
        for weight in 1e-6, 1e-3, 0.1:
            mixed = state + weight * (other - state)
            r = trace_norm(mixed - state)
            if abs(entropy(mixed) - entropy(state)) > r * math.log(8 / r) ** share:
                return False
    return True


@check(
    "rounding each part of each entry by u/2 moves a block of n rows by at most 3nu/4",
    Method.ARB,
    Status.PROVED,
    claim=fmpq(3, 4),
    wrong={"by nu/2": fmpq(1, 2)},
)
def the_cost_of_rounding(factor):
    # The Frobenius norm is at most n times the largest entry, and a constant matrix attains that.
    return bool(abs(acb(0.5, 0.5)) <= factor)
