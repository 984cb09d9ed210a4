"""The built-in lattices, against their geometry."""

import itertools
import warnings

import networkx
import numpy as np
import pytest

from qpf_exact import InputError, QpfWarning, named_model
from qpf_exact.model.lattices import built_in_lattices, named_lattice

# Sites in the primitive cell, first and second neighbours, and the shortest cycle.
FACTS = {
    "chain": (1, 2, 2, 7),
    "ladder": (2, 3, 2, 4),
    "square": (1, 4, 4, 4),
    "triangular": (1, 6, 6, 3),
    "honeycomb": (2, 3, 6, 6),
    "kagome": (3, 4, 4, 3),
    "cubic": (1, 6, 12, 4),
    "bcc": (1, 8, 6, 4),
    "fcc": (1, 12, 6, 3),
    "diamond": (2, 4, 12, 6),
    "pyrochlore": (4, 6, 12, 3),
    "shastry-sutherland": (4, 5, 2, 3),
}


def torus(name, **parameters):
    dimension = named_lattice(name).dimension
    size = (7 if dimension < 3 else 5,) * dimension
    model = named_model("ising", lattice=name, size=size, boundary="periodic", **parameters)
    return networkx.MultiGraph([term.sites for term in model.listed.local_terms])


def displacement(lattice, start, end, offset):
    positions = np.array([[float(x) for x in position] for position in lattice.positions])
    along = (positions[end] - positions[start] + offset) @ np.array(lattice.vectors)
    return np.append(along, end - start) if lattice.name == "ladder" else along


def both_ways(bonds):
    return sorted(pair for _, i, j, d in bonds for pair in ((i, j, d), (j, i, tuple(-x for x in d))))


@pytest.mark.parametrize("name", built_in_lattices())
def test_coordination_and_girth(name):
    sites, first, second, girth = FACTS[name]
    graph = torus(name)
    assert len(named_lattice(name).positions) == sites
    assert {degree for _, degree in graph.degree} == {first}
    assert {degree for _, degree in torus(name, J=0, J2=1).degree} == {second}
    assert networkx.is_connected(graph)
    assert networkx.girth(networkx.Graph(graph)) == girth


@pytest.mark.parametrize("name", built_in_lattices())
def test_bonds_are_the_two_nearest_shells(name):
    lattice = named_lattice(name)
    shells = {}
    for i, j in itertools.product(range(len(lattice.positions)), repeat=2):
        for offset in itertools.product(range(-2, 3), repeat=lattice.dimension):
            distance = round(np.linalg.norm(displacement(lattice, i, j, offset)), 9)
            shells.setdefault(distance, []).append((i, j, offset))
    _, first, second = (sorted(shells[distance]) for distance in sorted(shells)[:3])
    if name == "shastry-sutherland":  # the diagonals that cross a dimer are no bonds
        assert both_ways(lattice.bonds_of("square")) == first
        assert set(both_ways(lattice.bonds_of("dimer") + lattice.bonds_of("second"))) < set(second)
    else:
        assert both_ways(lattice.bonds_of("first")) == first
        assert both_ways(lattice.bonds_of("second")) == second


def test_shastry_sutherland_dimers_are_orthogonal_and_in_other_squares_than_second_bonds():
    lattice = named_lattice("shastry-sutherland")

    def centres(kind):
        return {
            tuple(
                (2 * np.array(lattice.positions[bond.start], float) + displacement(lattice, *bond[1:]) / 2)
                % 2
            )
            for bond in lattice.bonds_of(kind)
        }

    one, other = (displacement(lattice, *bond[1:]) for bond in lattice.bonds_of("dimer"))
    assert one @ other == 0
    assert (centres("dimer"), centres("second")) == ({(0.5, 0.5), (1.5, 1.5)}, {(0.5, 1.5), (1.5, 0.5)})


def test_kagome_bonds_run_anticlockwise_round_triangles():
    lattice = named_lattice("kagome")
    steps = [displacement(lattice, *bond[1:]) for bond in lattice.bonds_of("first")]
    for a, b, c in (steps[:3], steps[3:]):
        assert np.allclose(a + b + c, 0) and a[0] * b[1] > a[1] * b[0]


@pytest.mark.parametrize(
    ("boundary", "bonds"), [(None, 17), ("periodic", 24), ("Periodic,open", 21), (("open", "periodic"), 20)]
)
def test_boundaries(boundary, bonds):
    model = named_model("ising", lattice="square", size="3x4", boundary=boundary)
    assert len(model.numpy_terms()) == bonds
    assert ("open" in model.description.geometry) == (bonds < 24)


@pytest.mark.parametrize(("size", "j2", "bonds"), [(2, 0, 2), (4, 1, 8), (3, 1, 6)])
def test_sites_joined_both_ways_round_keep_both_bonds_and_warn(size, j2, bonds):
    with pytest.warns(QpfWarning, match="both bonds count"):
        model = named_model("ising", lattice="chain", size=size, boundary="periodic", J2=j2)
    assert len(model.numpy_terms()) == bonds


def test_two_cells_with_no_doubled_bond_do_not_warn():
    with warnings.catch_warnings(action="error"):
        assert (
            len(named_model("ising", lattice="kagome", size="2x2", boundary="periodic").numpy_terms()) == 24
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": "10"}, "looks like 10x10"),
        ({"size": "4x-4"}, "looks like 10x10"),
        ({"size": "4x0"}, "at least 1"),
        ({"size": (4, 4.5)}, "whole number"),
        ({"boundary": "open"}, "needs a size"),
        ({"size": "4x4", "boundary": "periodc"}, "did you mean 'periodic'"),
        ({"size": "4x4", "boundary": ["open"] * 3}, "looks like open,open"),
        ({"size": "4x1", "boundary": "periodic"}, "join a site to itself"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(InputError, match=message):
        named_model("ising", lattice="square", **options)
