"""`fit`: from a model with symbols, and measured data, to the values of the symbols."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from qpf_exact.errors import InputError, LimitError
from qpf_exact.fitting import summary
from qpf_exact.fitting.data_sets import DataSet, feels_field
from qpf_exact.fitting.extrapolated import LOWEST_FITTED_ORDER, SeriesResponse, SeriesWork
from qpf_exact.fitting.least_squares import Minimum
from qpf_exact.fitting.measurement import FORMS, Measurement
from qpf_exact.fitting.notes import notes_on
from qpf_exact.fitting.parameters import G_FACTOR, THETA
from qpf_exact.fitting.problem import Problem
from qpf_exact.fitting.request import FitRequest
from qpf_exact.fitting.response import Need, Response
from qpf_exact.fitting.results import Fit
from qpf_exact.fitting.search import minima
from qpf_exact.fitting.spectrum import MOST_STATES, SpectrumResponse
from qpf_exact.fitting.uncertainty import statistical_errors
from qpf_exact.model.general import GeneralSpinModel, SpinModel, checked_model
from qpf_exact.model.periodic import as_finite
from qpf_exact.model.syntax.conversion import to_count
from qpf_exact.progress import Progress, silent
from qpf_exact.time_limit import TimeLimit
from qpf_exact.units import KELVINS, chosen_energy_unit, convention_words, in_convention

_HIGHEST_ORDER = 30  # past which the Padé equations keep no digits in floating point
_MOST_SITES_DIAGONALISED = 64


def fit(
    model: SpinModel,
    data: Measurement | Iterable[Measurement],
    vary: str | Iterable[str] | None = None,
    *,
    values: Mapping[str, float] | None = None,
    order: int | None = None,
    temperatures: object = None,
    energy_unit: str | None = None,
    convention: str | None = None,
    starts: int | None = None,
    jobs: int | None = None,
    cache: bool = True,
    max_seconds: float | None = 7200.0,
    progress: Progress = silent,
) -> Fit:
    """Fit a model's symbols, its g factor and the usual corrections to a measured χ, C or M.

    A molecule is diagonalised. For any other model the series is computed once, and extrapolated by Padé
    approximants; points at which these are worse than the data are left out. The result is an estimate.

    Args:
        model: The model, with each coupling to be fitted kept a symbol, as by `J="J"`.
        data: One `Measurement`, or several to fit together.
        vary: The model's symbols, which are the default, and any of "g-factor"; "chi0", a constant in
            emu/mol; "impurity", a Curie constant in emu K/mol; and "theta", a mean field in K.
        values: Starting values, which are seldom needed, and the values of corrections that are not varied.
        order: The order of the series. The default is the highest that takes up to 15 seconds.
        temperatures: The range to fit in K, as (50, 300), "50:300" or "50:".
        energy_unit: That of the couplings: "K", "meV" or "cm-1". The default is the model's own, or K.
        convention: "-J" or "-2J" multiplies each term on two or more sites by −1 or −2.
        starts: The number of starting points of the search.
        jobs: The number of threads for the series; all cores by default.
        cache: Whether the series use and keep results on disk.
        max_seconds: The call raises TimeLimitError once it is clearly going to take longer. None sets no
            limit.
        progress: Is called with the name of a stage and the fraction done, or None where that is unknown.

    Returns:
        The parameters with their errors and correlations, any rival minima, and notes on what to distrust.

    Example:
        >>> from qpf_exact import Measurement, named_model
        >>> chi_t = Measurement([50, 100, 150, 200, 300], [0.113, 0.347, 0.462, 0.526, 0.589], "chiT")
        >>> found = fit(named_model("heisenberg", graph=[(0, 1)], J="J"), chi_t, ["J", "g-factor"])
        >>> round(found.parameters["J"].value), found.parameters["J"].unit
        (155, 'K')
    """
    work = SeriesWork(jobs, cache, TimeLimit(max_seconds, progress))
    if order is not None and to_count(order, "order", LOWEST_FITTED_ORDER) > _HIGHEST_ORDER:
        raise LimitError(
            f"a fit extrapolates in floating point, so its order may be at most {_HIGHEST_ORDER}"
        )
    starts = None if starts is None else to_count(starts, "starts", 1)
    model = in_convention(checked_model(model), convention)
    request = FitRequest(model, data, vary, values, temperatures)
    energy_unit = chosen_energy_unit(energy_unit, model.description.energy_unit)
    kelvins = KELVINS[energy_unit]
    sites = model.site_count or 1

    def solved(in_field: Sequence[bool]) -> tuple[Problem, list[Minimum]]:
        sets = [DataSet(each, in_field=flag) for each, flag in zip(request.data, in_field, strict=True)]
        if any(in_field) and request.has(THETA):
            raise InputError(
                "theta is a correction to χ in zero field, but these data feel their field. Fit the coupling "
                "that it stands for, or say --field 0 to ignore the field"
            )
        response = _response(model, request.symbols, {each.need for each in sets}, order, work)
        problem = Problem(
            response, sets, request.unknowns, request.corrections, request.own_g or 1.0, kelvins
        )
        return problem, minima(problem, starts, work.limit)

    # A field often matters only at cold points, which a series may not reach. It costs orders, so see first.
    in_field = [_surely_feels_field(each, model) for each in request.data]
    problem, found = solved(in_field)
    if found:
        parts = zip(problem.sets, problem.parts, strict=True)
        felt = [feels_field(each.measurement, sites)[found[0].used[part]].any() for each, part in parts]
        if any(now > before for now, before in zip(felt, in_field, strict=True)):
            problem, found = solved([bool(now or before) for now, before in zip(felt, in_field, strict=True)])
    if not found:
        raise LimitError(
            f"the series to order {problem.response.order} reaches too few of these points, whatever the "
            "couplings are. The data may be too cold for it; try a higher --order, or hotter data"
        )
    work.limit("estimating the errors", None)
    amount = "sites" if model.site_count is None else "molecules"
    words = f"couplings in {energy_unit}, {convention_words(convention)}; data for a mole of {amount}"
    return _result(model, request, problem, found, energy_unit, words)


def _surely_feels_field(data: Measurement, model: SpinModel) -> bool:
    felt = feels_field(data, model.site_count or 1)
    may_be_left_out = model.site_count is None and FORMS[data.measured].quantity == "susceptibility"
    return bool(felt.mean() > 0.5 if may_be_left_out else felt.any())


def _response(
    model: SpinModel, symbols: Sequence[str], needs: Collection[Need], order: int | None, work: SeriesWork
) -> Response:
    """Return the spectrum if the model is small enough, and else the series."""
    if not isinstance(model, GeneralSpinModel) and (model.site_count or math.inf) <= _MOST_SITES_DIAGONALISED:
        finite = as_finite(model)
        if math.prod(finite.dims) <= MOST_STATES:
            work.limit("finding the sectors", None)
            if (spectrum := SpectrumResponse(finite, symbols, needs)).is_in_reach:
                return spectrum
    return SeriesResponse(model, symbols, needs, order, work)


def _result(
    model: SpinModel,
    request: FitRequest,
    problem: Problem,
    found: list[Minimum],
    energy_unit: str,
    words: str,
) -> Fit:
    best, *others = found
    errors = statistical_errors(problem, best)
    rivals = summary.rival_minima(problem, best, others, errors)
    parameters = summary.fitted_parameters(problem, best, errors, energy_unit)
    place = {name: list(parameters).index(name) for name in request.names}
    left_out = {each.role for each in request.unknowns} | ({G_FACTOR} if request.own_g is None else set())
    result = Fit(
        model.description._replace(energy_unit=energy_unit),
        words,
        model.site_count is None,
        problem.response.order,
        {name: parameters[name] for name in place},
        {name: value for name, value in request.corrections.items() if name not in left_out},
        {a: {b: float(errors.correlations[place[a], place[b]]) for b in place} for a in place},
        tuple(each._replace(values={name: each.values[name] for name in place}) for each in rivals),
        tuple(summary.fitted_data(problem, best)),
        (),
    )
    return replace(result, notes=tuple(notes_on(result, problem, best)))
