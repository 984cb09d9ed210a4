"""Saying why there is no certificate, and what is in reach instead."""

import bisect
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from flint import arb, fmpq

from qpf_exact.bounds.numerals import decimal_text, rough
from qpf_exact.bounds.quantities import LOG_Z
from qpf_exact.bounds.rounding import above, round_down
from qpf_exact.certificates.candidates import ROOM_FOR_ROUNDING, Candidate
from qpf_exact.certificates.certifier import error_of, series_needed
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.provers.base import Prover
from qpf_exact.certificates.provers.discs import DiscProver
from qpf_exact.errors import LimitError, NotCertifiableError, QpfError, TimeLimitError
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import IMAGINARY, Scalar
from qpf_exact.time_limit import TimeLimit, in_words

_SECONDS_OF_ADVICE, _ORDER_PAST_ADVICE = 10.0, 21
_SHARE_FOR_ADVICE = 0.5  # of the time left by the search: advice must hold though the forecast is low


class Refusals:
    """Collects what stopped each bound, and makes one error of it.

    Attributes:
        too_slow: The bounds that apply, but whose series would pass the time limit.
    """

    def __init__(self, provers: Sequence[Prover], goal: Goal, limit: TimeLimit) -> None:
        self._provers, self._goal, self._limit = provers, goal, limit
        self._errors: dict[Prover, QpfError] = {}
        self.too_slow: list[Prover] = []

    def unhindered(self) -> list[Prover]:
        """Return the bounds that may apply, and note why the others do not."""
        for prover in self._provers:
            if obstacle := prover.obstacle(self._goal):
                self.note(prover, NotCertifiableError(obstacle))
        return [prover for prover in self._provers if prover not in self._errors]

    def note(self, prover: Prover, error: QpfError) -> None:
        """Keep what stopped a bound, so that others can be tried."""
        self._errors[prover] = error

    def at_order(self, order: int) -> QpfError:
        """Return the error for a request with an order."""
        if self.too_slow:
            return self._past_limit(self.too_slow[0], order, f"order {order}", ())
        return self._nothing_applies()

    def for_eps(self, candidates: Sequence[Candidate]) -> QpfError:
        """Return the error for a request with an eps, which none of these candidates can go on towards."""
        goal = self._goal
        if misses := [error_of(each.miss) for each in candidates if each.miss]:
            cause = "the uncertainty of β or of the model" if goal.is_uncertain else "rounding"
            return NotCertifiableError(
                f"eps is out of reach: with {cause}, {goal.subject} is known to {rough(min(misses))}"
            )
        offers = [(offer, each) for each in candidates if (offer := each.offer())]
        if with_series := [pair for pair in offers if pair[0].order]:
            offer, chosen = min(
                with_series, key=lambda pair: (pair[0].order > pair[1].prover.highest_order, pair[0].order)
            )
            need = f"eps needs {'' if offer.is_sure else 'at least '}order {offer.order}, which"
            return self._past_limit(chosen.prover, offer.order, need, candidates)
        if offers:
            offer, chosen = min(offers, key=lambda pair: pair[0].seconds)
            message = f"the bound {chosen.prover.bound.name} {self._too_long(offer.seconds)}"
            return TimeLimitError(message, offer.seconds, 0)
        if stalled := [each for each in candidates if each.errors]:
            best = min(stalled, key=lambda each: min(each.errors.values()))
            bound, error = best.prover.bound, rough(min(best.errors.values()))
            if not bound.uses_series:
                return NotCertifiableError(f"eps is out of reach.{_best_in_one_go([best])}")
            how = f"which has stopped falling by order {max(best.errors)}"
            return NotCertifiableError(
                f"eps is out of reach: the bound {bound.name} leaves an error of {error}, {how}"
            )
        return self._nothing_applies()

    def stopped(
        self, error: TimeLimitError, prover: Prover, candidates: Sequence[Candidate]
    ) -> TimeLimitError:
        """Return the error for a call that ran out of time, with an order that it can trust to fit."""
        cause, climbed = str(error).partition(". ")[0], [each for each in candidates if any(each.errors)]
        # A series that was stopped names the order in its own reach, and a certificate may need several.
        reach = error.order_in_reach - min(2, len(series_needed(prover, self._goal)) - 1)
        if climbed:
            reach = max(min(each.prover.orders(self._goal, max(each.errors)).values()) for each in climbed)
        advice = f". {self._advice(reach, climbed)}" if reach > 0 else ""
        return TimeLimitError(cause + advice, error.estimated_seconds, max(reach, 0))

    def _past_limit(self, prover: Prover, order: int, need: str, candidates: Sequence[Candidate]) -> QpfError:
        is_past_any = bool(candidates) and order > prover.highest_order
        orders = prover.orders(self._goal, order)
        if not candidates and (size_limit := prover.series.size_limit(orders)):
            return size_limit
        seconds = math.inf if is_past_any else prover.series.seconds(orders)
        reach = self._order_in_reach(prover, min(order, prover.highest_order), self._limit.max_seconds)
        if (
            reach is None
            and candidates
            and (size_limit := prover.series.size_limit(prover.orders(self._goal, 2)))
        ):
            return size_limit
        advice = "No lower order is sure to fit." if reach is None else self._advice(reach, candidates)
        advice += _best_in_one_go(candidates)
        if is_past_any:
            return LimitError(f"eps needs an order past any that can be computed. {advice}")
        return TimeLimitError(f"{need} {self._too_long(seconds)}. {advice}", seconds, reach or 0)

    def _advice(self, reach: int, candidates: Sequence[Candidate]) -> str:
        return f"Order {reach} is in reach{self._accuracy_at(reach, candidates)}."

    def _order_in_reach(self, prover: Prover, beyond: int, seconds: float) -> int | None:
        left = (seconds - prover.seconds(self._goal)) * _SHARE_FOR_ADVICE
        return prover.series.order_in_reach(series_needed(prover, self._goal), beyond, left)

    def _too_long(self, seconds: float) -> str:
        limit = self._limit
        used = "" if seconds > limit.max_seconds else f", of which {limit.elapsed:.0f} s are used"
        return f"would take {in_words(seconds)}, past the limit of {limit.max_seconds:g} s{used}"

    def _accuracy_at(self, order: int, candidates: Sequence[Candidate]) -> str:
        errors = [found for each in candidates if (found := each.error_at(order))]
        if not candidates:
            discs = [each for each in self.too_slow if isinstance(each, DiscProver)]
            errors = [(tail, True) for each in discs if (tail := each.error_at(self._goal, order))]
        if not errors:
            return ""
        error, is_proven = min(errors)
        about, error = "" if is_proven else "about ", error / ROOM_FOR_ROUNDING
        if self._goal.system.per_site or self._goal.quantity != LOG_Z:
            return f", with eps = {about}{rough(error, 2)}"
        if error > 1:
            return f", with an error in log Z of {about}{rough(error, 2)}"
        with working_precision(DEFAULT_PRECISION):
            return f", with eps = {about}{rough(above(arb(error).expm1()), 2)}"

    def _nothing_applies(self) -> QpfError:
        goal, is_best = self._goal, len(self._provers) > 1
        for error in self._errors.values():
            if isinstance(error, LimitError):
                return error
        radii = {}
        for prover in self._provers:
            if isinstance(prover, DiscProver) and not prover.obstacle(goal):
                with suppress(NotCertifiableError):
                    radii[prover] = prover.reach(goal)
        # A bound that could have served at this β has the more telling reason.
        tried = [
            each for each in self._errors if not isinstance(each, DiscProver) and not each.obstacle(goal)
        ]
        if tried or not radii or max(radii.values()) >= goal.modulus:
            return NotCertifiableError("; ".join(str(self._errors[each]) for each in tried or self._errors))
        widest = max(radii, key=radii.__getitem__)
        largest = decimal_text(round_down(radii[widest], 6))
        if for_eps := self._reach_of_eps(widest, radii[widest]):
            largest = f"{for_eps}, and {largest} with an order in place of eps"
        message = (
            f"β is outside {'every proven disc' if is_best else 'the disc'}: the largest |β| that can be "
            f"certified is {largest}, by the bound {widest.bound.name}."
        )
        if not is_best:
            message += " The bound best may reach further."
        elif not goal.system.per_site:
            message += " Every real β has a moment enclosure."
        elif not goal.beta.imag:
            message += f" On an infinite lattice, {goal.subject} is enclosed only inside a disc."
        return NotCertifiableError(message)

    def _reach_of_eps(self, prover: DiscProver, radius: fmpq) -> str | None:
        """Return how far eps is quickly met, if that is short of the edge, where a tail may not fall."""
        goal = self._goal
        if goal.allowed_error is None:
            return None
        room = goal.allowed_error * ROOM_FOR_ROUNDING
        seconds = min(self._limit.max_seconds, _SECONDS_OF_ADVICE)
        order = self._order_in_reach(prover, _ORDER_PAST_ADVICE, seconds)
        if order is None:
            return None
        direction = Scalar.of(1) if not goal.beta.imag else IMAGINARY

        def modulus(step: int) -> fmpq:
            return round_down(radius * fmpq(49, 50) ** step, 3)

        def fits(step: int) -> bool:
            error = prover.error_at(replace(goal, beta=direction * modulus(step)), order)
            return error is not None and error <= room

        step = bisect.bisect(range(2000), False, key=fits)
        return f"{decimal_text(modulus(step))} for this eps by order {order}" if 0 < step < 2000 else None


def _best_in_one_go(candidates: Sequence[Candidate]) -> str:
    """Return a sentence on the best eps of the bounds that read no series, if one has been tried."""
    tried = [each for each in candidates if each.errors and not each.prover.bound.uses_series]
    if not tried:
        return ""
    best = min(tried, key=lambda each: each.errors[0])
    eps = rough(best.errors[0] / ROOM_FOR_ROUNDING, 2)
    return f" The best that the bound {best.prover.bound.name} reaches is eps = {eps}.{best.prover.remark()}"
