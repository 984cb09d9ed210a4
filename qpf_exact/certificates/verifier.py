"""`verify`: every claim of a certificate, derived again from its model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qpf_exact.bounds import claims
from qpf_exact.bounds.base import require
from qpf_exact.bounds.claims import Claims, as_intervals
from qpf_exact.bounds.quantities import LOG_Z, Quantity
from qpf_exact.bounds.rounding import Interval, check_magnitude
from qpf_exact.bounds.system import System
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.registry import prover_named
from qpf_exact.certificates.storage import load_certificate
from qpf_exact.certificates.supply import SeriesSupply
from qpf_exact.certificates.value import Certificate
from qpf_exact.errors import LimitError, NotCertifiableError, TimeLimitError
from qpf_exact.expansions.compute import HIGHEST_ORDER, series
from qpf_exact.model.files import FilePath
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, end_points, working_precision
from qpf_exact.progress import Progress, silent
from qpf_exact.time_limit import TimeLimit

_PAPER_ORDER = 4
_PAPER_SECONDS = 5.0
_MORE_BITS = 64
_MOST_DECADES = 1000  # by which Z may exceed its stated power of ten


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. It is true if no step failed.

    Attributes:
        passed: What each step that passed found, under the step's name.
        skipped: Why each of the steps that were left out was.
        failed_step: The name of the step that failed, or None.
        reason: Why that step failed, or None.

    Example:
        >>> from qpf_exact import certify, named_model, verify
        >>> bond = certify(named_model("ising", graph=[(0, 1)]), beta=1, order=2)
        >>> verdict = verify(bond, coefficients=False)
        >>> bool(verdict), verdict.failed_step, list(verdict.skipped)
        (True, None, ['description', 'coefficients'])
    """

    passed: dict[str, str]
    skipped: dict[str, str]
    failed_step: str | None = None
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.failed_step is None


def verify(
    certificate: Certificate | FilePath,
    *,
    coefficients: bool = True,
    jobs: int | None = None,
    max_seconds: float | None = 600.0,
    progress: Progress = silent,
) -> Verdict:
    """Check a certificate, or the file of one, trusting nothing in it.

    Args:
        certificate: A certificate, or the path of its file.
        coefficients: Whether to compute the series again. If not, the verdict says so.
        jobs: The number of threads; all cores by default.
        max_seconds: The limit for the whole call. None sets no limit.
        progress: Called with the name of a stage and the fraction done, or None where that is unknown.

    Returns:
        The verdict. If a claim does not follow, it is false and names the step.

    Raises:
        InputError: The file is damaged.
        LimitError: The work is going to pass `max_seconds`, or the file is past a limit of size.

    Example:
        >>> from qpf_exact import certify, named_model
        >>> verdict = verify(certify(named_model("ising", lattice="chain"), beta=0.01, order=4, bound="tree"))
        >>> bool(verdict), list(verdict.passed)
        (True, ['form', 'witnesses', 'enclosures', 'coefficients', "paper's route"])
    """
    limit = TimeLimit(max_seconds, progress)
    try:
        if not isinstance(certificate, Certificate):
            certificate = load_certificate(certificate, progress=limit)
        return _verdict(certificate, _Checks(certificate, jobs, limit), coefficients)
    except TimeLimitError as error:
        # A lower order is no remedy here, so advice about one is cut off.
        cause = str(error).partition(". ")[0]
        raise TimeLimitError(f"{cause}; nothing is verified", error.estimated_seconds, 0) from None


def _verdict(certificate: Certificate, checks: "_Checks", coefficients: bool) -> Verdict:
    steps = {"form": checks.form, "witnesses": checks.witnesses, "enclosures": checks.enclosures}
    if certificate._eps is not None:
        steps["accuracy"] = checks.accuracy
    skipped = {"description": "it is free text; the claims are about the stored terms"}
    if coefficients:
        steps |= {"coefficients": checks.coefficients, "paper's route": checks.paper_route}
    else:
        skipped["coefficients"] = "not computed again, so the claims hold only if they are right"
    passed = {}
    for name, step in steps.items():
        try:
            passed[name] = step()
        except NotCertifiableError as failure:
            return Verdict(passed, skipped, name, str(failure))
        except _OutOfReach as reason:
            skipped[name] = str(reason)
    return Verdict(passed, skipped)


class _OutOfReach(Exception):
    """A second opinion that would take too long."""


