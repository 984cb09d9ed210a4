"""What follows from a nearly diagonal form of a Hermitian matrix: its largest eigenvalue, and entropies."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import arb

from qpf_exact.bounds.balls import require, within
from qpf_exact.bounds.real_axis.matrices import MatrixBall


class DiagonalForm(NamedTuple):
    """A Hermitian matrix lies within `distance` of U · diag(values) · U†, for a unitary U in the ball."""

    unitary: MatrixBall
    values: list[arb]
    distance: arb


def diagonal_form(ball: MatrixBall) -> DiagonalForm:
    """Return the form of the Hermitian matrix that the ball stands for. Floats only propose it."""
    space = ball.space
    proposals = [np.linalg.eigh(block) for block in space.split(ball.integers)]
    vectors = MatrixBall.near(space, space.joined(each.eigenvectors for each in proposals))
    defect = (vectors.adjoint() @ vectors - MatrixBall.identity(space)).norm
    require(defect < 0.5, "floating point proposed eigenvectors that are far from orthogonal")
    # The unitary factor of the polar decomposition is no further from the vectors than the defect.
    unitary = replace(vectors, radius=defect, known_norm=arb(1))
    unit = arb((1, ball.exponent))
    values = [(arb(value) * unit).mid() for each in proposals for value in each.eigenvalues.tolist()]
    distance = (ball @ unitary - unitary @ MatrixBall.of_diagonal(space, values)).norm
    return DiagonalForm(unitary, values, distance)


def largest_eigenvalue(ball: MatrixBall) -> arb:
    """Return a ball around the largest eigenvalue, by Weyl's inequality."""
    form = diagonal_form(ball)
    return max(form.values) + within(form.distance)


def entropy(near: MatrixBall, error: arb) -> arb:
    """Return a ball around the entropy of a state within `error` of an exact matrix, in the trace norm."""
    dimension = near.space.dimension
    # Halving the sum with the adjoint brings the matrix no further from the state, which is Hermitian.
    doubled = near + near.adjoint()
    form = diagonal_form(replace(doubled, exponent=doubled.exponent - 1, radius=doubled.radius / 2))
    apart = (error + dimension * form.distance).upper()
    require(apart < 0.25, "a state is known too poorly for its entropy")
    total = sum((-value * value.log() for value in form.values if 0 < value < 1), arb())
    # Mirsky's inequality bounds the sum of the eigenvalues' errors, and then Fannes's that of the entropy.
    return total + within(apart * (dimension / apart).log() if apart > 0 else arb())
