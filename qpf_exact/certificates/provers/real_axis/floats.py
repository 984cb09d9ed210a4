"""Matrices of floats in a MatrixSpace, as flat arrays."""

from collections.abc import Callable, Sequence

import numpy as np

from qpf_exact.bounds.diagonalisation.limbs import Array
from qpf_exact.bounds.real_axis.cell import Cell, Charges, Site
from qpf_exact.bounds.real_axis.spaces import MatrixSpace, placement
from qpf_exact.model.operators import Operator

_LEAST_PROBABILITY = 1e-16  # times the largest of its block; below that, an eigenvalue is noise


def entries_of(space: MatrixSpace, operator: Operator) -> Array:
    return np.asarray(operator.to_numpy()[space.entries])


def sum_of_terms(cell: Cell, charges: Charges, sites: Sequence[Site]) -> Array:
    """Return the sum of the terms that lie among the sites."""
    space, known = charges.space(sites), {}
    total = np.zeros(space.length)
    for slots, operator in cell.terms_within(sites):
        if (key := (operator, space.part(slots))) not in known:
            known[key] = entries_of(key[1], operator)
        total = total + embedded(space, slots, known[key])
    return total


def embedded(space: MatrixSpace, slots: tuple[int, ...], matrix: Array) -> Array:
    whole = np.zeros(space.length, matrix.dtype)
    whole[placement(space, slots)] = matrix
    return whole


def traced(space: MatrixSpace, kept: tuple[int, ...], matrix: Array) -> Array:
    return np.asarray(matrix[placement(space, kept)].sum(0))


def product(space: MatrixSpace, left: Array, right: Array) -> Array:
    return space.joined(a @ b for a, b in zip(space.split(left), space.split(right), strict=True))


def adjoint(space: MatrixSpace, matrix: Array) -> Array:
    return space.joined(block.conj().T for block in space.split(matrix))


class Diagonalised:
    """A Hermitian matrix with its eigenvectors, from which any function of it follows.

    Attributes:
        values: The eigenvalues of each block, rising.
        vectors: The eigenvectors of each block, as columns.
    """

    def __init__(self, space: MatrixSpace, matrix: Array) -> None:
        self.space = space
        found = [np.linalg.eigh(block) for block in space.split(matrix)]
        self.values, self.vectors = [each[0] for each in found], [each[1] for each in found]
        self.lowest, self.highest = min(v[0] for v in self.values), max(v[-1] for v in self.values)

    def mapped(self, function: Callable[[Array], Array]) -> Array:
        pairs = zip(self.values, self.vectors, strict=True)
        return self.space.joined((vectors * function(values)) @ vectors.conj().T for values, vectors in pairs)

    def log_trace_exp(self) -> float:
        return float(np.log(sum(np.exp(each - self.highest).sum() for each in self.values)) + self.highest)

    def gibbs(self) -> Array:
        """Return the exponential, scaled to trace 1."""
        shift = self.log_trace_exp()
        return self.mapped(lambda values: np.exp(values - shift))

    def log(self) -> Array:
        return self.mapped(lambda values: np.log(above_noise(values)))


def above_noise(probabilities: Array) -> Array:
    """Return the rising eigenvalues of a positive block, with those that rounding has spoiled raised."""
    return np.asarray(np.maximum(probabilities, max(_LEAST_PROBABILITY * probabilities[-1], 1e-150)))