class _Checks:
    """The steps. Each returns what it found, or raises NotCertifiableError."""

    def __init__(self, certificate: Certificate, jobs: int | None, limit: TimeLimit) -> None:
        self._given, self._jobs, self._limit = certificate, jobs, limit
        self._system = system = System(certificate.model, limit, padded=False, jobs=jobs)
        quantity = certificate._quantity
        self._goal = Goal(system, certificate._beta, quantity)
        self._precision = max(
            certificate._precision, claims.least_precision(system, certificate._beta, quantity)
        )
        self._prover = prover_named(certificate.bound)(system, SeriesSupply(system))  # for its forecast alone
        self._needed = LOG_Z, *certificate._witnesses.series_for(system, quantity)
        stated = map(as_intervals, (certificate._coefficients, *certificate._other_series))
        self._stated = list(zip(self._needed, stated, strict=False))

    def form(self) -> str:
        given, per_site = self._given, self._system.per_site
        check_magnitude(given._beta, "beta")
        others = len(self._needed) - 1
        require(len(given._other_series) == others, f"the bound needs {others} series besides that of log Z")
        count = len(given._coefficients)
        require(0 <= given.order == count - 1, f"the order does not fit the {count} coefficients")
        for _, stored in self._stated:
            require(0 < len(stored) <= count, "a series is empty, or passes the order")
            require(all(low <= high for low, high in stored), "a coefficient's interval is empty")
        if given.order > HIGHEST_ORDER:
            raise LimitError(f"a certificate has at most order {HIGHEST_ORDER}")
        first = self._stated[0][1][0]
        require(first.low <= 0 <= first.high, "c_0 of log(Z/dim) is 0")
        require(given.per_site == per_site, "per_site must be true just for an infinite lattice")
        require(not per_site or given._z is None, "an infinite lattice has no Z")
        return f"order {given.order}, {'per site of an infinite lattice' if per_site else 'a finite system'}"

    def witnesses(self) -> str:
        with working_precision(DEFAULT_PRECISION):
            self._given._witnesses.confirm(self._system)
            if self._goal.quantity.is_observable:
                self._given._witnesses.confirm_observable(self._system, self._goal.quantity)
        return f"the hypotheses of the bound {self._given.bound} hold"

    def enclosures(self) -> str:
        given = self._given
        # The first try repeats the builder's arithmetic; the second allows for another FLINT's rounding.
        failure = self._unproven(self._derived(self._precision))
        failure = failure and self._unproven(self._derived(self._precision + _MORE_BITS))
        require(failure is None, f"the enclosure of {failure} does not follow from the bound")
        return f"all follow from the bound, and {given.statement}"

    def accuracy(self) -> str:
        given, subject = self._given, self._goal.subject
        require(given._eps is not None and given._eps > 0, "eps must be positive")
        require(replace(self._goal, eps=given._eps).is_met(given._claims), f"{subject} is too wide for eps")
        return f"the enclosure of {subject} meets eps"

    def coefficients(self) -> str:
        given = self._given
        for quantity, stored in self._stated:
            for precision in (self._precision, self._precision + _MORE_BITS):
                found = self._series(quantity, len(stored) - 1, given._route, precision)
                wrong = [n for n, each in enumerate(stored) if not each.holds(found[n])]
                if not wrong or all(low == high for low, high in found):
                    break
            of = "" if quantity == LOG_Z else f" of the {quantity.name}"
            require(not wrong, f"c_{min(wrong, default=0)}{of} is not what the model gives")
        return f"computed again through order {given.order}"

    def paper_route(self) -> str:
        for order in range(min(self._given.order, _PAPER_ORDER), 0, -1):
            if found := self._by_paper(order):
                for n, (again, stored) in enumerate(zip(found, self._stated[0][1], strict=False)):
                    overlap = again.low <= stored.high and stored.low <= again.high
                    require(overlap, f"the paper's route gives another c_{n}")
                return f"agrees through order {order}"
        raise _OutOfReach("no order past 0 is both stated and in its reach")

    def _by_paper(self, order: int) -> Sequence[Interval] | None:
        """Return the series by the paper's route, or None if that is too slow for a second opinion."""
        seconds = min(_PAPER_SECONDS, self._limit.remaining / 2)
        try:
            return self._series(LOG_Z, order, "paper", self._precision, seconds) if seconds else None
        except LimitError:
            return None

    def _series(
        self, quantity: Quantity, order: int, route: str, precision: int, seconds: float | None = None
    ) -> Sequence[Interval]:
        found = series(
            self._given.model,
            order,
            **quantity.arguments(),
            route=route,
            jobs=self._jobs,
            cache=False,
            precision=precision,
            max_seconds=seconds or self._limit.max_seconds,
            progress=self._limit,
        )
        return as_intervals(claims.exact_coefficients(found, lambda ball: Interval(*end_points(ball))))

    def _derived(self, precision: int) -> Claims | None:
        goal, bound = self._goal, self._given._witnesses
        self._limit.require(self._prover.seconds_to_verify(bound, goal, precision), f"the bound {bound.name}")
        stated = dict(self._stated)
        return claims.derive(
            self._system, bound, goal.beta, stated, precision, quantity=goal.quantity, padded=False
        )

    def _unproven(self, derived: Claims | None) -> str | None:
        """Return the first quantity whose stated enclosure does not hold the derived one."""
        stated, z = self._given._claims, self._given._z
        if derived is None or not stated.log_z.holds(derived.log_z):
            return "log Z"
        for name, claim, found in zip(Claims._fields[1:], stated[1:], derived[1:], strict=True):
            if claim is not None and (found is None or not claim.holds(found)):
                return self._goal.subject if name == "observable" else f"the {name.replace('_', ' ')}"
        if z is not None and (
            claims.decimal_scale(derived.log_z) - z.exponent > _MOST_DECADES
            or not z.mantissa.holds(claims.scaled_z(derived.log_z, z.exponent, padded=False).mantissa)
        ):
            return "Z"
        return None
