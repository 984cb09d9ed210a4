"""The circuit of a lattice of one direction: a long block is grown along it, and then joined to the next."""

import itertools
import math

from qpf_exact.bounds.real_axis.cell import Cell, Site
from qpf_exact.bounds.real_axis.circuits import MOST_STEPS, CircuitStep, Superlattice
from qpf_exact.certificates.provers.real_axis.layouts import Layout


def chain(cell: Cell, size: int, length: int) -> Layout | None:
    """Return a chain whose states have up to `size` sites, and whose period has about `length` steps.

    Chains of different lengths have the same matrices, so that a short one can stand in for a long one.
    """
    count = len(cell.dims)
    joining = size - (size > 3) - (size > 6)
    growing, gap = max(2, size * 2 // 3), max(1, joining // 3)
    stride = 1 + (growing > 4)
    cycle = math.lcm(stride, count) // stride

    def run(start: int, end: int) -> tuple[Site, ...]:
        return tuple(divmod(k, count) for k in range(max(0, start), end))

    firsts = itertools.product(range(size, joining - 1, -1), range(4, 4 + cycle))
    first, least = next(((a, r) for a, r in firsts if (a + stride * r + gap) % count == 0), (0, 0))
    repeats = least + cycle * max(cycle > least - 2, (length - least) // cycle)
    if size < 3 or not first or repeats + 2 > MOST_STEPS:
        return None
    steps, end, shapes = [CircuitStep(run(0, first), (), (), 0)], first, dict[object, int]()
    for k in range(repeats):
        start = end + stride - growing
        # The first and the last step make up for the ends, so they have matrices of their own.
        matrix = shapes.setdefault((k == 0, k == repeats - 1, end % count), len(shapes) + 1)
        watched = run(end + stride - size + (size > 8), start)
        steps.append(CircuitStep(run(end, end + stride), run(start, end), watched, matrix))
        end += stride
    left, right, after = (joining - gap) // 2, (joining - gap + 1) // 2, end + gap
    watched = run(end - left - (size - joining + 1) // 2, end - left)
    watched += run(after + right, after + right + (size - joining) // 2)
    steps.append(
        CircuitStep(
            run(end, after), run(end - left, end) + run(after, after + right), watched, len(shapes) + 1
        )
    )
    return Layout(Superlattice(((after // count,),), cell), steps)
