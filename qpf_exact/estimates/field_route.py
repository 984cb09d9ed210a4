"""Whether the estimates of a model in a field can come from the series that is exact in that field."""

import functools
from collections.abc import Sequence
from typing import Any

from qpf_exact.errors import InputError, LimitError, TimeLimitError
from qpf_exact.estimates.field_curve import InField
from qpf_exact.estimates.request import CurveRequest
from qpf_exact.expansions.compute import series
from qpf_exact.expansions.field.floats import FloatSeries
from qpf_exact.expansions.field.moment import field_problem, own_field
from qpf_exact.model.finite import Model
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel
from qpf_exact.time_limit import TimeLimit

_FALLBACK = "The estimates expand in βh too, and so fail sooner in a strong field"


def field_route(
    model: AnyModel, request: CurveRequest, limit: TimeLimit, previous: InField | None
) -> tuple[InField | None, list[str]]:
    """Return the series if H has a field along a moment that it conserves, or a note on why there is none."""
    assert request.order is not None
    moments, *others = site_moments(model).components
    if others or (own := own_field(model)).symbols() or not (own or _has_a_field(model, moments)):
        return None, []
    with working_precision(DEFAULT_PRECISION):
        strength = float(own.enclosure().real)
    try:
        problem = field_problem(model)
        if not own:
            return None, [f"The field in H is not one multiple of the moment on every site. {_FALLBACK}."]
        key = _summed_terms(problem.model), problem.ladders, problem.free_spins
        if previous and previous.key == key:
            return previous._replace(strength=strength), []
        found = series(
            model,
            request.order,
            exact_field=True,
            jobs=request.jobs,
            cache=request.cache,
            max_seconds=None,
            progress=limit,
        )
    except TimeLimitError:
        return None, [f"The series that is exact in the field would pass the time limit. {_FALLBACK}."]
    except LimitError as error:
        reason = str(error).partition(". Expand in")[0].rstrip(".")
        return None, [f"{reason[0].upper()}{reason[1:]}. {_FALLBACK}."]
    floats = FloatSeries(found)
    if floats.symbols:
        raise InputError(f"a curve needs numbers: give a value to {', '.join(floats.symbols)}")
    return InField(floats, strength, key), []


def _summed_terms(model: AnyModel) -> dict[Any, Operator]:
    """Return the operator on each tuple of sites. A field and the term that takes it out cancel here."""
    listed: list[tuple[Any, Operator]]
    if isinstance(model, Model):
        scaled = functools.cache(lambda operator, weight: operator * weight)
        listed = [(sites, scaled(operator, weight)) for sites, operator, weight in model.local_terms]
    else:
        listed = [(tuple(x.offsets_from(0)), x.operator) for x in model.cell_terms]
    summed: dict[Any, Operator] = {}
    for sites, operator in listed:
        summed[sites] = summed[sites] + operator if sites in summed else operator
    return {sites: operator for sites, operator in summed.items() if operator}


def _has_a_field(model: AnyModel, moments: Sequence[Operator]) -> bool:
    """Return whether a one-site term has a part along the moment."""
    pairs = {
        (operator, moments[sites[0] if isinstance(model, Model) else sites[0].basis])
        for sites, operator in _summed_terms(model).items()
        if len(sites) == 1
    }
    return any((term @ moment).mean() != term.mean() * moment.mean() for term, moment in pairs)
