"""What each witness gives per site, worked out once for each system.

Floats propose the eigenvectors behind these numbers, and another machine's differ in the last digits. So a
system that builds a certificate takes four times each rounding error, and the verifier finds no worse.
"""

from flint import arb, fmpq

from qpf_exact.bounds.balls import require, within
from qpf_exact.bounds.diagonalisation.threads import one_thread
from qpf_exact.bounds.quantities import LOG_Z, Quantity
from qpf_exact.bounds.real_axis.blocks import block_floor
from qpf_exact.bounds.real_axis.boxes import LatticeBox, cell_of
from qpf_exact.bounds.real_axis.cell import Cell
from qpf_exact.bounds.real_axis.channels import Channels, TrialState
from qpf_exact.bounds.real_axis.entropy_inequality import EntropyInequality
from qpf_exact.bounds.real_axis.reflection import Reflection
from qpf_exact.bounds.system import System
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.periodic import CellSite, CellTerm


def by_entropy(system: System, witnesses: EntropyInequality, quantity: Quantity = LOG_Z) -> arb:
    """Return a ceiling at the witnesses' β, and under their source on the quantity."""

    def compute() -> arb:
        interaction = interaction_of(system, witnesses.beta, witnesses.source, quantity)
        with one_thread():
            return _per_site(system, witnesses.pressure(interaction, system.progress)).upper()

    with working_precision(DEFAULT_PRECISION):
        return system.remembered((witnesses, quantity if witnesses.source else None), compute)


def trial_state(system: System, witnesses: Channels) -> TrialState:
    def compute() -> TrialState:
        with working_precision(DEFAULT_PRECISION), one_thread():
            found = witnesses.trial_state(cell_of(system), system.progress)
            return TrialState(*(_per_site(system, each) for each in found))

    return system.remembered(witnesses, compute)


def by_block(system: System, box: LatticeBox, beta: Scalar) -> arb:
    return _with_constant(system, block_floor(box, system, beta), beta)


def by_strips(system: System, reflection: Reflection, beta: Scalar) -> arb:
    return _with_constant(system, reflection.floor(system, beta), beta)


def by_torus(system: System, reflection: Reflection, beta: fmpq) -> arb:
    return _with_constant(system, reflection.ceiling(system, Scalar.of(beta)), Scalar.of(beta)).upper()


def interaction_of(system: System, beta: fmpq, source: fmpq, quantity: Quantity) -> Cell:
    """Return βH − source · P, where P is the sum of the quantity over the lattice."""
    interaction = cell_of(system).times(beta)
    if not source:
        return interaction
    operator = source_of(system, quantity)
    require(operator is not None, "a witness has a source, and the certificate no mean that it belongs to")
    assert operator is not None
    return interaction.plus(operator.times(-source))


def source_of(system: System, quantity: Quantity) -> Cell | None:
    """Return the sum over the lattice whose mean is the quantity, if it is such a mean."""
    cell = cell_of(system)
    if not quantity.is_observable or quantity.form != "mean":
        return None
    if quantity.is_local:
        terms = [CellTerm(sites, matrix) for sites, matrix in quantity.operators]
    else:
        components = quantity.components(system.model)
        if len(components) != 1:
            return None
        terms = [
            CellTerm((CellSite(k, (0,) * cell.directions),), each) for k, each in enumerate(components[0])
        ]
    return Cell.of(cell.dims, cell.directions, terms)


def cell_sites(system: System) -> int:
    return len(cell_of(system).dims)


def _with_constant(system: System, per_cell: arb, beta: Scalar) -> arb:
    return (per_cell - (beta * cell_of(system).constant).enclosure().real) / cell_sites(system)


def _per_site(system: System, per_cell: arb) -> arb:
    return (per_cell + within(3 * per_cell.rad()) if system.padded else per_cell) / cell_sites(system)
