"""Compute a small system both by linked clusters and from its whole Hamiltonian, and compare the two."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from qpf_exact.errors import InputError, LimitError, TimeLimitError
from qpf_exact.linked.request import Estimate, SeriesRequest
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.periodic import AnyModel, LatticeModel

_MOST_SITES = 18
_MOST_REFUSALS = 2


class RouteJob(Protocol):
    """The request, about one model, on one route."""

    def estimate(self, order: int) -> Estimate: ...

    def run(self) -> list[list[Scalar]]: ...


def confirm_routes(
    model: AnyModel, request: SeriesRequest, seconds: float, job_of: Callable[[AnyModel, str], RouteJob]
) -> str:
    """Take up to `seconds` by the clock, and say what was checked. Raise ArithmeticError on a fault."""
    if request.spins:
        return "No torus was checked: a spin that is a symbol or classical has no whole Hamiltonian."
    chosen, refusals = None, 0
    for system in _small_systems(model, request):
        try:
            jobs = [job_of(system, route) for route in ("whole", "linked")]
            totals = itertools.accumulate(job.estimate(request.order).seconds for job in jobs)
            is_quick = all(total <= seconds for total in totals)
        except TimeLimitError:
            raise
        except LimitError:
            is_quick = False
        chosen, refusals = (system, jobs) if is_quick else chosen, refusals + (not is_quick)
        if refusals == _MOST_REFUSALS:
            break
    if chosen is None:
        return f"No torus was checked: none is quick enough by both routes at order {request.order}."
    system, jobs = chosen
    name = "the system itself"
    if isinstance(system, LatticeModel) and system is not model:
        name = f"the torus of {'x'.join(map(str, system.size or ()))} cells ({system.site_count} sites)"
    for whole, linked in zip(*(job.run() for job in jobs), strict=True):
        for order, (one, other) in enumerate(zip(whole, linked, strict=True)):
            if not _may_be_zero(one - other):
                raise ArithmeticError(
                    f"on {name}, clusters and the whole Hamiltonian differ at order {order}"
                )
    return f"On {name}, linked clusters agree with the whole Hamiltonian through order {request.order}."


def _may_be_zero(value: Scalar) -> bool:
    return bool(value.enclosure().contains(0)) if value.is_uncertain() and not value.symbols() else not value


def _small_systems(model: AnyModel, request: SeriesRequest) -> Iterator[AnyModel]:
    """Yield the most compact torus of each number of cells, and then a finite model itself."""
    if isinstance(model, LatticeModel) and not request.observables:
        cell = len(model.cell_dims)
        most_cells = min(_MOST_SITES, (model.site_count or math.inf) - 1) // cell
        shapes = itertools.combinations_with_replacement(range(1, 1 + int(most_cells)), model.dimension)
        compact = [each for each in shapes if math.prod(each) <= most_cells and each[-1] <= each[0] + 1]
        for size in sorted(compact, key=math.prod) if len(request.moment) in (0, cell) else ():
            with suppress(InputError):  # a term would join a site to itself
                yield replace(model, size=size, periodic=(True,) * model.dimension)
    if model.site_count is not None and model.site_count <= 2 * _MOST_SITES:
        yield model
