"""`thermo`: any quantity against temperature, certified where a bound reaches and else estimated."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from flint import fmpq

from qpf_exact.estimates.band import energy_scales
from qpf_exact.estimates.extrapolation import Spread
from qpf_exact.estimates.pade_curve import PadeCurve, held_to
from qpf_exact.estimates.peaks import estimated_peak, solved_peak
from qpf_exact.estimates.request import CurveRequest, moment_of
from qpf_exact.estimates.results import Curve, Curves, Point
from qpf_exact.estimates.sources import Sources
from qpf_exact.estimates.temperatures import DEFAULT_POINTS, checked_points, read_temperatures
from qpf_exact.expansions.coefficients import Rational
from qpf_exact.expansions.value import Series
from qpf_exact.model.general import SpinModel, spins_of
from qpf_exact.model.stand_ins import states_of
from qpf_exact.progress import Progress, silent
from qpf_exact.time_limit import TimeLimit

_WITH_A_PEAK = ("specific-heat", "susceptibility", "structure-factor")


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
            expectation, correlation and structure-factor. The default is the first four.
        operator: That of an expectation, correlation or structure factor, as `series` takes it.
        wave_vector: That of a structure factor, in reciprocal lattice units.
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
    request = CurveRequest(order, quantities, operator, wave_vector, jobs, cache)
    sources = Sources(model, list(series), request, TimeLimit(max_seconds, progress))
    return Thermodynamics(sources, given, points).curves()


class Thermodynamics:
    """The approximants and the band of some curves, which can then be read at any temperature in range.

    Attributes:
        temperatures: Those given, or else a range that suits the series or the spectrum.
    """

    def __init__(self, sources: Sources, temperatures: list[fmpq] | None, points: int) -> None:
        self._sources, self._log_dimension = sources, _log_dimension(sources.model)
        self._estimates = {
            name: PadeCurve(name, series, self._log_dimension)
            for name in sources.names
            if (series := sources.series_of(name)) is not None
        }
        self.temperatures = temperatures or self._natural_range(points)
        self._approximants = {}
        for k, (name, curve) in enumerate(self._estimates.items()):
            sources.limit("finding Padé approximants", k / len(self._estimates))
            self._approximants[name] = curve.extrapolated(self.temperatures[0])

    def curves(self, temperatures: Sequence[fmpq] | None = None, *, with_peaks: bool = True) -> Curves:
        """Return the curves at the temperatures, or at others within their range."""
        temperatures, sources = temperatures or self.temperatures, self._sources
        sources.band.expect(temperatures)
        for k, temperature in enumerate(temperatures):
            sources.limit("certifying each temperature", k / len(temperatures))
            sources.band.at(temperature)
        curves = {name: self._curve(name, temperatures, with_peaks) for name in sources.names}
        per_site = any(each.per_site for each in sources.series.values())
        per_site = per_site if sources.model is None else sources.model.site_count is None
        return Curves(sources.description, per_site, curves, sources.band.names, sources.caveat)

    def _curve(self, name: str, temperatures: Sequence[fmpq], with_peak: bool) -> Curve:
        sources, approximants = self._sources, self._approximants.get(name)
        series, is_relative = sources.series_of(name), name == "entropy" and self._log_dimension is None
        meaning = sources.meaning(name)
        return Curve(
            "entropy less log dim" if is_relative else name.replace("-", " "),
            None if series is None else series.order,
            tuple(self._point(name, temperature) for temperature in temperatures),
            self._peak(name) if with_peak and name in _WITH_A_PEAK else None,
            len(approximants.kept) if approximants else 0,
            approximants.left_out if approximants else 0,
            name in sources.solved,
            moment_of(name, meaning, sources.description),
            meaning,
        )

    def _point(self, name: str, temperature: fmpq) -> Point:
        self._sources.limit("certifying each temperature", None)
        enclosure = self._sources.band.at(temperature).get(name)
        return Point(
            Rational.of(temperature), enclosure, held_to(self._estimate(name, temperature), enclosure)
        )

    def _estimate(self, name: str, temperature: fmpq) -> Spread | None:
        curve = self._estimates.get(name)
        return curve.at(self._approximants[name], temperature) if curve else None

    def _peak(self, name: str) -> Point | None:
        grid = self.temperatures
        if name not in self._sources.solved:
            best = estimated_peak(lambda t: self._estimate(name, t), grid[0], grid[-1])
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
        low, high = (float(f"{end:.1g}") for end in ends)
        return read_temperatures(f"{low}:{high}", points)


def _log_dimension(model: SpinModel | None) -> float | None:
    """Return the entropy at infinite temperature, unless there is no model or a spin is classical."""
    states = [None] if model is None else list(map(states_of, spins_of(model)))
    if model is None or None in states:
        return None
    return math.fsum(math.log(count or 1) for count in states) * (model.site_count or 1) / len(states)
