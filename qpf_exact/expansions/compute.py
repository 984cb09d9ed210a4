"""`series`: from a model and a quantity to a Series."""

from collections.abc import Sequence
from typing import Any

from qpf_exact.errors import InputError, LimitError
from qpf_exact.expansions import observables, routes, thermodynamics
from qpf_exact.expansions.dynamics import transforms
from qpf_exact.expansions.dynamics.plan import dynamic_plan
from qpf_exact.expansions.field.plan import field_plan
from qpf_exact.expansions.quantity_plan import QuantityPlan, request_spins
from qpf_exact.expansions.structure_factor import structure_factor
from qpf_exact.expansions.value import Series, has_irrational_factor
from qpf_exact.linked.request import Estimate, Settings
from qpf_exact.model.gauge import rationalising_gauge
from qpf_exact.model.general import SpinModel, checked_model, spins_of, stand_in_of, with_matrices
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.syntax.conversion import to_count
from qpf_exact.model.syntax.messages import unknown
from qpf_exact.progress import Progress, silent
from qpf_exact.time_limit import TimeLimit

QUANTITIES = (
    *thermodynamics.QUANTITIES,
    "expectation",
    "correlation",
    "structure-factor",
    *transforms.QUANTITIES,
)
HIGHEST_ORDER = 2000
_HIGHEST_PRECISION = 100_000
_GUARD_BITS = 64


def series(
    model: SpinModel,
    order: int,
    *,
    quantity: str = "log-z",
    operator: Any = None,
    wave_vector: Any = None,
    frequency_power: Any = None,
    exact_field: bool = False,
    route: str = "auto",
    prune: bool = True,
    check: bool = False,
    jobs: int | None = None,
    executor: Any = None,
    cache: bool = True,
    precision: int = DEFAULT_PRECISION,
    max_seconds: float | None = 7200.0,
    progress: Progress = silent,
) -> Series:
    """Return the series of a quantity through β^order.

    Args:
        model: A `Model`, `LatticeModel` or `GeneralSpinModel`.
        order: The highest power of β.
        quantity: "log-z", which is log(Z/dim); "energy", "entropy" or "specific-heat"; "magnetisation",
            "susceptibility" or "structure-factor", which use the model's moment; "expectation" or
            "correlation"; "matsubara" or "frequency-moment", of two operators or at a wave vector.
        operator: For an expectation, an expression such as "Sz[0]*Sz[1]" or a pair (sites, matrix). For a
            correlation, a list of two. For a structure factor, a one-site operator in place of the moment.
        wave_vector: For a structure factor or a dynamical quantity, q in units of the reciprocal lattice
            vectors.
        frequency_power: For "matsubara", L: 0 gives T·G(iν_m) at m = 0, which at a wave vector is Tχ(q), and
            1/2, 1, 3/2, … give the coefficient of (2πm)^(−2L). For "frequency-moment", the power of ω.
        exact_field: Whether to add a field −hM along the model's moment, and expand in β at fixed βh. The
            moment must commute with H. At spin 1/2 the coefficients are polynomials in t = tanh(βh/2), and
            log Z leaves out log cosh(βh/2) for each site. The series' `meaning` defines every symbol.
        route: "linked" (clusters), "paper", or "whole" (Hamiltonian). "auto" is linked unless whole is
            quicker.
        prune: Whether the linked route skips the clusters whose weight is provably zero.
        check: Whether to confirm the counts of the clusters, a sample of their weights, and the series of a
            small torus, by independent means. A fault raises `CheckError`. The series' `checks` say what was
            confirmed.
        jobs: The number of threads; all cores by default.
        executor: A concurrent.futures executor or a Dask client, to work in place of the threads.
        cache: Whether to use and keep results on disk, so that a stopped run resumes. Quick jobs never do.
        precision: The bits of a ball coefficient.
        max_seconds: A job that would take longer raises `TimeLimitError`. None sets no limit.
        progress: It is called with the name of a stage and the fraction done, or None where that is unknown.

    Returns:
        The series: per site on an infinite lattice, and otherwise the total.

    Example:
        >>> from qpf_exact import named_model
        >>> square = named_model("heisenberg", lattice="square")
        >>> series(square, 4, quantity="susceptibility")
        <Series of susceptibility to order 4: 1/4, -1/4, 1/8, -1/24, 13/768>
        >>> series(square, 1, quantity="magnetisation", exact_field=True)
        <Series of magnetisation to order 1: 1/2*t, -1/2*t + 1/2*t**3>
    """
    order = checked_order(model, order, route)
    settings = checked_settings(route, prune, jobs, precision, max_seconds, progress)
    if check and route == "paper":
        raise InputError("the route 'paper' has no checking mode; compare its series with that of 'linked'")
    settings = settings._replace(executor=executor, cache=cache, checks=[] if check else None)
    plan = plan_of(model, quantity, order, operator, wave_vector, frequency_power, exact_field=exact_field)
    parts = routes.Plan(plan.steps, order, settings).run()
    terms = stand_in_of(model).operators()
    is_local = wave_vector is None and quantity not in thermodynamics.QUANTITIES
    per_site = model.site_count is None and not is_local
    return Series(
        tuple(Scalar.sum(column) for column in zip(*parts, strict=True)),
        quantity,
        per_site,
        f"coefficients of β^n in {plan.meaning}{', per site' * per_site}{plan.remark}",
        model.description,
        symbols_of(model, plan.operators) if plan.symbols is None else plan.symbols,
        is_irrational(terms),
        int(precision),
        plan.free_spins,
        checks=tuple(dict.fromkeys(settings.checks or ())),
    )


