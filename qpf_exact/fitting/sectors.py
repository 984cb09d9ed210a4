"""A molecule's Hamiltonian and moment as floating-point matrices, cut into the sectors that H keeps apart."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from qpf_exact.fitting.monomials import Floats, Monomials, Powers, matrices_by_monomial
from qpf_exact.model.operators import Operator
from qpf_exact.model.spins import spin_operator

_ROUNDING = 1e-10


class MatrixPolynomial:
    """An operator on the whole molecule: a sum of monomials in the symbols, each times a sparse matrix."""

    def __init__(
        self, terms: Iterable[tuple[Sequence[int], Operator]], dims: Sequence[int], names: Sequence[str]
    ) -> None:
        split = functools.cache(lambda operator: matrices_by_monomial(operator, names))
        self.size = math.prod(dims)
        states = np.arange(self.size).reshape(dims)
        sums: dict[Powers, Any] = {}
        for sites, operator in terms:
            index = np.moveaxis(states, sites, range(len(sites))).reshape(operator.size, -1)
            for powers, local in split(operator).items():
                rows, columns = np.nonzero(local)
                entries = np.repeat(local[rows, columns], index.shape[1])
                matrix = sparse.csr_array(
                    (entries, (index[rows].ravel(), index[columns].ravel())), shape=(self.size, self.size)
                )
                sums[powers] = sums[powers] + matrix if powers in sums else matrix
        sums = sums or {(0,) * len(names): sparse.csr_array((self.size, self.size))}
        self.monomials = Monomials(sums, len(names))
        self.matrices = [sums[powers] for powers in self.monomials.powers]

    @staticmethod
    def on_each_site(operators: Sequence[Operator], names: Sequence[str]) -> "MatrixPolynomial":
        """Return the sum of one operator on each site."""
        terms = [((site,), each) for site, each in enumerate(operators)]
        return MatrixPolynomial(terms, [each.size for each in operators], names)

    def at(self, symbols: Floats) -> Any:
        """Return the sparse matrix for these values of the symbols."""
        return sum(x * factor for x, factor in zip(self.matrices, self.monomials.at(symbols), strict=True))

    def between(self, left: Any, right: Any) -> NDArray[Any]:
        """Return each monomial's matrix between two bases, whose columns are states."""
        blocks = (left.T @ (matrix @ right) for matrix in self.matrices)
        return np.array([each.toarray() if sparse.issparse(each) else each for each in blocks])

    def commutes_with(self, other: Any) -> bool:
        """Return whether it commutes with a sparse matrix, whatever the symbols are."""
        return all(
            abs(each @ other - other @ each).max() <= _ROUNDING * abs(each).max() for each in self.matrices
        )


class SpinSector(NamedTuple):
    """States that H does not mix with any others.

    Attributes:
        basis: The states, as real orthonormal columns.
        spin: The total spin, if each state is the top of a multiplet and stands for all of it; else None.
    """

    basis: Any
    spin: float | None

    @property
    def degeneracy(self) -> float:
        return 1 if self.spin is None else 2 * self.spin + 1


class MomentBlock(NamedTuple):
    """The moment between two sectors. `weight` turns its squared entries into sums over whole multiplets."""

    left: int
    right: int
    weight: float
    matrices: NDArray[Any]


def total(name: str, dims: Sequence[int]) -> Any:
    """Return the sum of a named operator over all sites, as a sparse matrix."""
    return MatrixPolynomial.on_each_site([spin_operator(name, dim) for dim in dims], ()).matrices[0]


def connected_sectors(*operators: MatrixPolynomial) -> list[SpinSector]:
    """Return the smallest sets of product states that none of the operators joins."""
    pattern = sum(abs(matrix) for each in operators for matrix in each.matrices)
    count, labels = connected_components(pattern > 0, directed=False)
    identity = sparse.eye_array(len(labels), format="csc")
    return [SpinSector(identity[:, np.flatnonzero(labels == k)], None) for k in range(count)]


