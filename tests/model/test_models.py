"""Model and LatticeModel."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import arb, fmpq_mat

from qpf_exact import InputError, LimitError, Model, named_model
from qpf_exact.model.sites import local_operator

Z = [[1, 0], [0, -1]]


@pytest.mark.parametrize(
    "matrix",
    [
        [[Fraction(1, 10), "1/2"], [0.5, 0]],
        np.array([[0.1, 0.5], [0.5, 0]], np.float32),
        sympy.Matrix([[sympy.Rational(1, 10), 0.5], [0.5, 0]]),
        fmpq_mat([[1, 5], [5, 0]]) / 10,
    ],
)
def test_every_matrix_type_gives_the_same_model(matrix):
    assert Model([2], [((0,), matrix)]) == Model([2], [((0,), [["0.1", "0.5"], ["0.5", "0"]])])


@pytest.mark.parametrize(
    ("dims", "terms", "message"),
    [
        ([], [], "dims is empty"),
        ([2, 0], [], r"dims\[1\]"),
        (2, [], "dims must be a list"),
        ([2], [((0,), Z), Z[0][0]], "term 1 must be a pair"),
        ([2], [(0, Z)], "term 0: the sites must be a tuple"),
        ([2], [((1,), Z)], "term 0: unknown site 1"),
        ([2], [((-1,), Z)], "term 0: unknown site -1"),
        ([2], [((0, 0), Z)], "repeated"),
        ([2, 3], [((0,), Z), ((1,), Z)], r"term 1 on \(1,\).*3×3"),
        ([2], [((0,), [[1, 0], [0]])], "row 1 has 1 entries"),
        ([2], [((0,), [[0, 1], [0, 0]])], r"not Hermitian: entry \(0, 1\)"),
        ([2], [((0,), [[1j, 0], [0, 0]])], "is not real"),
        ([2], [((0,), [[0, arb(1, 0.1)], [arb(2, 0.1), 0]])], "not Hermitian"),
        ([2], [((0,), [[0, 0], [0, np.nan]])], r"entry \(1, 1\): nan"),
        ([2], [((0,), [["nan", 0], [0, 0]])], r"entry \(0, 0\): nan"),
    ],
)
def test_mistakes_name_their_place(dims, terms, message):
    with pytest.raises(InputError, match=message):
        Model(dims, terms)


def test_repr_and_pickle_give_the_model_back():
    model = Model([2, 2], [((1,), [["sqrt(2)*h", "1j/3"], ["-1j/3", "pi"]]), ((0,), Z)])
    assert eval(repr(model)) == model == pickle.loads(pickle.dumps(model))
    lattice = named_model("xxz", lattice="kagome", size="2x2", delta="delta")
    assert pickle.loads(pickle.dumps(lattice)) == lattice


def test_sites_are_numbered_through_the_cell_first():
    model = named_model("ising", lattice="ladder", size=2)
    assert sorted(sites for sites, _ in model.numpy_terms()) == [(0, 1), (0, 2), (1, 3), (2, 3)]


def test_a_large_or_infinite_lattice_is_not_written_out():
    with pytest.raises(InputError, match="give it a size"):
        named_model("ising", lattice="chain").numpy_terms()
    with pytest.raises(LimitError):
        named_model("ising", lattice="cubic", size="1000x1000x1000").numpy_terms()


@pytest.mark.parametrize(
    ("options", "text", "sites"),
    [
        ({"graph": [(1, 2), (2, 3)]}, "Sz[3]*Sx[1]", (2, 0)),
        ({"graph": [("a", "b")]}, "Sz[b]", (1,)),
        ({"lattice": "kagome"}, "Sz[2]*Sz[1, (−1, 2)]", ((2, (0, 0)), (1, (-1, 2)))),
        ({"lattice": "ladder"}, "Sz[0]*Sz[5]", ((0, (0,)), (1, (2,)))),
        ({"lattice": "honeycomb", "size": "2x3"}, "Sz[9]", ((1, (1, 1)),)),
    ],
)
def test_operators_on_a_models_sites(options, text, sites):
    assert local_operator(named_model("heisenberg", **options), text)[0] == sites


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Sz[1]", r"next cell is \[0, \(1, 0\)\]"),
        ("Sz[0, (1)]", "2 integer"),
        ("Sp[0]", "Hermitian"),
        ("2", "no site"),
    ],
)
def test_mistakes_in_operators_on_a_lattice(text, message):
    with pytest.raises(InputError, match=message):
        local_operator(named_model("heisenberg", lattice="square"), text)
