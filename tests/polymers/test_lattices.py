"""Counting clusters by translation class, against the same lattices written out."""

import math

import pytest
from flint import fmpq

from qpf_exact import LatticeModel, named_model
from qpf_exact.model.finite import Description
from qpf_exact.model.periodic import CellSite, CellTerm
from qpf_exact.model.spins import spin_operator
from qpf_exact.polymers.coefficients import estimate_seconds, log_coefficients
from qpf_exact.progress import silent


def series(model, order):
    return log_coefficients(model, order, precision=64, progress=silent)


def lopsided(size, periodic):
    """Mixed dimensions, a field, a long bond and a three-site term, none anchored at its least site."""

    def term(*sites):
        factors = [spin_operator("Z", 2 + basis) + spin_operator("Id", 2 + basis) for basis, _ in sites]
        for factor in factors[1:]:
            factors[0] = factors[0].kron(factor)
        return CellTerm(tuple(CellSite(*site) for site in sites), factors[0])

    terms = term((1, (1, 0)), (0, (0, 0)), (0, (0, -1))), term((0, (1, 1)), (1, (-1, 1))), term((1, (0, 2)))
    return LatticeModel((2, 3), terms, ((fmpq(0), fmpq(0)),) * 2, size, periodic, Description())


@pytest.mark.parametrize("size", [(1, 2), (2, 4), (6, 3), (7, 4), (8, 2)])
@pytest.mark.parametrize("periodic", [(False, False), (True, True), (True, False)])
def test_a_finite_lattice_equals_its_terms_written_out(size, periodic):
    model = lopsided(size, periodic)
    assert series(model, 3) == series(model.listed, 3)


@pytest.mark.parametrize("length", [3, 4, 5])
def test_rings_at_the_length_where_a_cluster_can_wind(length):
    ring = named_model("heisenberg", lattice="chain", size=length, boundary="periodic")
    assert series(ring, 4) == series(ring.listed, 4)


def test_an_infinite_lattice_is_a_wide_torus_per_site():
    torus = lopsided((7, 4), (True, True)).listed
    assert series(lopsided(None, (False, False)), 3) == [value / 56 for value in series(torus, 3)]


def test_the_square_ising_model_has_onsagers_series():
    # 2 log cosh β + tanh⁴ β + …, which a million sites repeat exactly.
    per_site = [0, 0, 1, 0, fmpq(5, 6)]
    assert series(named_model("ising", lattice="square"), 4) == per_site
    torus = named_model("ising", lattice="square", size="1000x1000", boundary="periodic")
    assert series(torus, 4) == [10**6 * value for value in per_site]
    bonds, squares = 2 * 1000 * 999, 999**2
    open_lattice = named_model("ising", lattice="square", size="1000x1000", boundary="open")
    assert series(open_lattice, 4) == [0, 0, fmpq(bonds, 2), 0, squares - fmpq(bonds, 12)]


def test_progress_rises_to_one_over_the_batches_of_a_long_listed_chain():
    fractions = []
    chain = named_model("ising", lattice="chain", size=10_001).listed
    result = log_coefficients(chain, 4, precision=64, progress=lambda stage, done: fractions.append(done))
    assert result == [0, 0, 5000, 0, fmpq(-10_000, 12)]
    assert fractions == sorted(fractions)
    assert 0 < fractions[len(fractions) // 2] < fractions[-1] == 1


def test_the_estimate_tells_quick_jobs_from_hopeless_ones():
    square = named_model("heisenberg", lattice="square", size="1000x1000")
    assert estimate_seconds(square, 0) < estimate_seconds(square, 4) < 5
    assert estimate_seconds(square, 12) > 1e6
    assert estimate_seconds(square, 10**9) == math.inf
    assert estimate_seconds(named_model("heisenberg", graph=[(0, 1)]), 20) < 10
