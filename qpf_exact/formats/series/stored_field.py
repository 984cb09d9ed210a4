"""The free spins of a series that is exact in the field, as JSON and back."""

from collections.abc import Callable
from typing import Any

from qpf_exact.certificates.fields import Field
from qpf_exact.expansions.field.value import MOST_RUNGS, FreeSpins
from qpf_exact.linked.field.free_spins import Ladder
from qpf_exact.model.numbers.scalars import Scalar


def free_spins_document(free: FreeSpins, written: list[Any]) -> dict[str, Any]:
    """Return what is needed to work out the symbols, and the part that is left out, at any field.

    `written` holds the middle and then the steps, in the form of the series' terms.
    """
    return {
        "steps": written[1:],
        "middle": written[0],
        "sites": [
            {"count": str(count), "family": ladder.family, "rungs": list(ladder.rungs)}
            for ladder, count in free.counts
        ],
    }


def read_free_spins(document: Field, scalar: Callable[[Field], Scalar]) -> FreeSpins:
    """Undo `free_spins_document`."""
    steps, counts = tuple(map(scalar, document.member("steps").items())), []
    for site in document.member("sites").items():
        count, family, listed = site.members("count", "family", "rungs")
        rungs = tuple(rung.integer(0, MOST_RUNGS) for rung in listed.items())
        if 0 not in rungs:
            raise listed.error("must hold 0, the lowest rung")
        counts.append((Ladder(family.integer(0, len(steps) - 1), rungs), count.number()))
    if not steps or {ladder.family for ladder, _ in counts} != set(range(len(steps))):
        raise document.error("must list a site for each of its steps")
    return FreeSpins(tuple(counts), steps, scalar(document.member("middle")))
