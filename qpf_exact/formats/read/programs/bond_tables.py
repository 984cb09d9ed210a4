"""Another program's bonds as the keys of a model file, on a lattice or on a finite set of sites."""

import warnings
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.model.shells import Pair


class BondGroup(NamedTuple):
    """These bonds carry one operator. On a finite set of sites their cell offsets are empty."""

    name: str
    operator: str
    pairs: list[Pair]


def undirected(pair: Pair) -> Pair:
    """Return the one of a bond's two directions that stands for both."""
    return min(pair, reversed_pair(pair), key=lambda each: (each[0], [-step for step in each[2]]))


def reversed_pair(pair: Pair) -> Pair:
    """Return the same bond, seen from its other end."""
    start, end, offset = pair
    return end, start, tuple(-step for step in offset)


def bond_tables(
    groups: Sequence[BondGroup], names: Sequence[Any], lattice: dict[str, Any] | None
) -> dict[str, Any]:
    """Return the keys `sites`, `terms` and `lattice`. A pair that is listed twice counts twice.

    Args:
        groups: The bonds.
        names: The sites' names, or their numbers from 0.
        lattice: The keys of [lattice] other than the bonds, or None for a finite set of sites.
    """
    terms: list[dict[str, Any]] = []
    rows: list[list[Any]] = []
    for name, operator, pairs in groups:
        copies, kinds = Counter[Pair](), dict[int, str]()
        for pair in pairs:
            start, end, offset = pair
            if start == end and not any(offset):
                raise InputError(
                    f"a bond of {name} joins site {names[start]} to itself, as if round a boundary that is "
                    "too short"
                )
            copies[undirected(pair)] += 1
            count = copies[undirected(pair)]
            kind = kinds.setdefault(count, name if count == 1 else f"{name}, copy {count}")
            rows.append([kind, names[start], names[end], list(offset)])
        if len(kinds) > 1:
            start, end, _ = copies.most_common(1)[0][0]
            message = f"{name} joins sites {names[start]} and {names[end]} more than once; every bond counts"
            warnings.warn(message, QpfWarning, stacklevel=2)
        if pairs and lattice is None:
            terms.append({"operator": operator, "sites": [[names[i], names[j]] for i, j, _ in pairs]})
        elif pairs:
            terms.append({"operator": operator, "bonds": list(kinds.values()) if len(kinds) > 1 else name})
    table = {"sites": len(names) if names == range(len(names)) else list(names), "terms": terms}
    return table if lattice is None else table | {"lattice": lattice | ({"bonds": rows} if rows else {})}


def simple_fraction(value: Fraction, tolerance: float) -> Fraction | None:
    """Return the multiple of 1/24 that a rounded coordinate stands for, if it is that close to one."""
    nearest = Fraction(round(value * 24), 24)
    return nearest if abs(nearest - value) <= tolerance else None
