"""A molecule's thermal averages from its spectrum in floating point, at any temperature and field."""

import functools
import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpf_exact.bounds.diagonalisation.threads import blas_threads
from qpf_exact.expansions.isotropy import simplest_components
from qpf_exact.fitting import sectors
from qpf_exact.fitting.monomials import FloatPolynomials, Floats
from qpf_exact.fitting.response import Need, equivalent_moment
from qpf_exact.fitting.resummation import Resummed
from qpf_exact.fitting.sectors import MatrixPolynomial
from qpf_exact.model.finite import Model
from qpf_exact.model.moments.attached import moment_components
from qpf_exact.model.numbers.scalars import Scalar

MOST_STATES = 50_000
_LARGEST_SECTOR = 4500
# Work is the sum of the cubes of the sectors' sizes; 10^10 is about a second.
_COSTLY_WORK, _MOST_WORK, _MOST_WORK_ONCE = 3e8, 6e9, 2e11
_FOR_VECTORS, _FOR_COMPLEX = 3, 4
_DEGENERATE = 1e-7  # of the largest energy; closer levels would cancel in Van Vleck's formula
_LATITUDES, _LONGITUDES = 8, 8  # of a powder's directions, on half the sphere


class FloatLevels(NamedTuple):
    """Energy levels, with Z χ = Σ (curie / T + van_vleck) exp(−energy / T) if the mean moment is 0.

    `moments` has a row for each component. Its entries are sums over the degenerate states, as `curie` is.
    """

    energies: Floats
    degeneracies: Floats
    curie: Floats
    van_vleck: Floats
    moments: Floats


