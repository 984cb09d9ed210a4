"""`thermo`: any quantity against temperature, certified where a bound reaches and else estimated."""

from collections.abc import Iterable, Sequence
from typing import Any

from flint import fmpq

from qpf_exact.estimates.band import energy_scales
from qpf_exact.estimates.extrapolation import Spread
from qpf_exact.estimates.laboratory import Laboratory
from qpf_exact.estimates.methods import estimators
from qpf_exact.estimates.peaks import estimated_peak, solved_peak
from qpf_exact.estimates.request import CurveRequest, moment_of, read_law
from qpf_exact.estimates.results import Curve, Curves, Point
from qpf_exact.estimates.sources import Sources
from qpf_exact.estimates.temperatures import DEFAULT_POINTS, checked_points, read_temperatures
from qpf_exact.expansions.coefficients import Rational
from qpf_exact.expansions.value import Series
from qpf_exact.model.general import SpinModel
from qpf_exact.progress import Progress, silent
from qpf_exact.time_limit import TimeLimit

_WITH_A_PEAK = ("specific-heat", "susceptibility", "structure-factor")
_RELATIVE = {
    "entropy": "entropy less log dim",
    "log-z": "log Z less log dim",
    "free-energy": "free energy plus T log dim",
}


def thermo(
    model: SpinModel | None = None,
    order: int | None = None,
    *,
    series: Iterable[Series] = (),
    temperatures: object = None,
    points: int = DEFAULT_POINTS,
    quantities: Sequence[str] | None = None,
    operator: Any = None,
    wave_vector: Any = None,
    method: str = "pade",
    ground_energy: object = None,
    exponent: object = None,
    gapped: bool = False,
    estimates_only: bool = False,
    energy_unit: str | None = None,
    convention: str | None = None,
    field: object = None,
    unit: str | None = None,
    jobs: int | None = None,
    cache: bool = True,
    max_seconds: float | None = 7200.0,
    progress: Progress = silent,
) -> Curves:
    """Return curves against T = 1/β: certified where a bound reaches, and estimated by Padé approximants.

    A small system is diagonalised, which certifies its curves at every temperature and needs no order.

    Args:
        model: The model. Without one, stored series give estimates only.
        order: The highest power of β in the series that are computed.
        series: Stored series to use in place of computing them. That of log-z serves the energy, the
            entropy and the specific heat.
        temperatures: A list, or a range such as "0.5:10". By default the range suits the model.
        points: The number of temperatures in a range.
        quantities: Any of energy, entropy, specific-heat, susceptibility (χ, not Tχ), magnetisation,
            expectation, correlation, structure-factor, log-z, free-energy, chiT, 1/chi and mu-eff. The
            default is the first four.
        operator: That of an expectation, correlation or structure factor, as `series` takes it.
        wave_vector: That of a structure factor, in reciprocal lattice units.
        method: "pade", or "entropy" for the entropy method, which needs `exponent` or `gapped`.
        ground_energy: That of the entropy method, per site on an infinite lattice. By default it is searched
            for.
        exponent: The power of T with which the specific heat vanishes.
        gapped: Whether the specific heat vanishes exponentially instead.
        estimates_only: Whether to skip the certified band, which can cost more than the estimates.
        energy_unit: That of the couplings: "K", "meV" or "cm-1". With this, `field` or `unit`, temperatures
            are in K and results are for a mole. The default is then the model's own unit, or K.
        convention: "-J" or "-2J" multiplies each term on two or more sites by −1 or −2.
        field: A field along the model's moment, in tesla.
        unit: "cgs", the default, or "SI", for the susceptibility.
        jobs: The number of threads for the series; all cores by default.
        cache: Whether the series use and keep results on disk.
        max_seconds: The call raises TimeLimitError once it is clearly going to take longer. None sets no
            limit.
        progress: Is called with the name of a stage and the fraction done, or None where that is unknown.

    Returns:
        The curves: per site on an infinite lattice, and else totals.

    Example:
        >>> from qpf_exact import named_model
        >>> chain = named_model("ising", lattice="chain")
        >>> found = thermo(chain, 12, temperatures=[20], quantities=["energy"])
        >>> (point,) = found["energy"].points
        >>> point.certified.str(6, radius=False), round(point.estimate.median, 7)  # −tanh(1/20)
        ('-0.0499584', -0.0499584)
    """
    given = None if temperatures is None else read_temperatures(temperatures, points)
    checked_points(points)
    law = read_law(method, ground_energy, exponent, gapped)
    request = CurveRequest(order, quantities, operator, wave_vector, jobs, cache, law, estimates_only)
    laboratory = Laboratory(energy_unit, convention, field, unit)
    sources = Sources(laboratory.prepared(model), list(series), request, TimeLimit(max_seconds, progress))
    return Thermodynamics(sources, given, points, laboratory).curves()


