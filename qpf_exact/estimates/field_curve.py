"""One curve's estimates in a field, from the series in β at fixed βh."""

import math
from typing import NamedTuple

import numpy as np
from flint import fmpq

from qpf_exact.estimates.approximants import HIGHEST_ORDER_USED
from qpf_exact.estimates.estimator import FIELD, Estimator
from qpf_exact.estimates.extrapolation import Extrapolation, Spread
from qpf_exact.estimates.singularities import check_scale
from qpf_exact.expansions.field.floats import FloatSeries

_SETTLED = 1e-13  # terms this small, beside the largest, are lost in the rounding of the coefficients
_LAST_TERMS = 4
_REACH = 0.65  # the approximants of exp(x) hold up to about this share of their order
_MARGIN = 1.6  # by which the largest gain may exceed the one that a finite series shows
_SATURATED = 7  # in units of T: a field this far above saturation leaves next to no flipped spins


class InField(NamedTuple):
    """The series of a model without its field, which serves every field, and the strength h of that field."""

    series: FloatSeries
    strength: float
    key: object  # equal for two models that differ only in h


class FieldCurve(Estimator):
    """Each temperature has its own βh, and so its own series and Padé approximants."""

    method = FIELD

    def __init__(self, name: str, field: InField, log_dimension: float | None) -> None:
        super().__init__(name, log_dimension)
        self._field = field
        log_z = _rationals(field.series.coefficients("log-z", 0.0).tolist())
        self.scale = max(check_scale(log_z[2:]), abs(field.strength) / 4)
        self._gain, self._moment = _magnon(field)

    def prepare(self, coldest: fmpq) -> None:
        approximants = Extrapolation(self._terms(coldest), 1.0)
        self.kept, self.left_out = len(approximants.kept), approximants.left_out

    def _spread(self, temperature: fmpq) -> Spread | None:
        name, terms = self._name, self._terms(temperature)
        if not terms or self._is_falsely_saturated(float(1 / temperature)):
            return None
        factors = {"energy": temperature, "free-energy": -temperature, "susceptibility": 1 / temperature}
        factor = factors.get(name, fmpq(1))
        shift = float(factor) * (self._log_dimension or 0) * (name in ("entropy", "log-z", "free-energy"))
        sizes = [abs(float(each)) for each in terms]
        if len(terms) > 2 * _LAST_TERMS and max(sizes[-_LAST_TERMS:]) <= _SETTLED * max(sizes):
            total = float(sum(terms) * factor) + shift
            return Spread(total, total, total)
        return Extrapolation(terms, 1.0).at(fmpq(1), factor, shift)

    def _is_falsely_saturated(self, beta: float) -> bool:
        """Return whether the series is too short to see that flipped spins gain what the field takes.

        Their weight is exp(−βh) exp(β gain). Approximants that miss the second factor agree on saturation.
        """
        gain, field = beta * self._gain, beta * self._moment * abs(self._field.strength)
        return gain > _REACH * self._field.series.order and 1 < field < _MARGIN * gain + _SATURATED

    def _terms(self, temperature: fmpq) -> list[fmpq]:
        """Return the terms c_n βⁿ, or none if floats cannot hold them."""
        beta, name = float(1 / temperature), "log-z" if self._name == "free-energy" else self._name
        with np.errstate(all="ignore"):
            values = self._field.series.coefficients(name, beta * self._field.strength)
            terms = values * beta ** np.arange(len(values))
        return _rationals(terms.tolist()) if np.isfinite(terms).all() else []


def _magnon(field: InField) -> tuple[float, float]:
    """Return about the most exchange energy that one flipped spin gains at saturation, and its moment.

    There the series of Tχ is exp(−βh moment) times the mean of exp(β gain) over the states of that spin. A
    ferromagnet gains nothing.
    """
    fields = math.copysign(1, field.strength) * 2.0 ** np.arange(-20, 30)
    even = min(field.series.order, HIGHEST_ORDER_USED) // 2 * 2
    with np.errstate(all="ignore"):
        rows = field.series.coefficients("susceptibility", fields)
        k = int(np.argmax(rows[:, 0] < 1e-10 * rows[0, 0]))
        moment = np.log(rows[k - 1, 0] / rows[k, 0]) / abs(fields[k - 1])
        odd_mean, even_mean = (rows[k, n] / rows[k, 0] * float(math.factorial(n)) for n in (even - 1, even))
        gain = abs(even_mean) ** (1 / even)
        return float(gain) if odd_mean > -(gain ** (even - 1)) / 2 else 0.0, float(moment)


def _rationals(values: list[float]) -> list[fmpq]:
    return [fmpq(*value.as_integer_ratio()) for value in values[: HIGHEST_ORDER_USED + 1]]