def estimate(
    model: SpinModel,
    order: int,
    *,
    quantity: str = "log-z",
    operator: Any = None,
    wave_vector: Any = None,
    frequency_power: Any = None,
    exact_field: bool = False,
    route: str = "auto",
    prune: bool = True,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Estimate:
    """Forecast, in a few seconds, what `series` would need with the same arguments.

    Args:
        model: A `Model`, `LatticeModel` or `GeneralSpinModel`.
        order: The highest power of β.
        quantity: What the series is of, as in `series`.
        operator: The operator of an expectation or structure factor, or the two of a correlation.
        wave_vector: The wave vector of a structure factor or a dynamical quantity.
        frequency_power: The power of the frequency in a dynamical quantity.
        exact_field: Whether the series is exact in a field, as in `series`.
        route: "auto", "linked", "paper" or "whole".
        prune: Whether the linked route skips the clusters whose weight is provably zero.
        jobs: The number of threads; all cores by default.
        progress: It is called with the name of a stage and the fraction done, or None where that is unknown.

    Returns:
        The route, the time, the memory and the number of clusters.

    Example:
        >>> from qpf_exact import named_model
        >>> cost = estimate(named_model("heisenberg", lattice="square"), 12)
        >>> cost.route, cost.classes
        ('linked', 164.0)
    """
    order = checked_order(model, order, route)
    settings = checked_settings(route, prune, jobs, DEFAULT_PRECISION, None, progress)
    steps = plan_of(
        model, quantity, order, operator, wave_vector, frequency_power, exact_field=exact_field
    ).steps
    return routes.Plan(steps, order, settings).estimate(order)


def symbols_of(model: SpinModel, operators: Sequence[Operator]) -> tuple[str, ...]:
    """Return the symbols of the model's terms and spins, and of some more operators."""
    casimirs = [r for r in set(request_spins(spins_of(model))) if r is not None]
    in_matrices = (each.symbols() for each in (*stand_in_of(model).operators(), *operators))
    return tuple(sorted(set().union(*in_matrices, *map(Scalar.symbols, casimirs))))


def checked_order(model: object, order: object, route: str) -> int:
    if route in ("paper", "whole"):
        with_matrices(model, f"the route {route!r}")
    checked_model(model)
    checked = to_count(order, "order")
    if checked > HIGHEST_ORDER:
        raise LimitError(f"the order may be at most {HIGHEST_ORDER}, not {checked}")
    return checked


def checked_settings(
    route: str, prune: bool, jobs: int | None, precision: int, max_seconds: float | None, progress: Progress
) -> Settings:
    if route not in routes.ROUTES:
        raise unknown("route", route, routes.ROUTES)
    if to_count(precision, "precision", 2) > _HIGHEST_PRECISION:
        raise LimitError(f"the precision may be at most {_HIGHEST_PRECISION} bits, not {precision}")
    threads = None if jobs is None else to_count(jobs, "jobs", 1)
    limit = TimeLimit(max_seconds, progress)
    return Settings(
        route, prune, threads, None, False, int(precision) + _GUARD_BITS, limit.max_seconds, limit
    )


def plan_of(
    model: SpinModel,
    quantity: str,
    order: int,
    operator: Any,
    wave_vector: Any,
    frequency_power: Any = None,
    *,
    exact_field: bool = False,
) -> QuantityPlan:
    """Return the requests whose answers give a quantity, after checking the arguments that name it."""
    if quantity not in QUANTITIES:
        raise unknown("quantity", quantity, QUANTITIES)
    if frequency_power is not None and quantity not in transforms.QUANTITIES:
        raise InputError(f"a frequency power goes with matsubara or frequency-moment, not {quantity}")
    if exact_field and (
        quantity not in thermodynamics.QUANTITIES or (operator is None and wave_vector is None)
    ):
        return field_plan(model, quantity, order)
    operator = observables.read_operators(model, operator)
    if quantity in transforms.QUANTITIES:
        transform = transforms.Transform.of(quantity, frequency_power)
        return dynamic_plan(model, transform, operator, wave_vector, order)
    if quantity == "structure-factor":
        return structure_factor(model, operator, wave_vector, order)
    if wave_vector is not None:
        raise InputError(
            f"a wave vector goes with the quantity structure-factor, matsubara or frequency-moment, "
            f"not {quantity}"
        )
    if quantity in thermodynamics.QUANTITIES:
        if operator is not None:
            raise InputError(
                f"an operator goes with expectation, correlation or structure-factor, not {quantity}"
            )
        return thermodynamics.thermodynamic_plan(model, quantity, order)
    if operator is None:
        raise InputError(f"the quantity {quantity} needs an operator")
    return (observables.expectation if quantity == "expectation" else observables.correlation)(
        model, operator, order
    )


def is_irrational(operators: Sequence[Operator]) -> bool:
    """Return whether anything irrational is left once the square roots of spin matrices are gauged away."""
    gauged = rationalising_gauge(operators).operators
    return any(has_irrational_factor(value) for each in gauged for value in each.entries.values())
