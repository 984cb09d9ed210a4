"""A Hamiltonian as one term for each set of sites, with vanishing partial trace over each of them."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from flint import fmpq

from qpf_exact.model.operators import Operator

LatticeSite = tuple[tuple[int, ...], int]  # a cell, and a site of the unit cell
Site = TypeVar("Site", int, LatticeSite)


class Scaled(NamedTuple):
    """This is weight × operator. Operators that differ by a rational factor are one object."""

    operator: Operator
    weight: fmpq


def traceless_parts(
    operator: Operator, densities: Sequence[Operator] = ()
) -> dict[tuple[int, ...], Operator]:
    """Return the parts, by the slots that they act on, that sum to the operator less its mean.

    With `densities`, one of mean 1 for each slot, all traces are weighted by them.
    """
    parts = {tuple(range(len(operator.dims))): operator}
    for slot in range(len(operator.dims)):
        for slots, part in list(parts.items()):
            index = slots.index(slot)
            weighted = densities[slot].embedded([index], part.dims) @ part if densities else part
            if average := weighted.averaged(index):
                others = [k for k in range(len(slots)) if k != index]
                parts[slots[:index] + slots[index + 1 :]] = average
                parts[slots] = part - average.embedded(others, part.dims)
    return {slots: part for slots, part in parts.items() if slots and part}


class TermMerger(Generic[Site]):
    """This adds up terms by their set of sites. The work on each different operator is done once."""

    def __init__(self, *, traceless: bool, translate: Callable[[tuple[Site, ...]], tuple[Site, ...]]) -> None:
        self._traceless = traceless
        self._translate: Callable[[tuple[Site, ...]], tuple[Site, ...]] = translate
        self._shared: dict[Operator, Operator] = {}
        self._parts = functools.cache(self._sorted_parts)
        self._sum = functools.cache(self._add)

    def merge(
        self, terms: Iterable[tuple[tuple[Site, ...], Operator, fmpq]]
    ) -> dict[tuple[Site, ...], Scaled]:
        """Return the terms by their sorted sites, which `translate` has moved to a standard place."""
        merged: dict[tuple[Site, ...], Scaled] = {}
        for sites, operator, weight in terms:
            for slots, part in self._parts(operator, tuple(sorted(range(len(sites)), key=sites.__getitem__))):
                key = self._translate(tuple([sites[slot] for slot in slots]))
                total = Scaled(part.operator, part.weight * weight)
                if known := merged.get(key):
                    total = self._plus(known, total)
                if total.weight and total.operator:
                    merged[key] = total
                else:
                    merged.pop(key, None)
        return merged

    def _plus(self, one: Scaled, other: Scaled) -> Scaled:
        if one.operator is other.operator:
            return Scaled(one.operator, one.weight + other.weight)
        ratio = other.weight / one.weight
        total = self._sum(one.operator, other.operator, ratio.p, ratio.q)
        return Scaled(total.operator, total.weight * one.weight)

    def _add(self, one: Operator, other: Operator, numerator: int, denominator: int) -> Scaled:
        return self._scaled(one + other * fmpq(numerator, denominator))

    def _sorted_parts(self, operator: Operator, order: tuple[int, ...]) -> list[tuple[list[int], Scaled]]:
        operator = operator.permuted(order)
        parts = traceless_parts(operator) if self._traceless else {tuple(range(len(order))): operator}
        return [([order[slot] for slot in slots], self._scaled(part)) for slots, part in parts.items()]

    def _scaled(self, operator: Operator) -> Scaled:
        weight, rest = operator.split_scale()
        return Scaled(self._shared.setdefault(rest, rest), weight)
