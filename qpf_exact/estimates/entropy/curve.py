"""One curve's estimates by the entropy method."""

import numpy as np
from flint import fmpq

from qpf_exact.errors import InputError, LimitError
from qpf_exact.estimates.approximants import rational_coefficients
from qpf_exact.estimates.entropy.interpolation import (
    FEWEST_KEPT,
    EnergySeries,
    Interpolation,
    searched,
)
from qpf_exact.estimates.entropy.power_series import Floats
from qpf_exact.estimates.entropy.susceptibility import CurieRatio
from qpf_exact.estimates.estimator import ENTROPY, Estimator
from qpf_exact.estimates.extrapolation import Spread
from qpf_exact.estimates.request import LowTemperatureLaw
from qpf_exact.estimates.singularities import check_scale
from qpf_exact.expansions.value import Series
from qpf_exact.progress import Progress

_LOWEST_ORDER = 4
_LEAST_COINCIDENCE = 3  # as when three approximants agree to a thousandth
_WIDEST_DEPTHS = 1e3  # the factor by which a ground-state energy may differ from the usual one


def interpolation_for(
    log_z: Series, log_dimension: float, law: LowTemperatureLaw, progress: Progress
) -> Interpolation:
    """Return the approximants of s(e) that all the curves share, or say why there are too few."""
    if log_z.order < _LOWEST_ORDER:
        raise InputError(f"the entropy method needs an order of at least {_LOWEST_ORDER}, not {log_z.order}")
    values = rational_coefficients(log_z)
    check_scale(values[2:])
    series, given = EnergySeries(values, log_dimension), law.ground_energy
    if given is None:
        found = searched(series, law.exponent, progress)
        if found.coincidence() >= _LEAST_COINCIDENCE:
            return found
        raise LimitError(
            f"at order {log_z.order} the entropy method's approximants agree on no ground-state energy. Give "
            "that energy, or try a higher order or another law at low temperatures"
        )
    depth = series.hottest - given
    if depth <= 0:
        raise InputError(
            f"the ground-state energy must lie below the energy at T = ∞, {series.hottest + 0:g}"
        )
    is_plausible = 1 / _WIDEST_DEPTHS < depth / series.usual_depth < _WIDEST_DEPTHS
    if is_plausible and (found := Interpolation(series, depth, law.exponent)).count >= FEWEST_KEPT:
        return found
    raise LimitError(
        f"with the ground-state energy {given:g} {'per site' if log_z.per_site else 'in all'}, fewer than "
        f"{FEWEST_KEPT} approximants of the entropy are positive and concave. Check that energy, leave it "
        "out to have it searched for, or try another order"
    )


class EntropyCurve(Estimator):
    """The energy, entropy, specific heat, free energy or log Z, which all follow from s(e)."""

    method = ENTROPY

    def __init__(self, name: str, interpolation: Interpolation) -> None:
        super().__init__(name, interpolation.series.log_dimension)
        self._interpolation = interpolation
        self.ground_energy = interpolation.series.hottest - interpolation.depth
        self.scale = interpolation.depth / interpolation.series.log_dimension / 4

    def prepare(self, coldest: fmpq) -> None:
        self.kept = self._interpolation.count
        self.left_out = self._interpolation.tried - self.kept

    def _spread(self, temperature: fmpq) -> Spread | None:
        beta = float(1 / temperature)
        with np.errstate(all="ignore"):
            values = self._values(beta)
        if len(values) < FEWEST_KEPT or not np.isfinite(values).all():
            return None
        return Spread(float(np.median(values)), float(values.min()), float(values.max()))

    def _values(self, beta: float) -> Floats:
        w, entropy, heat = self._interpolation.at(beta)
        energy = self._interpolation.series.hottest + self._interpolation.depth * (w - 1)
        free = energy - entropy / beta
        values = {"energy": energy, "entropy": entropy, "free-energy": free, "log-z": -beta * free}
        return values.get(self._name, heat)


class EntropySusceptibility(EntropyCurve):
    """The susceptibility, from Tχ as a function of the energy, at the energy that s(e) gives for each T."""

    def __init__(self, series: Series, interpolation: Interpolation) -> None:
        super().__init__("susceptibility", interpolation)
        values = rational_coefficients(series)
        if not values[0]:
            raise LimitError("the moment is the same in every state, so the susceptibility is 0")
        self._curie = float(values[0])
        self._ratio = CurieRatio(values, interpolation)

    def prepare(self, coldest: fmpq) -> None:
        self.kept, self.left_out = self._ratio.count, self._ratio.tried - self._ratio.count

    def _values(self, beta: float) -> Floats:
        w, entropy, _ = self._interpolation.at(beta)
        if self.kept < FEWEST_KEPT:
            return w[:0]
        # The two extreme energies bring the spread of s(e) into that of χ.
        chosen, hottest = w.argsort()[[0, len(w) // 2, -1]], self._interpolation.series.log_dimension
        values = beta * self._curie * self._ratio.at(w[chosen], entropy[chosen] / hottest)
        return np.array([values.min(), *values[:, 1], values.max()])
