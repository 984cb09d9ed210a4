import math
import pickle
from fractions import Fraction

import networkx
import numpy as np
import pytest
from flint import acb, arb, ctx

import qpf_exact as qpf
from proofs_checks.zero_count import count_zeros
from tests.certificates.truth import levels_of

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


def test_the_square_heisenberg_model():
    radii = qpf.radius(qpf.named_model("heisenberg", lattice="square"))
    assert 0 < 1 / (3 * math.exp(4)) - radii.lemma < 1e-13
    assert round(float(radii.discs["tree"]) / 2, 4) == 0.0401
    assert radii.radius >= Fraction(1, 4) and radii.nearest_zero is None
    assert pickle.loads(pickle.dumps(radii)) == radii


@pytest.mark.parametrize("degree", [1, 2, 3, 7, 12])
def test_eight_times_the_papers_radius(degree):
    edges = list(networkx.random_regular_graph(degree, 40, seed=degree).edges)
    radii = qpf.radius(qpf.named_model("ising", graph=edges))
    assert radii.radius >= 8 * radii.lemma


def test_eight_times_also_where_a_field_cancels_part_of_a_bond():
    bond = np.kron(X, X) + 50 * np.kron(Z, np.eye(2))
    radii = qpf.radius(qpf.Model([2, 2], [((0, 1), bond), ((0,), -50 * Z)]))
    assert float(radii.lemma) == pytest.approx(math.exp(-4)) and radii.radius >= 8 * radii.lemma


def test_the_lemma_merges_terms_on_one_pair():
    radii = qpf.radius(qpf.Model([2, 2], [((0, 1), 3 * np.kron(X, Z)), ((1, 0), 4 * np.kron(X, X))]))
    assert float(radii.lemma) == pytest.approx(math.exp(-4) / 5)


def test_a_strong_field_on_an_isolated_site_narrows_every_disc():
    radii = qpf.radius(qpf.Model([2] * 3, [((0, 1), np.kron(X, X)), ((2,), 1000 * Z)]))
    assert radii.radius < math.pi / 2000 and float(radii.zero_distance) == pytest.approx(math.pi / 2000)


def test_one_strong_bond_is_not_charged_to_all():
    def tree(*graph):
        return qpf.radius(qpf.named_model("ising", graph=graph)).discs["tree"]

    assert tree((0, 1), *[(0, k, "1/1000") for k in range(2, 20)]) > 0.95 * tree((0, 1))


def test_thousands_of_different_terms():
    couplings = np.random.default_rng(0).integers(1, 10**6, (2000, 2))
    terms = [((k, k + 1), a * np.kron(X, X) + b * np.kron(Z, X)) for k, (a, b) in enumerate(couplings)]
    radii = qpf.radius(qpf.Model([2] * 2001, terms))
    assert float(radii.lemma) == pytest.approx(math.exp(-4) / 2 / np.hypot(*couplings.T).max(), rel=1e-9)
    assert radii.radius >= 8 * radii.lemma


def test_the_nearest_zero_of_the_dimer():
    radii = qpf.radius(qpf.named_model("heisenberg", graph=[(0, 1)]))
    with ctx.workprec(200):
        zero = acb(arb(3).log(), arb.pi())
        assert radii.nearest_zero.contains(zero) and radii.zero_distance.contains(abs(zero))
    assert radii.zero_distance.rad() < 1e-9


def test_a_multiple_zero():
    radii = qpf.radius(qpf.named_model("ising", graph=[(0, 1), (1, 2), (2, 3)]))  # Z = 16 cosh³β
    assert radii.zero_distance.contains(math.pi / 2) and radii.zero_distance.rad() < 0.01


@pytest.mark.parametrize("parameters", [{"h": 1}, {"D": "1/2", "spin": 1}])
def test_the_nearest_zero_against_another_count(parameters):
    model = qpf.named_model("heisenberg", graph=[(0, 1), (1, 2, 2), (2, 0, -1)], **parameters)
    distance = float(qpf.radius(model).zero_distance)
    with ctx.workprec(128):
        assert (
            count_zeros(levels_of(model), distance * 0.999)
            == 0
            < count_zeros(levels_of(model), distance * 1.001)
        )
