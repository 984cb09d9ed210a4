"""A correlator's moments in floats, at many wave vectors at once."""

import math
from typing import Any

import numpy as np

from qpf_exact.errors import InputError, LimitError
from qpf_exact.estimates.dynamics.zone import Floats
from qpf_exact.estimates.temperatures import read_temperatures
from qpf_exact.expansions.dynamics.value import Correlator


class FourierMoments:
    """The terms of the moments' series at one temperature, per site, with frequencies in units of T.

    Attributes:
        temperature: T, in the unit of the couplings.
        vectors: The lattice vectors in space.
    """

    def __init__(self, correlator: Correlator, temperature: Any) -> None:
        if not isinstance(correlator, Correlator):
            raise InputError("a structure factor is estimated from the result of `correlator`")
        layout, order, table = correlator._layout, correlator.order, correlator._table
        if not layout.dimension:
            raise InputError("a structure factor needs a lattice, for the positions of the sites")
        if correlator.symbols:
            raise InputError(f"an estimate needs numbers: give a value to {', '.join(correlator.symbols)}")
        temperatures = read_temperatures(temperature) if temperature is not None else []
        if len(temperatures) != 1:
            raise InputError("a structure factor is estimated at one temperature")
        self.temperature, self.vectors = float(temperatures[0]), np.array(layout.vectors)
        self._terms = np.zeros((len(table), order + 1, order + 1), complex)
        positions, steps = np.array([list(map(float, each)) for each in layout.positions]), []
        beta, sites = 1 / temperatures[0], len(positions) * math.prod(layout.size or ())
        for row, (pair, moments) in enumerate(table.items()):
            steps.append(positions[pair.second] + pair.offset - positions[pair.first])
            for k, series in enumerate(moments):
                scaled = (value * (beta ** (k + n) / sites) for n, value in enumerate(series))
                self._terms[row, k, : len(series)] = [
                    complex(each.enclosure()) if each else 0 for each in scaled
                ]
        if not np.abs(self._terms).max(initial=0) < 1e100:
            raise LimitError("the temperature is far too low for this series")
        self._steps = np.array(steps).reshape(-1, layout.dimension)
        for axis, (length, wraps) in enumerate(zip(layout.size or (), layout.periodic, strict=False)):
            if wraps:  # between the wave vectors that fit, interpolate with the shortest way round
                self._steps[:, axis] -= length * np.round(self._steps[:, axis] / length)
                (halfway,) = np.isclose(abs(self._steps[:, axis]), length / 2).nonzero()
                self._terms[halfway] /= 2
                mirrored = self._steps[halfway] * np.where(np.arange(layout.dimension) == axis, -1, 1)
                self._terms = np.concatenate([self._terms, self._terms[halfway]])
                self._steps = np.concatenate([self._steps, mirrored])

    def of_spectrum(self, wave_vectors: Floats, count: int | None = None) -> Floats:
        """Return the terms (wave vectors, k, power of β) of the first `count` moments of S(q, ω)."""
        phases = np.exp(2j * np.pi * wave_vectors @ self._steps.T)
        return np.asarray(np.tensordot(phases, self._terms[:, :count], 1).real)

    @property
    def sizes(self) -> Floats:
        """A bound on each moment at infinite temperature, at any wave vector."""
        return np.asarray(np.abs(self._terms[:, :, 0]).sum(axis=0))


def of_relaxation(terms: Floats) -> Floats:
    """Return the terms of the moments of S(q, ω) (1 − exp(−βω))/(βω), given those of S(q, ω)."""
    found, length = np.zeros_like(terms), terms.shape[-1]
    for k in range(length):
        for step in range(length - k):
            found[:, k, step:] += (
                terms[:, k + step, : length - step] * (-1) ** step / math.factorial(step + 1)
            )
    return found
