"""What the bounds prove of several quantities at many temperatures, from one search and one set of series."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from qpf_exact.bounds import claims
from qpf_exact.bounds.quantities import FREE_ENERGY, LOG_Z, Quantity
from qpf_exact.bounds.rounding import Interval
from qpf_exact.bounds.system import System
from qpf_exact.certificates import registry
from qpf_exact.certificates.certifier import series_needed
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.provers.base import Prover
from qpf_exact.certificates.provers.discs import DiscProver
from qpf_exact.certificates.supply import SeriesSupply
from qpf_exact.errors import NotCertifiableError
from qpf_exact.expansions.value import Series
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION
from qpf_exact.model.numbers.scalars import Scalar

_SECONDS_BESIDE_A_SERIES = 10.0  # for a bound that reads no series, when the user gave an order


class ProvenCurves:
    """The best enclosures of some quantities of one system, at any real β.

    Series that are not `known` are computed through `order`, or not at all if that is None. A known series
    is trusted as it stands. The time limit is the one that the system has as its progress callback.

    Attributes:
        names: The bounds that apply.
        radius: That of the widest disc, on an infinite lattice or where all the bounds are discs.
    """

    def __init__(
        self,
        system: System,
        quantities: Sequence[Quantity],
        order: int | None,
        *,
        known: Mapping[Quantity, Series] | None = None,
        jobs: int | None = None,
        cache: bool = True,
    ) -> None:
        self._system, self._quantities, self._order = system, quantities, order
        self._series = SeriesSupply(system, jobs=jobs, cache=cache)
        for quantity, series in (known or {}).items():
            self._series.adopt(quantity, series)
        self._curve: tuple[fmpq, ...] = ()
        provers = [kind(system, self._series) for kind in registry.PROVERS]
        # The energy, the entropy and the specific heat all come with log Z.
        asked = dict.fromkeys(each if each.is_observable else LOG_Z for each in quantities)
        self._uses = {quantity: self._usable(provers, quantity) for quantity in asked}
        used = [each for each in provers if any(each in uses for uses in self._uses.values())]
        self.names = [prover.bound.name for prover in used]
        radii = [prover.widest().radius for prover in used if isinstance(prover, DiscProver)]
        self.radius = max(radii, default=fmpq(0)) if system.per_site or len(radii) == len(used) else None

    def expect(self, betas: Sequence[fmpq]) -> None:
        """Say at which β the curves will be read, so that a search can serve them all at once."""
        self._curve = tuple(betas)

    def at(self, beta: fmpq) -> dict[Quantity, Interval]:
        """Return, for each quantity that has an enclosure at β, the part that all its enclosures share."""
        found: dict[Quantity, Interval] = {}
        for asked, uses in self._uses.items():
            for prover, order in uses.items():
                # A bound claims nothing outside its disc, or where it fails at an extreme β.
                with suppress(NotCertifiableError):
                    goal = self._goal(beta, asked)
                    proven = {} if prover.is_needless(goal, order) else self._proven(prover, goal, order)
                    for quantity, new in proven.items():
                        old = found.get(quantity, new)
                        found[quantity] = Interval(max(old.low, new.low), min(old.high, new.high))
        if any(low > high for low, high in found.values()):
            raise NotCertifiableError("two enclosures contradict each other: the series is not this model's")
        return found

    def _goal(self, beta: fmpq, quantity: Quantity) -> Goal:
        return Goal(self._system, Scalar.of(beta), quantity, on_curve=True, curve=self._curve)

    def _usable(self, provers: Sequence[Prover], quantity: Quantity) -> dict[Prover, int]:
        """Return the bounds to use, each with its order: one that is sharp, or else all that apply."""
        goal, usable = self._goal(fmpq(0), quantity), {}
        served = [each for each in self._quantities if (each if each.is_observable else LOG_Z) == quantity]
        has_series = self._order is not None or self._series.known_order(quantity) >= 0
        for prover in sorted(provers, key=lambda each: not each.is_sharp):
            order = self._order_for(prover, goal)
            if order < 0 or all(prover.obstacle(replace(goal, quantity=each)) for each in served):
                continue
            seconds = prover.seconds(goal)
            if not prover.limit.allows(seconds) or (has_series and seconds > _SECONDS_BESIDE_A_SERIES):
                continue
            if prover.is_sharp:
                return {prover: order}
            with suppress(NotCertifiableError):
                if isinstance(prover, DiscProver):
                    prover.widest(goal)
                usable[prover] = order
        return usable

    def _order_for(self, prover: Prover, goal: Goal) -> int:
        """Return the order at which the bound can have all its series, or −1."""
        if not prover.bound.uses_series:  # the order then says how much effort the user wants
            return max(0, self._order or self._series.known_order(LOG_Z))
        orders = [self._series.known_order(each) for each in series_needed(prover, goal)]
        if self._order is not None:
            orders = [self._order if each < 0 else each for each in orders]
        return min(orders)

    def _proven(self, prover: Prover, goal: Goal, order: int) -> dict[Quantity, Interval]:
        system, beta, bits = self._system, goal.beta, DEFAULT_PRECISION
        bound = prover.confirmed(goal, order, bits)
        series: claims.StatedSeries = {LOG_Z: (fmpq(0),)}
        if bound.uses_series:
            series = {
                each: self._series.coefficients(each, order, bits) for each in series_needed(prover, goal)
            }
        if goal.quantity.is_observable:
            one = claims.derive_observable(
                system, bound, beta, series, bits, quantity=goal.quantity, padded=False
            )
            return {goal.quantity: one} if one else {}
        found = claims.derive(system, bound, beta, series, bits, padded=False)
        if found and FREE_ENERGY in self._quantities:
            found = found._replace(observable=claims.free_energy_of(found.log_z, beta, padded=False))
        served = [each for each in self._quantities if not each.is_observable]
        return {each: new for each in served if found and (new := found.of(each))}
