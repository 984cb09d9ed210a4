"""One curve's estimates from the Padé approximants of its series in β."""

import sys

from flint import fmpq

from qpf_exact.estimates.approximants import rational_coefficients
from qpf_exact.estimates.estimator import PADE, Estimator
from qpf_exact.estimates.extrapolation import Extrapolation, Spread
from qpf_exact.estimates.singularities import check_scale
from qpf_exact.expansions.value import Series


class PadeCurve(Estimator):
    """The approximants of one quantity, which are exact rational functions."""

    method, rounding, peak_steps = PADE, 4 * sys.float_info.epsilon, (400, 20, 20)

    def __init__(self, name: str, series: Series, log_dimension: float | None) -> None:
        super().__init__(name, log_dimension)
        self._shift, values = 0.0, rational_coefficients(series)
        if name == "energy":
            values = [-n * value for n, value in enumerate(values)][1:]
        elif name in ("log-z", "free-energy"):
            values = [-value for value in values[1:]]  # the free energy, but for −T log dim
        elif name == "entropy":
            values, self._shift = [(1 - n) * value for n, value in enumerate(values)], log_dimension or 0.0
        elif name == "specific-heat":
            values = [n * (n - 1) * value for n, value in enumerate(values)]
        if name in ("energy", "log-z", "free-energy"):
            # A constant in H shifts the estimate, and does nothing else.
            self.scale, self._shift, values[0] = check_scale(values[1:]), float(values[0]), fmpq(0)
        else:
            self.scale = check_scale(values)
        self._values = values

    def prepare(self, coldest: fmpq) -> None:
        self._approximants = Extrapolation(self._values, float(1 / coldest))
        self.kept, self.left_out = len(self._approximants.kept), self._approximants.left_out

    def _spread(self, temperature: fmpq) -> Spread | None:
        beta, hottest = 1 / temperature, self._log_dimension or 0.0
        if self._name == "log-z":
            return self._approximants.at(beta, -beta, hottest - self._shift * float(beta))
        shift = self._shift - (hottest * float(temperature) if self._name == "free-energy" else 0)
        return self._approximants.at(beta, beta if self._name == "susceptibility" else 1, shift)
