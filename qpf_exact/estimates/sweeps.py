"""`sweep`: quantities against a parameter of the model, such as the magnetisation against the field."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from flint import fmpq

from qpf_exact.errors import InputError
from qpf_exact.estimates.curves import Thermodynamics
from qpf_exact.estimates.laboratory import Laboratory
from qpf_exact.estimates.request import CurveRequest, read_law
from qpf_exact.estimates.results import Curves, Sweep
from qpf_exact.estimates.sources import Sources
from qpf_exact.estimates.temperatures import DEFAULT_POINTS, checked_points, read_temperatures, read_values
from qpf_exact.expansions.coefficients import Rational
from qpf_exact.model.general import SpinModel, checked_model
from qpf_exact.progress import Progress, silent
from qpf_exact.time_limit import TimeLimit
from qpf_exact.units import in_convention

FIELD = "field"

_VALUES_FOR_A_PACE = 2  # after the first, which may do work for all


def sweep(
    model: Callable[..., SpinModel] | SpinModel,
    parameter: str,
    values: object,
    order: int | None = None,
    *,
    temperatures: object,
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
) -> Sweep:
    """Return what `thermo` gives at each value of one parameter.

    Args:
        model: A function that takes the parameter by its name, as a Fraction, and returns the model. To
            sweep the field in tesla, give the model itself.
        parameter: The parameter's name, or "field".
        values: A list of rational numbers, or equal steps: "0:4" has 41 values, and "0:4:9" has 9.
        order: The highest power of β in the series. A small system needs none.
        temperatures: A list, or a range such as "0.5:10".
        points: The number of temperatures in a range.
        quantities: As for `thermo`.
        operator: As for `thermo`.
        wave_vector: As for `thermo`.
        method: As for `thermo`.
        ground_energy: As for `thermo`.
        exponent: As for `thermo`.
        gapped: As for `thermo`.
        estimates_only: As for `thermo`.
        energy_unit: As for `thermo`.
        convention: As for `thermo`.
        field: As for `thermo`.
        unit: As for `thermo`.
        jobs: As for `thermo`.
        cache: As for `thermo`.
        max_seconds: The limit for all the values together.
        progress: As for `thermo`.

    Returns:
        The curves at each value.

    Example:
        >>> from functools import partial
        >>> from qpf_exact import named_model
        >>> dimer = partial(named_model, "heisenberg", graph=[(0, 1)])
        >>> found = sweep(dimer, "h", "1/2:3/2:3", temperatures=["0.01"], quantities=["magnetisation"])
        >>> [f"{float(each['magnetisation'].points[0].certified):.3g}" for each in found.results.values()]
        ['1.93e-22', '0.5', '1']
    """
    is_field = parameter == FIELD and isinstance(model, SpinModel)
    if not (is_field or callable(model)) or not isinstance(parameter, str):
        raise InputError("sweep takes a function that returns the model, and the name of its parameter")
    swept, given = read_values(values, parameter), read_temperatures(temperatures, points)
    law = read_law(method, ground_energy, exponent, gapped)
    request = CurveRequest(order, quantities, operator, wave_vector, jobs, cache, law, estimates_only)
    laboratory, limit = Laboratory(energy_unit, convention, field, unit), TimeLimit(max_seconds, progress)
    model_at = (lambda value: model(**{parameter: value})) if callable(model) else model
    return swept_curves(model_at, parameter, swept, given, request, laboratory, limit)


def swept_curves(
    model: Callable[[Fraction], SpinModel] | SpinModel,
    parameter: str,
    swept: list[fmpq],
    temperatures: list[fmpq],
    request: CurveRequest,
    laboratory: Laboratory,
    limit: TimeLimit,
) -> Sweep:
    """Return the sweep for arguments that have been read. Of a fixed model, the field is swept."""
    if not callable(model) and laboratory.field is not None:
        raise InputError("the field is both set and swept")
    checked_points(len(swept) * len(temperatures), 1)
    if request.law and request.law.ground_energy is not None and len(swept) > 1:
        raise InputError(
            f"the ground-state energy changes with {parameter}: leave it out, to have it searched for"
        )
    previous, first_seconds = None, 0.0
    results: dict[Fraction, Curves] = {}
    for done, value in enumerate(map(Rational.of, swept)):
        limit(f"sweeping {parameter}", done / len(swept))
        if done == 1:
            first_seconds = limit.elapsed
        elif done > _VALUES_FOR_A_PACE:
            pace = (limit.elapsed - first_seconds) / (done - 1)
            limit.require(pace * (len(swept) - done), f"the other {len(swept) - done} values of {parameter}")
        setting = laboratory if callable(model) else replace(laboratory, field=value)
        prepared = setting.prepared(checked_model(model(value) if callable(model) else model))
        previous = Sources(prepared, [], request, limit, previous)
        results[value] = Thermodynamics(previous, temperatures, DEFAULT_POINTS, setting).curves(
            with_peaks=False
        )
    if callable(model):
        return Sweep(results[max(results, key=abs)].description, parameter, results)
    return Sweep(in_convention(model, laboratory.convention).description, parameter, results, "T")
