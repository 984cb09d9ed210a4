"""A fit's data and model together: the curve as a function of the parameters that are varied."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qpf_exact.fitting.data_sets import DataSet
from qpf_exact.fitting.monomials import Floats
from qpf_exact.fitting.noise import noise_shape
from qpf_exact.fitting.parameters import CHI0, CORRECTIONS, G_FACTOR, IMPURITY, THETA, Unknown
from qpf_exact.fitting.response import Need, Response
from qpf_exact.fitting.resummation import Resummed
from qpf_exact.units import CURIE_EMU

_REMEMBERED = 32


class Problem:
    """The points of all data sets in one row, and the model's curve at them.

    Attributes:
        unknowns: The parameters that are varied. The model's symbols come first.
        parts: Where each data set lies in the row.
        values: The measured χ, C or M.
        heights: Their sizes, which are kept from being nearly 0.
        temperatures: Their temperatures, in the model's unit of energy.
        lowest: Each parameter's lower limit.
        fewest_points: The fewest from which the parameters and their errors can be had.
    """

    def __init__(
        self,
        response: Response,
        sets: Sequence[DataSet],
        unknowns: Sequence[Unknown],
        corrections: Mapping[str, float],
        own_g: float,
        kelvins: float,
    ) -> None:
        """`own_g` is in the model's moment already, and `kelvins` is the size of its unit of energy."""
        self.response, self.sets, self.unknowns = response, sets, unknowns
        self._corrections, self._own_g, self._kelvins = corrections, own_g, kelvins
        self._symbol_count = sum(each.role not in CORRECTIONS for each in unknowns)
        ends = itertools.accumulate((len(each.values) for each in sets), initial=0)
        self.parts = list(itertools.starmap(slice, itertools.pairwise(ends)))
        self.values = np.concatenate([each.values for each in sets])
        self.heights = np.concatenate([noise_shape(each.values, each.unit_steps, 0.1) for each in sets])
        self.temperatures = np.concatenate([each.measurement.temperatures for each in sets]) / kelvins
        self.start = np.array([each.start for each in unknowns], float)
        limits = {G_FACTOR: 1e-3, IMPURITY: 0.0}
        self.lowest = np.array([limits.get(each.role, -np.inf) for each in unknowns])
        self.fewest_points = len(unknowns) + 2
        # A change in g, χ₀, θ or the impurity seldom needs the model again.
        self._averages = functools.lru_cache(_REMEMBERED)(self._fresh_averages)
        self._curie = functools.lru_cache(_REMEMBERED)(lambda key: response.curie_constant(np.array(key)))

    def curve(self, x: Floats, fewer: int = 0) -> Resummed:
        """Return the model's values at all the points, with `fewer` orders of the series than there are."""
        found = [self.curve_of(each, x, fewer) for each in self.sets]
        return Resummed(*map(np.concatenate, zip(*found, strict=True)))

    def curve_of(self, data: DataSet, x: Floats, fewer: int = 0) -> Resummed:
        """Return the model's values at the points of any data set that needs what the fitted ones do."""
        symbols = tuple(x[: self._symbol_count])

        def averages(need: Need, temperatures: Floats, fields: Floats) -> Resummed:
            return self._averages(
                need, symbols, temperatures.tobytes(), (fields * need.in_field).tobytes(), fewer
            )

        with np.errstate(all="ignore"):
            return data.predicted(averages, self.corrections(x), lambda: self._curie(symbols))

    def corrections(self, x: Floats) -> dict[str, float]:
        """Return the factor on the model's moment, χ₀, the impurity and θ."""
        pairs = zip(self.unknowns, x.tolist(), strict=True)
        found = {
            **self._corrections,
            **{each.role: value for each, value in pairs if each.role in CORRECTIONS},
        }
        return found | {G_FACTOR: found[G_FACTOR] / self._own_g}

    def curie_constant(self, x: Floats) -> float:
        """Return the model's χT at infinite temperature, in emu K/mol."""
        return CURIE_EMU * self.corrections(x)[G_FACTOR] ** 2 * self._curie(tuple(x[: self._symbol_count]))

    def scales(self, x: Floats) -> Floats:
        """Return for each parameter a change that would be large."""
        pairs = list(zip(self.unknowns, np.abs(x).tolist(), strict=True))
        energies = [value * each.strength for each, value in pairs if each.role == "energy"]
        energy = max([*energies, self.temperatures.min() / 10])
        sizes = {**self._correction_scales, THETA: energy * self._kelvins}
        return np.array(
            [
                max(value, energy / each.strength if each.role == "energy" else sizes.get(each.role, 1))
                for each, value in pairs
            ]
        )

    @functools.cached_property
    def _correction_scales(self) -> dict[str, Any]:
        curies = [
            each.values * each.measurement.temperatures
            for each in self.sets
            if each.form.quantity == "susceptibility"
        ]
        curie = float(np.abs(np.concatenate(curies)).max()) if curies else CURIE_EMU
        curie = curie or CURIE_EMU
        return {CHI0: curie / (self.temperatures.max() * self._kelvins), IMPURITY: curie / 10}

    def _fresh_averages(
        self, need: Need, symbols: tuple[float, ...], temperatures: bytes, fields: bytes, fewer: int
    ) -> Resummed:
        in_units = (np.frombuffer(each) / self._kelvins for each in (temperatures, fields))
        found = self.response.at(need, np.array(symbols), next(in_units), next(in_units), fewer)
        return Resummed(
            *(each / (self._kelvins if need.quantity == "susceptibility" else 1) for each in found)
        )
