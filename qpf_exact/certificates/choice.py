"""Choosing the bound and the order. A poor choice costs time or width, and never truth."""

import math
from collections.abc import Sequence
from typing import TypeGuard

from qpf_exact.bounds.quantities import LOG_Z
from qpf_exact.certificates.candidates import Candidate, Offer, candidate_for
from qpf_exact.certificates.certifier import certificate_by, error_of
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.provers.base import QUICK_SECONDS, Prover
from qpf_exact.certificates.provers.discs import DiscProver
from qpf_exact.certificates.refusals import Refusals
from qpf_exact.certificates.value import Certificate
from qpf_exact.errors import LimitError, NotCertifiableError, QpfError, TimeLimitError
from qpf_exact.time_limit import TimeLimit

_SECONDS_FOR_THE_TIGHTEST = 10.0  # a slower bound is used at a given order only if no other serves
_ORDER_TO_REPORT = 8
_HIGH_ORDER = 12


def tightest_at_order(provers: Sequence[Prover], goal: Goal, order: int, limit: TimeLimit) -> Certificate:
    """Return the narrowest enclosure that the bounds give with series through `order`."""
    refusals = Refusals(provers, goal, limit)
    found: list[Certificate] = []
    has_sharp = False
    # A sharp bound comes first, as it makes the other searches needless; a slow one comes last.
    for prover in sorted(refusals.unhindered(), key=lambda each: (_is_slow(each, goal), not each.is_sharp)):
        seconds = prover.seconds(goal)
        if found and seconds and (has_sharp or _is_slow(prover, goal) or seconds > limit.remaining):
            continue
        try:
            if found and prover.is_needless(goal, order):
                continue
            limit.require(seconds, f"the bound {prover.bound.name} ({prover.bound.title})")
            if isinstance(prover, DiscProver):
                prover.search(goal, order, goal.precision)  # so that no series is computed in vain
            if not limit.allows(prover.series.seconds(prover.orders(goal, order))):
                refusals.too_slow.append(prover)
                continue
            found.append(certificate_by(prover, goal, order))
            has_sharp |= prover.is_sharp
        except (NotCertifiableError, LimitError) as error:
            if _ends_the_call(error, prover, limit):
                refusals.note(prover, refusals.stopped(error, prover, ()))
                break
            refusals.note(prover, error)
    if not found:
        raise refusals.at_order(order)
    ranks = {prover.bound.name: rank for rank, prover in enumerate(provers)}
    return min(found, key=lambda each: (error_of(each), ranks[each.bound]))


def soonest_for_eps(provers: Sequence[Prover], goal: Goal, limit: TimeLimit) -> Certificate:
    """Return the first certificate that meets eps, taking the cheapest step of any bound each time."""
    refusals = Refusals(provers, goal, limit)
    candidates = [candidate_for(prover, goal) for prover in refusals.unhindered()]
    while chosen := _cheapest(candidates, limit):
        order = 0 if chosen.prover.bound.uses_series else _order_to_report(chosen, candidates)
        try:
            if found := chosen.advance(order):
                return found
        except (NotCertifiableError, LimitError) as error:
            if _ends_the_call(error, chosen.prover, limit):
                raise refusals.stopped(error, chosen.prover, candidates) from None
            refusals.note(chosen.prover, error)
            candidates.remove(chosen)
    raise refusals.for_eps(candidates)


def _ends_the_call(error: QpfError, prover: Prover, limit: TimeLimit) -> TypeGuard[TimeLimitError]:
    """Return whether the time is up, or a series was stopped that other bounds would need as well."""
    return isinstance(error, TimeLimitError) and (prover.bound.uses_series or not limit.remaining)


def _is_slow(prover: Prover, goal: Goal) -> bool:
    return prover.seconds(goal) > _SECONDS_FOR_THE_TIGHTEST


def _cheapest(candidates: Sequence[Candidate], limit: TimeLimit) -> Candidate | None:
    """Return the candidate whose offer costs least. Among quick ones, a sure and low order wins."""
    offers = [(offer, each) for each in candidates if (offer := each.offer())]
    offers.sort(key=lambda pair: (not pair[0].is_sure, pair[0].order, pair[0].seconds))
    has_search = any(
        not (offer.order or offer.is_sure) and limit.allows(offer.seconds) for offer, _ in offers
    )
    best, least = None, math.inf
    costed: list[Offer] = []
    for offer, candidate in offers:
        # A forecast takes time too, so none is made for an offer that needs more than another in every way.
        if offer.is_sure and any(each.seconds <= offer.seconds for each in costed):
            continue
        if not offer.is_sure and best and best.prover.is_sharp and least <= _SECONDS_FOR_THE_TIGHTEST / 2:
            break  # a climb through rising orders plans each of them, and may lead nowhere
        costed.append(offer)
        # A high order is slow even to forecast, and a search that is still to come may well lower it.
        if offer.order > _HIGH_ORDER and has_search and candidate.series_seconds(_HIGH_ORDER) > QUICK_SECONDS:
            continue
        seconds = offer.seconds + candidate.series_seconds(offer.order)
        if seconds < least and limit.allows(seconds):
            best, least = candidate, seconds
        if least <= QUICK_SECONDS:
            break
    return best


def _order_to_report(chosen: Candidate, candidates: Sequence[Candidate]) -> int:
    """Return an order for a bound that reads no series: a quick one, and no more than a disc needs."""
    offers = [offer for each in candidates if (offer := each.offer())]
    order = min([_ORDER_TO_REPORT, *(offer.order for offer in offers if offer.is_sure and offer.order)])
    seconds = max(QUICK_SECONDS, chosen.prover.seconds(chosen.goal))
    while order > 2 and chosen.prover.series.seconds({LOG_Z: order}) > seconds:
        order -= 1
    return order
