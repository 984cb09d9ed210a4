"""A lower bound from one large block, where symmetry cancels what is cut. See docs/proofs/channels.md."""

from flint import arb

from qpf_exact.bounds.balls import require
from qpf_exact.bounds.real_axis.boxes import LatticeBox, cell_of
from qpf_exact.bounds.real_axis.cell import Cell
from qpf_exact.bounds.real_axis.spin_maps import SPIN_MAPS
from qpf_exact.bounds.system import System
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator


def cut_terms_cancel(cell: Cell) -> bool:
    """Return whether every term that a block's edge can cut has mean 0 when one block is turned at random."""
    group = [each for each in SPIN_MAPS if all(each.of(operator) == operator for _, operator in cell.terms)]
    for sites, operator in cell.terms:
        if len({site[:-1] for site in sites}) > 1:
            turned = (each.of(operator, range(1)) for each in group)
            if len(sites) > 2 or sum(turned, Operator(operator.dims, {})):
                return False
    return True


def block_floor(box: LatticeBox, system: System, beta: Scalar) -> arb:
    """Return a ball around a number that is at most log Z per cell, without the constant term."""
    require(not any(box.periodic), "a block must have open edges")
    cancels = system.remembered(cut_terms_cancel, lambda: cut_terms_cancel(cell_of(system)))
    require(cancels, "no symmetry cancels the terms between blocks")
    return box.log_z(system, beta) / box.cells
