"""The kit on QuSpin's exact diagonalisation. Run: python docs/examples/testing/with_quspin.py"""

from functools import partial

import numpy as np
from quspin.basis import spin_basis_1d
from quspin.operators import hamiltonian

from qpf_exact.testing import CheckFailure, Scope, check_log_z

QUIET = {"check_herm": False, "check_symm": False, "check_pcon": False}


def log_z(static, basis, beta):
    energies = hamiltonian(static, [], basis=basis, dtype=np.complex128, **QUIET).eigvalsh()
    return np.logaddexp.reduce(-beta * energies)


def xxz_log_z(model, beta, pauli=0):
    """Only pauli=0 makes these operators the spins S."""
    flips = [[bond["J"] / 2, i, j] for i, j, bond in model.bonds]
    static = [
        ["+-", flips],
        ["-+", flips],
        ["zz", [[bond["J"] * bond["delta"], i, j] for i, j, bond in model.bonds]],
        ["z", [[-field["h"], site] for site, field in enumerate(model.fields)]],
    ]
    spin = {0.5: "1/2", 1.0: "1", 1.5: "3/2"}[model.spin]
    return log_z(static, spin_basis_1d(model.site_count, S=spin, pauli=pauli), beta)


def pauli_log_z(model, beta):
    static = [[letters.lower() or "I", [[value, *(sites or [0])]]] for letters, sites, value in model.terms]
    return log_z(static, spin_basis_1d(model.site_count, pauli=1), beta)


def show(title, function, **scope):
    try:
        print(f"{title}: {check_log_z(function, scope=Scope(**scope), examples=30)}")
    except CheckFailure as failure:
        print(f"{title}: fails, with the causes {failure.causes}")


if __name__ == "__main__":
    xxz = {"family": "xxz", "form": "couplings"}
    show("XXZ, spin 1/2 to 3/2", xxz_log_z, round_numbers=True, **xxz)
    show("Pauli strings", pauli_log_z, round_numbers=True, form="paulis")
    show("XXZ in any units", xxz_log_z, **xxz)
    show("XXZ with the default pauli=1", partial(xxz_log_z, pauli=1), dims=[2], **xxz)
    show("XXZ with pauli=-1", partial(xxz_log_z, pauli=-1), dims=[2], **xxz)
