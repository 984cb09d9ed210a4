"""Narrowing log Z at one β, by taking every search up the steps of effort while it may still help."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
from flint import arb, fmpq

from qpf_exact.bounds.real_axis.bound import RealAxis
from qpf_exact.certificates.provers.real_axis.effort import Effort
from qpf_exact.certificates.provers.real_axis.lattice import SearchedLattice
from qpf_exact.errors import LimitError, NotCertifiableError, TimeLimitError
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.time_limit import TimeLimit

_CHEAP = 8  # spins: up to there, a step is tried though the last ones gained little
_FAR_BEHIND, _WORTH_ANOTHER_STEP = 3.0, 0.02  # times the width
_GROWTH, _SHARE_OF_TIME = 6.0, 0.3  # of a search's time from step to step; of what is left, for one step


class Search(Protocol):
    """One way to bound one side of log Z.

    Attributes:
        is_upper: Which side.
        rounding: The width of log Z per site at which rounding outweighs what a costly step gains.
    """

    is_upper: bool
    rounding: float

    def climb(self, effort: Effort, beta: fmpq, width: float) -> RealAxis | None:
        """Return witnesses, or None if the way does not apply. Errors far below `width` do not matter."""


class Rung(NamedTuple):
    """What a search found with one effort. The value is signed so that less is better on both sides."""

    value: float
    effort: Effort
    witnesses: RealAxis
    seconds: float


@dataclass
class Climb:
    """The searches at one β, with all that each has found.

    Attributes:
        is_cut_short: Whether the time limit kept some search from a step.
    """

    lattice: SearchedLattice
    beta: fmpq
    searches: Sequence[Search]
    limit: TimeLimit
    rungs: dict[Search, list[Rung]] = field(default_factory=dict)
    is_cut_short: bool = False

    def steps(self, efforts: Sequence[Effort], needed: Search | None = None) -> Iterator[Effort]:
        """Take one step of one search each time. The `needed` one is not dropped for being behind."""
        for effort in efforts:
            for search in self.searches:
                if self._is_promising(search, effort, is_needed=search is needed) and self._take(
                    search, effort
                ):
                    yield effort

    @property
    def width(self) -> float:
        """The distance between the two sides, in the scale of the lattice's `excess`."""
        return max(
            self._value(self.best(is_upper=True), True) + self._value(self.best(is_upper=False), False), 1e-15
        )

    def best(self, *, is_upper: bool) -> RealAxis:
        found = [rung for each, rungs in self.rungs.items() if each.is_upper == is_upper for rung in rungs]
        return min(found, key=lambda rung: rung.value).witnesses if found else RealAxis()

    def witnesses(self) -> RealAxis:
        return merged(self.best(is_upper=True), self.best(is_upper=False))

    def _take(self, search: Search, effort: Effort) -> bool:
        started = time.monotonic()
        try:
            found = search.climb(effort, self.beta, min(self.width, 1.0))
            if found is None:
                return False
            found.confirm(self.lattice.system)
            rung = Rung(self._value(found, search.is_upper), effort, found, time.monotonic() - started)
        except TimeLimitError:
            raise
        except (NotCertifiableError, LimitError, np.linalg.LinAlgError):
            return False  # floats have failed or a matrix is too large, and the other steps still stand
        self.rungs.setdefault(search, []).append(rung)
        return True

    def _is_promising(self, search: Search, effort: Effort, *, is_needed: bool) -> bool:
        rungs, width = self.rungs.get(search, []), self.width
        if width < search.rounding / (1 if effort.spins > _CHEAP else 100) and (rungs or not is_needed):
            return False
        if rungs:
            values = [rung.value for rung in rungs]
            behind = min(values) - self._value(self.best(is_upper=search.is_upper), search.is_upper)
            gain = min(values[:-2] or values[:1]) - min(values)  # in the last two steps
            is_costly = effort.spins > _CHEAP
            if not is_needed and (behind > _FAR_BEHIND * width or (is_costly and behind > 2 * gain)):
                return False
            if is_costly and len(rungs) > 1 and gain < _WORTH_ANOTHER_STEP * width:
                return False
        fits = not rungs or _GROWTH * rungs[-1].seconds <= _SHARE_OF_TIME * self.limit.remaining
        self.is_cut_short |= not fits
        return fits

    def _value(self, witnesses: RealAxis, is_upper: bool) -> float:
        system = self.lattice.system
        if is_upper:
            return self.lattice.excess(witnesses.envelope(system).ceiling(arb(self.beta)), self.beta)
        return -self.lattice.excess(witnesses.floor(system, Scalar.of(self.beta)), self.beta)


def merged(*parts: RealAxis) -> RealAxis:
    """Return all the witnesses in one. Where only one of a kind has room, the first stays."""
    mirrors = [each.reflection for each in parts if each.reflection]
    reflection = mirrors[0] if mirrors else None
    if reflection:
        torus = next((each.torus for each in mirrors if each.torus), None)
        reflection = replace(
            reflection, torus=torus, strips=next((m.strips for m in mirrors if m.strips), ())
        )
    return RealAxis(
        tuple(dict.fromkeys(each for part in parts for each in part.entropy_inequalities)),
        tuple(dict.fromkeys(each for part in parts for each in part.channels)),
        next((part.block for part in parts if part.block), None),
        reflection,
        tuple(dict.fromkeys(each for part in parts for each in part.torus_betas)),
    )
