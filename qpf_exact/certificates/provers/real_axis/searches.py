"""Putting the searches together: at one β for an order or an eps, and along a curve."""

import math
from collections.abc import Sequence

from flint import fmpq

from qpf_exact.bounds.claims import derive
from qpf_exact.bounds.quantities import LOG_Z, Quantity
from qpf_exact.bounds.real_axis.bound import RealAxis
from qpf_exact.bounds.system import System
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.provers.real_axis.boxes import BlockSearch, Boxes, StripSearch, TorusSearch
from qpf_exact.certificates.provers.real_axis.ceilings import EntropySearch
from qpf_exact.certificates.provers.real_axis.chords import Chords
from qpf_exact.certificates.provers.real_axis.climb import Climb, Search, merged
from qpf_exact.certificates.provers.real_axis.effort import Effort
from qpf_exact.certificates.provers.real_axis.floors import ChannelSearch
from qpf_exact.certificates.provers.real_axis.lattice import SearchedLattice, rational_near
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.time_limit import TimeLimit

_FEW, _KNOTS = 12, 24  # temperatures that each get a search; knots that stand in for more
_MOST_SPINS = {1: 11, 4: 10}  # for at most so many temperatures, and else:
_MOST_SPINS_ON_A_CURVE = 9
_CLOSEST_KNOTS = 1.02  # the ratio of their β
_TIMED_PART = 0.6  # of the time that is left, for a curve's searches


