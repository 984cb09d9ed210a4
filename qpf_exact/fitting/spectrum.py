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
from qpf_exact.fitting.zeeman import ZeemanSpectra, thermal_average, variance
from qpf_exact.model.finite import Model
from qpf_exact.model.moments.attached import moment_components
from qpf_exact.model.numbers.scalars import Scalar

MOST_STATES = 50_000
_LARGEST_SECTOR = 4500
# Work is the sum of the cubes of the sectors' sizes; 10^10 is about a second.
_COSTLY_WORK, _MOST_WORK, _MOST_WORK_ONCE = 3e8, 6e9, 2e11
_FOR_VECTORS, _FOR_COMPLEX = 3, 4
_DEGENERATE = 1e-7  # of the largest energy; closer levels would cancel in Van Vleck's formula
_USUAL_FIELDS = 10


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
        self._unit_levels = functools.lru_cache(4)(self._diagonalised)
        is_complex, has_vectors = any(map(np.iscomplexobj, hamiltonian.matrices)), self._conserved is None
        work = _work(self._sectors, is_complex, has_vectors)
        is_once = len(hamiltonian.matrices) == 1  # then H is only ever scaled
        self.is_in_reach = work <= (_MOST_WORK_ONCE if is_once else _MOST_WORK)
        self.is_costly = work > _COSTLY_WORK and not is_once
        if self._conserved is None and any(need.in_field for need in needs):
            axes = self._moments if single else [MatrixPolynomial.on_each_site(x, names) for _, x in plain]
            self._zeeman = zeeman = ZeemanSpectra(hamiltonian, axes, dims)
            work = _work(zeeman.sectors, zeeman.is_complex, True) * len(zeeman.directions) * _USUAL_FIELDS
            self.is_in_reach, self.is_costly, self._is_powder = work <= _MOST_WORK, True, not single

    def at(
        self, need: Need, symbols: Floats, temperatures: Floats, fields: Floats, fewer: int = 0
    ) -> Resummed:
        with blas_threads(max(each.basis.shape[1] for each in self._sectors)):
            if not need.in_field:
                values = self._in_zero_field(need.quantity, symbols, temperatures)
            elif self._conserved is not None:
                values = self._with_conserved_moment(need.quantity, symbols, temperatures, fields)
            else:
                scale = 1.0 if self._is_powder else math.sqrt(self._weights.at(symbols)[0])
                values = self._zeeman.at(need.quantity, symbols, temperatures, fields, scale)
        return Resummed(values, np.zeros_like(values))

    def curie_constant(self, symbols: Floats) -> float:
        whole = (each.at(symbols) for each in self._moments)
        variances = [(abs(x) ** 2).sum() / x.shape[0] - abs(x.diagonal().mean()) ** 2 for x in whole]
        return float(self._weights.at(symbols) @ variances)

    @functools.cached_property
    def _blocks(self) -> list[NDArray[Any]]:
        return [self._hamiltonian.between(each.basis, each.basis) for each in self._sectors]

    @functools.cached_property
    def _moment_blocks(self) -> list[list[sectors.MomentBlock]]:
        return [sectors.moment_blocks(each, self._sectors, self._model.dims) for each in self._moments]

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
            spread = factors @ levels.curie / z - ((levels.moments @ factors.T / z) ** 2).sum(axis=0)
            return np.array(spread / temperatures + factors @ levels.van_vleck / z)
        return variance(reduced, factors * levels.degeneracies / z[:, None])

    def _with_conserved_moment(
        self, quantity: str, symbols: Floats, temperatures: Floats, fields: Floats
    ) -> Floats:
        pairs = zip(self._spectrum(symbols)[0], self._sector_moments(symbols), strict=True)
        energies, moments = np.concatenate(
            [np.reshape(np.meshgrid(*each), (2, -1)) for each in pairs], axis=1
        )
        return thermal_average(quantity, energies - fields[:, None] * moments, moments, temperatures)


def _work(parts: Sequence[sectors.SpinSector], is_complex: bool, has_vectors: bool) -> float:
    factor = (_FOR_COMPLEX if is_complex else 1) * (_FOR_VECTORS if has_vectors else 1)
    return factor * math.fsum(each.basis.shape[1] ** 3 for each in parts)