def multiplet_counts(dims: Sequence[int]) -> tuple[Floats, Floats]:
    """Return the numbers of states with each Sᶻ ≥ 0, and of multiplets with each total spin."""
    counts = functools.reduce(np.convolve, (np.ones(dim) for dim in dims))
    counts = counts[len(counts) // 2 :]
    return counts, -np.diff(counts, append=0)


def multiplet_sectors(dims: Sequence[int]) -> list[SpinSector]:
    """Return the states that S⁺ annihilates, by rising total spin."""
    m, raising = total("Sz", dims).diagonal(), total("Sp", dims).tocsc()
    sectors = []
    for spin, count in zip(np.unique(m[m >= 0]), multiplet_counts(dims)[1].astype(int), strict=True):
        if count:
            states = np.flatnonzero(m == spin)
            raised = raising[:, states]
            basis = np.zeros((len(m), count))
            basis[states] = linalg.eigh((raised.T @ raised).toarray(), driver="evd")[1][:, :count]
            sectors.append(SpinSector(basis, float(spin)))
    return sectors


def moment_blocks(
    moment: MatrixPolynomial, sectors: Sequence[SpinSector], dims: Sequence[int]
) -> list[MomentBlock]:
    """Return the blocks of a moment on and above the diagonal that are not zero.

    With multiplets the moment must be Σ g_i Sᶻ_i. By the Wigner-Eckart theorem its entries are then in
    proportion to m within a total spin S, and to √((S + 1)² − m²) between S and S + 1.
    """
    if sectors[0].spin is None:
        members = sparse.vstack([sparse.csr_array(each.basis.sum(axis=1)[None]) for each in sectors])
        joined = sparse.triu(members @ sum(map(abs, moment.matrices)) @ members.T > 0)
        return [
            MomentBlock(a, b, 1, moment.between(sectors[a].basis, sectors[b].basis))
            for a, b in zip(*joined.nonzero(), strict=True)
        ]
    lowering, blocks = total("Sm", dims), []
    for k, (basis, spin) in enumerate(sectors):
        if spin:
            weight = (spin + 1) * (2 * spin + 1) / (3 * spin)
            blocks.append(MomentBlock(k, k, weight, moment.between(basis, basis)))
        if k and spin:
            lowered = lowering @ basis / math.sqrt(2 * spin)
            weight = spin * (2 * spin + 1) / 3
            blocks.append(MomentBlock(k - 1, k, weight, moment.between(sectors[k - 1].basis, lowered)))
    return blocks


def conserved_values(
    moment: MatrixPolynomial, sectors: Sequence[SpinSector], dims: Sequence[int]
) -> Floats | None:
    """Return each monomial's moment in each sector, or None unless the moment is a number in every sector.

    For multiplets the number is the factor of the total Sᶻ.
    """
    if not is_diagonal(moment):
        return None
    diagonals = np.array([each.diagonal().real for each in moment.matrices])
    if sectors[0].spin is not None:
        m = total("Sz", dims).diagonal()
        factors = diagonals[:, :1] / m[0]
        return np.tile(factors.T, (len(sectors), 1)) if np.allclose(diagonals, factors * m) else None
    inside = [diagonals[:, each.basis.nonzero()[0]] for each in sectors]
    return (
        np.array([each[:, 0] for each in inside]) if all(np.allclose(x, x[:, :1]) for x in inside) else None
    )


def is_zero(matrix: Any) -> bool:
    """Return whether a sparse matrix, made of entries of about 1, is zero but for rounding."""
    return bool(abs(matrix).max() <= _ROUNDING)


def is_diagonal(operator: MatrixPolynomial) -> bool:
    """Return whether the operator is diagonal among the product states."""
    return not any(sparse.triu(each, 1).count_nonzero() for each in operator.matrices)


def is_z_component(moment: MatrixPolynomial, dims: Sequence[int]) -> bool:
    """Return whether a sum of one-site operators is Σ g_i Sᶻ_i, the z component of a vector."""
    x = total("Sx", dims)
    turned = ((x @ (x @ each - each @ x) - (x @ each - each @ x) @ x, each) for each in moment.matrices)
    return is_diagonal(moment) and all(is_zero(twice - each) for twice, each in turned)
