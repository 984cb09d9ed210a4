"""`correlator`: from a model to the dynamical correlator of all its pairs of sites."""

from typing import Any

import numpy as np

from qpf_exact.expansions import routes
from qpf_exact.expansions.compute import checked_order, checked_settings, is_irrational, symbols_of
from qpf_exact.expansions.dynamics.plan import SiteProbes, site_probes
from qpf_exact.expansions.dynamics.value import Correlator, SiteLayout, checked_vectors
from qpf_exact.expansions.observables import read_operators
from qpf_exact.expansions.quantity_plan import Step
from qpf_exact.linked.request import Estimate, Moments, Settings, SitePair
from qpf_exact.model.general import SpinModel, stand_in_of
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION
from qpf_exact.model.numbers.scalars import ZERO
from qpf_exact.model.periodic import AnyModel, LatticeModel
from qpf_exact.progress import Progress, silent


def correlator(
    model: SpinModel,
    order: int,
    *,
    operator: Any = None,
    vectors: Any = None,
    jobs: int | None = None,
    executor: Any = None,
    cache: bool = True,
    precision: int = DEFAULT_PRECISION,
    max_seconds: float | None = 7200.0,
    progress: Progress = silent,
) -> Correlator:
    """Return the exact series of ⟨A(τ) B⟩ − ⟨A⟩⟨B⟩ for all pairs of sites and all frequencies, from one run.

    Args:
        model: A `Model`, `LatticeModel` or `GeneralSpinModel`.
        order: The highest power of β in the Matsubara correlator.
        operator: A one-site operator such as "Sx[0]", which stands on every site, or a list of two for A and
            B. By default both are the model's moment.
        vectors: The lattice vectors in space, which shape the pictures of the Brillouin zone and change no
            series. By default they are those that spread the model's bonds evenly over the directions.
        jobs: The number of threads; all cores by default.
        executor: A concurrent.futures executor or a Dask client, to work in place of the threads.
        cache: Whether to use and keep results on disk, so that a stopped run resumes.
        precision: The bits of a ball coefficient.
        max_seconds: A job that would take longer raises `TimeLimitError`. None sets no limit.
        progress: It is called with the name of a stage and the fraction done, or None where that is unknown.

    Returns:
        The correlator, whose method `series` gives each distance, wave vector and power of the frequency.

    Example:
        >>> from qpf_exact import named_model
        >>> found = correlator(named_model("heisenberg", lattice="square"), 4)
        >>> found.series(wave_vector=["1/2", "1/2"])
        <Series of matsubara to order 4: 1/4, 1/4, 1/6, 1/12, 39/1280>
    """
    order = checked_order(model, order, "linked")
    settings = checked_settings("linked", True, jobs, precision, max_seconds, progress)
    plain, layout = stand_in_of(model), _layout(stand_in_of(model), vectors)
    probes, plan = _planned(model, order, operator, settings._replace(executor=executor, cache=cache))
    table: dict[SitePair, Moments] = {}
    for (factor, _), answer in zip(probes.requests, plan.answers(), strict=True):
        for pair, moments in answer.items():
            known = table.get(pair) or [[ZERO] * len(series) for series in moments]
            rows = (zip(*both, strict=True) for both in zip(moments, known, strict=True))
            table[pair] = [[value * factor + before for value, before in row] for row in rows]
    table = {pair: moments for pair, moments in sorted(table.items()) if any(map(any, moments))}
    facts = model.description._replace(site_names=()), symbols_of(model, probes.operators)
    return Correlator(
        order,
        probes.text,
        *facts,
        table,
        layout,
        probes.is_diagonal,
        is_irrational(plain.operators()),
        int(precision),
    )


def correlator_cost(
    model: SpinModel, order: int, operator: Any, jobs: int | None, progress: Progress
) -> Estimate:
    """Forecast what `correlator` would need."""
    order = checked_order(model, order, "linked")
    settings = checked_settings("linked", True, jobs, DEFAULT_PRECISION, None, progress)
    return _planned(model, order, operator, settings)[1].estimate(order)


def _planned(
    model: SpinModel, order: int, operator: Any, settings: Settings
) -> tuple[SiteProbes, routes.Plan]:
    probes = site_probes(model, read_operators(model, operator), order)
    steps = [Step(stand_in_of(model), request, list) for _, request in probes.requests]
    return probes, routes.Plan(steps, order, settings)


def _layout(model: AnyModel, vectors: Any) -> SiteLayout:
    names = model.description.site_names
    if not isinstance(model, LatticeModel):
        return SiteLayout(((),) * model.site_count, (), (), (), names)
    rows = checked_vectors(_even_vectors(model) if vectors is None else vectors, model.dimension)
    periodic = model.periodic if model.size is not None else ()
    return SiteLayout(model.positions, model.size, periodic, rows, names)


def _even_vectors(model: LatticeModel) -> Any:
    """Return vectors in which the bonds have no preferred direction, so that they show every symmetry."""
    places = [
        [np.add(cell, list(map(float, model.positions[k]))) for k, cell in t.sites] for t in model.cell_terms
    ]
    steps = np.array([each - sites[0] for sites in places for each in sites]).reshape(-1, model.dimension)
    if not len(steps) or np.linalg.matrix_rank(steps) < model.dimension:
        return np.eye(model.dimension)
    metric = np.linalg.inv(steps.T @ steps)
    return np.linalg.cholesky(metric / metric[0, 0])
