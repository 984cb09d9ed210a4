"""A lattice's thermal averages from series that are computed once, with the couplings as symbols."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qpf_exact.errors import LimitError
from qpf_exact.expansions.compute import estimate, series
from qpf_exact.expansions.field.floats import FloatSeries
from qpf_exact.expansions.field.moment import field_problem, own_field
from qpf_exact.fitting.monomials import FloatPolynomials, Floats
from qpf_exact.fitting.response import Need, equivalent_moment
from qpf_exact.fitting.resummation import LOWEST_ORDER, Resummed, resum
from qpf_exact.model.finite import Model
from qpf_exact.model.general import GeneralSpinModel, SpinModel
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.numbers.scalars import ONE, Scalar
from qpf_exact.time_limit import TimeLimit

LOWEST_FITTED_ORDER = LOWEST_ORDER + 2  # C starts at β²
_HIGHEST_CHOSEN = 20
_USUAL_SECONDS, _FORECAST_JOBS = 15.0, 2  # a fixed number of threads, so that every machine chooses alike
_INSTANT = 0.1  # seconds; shorter forecasts say nothing about the growth
_HOPELESS = 4  # an order is not even forecast if the growth so far puts it this far past the budget


class SeriesWork(NamedTuple):
    """How the series are computed, as in `series`."""

    jobs: int | None
    cache: bool
    limit: TimeLimit


class SeriesResponse:
    """The `Response` of any model, from Padé approximants."""

    order: int | None

    def __init__(
        self,
        model: SpinModel,
        names: Sequence[str],
        needs: Collection[Need],
        order: int | None,
        work: SeriesWork,
    ) -> None:
        """Compute the series. Without an order, take the highest that is forecast at up to 15 seconds."""
        self._names, self.is_costly = names, any(each.in_field for each in needs)
        plain = sorted({each.quantity for each in needs if not each.in_field})
        requests: list[tuple[SpinModel, dict[str, Any]]] = [(model, {"quantity": name}) for name in plain]
        if self.is_costly:
            weight, aligned = _with_one_direction(model)
            self._field_terms = FloatPolynomials([weight, own_field(aligned)], names)
            requests.append((aligned, {"exact_field": True}))
        self.order = order or _order_in_reach(requests, work.limit)
        options: dict[str, Any] = {
            "jobs": work.jobs,
            "cache": work.cache,
            "max_seconds": None,
            "progress": work.limit,
        }
        found = [series(each, self.order, **request, **options) for each, request in requests]
        self._plain = {
            name: FloatPolynomials(each._values, names) for name, each in zip(plain, found, strict=False)
        }
        self._in_field = FloatSeries(found[-1]) if self.is_costly else None
        self._curie = FloatPolynomials(series(model, 0, quantity="susceptibility")._values, names)

    def at(
        self, need: Need, symbols: Floats, temperatures: Floats, fields: Floats, fewer: int = 0
    ) -> Resummed:
        betas, kept = 1 / temperatures, slice(None, -fewer or None)
        if need.in_field:
            assert self._in_field is not None
            weight, own = self._field_terms.at(symbols)
            values, factor = dict(zip(self._names, symbols, strict=True)), math.sqrt(weight)
            rows = self._in_field.coefficients(need.quantity, betas * (factor * fields + own), values)[
                :, kept
            ]
            if need.quantity == "magnetisation":
                return _scaled(resum(rows, betas), factor)
            return _resum_heat(rows, betas)
        row = self._plain[need.quantity].at(symbols)[None, kept]
        if need.quantity == "susceptibility":
            return _scaled(resum(row, betas), betas)
        return _scaled(resum(row[:, 2:], betas), betas**2)

    def curie_constant(self, symbols: Floats) -> float:
        return float(self._curie.at(symbols)[0])


def _scaled(found: Resummed, factor: Floats | float) -> Resummed:
    return Resummed(found.values * factor, found.doubts * factor)


def _resum_heat(rows: Floats, betas: Floats) -> Resummed:
    """Resum 1 + C, since the first coefficient of C vanishes in a weak field and in a strong one."""
    found = resum(rows + np.eye(1, rows.shape[1]), betas)
    return found._replace(values=found.values - 1)


def _with_one_direction(model: SpinModel) -> tuple[Scalar, SpinModel]:
    """Return w and a model whose moment, times √w, stands for that of every grain of a powder."""
    if isinstance(model, GeneralSpinModel):
        raise _no_field_series("a classical or very large spin")
    weight, moments = ONE, site_moments(model)
    if len(moments.components) > 1:
        if (single := equivalent_moment(model)) is None:
            raise _no_field_series("a powder of an anisotropic magnet")
        weight, aligned = single[0], moments._replace(components=(single[1],))
        if isinstance(model, Model):
            model = Model.from_checked(model.dims, model.local_terms, model.description, aligned)
        else:
            model = replace(model, site_moments=aligned)
    try:
        field_problem(model)
    except LimitError as error:
        raise _no_field_series(
            f"this model: {str(error).partition('. Expand')[0].partition(', so ')[0]}"
        ) from None
    return weight, model


def _no_field_series(cause: str) -> LimitError:
    return LimitError(
        f"these data need a series that is exact in the field, and there is none for {cause}. Fit χ or C in "
        "a weak field, which --field 0 ignores, or a cluster that is small enough to diagonalise"
    )


def _order_in_reach(requests: Sequence[tuple[SpinModel, dict[str, Any]]], limit: TimeLimit) -> int:
    budget = min(_USUAL_SECONDS, limit.max_seconds / 4)
    order, seconds, growth = LOWEST_FITTED_ORDER, math.inf, 1.0
    while order < _HIGHEST_CHOSEN and not math.inf > seconds * growth > _HOPELESS * budget:
        limit("choosing the order", None)
        forecast = sum(
            estimate(each, order + 1, **request, jobs=_FORECAST_JOBS).seconds for each, request in requests
        )
        if forecast > budget:
            break
        forecast = max(forecast, _INSTANT)
        order, seconds, growth = order + 1, forecast, forecast / seconds
    return order
