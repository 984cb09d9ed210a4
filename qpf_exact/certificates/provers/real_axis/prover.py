"""The prover of the real-axis bound. Its searches are imported late, as SciPy is slow to load."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from qpf_exact.bounds.assisted import Assisted
from qpf_exact.bounds.base import Bound
from qpf_exact.bounds.diagonalisation.threads import one_thread
from qpf_exact.bounds.quantities import LOG_Z
from qpf_exact.bounds.real_axis.bound import NOT_A_LATTICE, RealAxis
from qpf_exact.bounds.real_axis.sides import source_of
from qpf_exact.bounds.tails import Disc
from qpf_exact.bounds.tree import Tree
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.provers.assisted import AssistedProver
from qpf_exact.certificates.provers.base import Prover
from qpf_exact.certificates.provers.real_axis.effort import EFFORTS, efforts_for
from qpf_exact.certificates.provers.tree import TreeProver
from qpf_exact.errors import NotCertifiableError
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import Scalar

if TYPE_CHECKING:
    from qpf_exact.certificates.provers.real_axis.searches import Searches

_SECONDS_OF_A_DISC = 20.0  # up to which a disc is preferred for an eps, as it proves more
_LOOSE_DISC, _FAIR_DISC = 1e-3, 1e-5  # errors of log Z per site
_CAREFUL_ORDER = 12  # from which, as on any curve, a fair disc is improved on too
_PAST_ROUNDING = 10**10


class RealAxisProver(Prover):
    """Serves where no disc does, and where a disc's error is large."""

    bound = RealAxis
    encloses_observables = True

    def obstacle(self, goal: Goal) -> str | None:
        if not self.system.per_site or goal.beta.imag:
            return NOT_A_LATTICE
        is_mean = goal.quantity.is_observable and source_of(self.system, goal.quantity) is not None
        if goal.quantity.name == "specific-heat" or (goal.quantity.is_observable and not is_mean):
            return f"the bound real-axis does not enclose {goal.subject}"
        return None

    def seconds(self, goal: Goal) -> float:
        # The search fits itself to the time that is left, so this only ranks it among the discs.
        return 0.0 if goal.eps is None else min(_SECONDS_OF_A_DISC, self.limit.remaining / 2)

    def is_needless(self, goal: Goal, order: int) -> bool:
        disc = self._disc_around(goal)
        with working_precision(DEFAULT_PRECISION):
            loose = _FAIR_DISC if goal.on_curve or order >= _CAREFUL_ORDER else _LOOSE_DISC
            return disc is not None and bool(disc.tail(self.system, goal.modulus, order) < loose)

    def search(self, goal: Goal, order: int, precision: int) -> RealAxis:
        with working_precision(DEFAULT_PRECISION), one_thread():
            if goal.on_curve:
                goals = [replace(goal, beta=Scalar.of(each)) for each in goal.curve] or [goal]
                wanted = self.system.remembered(
                    (RealAxisProver, goal.curve or goal.beta),
                    lambda: tuple(each.beta for each in goals if not self.is_needless(each, order)),
                )
                return self._searches.on_curve(goal, wanted, efforts_for(order))
            disc = self._disc_around(goal)
            if goal.eps is None:
                found = self._searches.at_order(goal, efforts_for(order))
            else:
                # Only a disc can meet such an eps, so a refusal is not kept waiting for the costly steps.
                found = self._searches.for_eps(
                    goal, EFFORTS[:3] if disc and goal.eps * _PAST_ROUNDING < 1 else EFFORTS
                )
        return replace(
            found,
            tree=disc if isinstance(disc, Tree) else None,
            assisted=disc if isinstance(disc, Assisted) else None,
        )

    def confirm(self, bound: Bound) -> None:
        with working_precision(DEFAULT_PRECISION):
            bound.confirm(self.system)  # the system keeps what each witness gave

    def remark(self) -> str:
        return " More time may do better." if self._searches.is_cut_short else ""

    @cached_property
    def _searches(self) -> "Searches":
        from qpf_exact.certificates.provers.real_axis.searches import Searches

        return Searches(self.system, self.limit)

    def _disc_around(self, goal: Goal) -> Disc | None:
        discs = []
        for kind in TreeProver, AssistedProver:
            with suppress(NotCertifiableError):
                if not (prover := kind(self.system, self.series)).obstacle(replace(goal, quantity=LOG_Z)):
                    discs.append(prover.widest())
        return max(
            (each for each in discs if goal.modulus <= each.radius), key=lambda d: d.radius, default=None
        )
