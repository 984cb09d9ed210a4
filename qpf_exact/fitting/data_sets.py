"""One measurement as a fit sees it: χ, C or M in a fixed order, and the model's prediction of it."""

from collections.abc import Callable, Mapping

import numpy as np

from qpf_exact.fitting.measurement import FORMS, Measurement, runs, selected
from qpf_exact.fitting.monomials import Floats
from qpf_exact.fitting.parameters import CHI0, G_FACTOR, IMPURITY, THETA
from qpf_exact.fitting.response import Need
from qpf_exact.fitting.resummation import Resummed
from qpf_exact.units import (
    CURIE_EMU,
    EMU_PER_BOHR_MAGNETON,
    GAS_CONSTANT,
    KELVIN_PER_TESLA,
    OERSTED_PER_TESLA,
)

_WEAKEST_FIELD = 1e-4  # T; M/H there stands for χ in zero field
_LINEAR = 3e-3  # χH²/RT for each site, below which M/H is χ to about 0.1%
_HUGE = 1e30

# The model's χ in 1/K, C in k_B or M, at temperatures and Zeeman energies in K.
Averages = Callable[[Need, Floats, Floats], Resummed]


class DataSet:
    """A measurement's points, sweep by sweep, with each value turned into χ, C or M.

    Attributes:
        measurement: The points in that order.
        values: χ in emu/mol, C in J/(mol K) or M in μ_B.
        unit_steps: The change in each value for a unit change in the form that was measured.
        errors: The errors of the values, if the measurement has any.
        abscissa: What was swept: the temperatures, or else the fields.
        need: What the model must give.
    """

    def __init__(self, measurement: Measurement, *, in_field: bool) -> None:
        self.is_field_swept, parts = runs(measurement)
        self.measurement = data = selected(measurement, np.concatenate(parts))
        self.sweeps = np.split(np.arange(len(data.values)), np.cumsum(list(map(len, parts)))[:-1])
        self.form = form = FORMS[data.measured]
        self.values = form.to_quantity(data.values, data.temperatures)
        step = 1e-6 * np.maximum(np.abs(data.values), 1e-3 * np.abs(data.values).max() or 1.0)
        self.unit_steps = np.abs(form.to_quantity(data.values + step, data.temperatures) - self.values) / step
        self.errors = None if data.errors is None else data.errors * self.unit_steps
        self.abscissa: Floats = np.abs(data.fields) if self.is_field_swept else data.temperatures
        is_ratio = in_field and form.quantity == "susceptibility"
        self.need = Need("magnetisation" if is_ratio else form.quantity, in_field)

    def predicted(
        self, averages: Averages, corrections: Mapping[str, float], curie: Callable[[], float]
    ) -> Resummed:
        """Return the model's curve with its corrections. `curie` gives its Tχ at infinite temperature."""
        g, chi0, impurity, theta = (corrections[name] for name in (G_FACTOR, CHI0, IMPURITY, THETA))
        temperatures, fields = self.measurement.temperatures, self.measurement.fields
        if self.need.in_field and self.form.quantity == "susceptibility":
            fields = np.maximum(np.abs(fields), _WEAKEST_FIELD)
        values, doubts = averages(self.need, temperatures, g * KELVIN_PER_TESLA * fields)
        # The impurities are spins 1/2 with g = 2, of which a mole has the Curie constant CURIE_EMU.
        share, x = impurity / CURIE_EMU, KELVIN_PER_TESLA * fields / temperatures
        if self.need.quantity == "specific-heat":
            factor, added = GAS_CONSTANT, GAS_CONSTANT * share * x**2 * (1 - np.tanh(x) ** 2)
        elif self.need.quantity == "magnetisation":
            factor, added = g, share * np.tanh(x) + chi0 * OERSTED_PER_TESLA * fields / EMU_PER_BOHR_MAGNETON
        else:
            factor, added = CURIE_EMU * g**2, chi0 + impurity / temperatures
            if theta:
                screening = 1 / np.maximum(1 - theta * values / curie(), 1e-9)
                values, doubts = values * screening, doubts * screening**2
        values, doubts = factor * values + added, factor * doubts
        if self.need.quantity != self.form.quantity:
            values, doubts = (
                each * EMU_PER_BOHR_MAGNETON / (OERSTED_PER_TESLA * fields) for each in (values, doubts)
            )
        doubts = np.nan_to_num(doubts, nan=_HUGE, posinf=_HUGE)
        if not self.is_field_swept:  # approximants that have parted may cross again by chance
            doubts = np.concatenate([np.maximum.accumulate(doubts[each][::-1])[::-1] for each in self.sweeps])
        return Resummed(np.clip(np.nan_to_num(values, nan=_HUGE), -_HUGE, _HUGE), doubts)


def feels_field(data: Measurement, sites: int) -> Floats:
    """Return for each point whether its field must be allowed for. That of a weak field on χ need not be."""
    form = FORMS[data.measured]
    if form.quantity != "susceptibility":
        return np.array((np.abs(data.fields) > 10 * _WEAKEST_FIELD) | (form.quantity == "magnetisation"))
    chi = np.abs(form.to_quantity(data.values, data.temperatures)) / CURIE_EMU / sites
    zeeman = KELVIN_PER_TESLA * data.fields
    # A gapped magnet has a small χ, but its excited spins feel the field as free ones do.
    return np.array(
        (chi * zeeman**2 / data.temperatures > _LINEAR) | (np.abs(zeeman) > 0.1 * data.temperatures)
    )
