"""From the minima to the parameters with their errors, and the curves beside the data."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qpf_exact.fitting.data_sets import DataSet
from qpf_exact.fitting.least_squares import Minimum
from qpf_exact.fitting.measurement import Measurement
from qpf_exact.fitting.parameters import CHI0, IMPURITY, THETA
from qpf_exact.fitting.problem import Problem
from qpf_exact.fitting.results import FittedData, FittedParameter, RivalMinimum
from qpf_exact.fitting.search import excess, is_twin
from qpf_exact.fitting.uncertainty import Errors, order_shifts, range_shifts

_UNITS = {CHI0: "emu/mol", IMPURITY: "emu K/mol", THETA: "K"}
_LISTED_EXCESS = 25.0  # a rival is listed up to five standard deviations
_APART = 0.05  # of a parameter's scale, between minima that are listed
_LOOSE = 0.5  # of a parameter's scale; a larger error leaves it open
_SMOOTH_POINTS = 120


def rival_minima(
    problem: Problem, best: Minimum, others: Sequence[Minimum], errors: Errors
) -> list[RivalMinimum]:
    """Return the other minima that fit nearly as well, without those that lie in the best one's valley."""
    names, found = [each.name for each in problem.unknowns], []
    known, apart = [best.x], np.maximum(errors.sizes, _APART * problem.scales(best.x))
    for other in sorted(others, key=lambda each: excess(problem, best, each)):
        is_apart = all(np.any((np.abs(other.x - x) > apart) & errors.is_bounded) for x in known)
        if is_apart and (rise := excess(problem, best, other)) < _LISTED_EXCESS:
            known.append(other.x)
            values = dict(zip(names, other.x.tolist(), strict=True))
            found.append(RivalMinimum(values, rise, is_twin(problem, best, other)))
    return found


def fitted_parameters(
    problem: Problem, best: Minimum, errors: Errors, energy_unit: str
) -> dict[str, FittedParameter]:
    """Return each parameter with its errors."""
    by_order, by_range = order_shifts(problem, best), range_shifts(problem, best)
    found = {}
    for k, (name, role, *_) in enumerate(problem.unknowns):
        value, statistical = float(best.x[k]), float(errors.sizes[k])
        order_shift, range_shift = (None if each is None else float(each[k]) for each in (by_order, by_range))
        error = math.hypot(statistical, order_shift or 0)
        is_determined = bool(errors.is_bounded[k] and statistical < _LOOSE * problem.scales(best.x)[k])
        unit = energy_unit if role == "energy" else _UNITS.get(role, "")
        found[name] = FittedParameter(
            value, error, statistical, order_shift, range_shift, is_determined, unit
        )
    return found


def fitted_data(problem: Problem, best: Minimum) -> list[FittedData]:
    """Return each data set beside the curve."""
    found = []
    for data, part, noise in zip(problem.sets, problem.parts, best.noises, strict=True):
        (values, doubts), used = problem.curve_of(data, best.x), best.used[part]
        with np.errstate(all="ignore"):
            fitted = data.form.from_quantity(values, data.measurement.temperatures)
        fitted = np.where(
            (used | (doubts < problem.heights[part] / 10)) & np.isfinite(fitted), fitted, np.nan
        )
        measured = data.measurement.values[used]
        misfit = np.linalg.norm(measured - fitted[used]) / (np.linalg.norm(measured) or 1)
        smooth = [
            _smooth(problem, best, data, each[used[each]]) for each in data.sweeps if used[each].sum() > 1
        ]
        sizes = noise.sizes / data.unit_steps
        found.append(
            FittedData(data.measurement, used, fitted, sizes, noise.kind, float(misfit), tuple(smooth))
        )
    return found


def _smooth(problem: Problem, best: Minimum, data: DataSet, points: np.ndarray) -> Measurement:
    """Return the curve between some points of one sweep."""
    temperatures, fields = data.measurement.temperatures[points], data.measurement.fields[points]
    if data.is_field_swept:
        temperatures, fields = (
            np.median(temperatures),
            np.linspace(fields.min(), fields.max(), _SMOOTH_POINTS),
        )
    else:
        temperatures, fields = (
            np.geomspace(temperatures.min(), temperatures.max(), _SMOOTH_POINTS),
            np.median(fields),
        )
    blank = Measurement(temperatures, np.ones(_SMOOTH_POINTS), data.measurement.measured, fields=fields)
    grid = DataSet(blank, in_field=data.need.in_field)
    with np.errstate(all="ignore"):
        values = grid.form.from_quantity(problem.curve_of(grid, best.x).values, grid.measurement.temperatures)
    values = np.nan_to_num(values)
    return replace(
        grid.measurement,
        values=np.maximum(values, 1e-300) if blank.measured in ("1/chi", "mu-eff") else values,
    )
