"""Exact diagonalisation of the Heisenberg model, J Σ S·S − h Σ Sᶻ. It has a mistake for the kit to find."""

from functools import reduce

import numpy as np

SPIN = [np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.array([[1, 0], [0, -1]])]


def product(count, operators):
    return reduce(np.kron, [operators.get(site, np.eye(2)) for site in range(count)])


def my_log_z(model, beta):
    count = model.site_count
    hamiltonian = np.zeros((2**count, 2**count), complex)
    for i, j, couplings in model.bonds:
        hamiltonian += couplings["J"] * sum(product(count, {i: s, j: s}) for s in SPIN)
    for site, couplings in enumerate(model.fields):
        hamiltonian -= couplings["h"] * product(count, {site: SPIN[2]})
    return np.logaddexp.reduce(-beta * np.linalg.eigvalsh(hamiltonian))
