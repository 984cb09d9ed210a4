"""Infinite and large lattices against published series, closed forms and the lattice written out."""

import math
import random
from fractions import Fraction

import pytest

import qpf_exact as qpf
from qpf_exact.linked.weights.star_graphs import StarGraphs
from qpf_exact.model.finite import Description
from qpf_exact.model.periodic import CellSite, CellTerm, LatticeModel, as_finite
from qpf_exact.model.spins import spin_operator
from tests.expansions import known

QUICK_ORDERS = {"chain": 20, "square": 12, "triangular": 9, "cubic": 10, "bcc": 9, "fcc": 8}
LATTICES = (
    "chain ladder square triangular honeycomb kagome cubic bcc fcc diamond pyrochlore shastry-sutherland"
)


def coefficients(model, order, **options):
    return list(qpf.series(model, order, **options).coefficients)


@pytest.mark.parametrize(("name", "lattice", "quantity"), known.PUBLISHED)
def test_published_series(name, lattice, quantity):
    order = QUICK_ORDERS[lattice] - 2 * (quantity == "susceptibility")
    found = coefficients(qpf.named_model(name, lattice=lattice), order, quantity=quantity)
    assert found == known.PUBLISHED[name, lattice, quantity][: order + 1]


@pytest.mark.parametrize("order", [0, 1, 2, 7])
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("ising", {"J": "-2/3"}),
        ("ising", {"J": "J", "J2": "J"}),
        ("xyz", {"Jx": 0, "Jy": 0, "Jz": 3, "size": "15x16"}),
    ],
)
def test_the_ising_susceptibility_from_blocks_is_that_from_all_clusters(name, parameters, order, monkeypatch):
    boundary = {"boundary": "periodic"} if "size" in parameters else {}
    model = qpf.named_model(name, lattice="square", **parameters, **boundary)
    used, offer = [], StarGraphs.offer
    monkeypatch.setattr(StarGraphs, "offer", lambda *given: used.append(1) or offer(*given))
    from_blocks = coefficients(model, order, quantity="susceptibility")
    assert used
    monkeypatch.setattr(StarGraphs, "colourings", lambda colouring: ())
    assert from_blocks == coefficients(model, order, quantity="susceptibility")


def test_onsager():
    assert coefficients(qpf.named_model("ising", lattice="square"), 16) == known.onsager(16)


def test_xy_chain():
    expected = known.free_fermions(lambda k: Fraction(math.comb(2 * k, k), 16**k), 18)  # ε = cos(q)/2
    assert coefficients(qpf.named_model("xxz", lattice="chain", delta=0), 18) == expected


def test_transverse_field_chain():
    g = Fraction(2, 3)  # ε² = |1 + g e^iq|²
    expected = known.free_fermions(
        lambda k: sum(math.comb(k, j) ** 2 * g ** (2 * j) for j in range(k + 1)), 16
    )
    assert coefficients(qpf.named_model("ising", lattice="chain", g=g), 16) == expected


@pytest.mark.parametrize("largest_denominator", [9, 10**12])
def test_disordered_transverse_field_chain(largest_denominator):
    draw = random.Random(1).randint
    couplings, fields = (
        [Fraction(draw(-99, 99), draw(1, largest_denominator)) for _ in range(n)] for n in (59, 60)
    )
    terms = [
        ((k, k + 1), [[-j, 0, 0, 0], [0, j, 0, 0], [0, 0, j, 0], [0, 0, 0, -j]])
        for k, j in enumerate(couplings)
    ]
    terms += [((k,), [[0, -g], [-g, 0]]) for k, g in enumerate(fields)]
    assert coefficients(qpf.Model([2] * 60, terms), 10) == known.transverse_field_chain(couplings, fields, 10)


@pytest.mark.parametrize("lattice", LATTICES.split())
def test_every_lattice_against_the_papers_route(lattice):
    model = qpf.named_model("xxz", lattice=lattice, delta="1/2", h="1/3")
    assert coefficients(model, 3) == coefficients(model, 3, route="paper")


@pytest.mark.parametrize("lattice", ["chain", "square", "kagome"])
def test_a_wide_torus_is_n_times_the_infinite_lattice(lattice):
    infinite = qpf.named_model("heisenberg", lattice=lattice)
    torus = qpf.named_model(
        "heisenberg", lattice=lattice, size=(9,) * infinite.dimension, boundary="periodic"
    )
    expected = [torus.site_count * c for c in coefficients(infinite, 8)]
    assert coefficients(torus, 8) == coefficients(as_finite(torus), 8) == expected


@pytest.mark.filterwarnings("ignore::qpf_exact.QpfWarning")
@pytest.mark.parametrize(
    ("lattice", "size", "boundary"),
    [
        ("chain", "7", "periodic"),
        ("chain", "6", "periodic"),
        ("chain", "1", "open"),
        ("square", "9x2", "open"),
        ("square", "3x8", "periodic"),
        ("square", "4x5", ("periodic", "open")),
        ("honeycomb", "2x7", ("periodic", "open")),
        ("kagome", "3x4", "open"),
        ("cubic", "2x3x4", "open"),
    ],
)
@pytest.mark.parametrize("parameters", [{}, {"h": 2, "Dz": "1/3"}, {"J2": "1/2"}])
def test_a_finite_lattice_is_the_lattice_written_out(lattice, size, boundary, parameters):
    model = qpf.named_model("heisenberg", lattice=lattice, size=size, boundary=boundary, **parameters)
    order = 4 if "J2" in parameters else 6
    for quantity, at in [("log-z", order), ("susceptibility", order - 1)]:
        options = {"quantity": quantity, "route": "linked"}
        assert coefficients(model, at, **options) == coefficients(as_finite(model), at, **options)


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_a_cell_with_wide_terms_and_partial_traces(boundary):

    up = spin_operator("Sp", 2) @ spin_operator("Sm", 2)
    sites = [CellSite(0, (0,)), CellSite(1, (0,)), CellSite(0, (1,))]
    terms = (
        CellTerm(tuple(sites), up.kron(spin_operator("Sz", 3)).kron(up + spin_operator("Y", 2))),
        CellTerm((sites[2], sites[0]), spin_operator("X", 2).kron(up)),
    )
    model = LatticeModel((2, 3), terms, ((0,), (0,)), (3,), (boundary == "periodic",), Description())
    assert coefficients(model, 6, route="linked") == coefficients(model, 6, route="whole")
    long = LatticeModel((2, 3), terms, ((0,), (0,)), (9,), (boundary == "periodic",), Description())
    assert coefficients(long, 4) == coefficients(long, 4, route="paper")


def test_a_huge_open_lattice_counts_past_a_machine_word():
    length = 1_000_000
    model = qpf.named_model("ising", lattice="cubic", size=(length,) * 3, boundary="open")
    bonds, squares = 3 * length**2 * (length - 1), 3 * length * (length - 1) ** 2
    hexagons = 6 * length * (length - 1) * (length - 2) + 12 * (length - 1) ** 3 + 4 * (length - 1) ** 3
    expected = [bonds * c for c in known.log_series(known.cosh(6))]
    expected[4] += squares
    expected[6] += hexagons - Fraction(4, 3) * squares
    assert coefficients(model, 6) == expected
