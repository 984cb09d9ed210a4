"""A molecule's M and C in a field: from its levels, or by diagonalising again in each field."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qpf_exact.fitting import sectors
from qpf_exact.fitting.monomials import Floats
from qpf_exact.fitting.sectors import MatrixPolynomial

_LATITUDES, _LONGITUDES = 8, 8  # of a powder's directions, on half the sphere


class ZeemanSpectra:
    """The spectra of H − h M for a moment that H does not conserve.

    Attributes:
        sectors: The sets of states that neither H nor the moment joins.
        directions: The field's components along the moment's axes: one row, or one for each powder grain.
        is_complex: Whether the matrices are.
    """

    def __init__(
        self, hamiltonian: MatrixPolynomial, axes: Sequence[MatrixPolynomial], dims: Sequence[int]
    ) -> None:
        """`axes` holds the moment, or a powder's moments along x, y and z."""
        self.directions, self._shares = np.ones((1, 1)), np.ones(1)
        if len(axes) > 1 and _is_axial(hamiltonian, axes, dims):
            directions, self._shares = _hemisphere(1)
            self.directions, axes = directions[:, ::2], axes[::2]
        elif len(axes) > 1:
            self.directions, self._shares = _hemisphere(_LONGITUDES)
        self._operators = [hamiltonian, *axes]
        self.sectors = sectors.connected_sectors(*self._operators)
        self.is_complex = any(np.iscomplexobj(x) for each in self._operators for x in each.matrices)

    def at(
        self, quantity: str, symbols: Floats, temperatures: Floats, fields: Floats, scale: float
    ) -> Floats:
        """Return M or C at each point, for the moment times `scale`."""
        factors = [each.monomials.at(symbols) for each in self._operators]
        blocks = [[np.tensordot(*x, 1) for x in zip(factors, each, strict=True)] for each in self._blocks]
        different, index = np.unique(fields, return_inverse=True)
        values = np.zeros(len(fields))
        for direction, share in zip(self.directions, self._shares, strict=True):
            energies, moments = [], []
            for hamiltonian, *axes in blocks:
                moment = scale * np.tensordot(direction, axes, 1)
                levels, vectors = np.linalg.eigh(hamiltonian - different[:, None, None] * moment)
                energies.append(levels[index])
                moments.append((vectors.conj() * (moment @ vectors)).sum(axis=1).real[index])
            values += share * thermal_average(quantity, np.hstack(energies), np.hstack(moments), temperatures)
        return values

    @functools.cached_property
    def _blocks(self) -> list[list[NDArray[Any]]]:
        return [[each.between(basis, basis) for each in self._operators] for basis, _ in self.sectors]


def thermal_average(quantity: str, energies: Floats, moments: Floats, temperatures: Floats) -> Floats:
    """Return M or C, given one row of levels for each point."""
    reduced = (energies - energies.min(axis=1, keepdims=True)) / temperatures[:, None]
    chances = np.exp(-reduced)
    chances /= chances.sum(axis=1, keepdims=True)
    if quantity == "magnetisation":
        return np.array(np.vecdot(chances, moments))
    return variance(reduced, chances)


def variance(values: Floats, chances: Floats) -> Floats:
    """Return the variance of each row."""
    return np.array(np.vecdot(chances, (values - np.vecdot(chances, values)[:, None]) ** 2))


def _is_axial(hamiltonian: MatrixPolynomial, axes: Sequence[MatrixPolynomial], dims: Sequence[int]) -> bool:
    """Return whether turning the field about z only turns the spins with it."""
    spin, (x, y, z) = sectors.total("Sz", dims), axes
    if not (hamiltonian.commutes_with(spin) and z.commutes_with(spin)):
        return False
    return x.monomials.powers == y.monomials.powers and all(
        sectors.is_zero(spin @ a - a @ spin - 1j * b) and sectors.is_zero(spin @ b - b @ spin + 1j * a)
        for a, b in zip(x.matrices, y.matrices, strict=True)
    )


def _hemisphere(longitudes: int) -> tuple[Floats, Floats]:
    """Return directions with their shares, by Gauss's rule in the height."""
    heights, shares = (each[_LATITUDES:] for each in np.polynomial.legendre.leggauss(2 * _LATITUDES))
    z, angle = (each.ravel() for each in np.meshgrid(heights, np.arange(longitudes) * math.tau / longitudes))
    radius = np.sqrt(1 - z**2)
    directions = np.c_[radius * np.cos(angle), radius * np.sin(angle), z]
    return directions, np.tile(shares, longitudes) / longitudes