class SpectrumResponse:
    """The `Response` of a finite model that is small enough to diagonalise again and again."""

    order: int | None = None

    def __init__(self, model: Model, names: Sequence[str], needs: Collection[Need]) -> None:
        """Find the sectors. Nothing is diagonalised yet, and `is_in_reach` says whether it could be."""
        self._model, self._names, dims = model, names, model.dims
        terms = ((sites, operator * weight) for sites, operator, weight in model.local_terms)
        self._hamiltonian = hamiltonian = MatrixPolynomial(terms, dims, names)
        single = equivalent_moment(model)
        plain = [(Scalar.of(weight), operators) for weight, operators in moment_components(model)]
        components = [single] if single else simplest_components(model, plain)
        self._weights = FloatPolynomials([weight for weight, _ in components], names)
        self._moments = [MatrixPolynomial.on_each_site(operators, names) for _, operators in components]
        states, multiplets = sectors.multiplet_counts(dims)
        if (
            states[0] <= _LARGEST_SECTOR
            and all(hamiltonian.commutes_with(sectors.total(name, dims)) for name in ("Sz", "Sp"))
            and all(sectors.is_z_component(each, dims) for each in self._moments)
            and multiplets.sum() > 1
        ):
            with blas_threads(int(states[0])):
                self._sectors = sectors.multiplet_sectors(dims)
        else:
            self._sectors = sectors.connected_sectors(hamiltonian)
        self._conserved = sectors.conserved_values(self._moments[0], self._sectors, dims) if single else None
        self._axes = self._moments if single else [MatrixPolynomial.on_each_site(x, names) for _, x in plain]
        work, most = (
            self._work(self._sectors),
            _MOST_WORK_ONCE if len(hamiltonian.matrices) == 1 else _MOST_WORK,
        )
        if self._conserved is None and any(need.in_field for need in needs):
            self._field_sectors = sectors.connected_sectors(hamiltonian, *self._axes)
            work, most = (
                self._work(self._field_sectors) * len(_directions(len(self._axes))[0]) * 10,
                _MOST_WORK,
            )
        self.is_in_reach, self.is_costly = work <= most, work > _COSTLY_WORK and most == _MOST_WORK
        self._unit_levels = functools.lru_cache(4)(self._diagonalised)

    def at(
        self, need: Need, symbols: Floats, temperatures: Floats, fields: Floats, fewer: int = 0
    ) -> Resummed:
        with blas_threads(max(each.basis.shape[1] for each in self._sectors)):
            if not need.in_field:
                values = self._in_zero_field(need.quantity, symbols, temperatures)
            elif self._conserved is not None:
                values = self._with_conserved_moment(need.quantity, symbols, temperatures, fields)
            else:
                values = self._diagonalised_in_field(need.quantity, symbols, temperatures, fields)
        return Resummed(values, np.zeros_like(values))

    def curie_constant(self, symbols: Floats) -> float:
        whole = (each.at(symbols) for each in self._moments)
        variances = [(abs(x) ** 2).sum() / x.shape[0] - abs(x.diagonal().mean()) ** 2 for x in whole]
        return float(self._weights.at(symbols) @ variances)

    def _work(self, parts: Sequence[sectors.SpinSector]) -> float:
        factor = _FOR_COMPLEX if any(map(np.iscomplexobj, self._hamiltonian.matrices)) else 1
        factor *= _FOR_VECTORS if self._conserved is None else 1
        return factor * math.fsum(each.basis.shape[1] ** 3 for each in parts)

    @functools.cached_property
    def _blocks(self) -> list[NDArray[Any]]:
        return [self._hamiltonian.between(each.basis, each.basis) for each in self._sectors]

    @functools.cached_property
    def _moment_blocks(self) -> list[list[sectors.MomentBlock]]:
        return [sectors.moment_blocks(each, self._sectors, self._model.dims) for each in self._moments]

    @functools.cached_property
    def _field_blocks(self) -> list[list[NDArray[Any]]]:
        operators = [self._hamiltonian, *self._axes]
        return [[each.between(basis, basis) for each in operators] for basis, _ in self._field_sectors]

    def _spectrum(self, symbols: Floats) -> tuple[list[Floats], list[NDArray[Any]]]:
        """Return each sector's energies, and eigenvectors if needed. Multiples of one H share the work."""
        couplings = self._hamiltonian.monomials.at(symbols)
        scale = max(couplings, key=abs) or 1.0
        energies, vectors = self._unit_levels(tuple(np.round(couplings / scale, 14)))
        return [each * scale for each in energies], vectors

    def _diagonalised(self, couplings: tuple[float, ...]) -> tuple[list[Floats], list[NDArray[Any]]]:
        matrices = [np.tensordot(couplings, each, 1) for each in self._blocks]
        if self._conserved is not None:
            return list(map(np.linalg.eigvalsh, matrices)), []
        solved = list(map(np.linalg.eigh, matrices))
        return [each.eigenvalues for each in solved], [each.eigenvectors for each in solved]

    def _levels(self, symbols: Floats) -> FloatLevels:
        energies, vectors = self._spectrum(symbols)
        curie, van_vleck = ([np.zeros(len(each)) for each in energies] for _ in range(2))
        means = [np.zeros((len(self._moments), len(each))) for each in energies]
        if self._conserved is not None:
            for k, moments in enumerate(self._sector_moments(symbols)):
                curie[k] += moments @ moments
                means[k] += moments.sum()
        else:
            close = _DEGENERATE * max(np.abs(each).max() for each in energies)
            parts = zip(self._weights.at(symbols), self._moments, self._moment_blocks, strict=True)
            for component, (share, moment, blocks) in enumerate(parts):
                factors = moment.monomials.at(symbols)
                for a, b, weight, matrices in blocks:
                    entries = vectors[a].conj().T @ np.tensordot(factors, matrices, 1) @ vectors[b]
                    squares, gaps = share * weight * np.abs(entries) ** 2, energies[b] - energies[a][:, None]
                    is_close = np.abs(gaps) <= close
                    first, second = squares * is_close, 2 * squares / np.where(is_close, np.inf, gaps)
                    curie[a] += first.sum(axis=1)
                    van_vleck[a] += second.sum(axis=1)
                    if a != b:
                        curie[b] += first.sum(axis=0)
                        van_vleck[b] -= second.sum(axis=0)
                    elif self._sectors[a].spin is None:
                        means[a][component] = np.sqrt(share) * entries.diagonal().real
        degeneracies = [np.full(len(e), s.degeneracy) for e, s in zip(energies, self._sectors, strict=True)]
        return FloatLevels(*map(np.hstack, (energies, degeneracies, curie, van_vleck, means)))

    def _sector_moments(self, symbols: Floats) -> list[Floats]:
        """Return the values of a conserved moment that go with each level of each sector."""
        assert self._conserved is not None
        factors = (
            self._conserved @ self._moments[0].monomials.at(symbols) * np.sqrt(self._weights.at(symbols))
        )
        return [
            factor * (np.ones(1) if spin is None else np.arange(-spin, spin + 1))
            for factor, (_, spin) in zip(factors, self._sectors, strict=True)
        ]

    def _in_zero_field(self, quantity: str, symbols: Floats, temperatures: Floats) -> Floats:
        levels = self._levels(symbols)
        reduced = (levels.energies - levels.energies.min()) / temperatures[:, None]
        factors = np.exp(-reduced)
        z = factors @ levels.degeneracies
        if quantity == "susceptibility":
            variance = factors @ levels.curie / z - ((levels.moments @ factors.T / z) ** 2).sum(axis=0)
            return np.array(variance / temperatures + factors @ levels.van_vleck / z)
        return _variance(reduced, factors * levels.degeneracies / z[:, None])

    def _with_conserved_moment(
        self, quantity: str, symbols: Floats, temperatures: Floats, fields: Floats
    ) -> Floats:
        pairs = zip(self._spectrum(symbols)[0], self._sector_moments(symbols), strict=True)
        energies, moments = np.concatenate(
            [np.reshape(np.meshgrid(*each), (2, -1)) for each in pairs], axis=1
        )
        return _average(quantity, energies - fields[:, None] * moments, moments, temperatures)

    def _diagonalised_in_field(
        self, quantity: str, symbols: Floats, temperatures: Floats, fields: Floats
    ) -> Floats:
        directions, shares = _directions(len(self._axes))
        scale = np.sqrt(self._weights.at(symbols)[0]) if len(self._axes) == 1 else 1.0
        factors = [each.monomials.at(symbols) for each in (self._hamiltonian, *self._axes)]
        different, index = np.unique(fields, return_inverse=True)
        values = np.zeros(len(fields))
        blocks = [
            [np.tensordot(*x, 1) for x in zip(factors, each, strict=True)] for each in self._field_blocks
        ]
        for direction, share in zip(directions, shares, strict=True):
            energies, moments = [], []
            for hamiltonian, *axes in blocks:
                moment = scale * np.tensordot(direction, axes, 1)
                levels, vectors = np.linalg.eigh(hamiltonian - different[:, None, None] * moment)
                energies.append(levels[index])
                moments.append((vectors.conj() * (moment @ vectors)).sum(axis=1).real[index])
            values += share * _average(quantity, np.hstack(energies), np.hstack(moments), temperatures)
        return values