class Searches:
    """All the searches on one lattice. They keep their windows, layouts and boxes from one β to the next.

    Attributes:
        is_cut_short: Whether the time limit has kept some search from a step.
    """

    def __init__(self, system: System, limit: TimeLimit) -> None:
        self._lattice, self._limit, self.is_cut_short = SearchedLattice(system), limit, False
        boxes = Boxes(self._lattice)
        self._by_boxes: list[Search] = [TorusSearch(boxes), StripSearch(boxes), BlockSearch(boxes)]
        self._channels, self._chords = ChannelSearch(self._lattice), Chords()
        self._entropies: dict[Quantity, EntropySearch] = {}
        self._curves: dict[tuple[Quantity, Sequence[Scalar]], tuple[RealAxis, list[Effort]]] = {}

    def at_order(self, goal: Goal, efforts: Sequence[Effort]) -> RealAxis:
        climb = self._climb(rational_near(goal.beta), goal.quantity, self._limit)
        list(climb.steps(efforts, self._needed(goal.quantity)))
        return self._with_chords(climb, goal.quantity)

    def for_eps(self, goal: Goal, efforts: Sequence[Effort]) -> RealAxis:
        """Return the first witnesses that meet eps, or else the best."""
        climb, quantity = self._climb(rational_near(goal.beta), goal.quantity, self._limit), goal.quantity
        needs_chords = quantity.name not in ("log-z", "free-energy")
        if needs_chords:
            for effort in efforts:
                list(climb.steps([effort], self._needed(quantity)))
                if self._meets(found := self._with_chords(climb, quantity), goal):
                    break
        else:
            is_met = any(self._meets(climb.witnesses(), goal) for _ in climb.steps(efforts))
            found = self._with_chords(climb, quantity) if is_met else climb.witnesses()
        self.is_cut_short |= climb.is_cut_short
        return found

    def on_curve(self, goal: Goal, betas: Sequence[Scalar], efforts: Sequence[Effort]) -> RealAxis:
        """Return the witnesses of a whole curve, with the boxes that suit the goal's β."""
        if (key := (goal.quantity, betas)) not in self._curves:
            self._curves[key] = self._along(sorted(map(rational_near, betas)), goal.quantity, efforts)
        shared, efforts = self._curves[key]
        climb = Climb(self._lattice, rational_near(goal.beta), self._by_boxes, self._limit)
        list(climb.steps(efforts))
        return merged(climb.witnesses(), self._chords.in_beta(climb, self._entropy(LOG_Z)), shared)

    def _along(
        self, betas: list[fmpq], quantity: Quantity, efforts: Sequence[Effort]
    ) -> tuple[RealAxis, list[Effort]]:
        """Return the matrices for a curve, and the effort for its boxes.

        Many temperatures share knots, since convexity carries a bound from one to those beside it.
        """
        most = next(
            (spins for count, spins in _MOST_SPINS.items() if len(betas) <= count), _MOST_SPINS_ON_A_CURVE
        )
        efforts, is_dense = [each for each in efforts if each.spins <= most], len(betas) > _FEW
        ratio = max(_CLOSEST_KNOTS, math.exp(_log(betas[-1] / betas[0]) / _KNOTS)) if is_dense else 1.0
        knots, parts, reached = _knots(betas, ratio) if is_dense else betas, [], efforts[0]
        for done, beta in enumerate(knots):
            self._limit("searching along the curve", done / len(knots))
            seconds = _TIMED_PART * self._limit.remaining / (len(knots) - done)
            limit = TimeLimit(max(seconds, 0.01) if math.isfinite(seconds) else None)
            climb = self._climb(beta, quantity, limit)
            # Between knots the band is about this wide, however narrow it is at them.
            enough = (
                min(self._lattice.variance * self._lattice.reduced_beta(beta) ** 2, 0.4)
                * min(ratio - 1, 1) ** 2
                / 8
            )
            for effort in climb.steps(
                efforts, self._entropy(quantity) if is_dense else self._needed(quantity)
            ):
                reached = max(reached, effort)
                if climb.width < enough and self._entropy(quantity) in climb.rungs:
                    break
            parts.append(climb.best(is_upper=False))
            if rungs := climb.rungs.get(self._entropy(quantity)):
                parts.append(min(rungs, key=lambda rung: rung.value).witnesses)
            if quantity.is_observable:
                parts.append(self._chords.in_source(climb, self._entropy(quantity), quantity))
            elif not is_dense or beta in (knots[0], knots[-1]):
                parts.append(self._chords.in_beta(climb, self._entropy(quantity)))
        found = merged(*parts)
        return RealAxis(found.entropy_inequalities, found.channels), [reached]

    def _climb(self, beta: fmpq, quantity: Quantity, limit: TimeLimit) -> Climb:
        return Climb(self._lattice, beta, [*self._by_boxes, self._entropy(quantity), self._channels], limit)

    def _entropy(self, quantity: Quantity) -> EntropySearch:
        quantity = quantity if quantity.is_observable else LOG_Z
        if quantity not in self._entropies:
            self._entropies[quantity] = EntropySearch(self._lattice, quantity)
        return self._entropies[quantity]

    def _needed(self, quantity: Quantity) -> Search | None:
        """Return the search that must go on though it lags, as only it can take a source."""
        return self._entropy(quantity) if quantity.is_observable else None

    def _with_chords(self, climb: Climb, quantity: Quantity) -> RealAxis:
        search = self._entropy(quantity)
        sources = [self._chords.in_source(climb, search, quantity)] if quantity.is_observable else []
        return merged(climb.witnesses(), self._chords.in_beta(climb, search), *sources)

    def _meets(self, found: RealAxis, goal: Goal) -> bool:
        system, series = self._lattice.system, {LOG_Z: ()}
        claims = derive(system, found, goal.beta, series, goal.precision, quantity=goal.quantity, padded=True)
        return claims is not None and goal.is_met(claims)


def _knots(betas: Sequence[fmpq], ratio: float) -> list[fmpq]:
    """Return the first β, the last, and each between that is the ratio past the knot before."""
    knots = [betas[0]]
    for beta in betas[1:-1]:
        if _log(beta / knots[-1]) >= math.log(ratio):
            knots.append(beta)
    return [*knots, betas[-1]]


def _log(value: fmpq) -> float:
    return math.log(int(value.p)) - math.log(int(value.q))
