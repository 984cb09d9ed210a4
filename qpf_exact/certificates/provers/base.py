"""What the rest of the package needs to know in order to use a bound."""

from abc import ABC, abstractmethod
from typing import ClassVar

from qpf_exact.bounds.base import Bound
from qpf_exact.bounds.quantities import LOG_Z, Quantity
from qpf_exact.bounds.system import System
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.supply import SeriesSupply
from qpf_exact.expansions.compute import HIGHEST_ORDER
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.time_limit import TimeLimit

QUICK_SECONDS = 1.0  # work that takes less is not worth comparing


class Prover(ABC):
    """A bound with its range, its cost and its search. List it in certificates/registry.py.

    One instance serves one model for one call, at any number of goals, so it may keep what it finds.

    Attributes:
        bound: The trusted half: the theorem, whose fields are the stored witnesses.
        encloses_observables: Whether the bound has `enclose_observable`.
        is_sharp: Whether only rounding limits the bound, so that no other is needed beside it.
        highest_order: The most coefficients that the bound can use.
        system: The model.
        series: The series of the model, each computed once.
        limit: The call's time limit. Long loops call it as they would a progress callback.
    """

    bound: ClassVar[type[Bound]]
    encloses_observables: ClassVar[bool] = False
    is_sharp: ClassVar[bool] = False
    highest_order: ClassVar[int] = HIGHEST_ORDER

    def __init__(self, system: System, series: SeriesSupply) -> None:
        self.system, self.series = system, series
        self.limit = TimeLimit(None, system.progress)
        self._confirmed: list[Bound] = []

    def obstacle(self, goal: Goal) -> str | None:
        """Return why the bound does not apply, or None if it may. This must be quick."""
        if goal.quantity.is_observable and not self.encloses_observables:
            return f"the bound {self.bound.name} does not enclose the {goal.quantity.name}"
        return None

    def seconds(self, goal: Goal) -> float:
        """Return a forecast of the time to search and to enclose, without that for any series."""
        return 0.0

    def is_needless(self, goal: Goal, order: int) -> bool:
        """Return whether another bound does so well at this order that this one is not worth its time."""
        return False

    def remark(self) -> str:
        """Return a sentence, with a space before it, to follow a refusal that names the bound's best."""
        return ""

    def orders(self, goal: Goal, order: int) -> dict[Quantity, int]:
        """Return the series that a certificate of this order states, each with the order that it needs."""
        return dict.fromkeys((LOG_Z, *self.bound.series_for(self.system, goal.quantity)), order)

    @abstractmethod
    def search(self, goal: Goal, order: int, precision: int) -> Bound:
        """Return witnesses for a series through `order`, or raise NotCertifiableError with the reason."""

    def confirmed(self, goal: Goal, order: int, precision: int) -> Bound:
        """Return the witnesses that the search finds, once the theorem has accepted them."""
        found = self.search(goal, order, precision)
        self.confirm(found)
        if goal.quantity.is_observable:
            with working_precision(DEFAULT_PRECISION):
                found.confirm_observable(self.system, goal.quantity)
        return found

    def confirm(self, bound: Bound) -> None:
        """Have the theorem check these witnesses, unless it has done so already."""
        if bound not in self._confirmed:
            with working_precision(DEFAULT_PRECISION):
                bound.confirm(self.system)
            self._confirmed.append(bound)

    def seconds_to_verify(self, bound: Bound, goal: Goal, precision: int) -> float:
        """Return a forecast of the time to enclose with stored witnesses, where that may be long."""
        return 0.0
