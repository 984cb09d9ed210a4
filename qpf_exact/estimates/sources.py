"""What curves come from: a spectrum, and series that are computed, or stored and checked."""

import math
from collections.abc import Sequence
from contextlib import suppress

from flint import arb

from qpf_exact.bounds.quantities import LOG_Z, Quantity, read_quantity
from qpf_exact.bounds.system import System
from qpf_exact.certificates.proven_curves import ProvenCurves
from qpf_exact.errors import InputError, LimitError
from qpf_exact.estimates.band import Band, solvable
from qpf_exact.estimates.field_curve import InField
from qpf_exact.estimates.field_route import field_route
from qpf_exact.estimates.request import (
    IN_A_FIELD,
    ONLY_IF_NAMED,
    QUANTITIES,
    USUAL,
    WITH_OPERATORS,
    CurveRequest,
    series_name,
)
from qpf_exact.expansions import thermodynamics
from qpf_exact.expansions.compute import plan_of
from qpf_exact.expansions.compute import series as compute
from qpf_exact.expansions.value import Series, at_fixed_field
from qpf_exact.model.general import SpinModel, checked_model, spins_of
from qpf_exact.model.periodic import AnyModel
from qpf_exact.model.stand_ins import states_of
from qpf_exact.model.syntax.conversion import to_count
from qpf_exact.progress import Progress
from qpf_exact.time_limit import TimeLimit

_LOWEST_ORDER = 2
_ORDER_CHECKED = 4
_SECONDS_BESIDE_A_SPECTRUM = 10.0


class Sources:
    """The series and the band of the curves that are asked for.

    Attributes:
        model: The model, or None if there are only stored series.
        description: The model in words.
        system: The model as the bounds see it, or None if it has no matrices.
        names: The quantities. By default they are the usual ones, or all that the stored series give.
        solved: Those that come from the spectrum.
        series: The series at hand, by their quantity.
        field: The series that is exact in the field, if the estimates come from that.
        notes: What the user should know about the estimates.
        log_dimension: The entropy at infinite temperature, unless there is no model or a spin is classical.
        band: The enclosures.
        caveat: What the enclosures rest on unchecked, if anything.
        limit: The time limit of the whole call.
    """

    def __init__(
        self,
        model: SpinModel | None,
        stored: Sequence[Series],
        request: CurveRequest,
        limit: TimeLimit,
        previous: "Sources | None" = None,
    ) -> None:
        """Do the costly work. What `previous` has solved or computed is used again where it fits."""
        self.model, self.request, self.limit = model, request, limit
        if request.order is not None and model is not None:
            to_count(request.order, "order", _LOWEST_ORDER)
        checked = None if model is None else checked_model(model)
        self.system = System(checked, limit, padded=False) if isinstance(checked, AnyModel) else None
        if self.system and previous and previous.system:
            self.system.solver.inherit(previous.system.solver)
        self.log_dimension = _log_dimension(checked)
        if request.law and self.log_dimension is None:
            if model is None:
                raise InputError("the entropy method needs the model too, for its number of states")
            raise LimitError("the entropy method needs spins with a known, finite number of states")
        self._stored = _by_quantity(stored)
        self.names = self._chosen_names()
        quantities = self._quantities()
        self.solved: list[str] = []
        if self.system and not request.estimates_only:
            with_series = {name for name in quantities if request.order or series_name(name) in self._stored}
            self.solved = solvable(self.system, quantities, with_series)
        self.series: dict[str, Series] = {}
        self.field: InField | None = None
        self.notes: list[str] = []
        self._latest_field: InField | None = previous.field or previous._latest_field if previous else None
        served = [name for name in self.names if name in IN_A_FIELD and name not in self.solved]
        if self.system and served and request.order and not (stored or request.law):
            self.field, self.notes = field_route(self.system.model, request, limit, self._latest_field)
        needed = [series_name(name) for name in self.names if not (self.field and name in IN_A_FIELD)]
        # log Z costs least, so if another series is out of reach that is said at once.
        for name in sorted(dict.fromkeys(needed + ["log-z"] * bool(request.law)), key="log-z".__eq__):
            users = [each for each in self.names if series_name(each) == name] or self.names
            self._add_series(name, is_spare=all(each in self.solved for each in users))
        self.description = (model or next(iter(self.series.values()))).description
        self.band, self.caveat = (Band({}, []), None) if request.estimates_only else self._band(quantities)

    def series_of(self, name: str) -> Series | None:
        """Return the series behind a curve, if it has one."""
        return self.series.get(series_name(name))

    def meaning(self, name: str) -> str | None:
        """Return in words which operators a curve is of, where its name does not say."""
        if name not in WITH_OPERATORS:
            return None
        if self.model is None or name in self._stored:
            return (
                self.series[name].meaning.removeprefix("coefficients of β^n in ").removesuffix(", per site")
            )
        return plan_of(self.model, name, 0, **self.request.arguments(name)).meaning

    def _chosen_names(self) -> list[str]:
        names, stored = self.request.names(), self._stored
        can_compute = self.model is not None and self.request.order is not None
        missing = [name for name in names or USUAL * (not stored) if series_name(name) not in stored]
        if self.request.estimates_only and missing and not can_compute:
            raise InputError(f"an estimate of the {missing[0]} needs an order, or a stored series")
        if not (stored or can_compute or self.system):
            raise InputError("give a model and an order, or a stored series")
        for name in names:
            if series_name(name) not in stored and not (can_compute or self.system):
                raise InputError(
                    f"the {name} needs the series of {series_name(name)}, or a model and an order"
                )
        usual = USUAL if can_compute or not stored else ()
        given = [name for name in QUANTITIES if name in usual or series_name(name) in stored]
        return names or [name for name in given if name not in ONLY_IF_NAMED]

    def _quantities(self) -> dict[str, Quantity]:
        """Return the curves that can have a band. A stored series does not say what its operators are."""
        found = {}
        for name in self.names:
            arguments = self.request.arguments(name)
            if name in self._stored and name in WITH_OPERATORS:
                if any(value is not None for value in arguments.values()):
                    raise InputError(f"the stored {name} has its own operator: give none, and no wave vector")
            elif self.system:
                found[name] = read_quantity(self.system.model, name, **arguments)
        return found

    def _add_series(self, name: str, *, is_spare: bool = False) -> None:
        """Keep a series. A spare one only adds estimates to a solved curve, so it must be quick."""
        request = self.request
        if name in self._stored:
            self.series[name] = self._stored[name]
            to_count(self.series[name].order, f"the order of the stored {name}", _LOWEST_ORDER)
            if self.model is not None:
                check_against(self.model, self.series[name], request.jobs, self.limit)
        elif request.order is not None:
            assert self.model is not None
            seconds = min(_SECONDS_BESIDE_A_SPECTRUM, self.limit.remaining / 8 + 0.01) if is_spare else None
            with suppress(*[LimitError] * is_spare):
                self.series[name] = _with_numbers(
                    compute(
                        self.model,
                        request.order,
                        quantity=name,
                        **request.arguments(name),
                        jobs=request.jobs,
                        cache=request.cache,
                        max_seconds=seconds,
                        progress=self.limit,
                    )
                )

    def _band(self, quantities: dict[str, Quantity]) -> tuple[Band, str | None]:
        system, request, parts, caveat = self.system, self.request, [], None
        if system and self.solved:
            parts.append(ProvenCurves(system, [quantities[name] for name in self.solved], None))
        if system and (others := [each for name, each in quantities.items() if name not in self.solved]):
            if "log-z" in self._stored and "log-z" not in self.series:
                self._add_series("log-z")  # the band of any other quantity needs log Z too
            by_name = quantities | {"log-z": LOG_Z}
            known = {by_name[name]: series for name, series in self.series.items() if name in by_name}
            parts.append(
                ProvenCurves(
                    system, others, request.order, known=known, jobs=request.jobs, cache=request.cache
                )
            )
            if parts[-1].names and any(each.name in self._stored for each in known):
                caveat = (
                    f"they rest on the stored series, which was computed again only to order {_ORDER_CHECKED}"
                )
        return Band(quantities, parts), caveat