def _average(quantity: str, energies: Floats, moments: Floats, temperatures: Floats) -> Floats:
    """Return M or C, given one row of levels for each point."""
    reduced = (energies - energies.min(axis=1, keepdims=True)) / temperatures[:, None]
    chances = np.exp(-reduced)
    chances /= chances.sum(axis=1, keepdims=True)
    return (
        np.array(np.vecdot(chances, moments)) if quantity == "magnetisation" else _variance(reduced, chances)
    )


def _variance(values: Floats, chances: Floats) -> Floats:
    return np.array(np.vecdot(chances, (values - np.vecdot(chances, values)[:, None]) ** 2))


@functools.cache
def _directions(axes: int) -> tuple[Floats, Floats]:
    """Return the field's directions with their shares: the only one, or a powder's."""
    if axes == 1:
        return np.ones((1, 1)), np.ones(1)
    heights, shares = (each[_LATITUDES:] for each in np.polynomial.legendre.leggauss(2 * _LATITUDES))
    z, angle = (
        each.ravel() for each in np.meshgrid(heights, np.arange(_LONGITUDES) * math.tau / _LONGITUDES)
    )
    radius = np.sqrt(1 - z**2)
    return np.c_[radius * np.cos(angle), radius * np.sin(angle), z], np.tile(
        shares, _LONGITUDES
    ) / _LONGITUDES
