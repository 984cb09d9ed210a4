"""The steps of effort by which the searches climb. Each takes about five times as long as the last."""

from collections.abc import Sequence
from typing import NamedTuple

from qpf_exact.bounds.real_axis.cell import Charges, Site

_COMPLEX_WORK = 3  # times that for real matrices


class Effort(NamedTuple):
    """What a search may spend. These are counts and not times, so that every machine finds the same.

    Attributes:
        spins: The most sites of a matrix.
        work: The most that the cubes of its blocks' sizes may add up to. So many spins 1/2 with Sᶻ fit.
        order: The highest order of a box's series.
        box_seconds: The most that the forecast for one box may be.
        layouts: How many layouts of stitched blocks are completed.
    """

    spins: int
    work: int
    order: int
    box_seconds: float
    layouts: int

    def fits(self, charges: Charges, sites: Sequence[Site], *, is_complex: bool) -> bool:
        """Return whether a matrix on the sites is cheap enough. One on two sites gets more room."""
        if not charges.fit(sites) or len(sites) > self.spins:
            return False
        work = sum(size**3 for size in charges.blocks(sites)) * (_COMPLEX_WORK if is_complex else 1)
        return work <= (self.work if len(sites) > 2 else max(self.work, EFFORTS[3].work))


EFFORTS = (
    Effort(4, 100_000, 6, 0.05, 0),
    Effort(6, 400_000, 10, 0.15, 2),
    Effort(8, 2_000_000, 12, 0.5, 5),
    Effort(9, 10_000_000, 14, 1.5, 10),
    Effort(10, 60_000_000, 16, 4.0, 25),
    Effort(11, 400_000_000, 18, 12.0, 40),
)

_LEAST_ORDERS = (0, 9, 12, 13, 14, 16)


def efforts_for(order: int) -> list[Effort]:
    """Return the steps that go with an order of the series. No box gets a higher order than that."""
    allowed = (each for each, least in zip(EFFORTS, _LEAST_ORDERS, strict=True) if order >= least)
    return [each._replace(order=max(2, min(order, each.order))) for each in allowed]