def _log_dimension(model: SpinModel | None) -> float | None:
    states = [None] if model is None else list(map(states_of, spins_of(model)))
    if model is None or None in states:
        return None
    return math.fsum(math.log(count or 1) for count in states) * (model.site_count or 1) / len(states)


def _with_numbers(series: Series) -> Series:
    if at_fixed_field(series, "a curve").symbols:
        raise InputError(f"a curve needs numbers: give a value to {', '.join(series.symbols)}")
    return series


def _by_quantity(stored: Sequence[Series]) -> dict[str, Series]:
    known: dict[str, Series] = {}
    for each in stored:
        if not isinstance(each, Series):
            raise InputError(f"a Series is needed, not {type(each).__name__}")
        if each.quantity != series_name(each.quantity):
            raise InputError(f"the curve of the {each.quantity} comes from the series of log-z, not its own")
        if each.quantity not in QUANTITIES:
            raise InputError(f"there is no curve of the series of {each.quantity}")
        if known.setdefault(each.quantity, _with_numbers(each)) is not each:
            raise InputError(f"there are two series of {each.quantity}")
        if each.description != stored[0].description:
            raise InputError(f"the series are of different models: {_named(stored[0])}, and {_named(each)}")
    return known


def check_against(model: SpinModel, stored: Series, jobs: int | None, progress: Progress) -> None:
    """Refuse a series whose description, or whose first coefficients, are not the model's."""
    is_plain = stored.quantity in thermodynamics.QUANTITIES  # the others need their operator
    order, quantity = (min(stored.order, _ORDER_CHECKED), stored.quantity) if is_plain else (0, "log-z")
    fresh = compute(
        model, order, quantity=quantity, jobs=jobs, cache=False, max_seconds=None, progress=progress
    )
    if stored.description != fresh.description:
        raise InputError(f"the stored series is of {_named(stored)}, but the model is {_named(fresh)}")
    for n, (old, new) in enumerate(
        zip(stored.coefficients if is_plain else (), fresh.coefficients, strict=False)
    ):
        if not (old.overlaps(new) if isinstance(old, arb) and isinstance(new, arb) else old == new):
            raise InputError(f"the stored {stored.quantity} is not this model's: they differ at order {n}")


def _named(series: Series) -> str:
    hamiltonian, geometry, moment = series.description[:3]
    return f"{hamiltonian} ({geometry}; moment {moment})"
