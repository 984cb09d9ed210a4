"""The brute force that other tests trust, against closed forms and NumPy."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given

from qpf_exact.model.finite import Model
from tests import reference
from tests.strategies import dims_and_terms, seeded

Z = [[1, 0], [0, -1]]


def test_coefficients_of_log_cosh():
    assert reference.log_coefficients([2, 3], [((0,), Z)], 12)[12] == Fraction(-691, 935550)


def test_the_first_site_is_the_leftmost_factor():
    model = Model([2, 3], [((1, 0), np.kron(np.diag([1, 2, 3]), Z))])
    assert np.array_equal(reference.dense_hamiltonian(model), np.kron(Z, np.diag([1, 2, 3])))


@pytest.mark.parametrize("beta", [300, 0.5 + 40j, -2 - 7j])
def test_log_z_follows_its_branch(beta):
    with mpmath.workdps(60):
        outward = mpmath.mpc(beta) * (1 if beta.real > 0 else -1)
        expected = outward + mpmath.log(1 + mpmath.exp(-2 * outward))
        assert abs(reference.log_z([2], [((0,), Z)], beta) - expected) < 1e-50


@seeded(20)
@given(dims_and_terms(max_dimension=24))
def test_the_three_references_agree(drawn):
    model = Model(*drawn)
    energies = np.linalg.eigvalsh(reference.dense_hamiltonian(model))
    assert float(reference.moments(*drawn, 4)[4]) == pytest.approx(np.mean(energies**4))
    value = reference.log_z(model.dims, reference.terms_of(model), 0.3 + 0.01j)
    assert complex(mpmath.exp(value)) == pytest.approx(np.exp(-(0.3 + 0.01j) * energies).sum())
