"""`certify`: from a model and a β to a certificate."""

import warnings
from typing import Any

from flint import fmpq

from qpf_exact.bounds.claims import LEAST_PRECISION, MOST_PRECISION
from qpf_exact.bounds.quantities import FREE_ENERGY, read_quantity
from qpf_exact.bounds.rounding import FINEST_EXPONENT, below, check_magnitude
from qpf_exact.bounds.system import System
from qpf_exact.certificates import registry
from qpf_exact.certificates.choice import soonest_for_eps, tightest_at_order
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.supply import SeriesSupply
from qpf_exact.certificates.value import Certificate
from qpf_exact.errors import InputError, LimitError, NotCertifiableError, QpfWarning
from qpf_exact.expansions.compute import HIGHEST_ORDER
from qpf_exact.expansions.routes import ROUTES
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.periodic import AnyModel
from qpf_exact.model.syntax.conversion import to_count, to_scalar
from qpf_exact.model.syntax.messages import quoted, unknown
from qpf_exact.progress import Progress, silent
from qpf_exact.time_limit import TimeLimit


def certify(
    model: AnyModel,
    *,
    beta: object,
    eps: object = None,
    order: int | None = None,
    quantity: str = "log-z",
    operator: Any = None,
    wave_vector: Any = None,
    bound: str = "best",
    route: str = "auto",
    jobs: int | None = None,
    executor: Any = None,
    cache: bool = True,
    precision: int = DEFAULT_PRECISION,
    max_seconds: float | None = 600.0,
    progress: Progress = silent,
) -> Certificate:
    """Return proven enclosures of log Z at β, and at a real β of the thermodynamics and of any one quantity.

    Args:
        model: A finite system or an infinite lattice, with no symbols.
        beta: The inverse temperature: a real or complex number, an expression or a ball.
        eps: A bound on |Ẑ − Z|/|Z|, where Ẑ is exp of the middle of `log_z`; on an infinite lattice, on the
            error of log Z per site. With another quantity, it bounds that quantity's absolute error.
            Give either this or `order`.
        order: The highest power of β to use.
        quantity: What the certificate's `value` is to enclose: log-z, free-energy, energy, entropy,
            specific-heat, magnetisation, susceptibility (Tχ), expectation, correlation or structure-factor.
        operator: For expectation, an expression such as "Sz[0]*Sz[1]" or a pair (sites, matrix); for
            correlation, a list of two; for structure-factor, optionally a one-site operator.
        wave_vector: For structure-factor, in units of the reciprocal lattice vectors.
        bound: best, or the name of one bound: lemma (the paper's), tree, assisted, moments, whole or
            real-axis.
        route: How the series is computed, as for `series`.
        jobs: The number of threads; all cores by default.
        executor: A concurrent.futures executor or a Dask client, to work in place of the threads.
        cache: Whether to use and keep results on disk.
        precision: The bits to start from. They are raised where eps needs it.
        max_seconds: The limit for the whole call, searches and planning included. None sets no limit.
        progress: Called with the name of a stage and the fraction done, or None where that is unknown.

    Returns:
        The certificate, which `verify` can check.

    Raises:
        NotCertifiableError: No bound covers this β.
        TimeLimitError: The call is going to pass `max_seconds`. The message says what is in reach.

    Example:
        >>> from qpf_exact import named_model
        >>> ring = named_model("heisenberg", lattice="chain", size=100, boundary="periodic")
        >>> result = certify(ring, beta="1/100", eps=1e-2, bound="lemma")
        >>> result.order, result.log_z.real.str(4, radius=False), result.statement
        (9, '69.32', 'Z ≠ 0 for all complex |β| ≤ 0.0122104259258')
        >>> certify(ring, beta="1/4", eps=1e-3, quantity="susceptibility").value.str(4, radius=False)
        '21.89'
    """
    limit = TimeLimit(max_seconds, progress)
    if (eps is None) == (order is None):
        raise InputError("give either eps, the accuracy wanted, or order, the highest power of β")
    kinds = registry.PROVERS if bound == "best" else [registry.prover_named(bound, "best")]
    if route not in ROUTES:
        raise unknown("route", route, ROUTES)
    precision = to_count(precision, "precision", LEAST_PRECISION)
    order = None if order is None else to_count(order, "order")
    if precision > MOST_PRECISION or (order or 0) > HIGHEST_ORDER:
        raise LimitError(f"a certificate has at most order {HIGHEST_ORDER} and {MOST_PRECISION} bits")
    at, accuracy = read_number(beta, "beta"), None if eps is None else _read_eps(eps)
    threads = None if jobs is None else to_count(jobs, "jobs", 1)
    system = System(model, limit, jobs=threads)
    asked = read_quantity(system.model, quantity, operator, wave_vector)
    if at.imag and quantity != "log-z":
        raise NotCertifiableError(f"the {quantity} is enclosed only at a real β; at a complex β, log Z is")
    if asked == FREE_ENERGY and not at:
        raise InputError("the free energy, −log Z / β, has no value at β = 0")
    goal = Goal(system, at, asked, accuracy, precision)
    supply = SeriesSupply(system, route=route, jobs=threads, executor=executor, cache=cache)
    provers = [kind(system, supply) for kind in kinds]
    if order is None:
        certificate = soonest_for_eps(provers, goal, limit)
    else:
        certificate = tightest_at_order(provers, goal, order, limit)
    if warning := certificate._witnesses.warning():
        warnings.warn(warning, QpfWarning, stacklevel=2)
    return certificate


def read_number(value: object, name: str) -> Scalar:
    """Return the value as an exact number, refusing symbols."""
    number = to_scalar(value, name)
    if number.symbols():
        raise InputError(f"{name} must be a number, and {', '.join(sorted(number.symbols()))} has no value")
    check_magnitude(number, name)
    return number


def _read_eps(value: object) -> fmpq:
    number = read_number(value, "eps")
    eps = number.rational()
    if eps is None:
        with working_precision(DEFAULT_PRECISION):
            eps = below(number.enclosure().real)
    if number.imag or eps <= 0:
        raise InputError(f"eps must be a positive number, not {quoted(value)}")
    if eps < fmpq(10) ** (FINEST_EXPONENT + 10):
        raise LimitError(f"eps must be at least 1e{FINEST_EXPONENT + 10}")
    return eps