class Thermodynamics:
    """The approximants and the band of some curves, which can then be read at any temperature in range.

    Attributes:
        temperatures: Those given, or else a range that suits the series or the spectrum. They are in K if
            the laboratory's units are used.
    """

    def __init__(
        self, sources: Sources, temperatures: list[fmpq] | None, points: int, laboratory: Laboratory
    ) -> None:
        self._laboratory, self._kelvins = laboratory, laboratory.kelvins(sources.model)
        self._sources, self._estimates = sources, estimators(sources)
        self.temperatures = temperatures or self._natural_range(points)
        for k, estimator in enumerate(self._estimates.values()):
            sources.limit("finding Padé approximants", k / len(self._estimates))
            estimator.prepare(self.temperatures[0] / self._kelvins)

    def curves(self, temperatures: Sequence[fmpq] | None = None, *, with_peaks: bool = True) -> Curves:
        """Return the curves at the temperatures, or at others within their range."""
        temperatures = [each / self._kelvins for each in temperatures or self.temperatures]
        sources = self._sources
        sources.band.expect(temperatures)
        for k, temperature in enumerate(temperatures):
            sources.limit("certifying each temperature", k / len(temperatures))
            sources.band.at(temperature)
        curves = {name: self._curve(name, temperatures, with_peaks) for name in sources.names}
        per_site = any(each.per_site for each in sources.series.values())
        per_site = per_site if sources.model is None else sources.model.site_count is None
        notes = (*sources.notes, *self._assumptions())
        found = Curves(
            sources.description,
            per_site,
            curves,
            sources.band.names,
            sources.caveat,
            notes,
            sources.request.estimates_only,
        )
        return self._laboratory.shown(found, sources.model, sources.request.quantities)

    def _assumptions(self) -> list[str]:
        law = self._sources.request.law
        grounds = [each.ground_energy for each in self._estimates.values() if each.ground_energy is not None]
        if not (law and grounds):
            return []
        form = "a gap" if law.exponent is None else f"C ∝ T^{law.exponent:g} at low T"
        origin = "where the most approximants coincide" if law.ground_energy is None else "as given"
        return [f"The entropy method assumes {form}, and the ground-state energy {grounds[0]:.6g}, {origin}."]

    def _curve(self, name: str, temperatures: Sequence[fmpq], with_peak: bool) -> Curve:
        sources, estimator, meaning = self._sources, self._estimates.get(name), self._sources.meaning(name)
        series = sources.series_of(name) or (sources.field.series if sources.field and estimator else None)
        relative = _RELATIVE.get(name) if sources.log_dimension is None else None
        return Curve(
            relative or ("log Z" if name == "log-z" else name.replace("-", " ")),
            None if series is None else series.order,
            tuple(self._point(name, temperature) for temperature in temperatures),
            self._peak(name) if with_peak and name in _WITH_A_PEAK else None,
            estimator.kept if estimator else 0,
            estimator.left_out if estimator else 0,
            name in sources.solved,
            moment_of(name, meaning, sources.description),
            meaning,
            estimator.method if estimator else None,
            estimator.ground_energy if estimator else None,
        )

    def _point(self, name: str, temperature: fmpq) -> Point:
        self._sources.limit("certifying each temperature", None)
        enclosure, estimator = self._sources.band.at(temperature).get(name), self._estimates.get(name)
        estimate = estimator.at(temperature, enclosure) if estimator else None
        return Point(Rational.of(temperature), enclosure, estimate)

    def _peak(self, name: str) -> Point | None:
        grid = [each / self._kelvins for each in self.temperatures]
        if name not in self._sources.solved:
            estimator = self._estimates[name]
            best = estimated_peak(estimator.at, grid[0], grid[-1], estimator.peak_steps)
            return point if best and (point := self._point(name, best)).estimate else None
        best = solved_peak(lambda t: self._point(name, t).enclosure, grid)
        if best is None:
            return None
        point = self._point(name, best)
        height = float(point.certified or 0)
        return point._replace(estimate=Spread(height, height, height))

    def _natural_range(self, points: int) -> list[fmpq]:
        """Return a range from past the radius of convergence, or from below the gap, to where all is flat."""
        sources = self._sources
        if self._estimates or sources.system is None:
            scale = max(curve.scale for curve in self._estimates.values()) or 1.0
            certified = 4 / float(sources.band.radius) if sources.band.radius else 0
            ends = scale * 0.7, max(20 * scale, certified)
        else:
            gap, per_site = energy_scales(sources.system)
            ends = max(gap / 10, per_site / 1000), 20 * per_site
        low, high = (float(f"{end * float(self._kelvins):.1g}") for end in ends)
        return read_temperatures(f"{low}:{high}", points)
