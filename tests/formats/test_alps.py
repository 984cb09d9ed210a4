"""ALPS's graphs and lattices give the series of the same model written by hand.

`python -m tests.benchmarks readers` compares spectra with ALPS's own program.
"""

from pathlib import Path

import pytest

from qpf_exact import InputError, QpfWarning, load_model, named_model

LADDER = Path(__file__).parents[2] / "docs" / "examples" / "ladder.xml"
GRAPH = """<GRAPH name="kite" vertices="5"><VERTEX id="3" type="1"/>
<EDGE source="1" target="2"/><EDGE source="2" target="3" type="1"/><EDGE source="3" target="1" type="2"/>
<EDGE source="4" target="3" type="2"/></GRAPH>"""
CELL = """<UNITCELL name="bricks" dimension="2"><VERTEX/>
<VERTEX><COORDINATE>0.333333333333 1/3</COORDINATE></VERTEX>
<EDGE><SOURCE vertex="1"/><TARGET vertex="2"/></EDGE>
<EDGE><SOURCE vertex="1" offset="1 0"/><TARGET vertex="2"/></EDGE>
<EDGE><SOURCE vertex="2" offset="2 2"/><TARGET vertex="1" offset="2 3"/></EDGE></UNITCELL>"""
TORUS = """<LATTICEGRAPH name="torus"><FINITELATTICE><LATTICE ref="elsewhere"/>
<PARAMETER name="W" default="L+1"/>
<EXTENT dimension="1" size="L"/><EXTENT dimension="2" size="W"/><BOUNDARY type="periodic"/></FINITELATTICE>
<UNITCELL ref="bricks"/></LATTICEGRAPH>"""
LIBRARY = f'\n<?xml version="1.0" encoding="UTF-16"?><LATTICES>{GRAPH}{CELL}{TORUS}</LATTICES>'


def test_a_graph_with_every_kind_of_term(load):
    model = load(GRAPH, local_S1=1, J=2, K=3, Jz2=5, J2=7, h=1, h1=2, Gamma1=3, D=4, **{"Jxy'": 6})
    by_hand = load(
        """sites = [1, 2, 3, 4, 5]
        spin = ["1/2", "1/2", 1, "1/2", "1/2"]
        terms = [
            {operator = "2*S[1].S[2] + 3*(S[1].S[2])^2 + 6*(Sx[2]*Sx[3] + Sy[2]*Sy[3])"},
            {operator = "7*S[i].S[j] - 2*Sz[i]*Sz[j]", sites = [[3, 1], [4, 3]]},
            {operator = "4*Sz[i]^2 - Sz[i]", sites = [1, 2, 4, 5]},
            {operator = "4*Sz[3]^2 - 2*Sz[3] - 3*Sx[3]"},
        ]"""
    )
    assert model == by_hand
    assert load(GRAPH, spin=["1/2", 2], J0=1).dims == load(GRAPH, spin={"type0": 0.5, 3: 2}, J0=1).dims


def test_lattices(load, same_series):
    honeycomb = named_model("heisenberg", lattice="honeycomb")
    assert same_series(load(CELL, J=1), honeycomb, 6)
    assert str(load(CELL, J=1).positions[1]) == "(1/3, 1/3)"
    assert same_series(load(LIBRARY, select="torus", J0=1), honeycomb, 6)
    torus = named_model("heisenberg", lattice="honeycomb", size="2x3", boundary="periodic")
    assert same_series(load(LIBRARY, select="torus", J=1, L=2), torus, 5)
    assert same_series(load(LIBRARY, select="torus", J=1, size="2x3"), torus, 5)


def test_a_ladder_keeps_its_two_legs(same_series):
    for options, size in [({}, {}), ({"L": 3}, {"size": 3}), ({"size": 3}, {"size": 3})]:
        by_hand = named_model(
            "heisenberg", lattice="ladder", Jrung=2, boundary="periodic" if size else None, **size
        )
        assert same_series(load_model(LADDER, J0=1, J1=2, **options), by_hand, 4)


def test_warnings(load, same_series):
    with pytest.warns(QpfWarning, match="every coupling is 0"):
        load(GRAPH)
    doubled = CELL.replace("</UNITCELL>", CELL[CELL.index("<EDGE>") :])
    with pytest.warns(QpfWarning, match="more than once"):
        assert same_series(load(doubled, J=1), named_model("heisenberg", lattice="honeycomb", J=2))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LIBRARY, {}, "--select NAME among 'torus', 'kite'"),
        (GRAPH, {"J3": 1}, "J3 would have no effect"),
        (GRAPH, {"J": 1, "J0": 2}, "J0 would have no effect"),
        (GRAPH, {"cutoff": 3}, "--cutoff does not go with ALPS's XML"),
        (GRAPH.replace('"4"', '"0"'), {}, "line 3: <EDGE> has source = 0, but it counts from 1"),
        (GRAPH.replace('"4"', '"6"'), {}, "ends at vertex 6, but the vertices are 1 to 5"),
        (GRAPH.replace('"4"', '"3"'), {}, "joins a vertex to itself"),
        (GRAPH.replace('type="2"', 'weight="2"'), {}, "unknown attribute 'weight'"),
        (GRAPH.replace("<EDGE", "<BOND"), {}, "<BOND> is not known inside <GRAPH>"),
        (GRAPH[:-3], {}, "line 3: not valid XML"),
        (CELL.replace("2 3", "2"), {}, "needs 2 integers as its offset"),
        (TORUS, {}, "refers to 'bricks', which this file does not define"),
        (TORUS.replace("<UNITCELL", "<DEPLETION/><UNITCELL"), {}, "<DEPLETION> removes sites"),
        ("<MODELS/>", {}, "not an ALPS lattice library"),
        ('<!DOCTYPE GRAPH [<!ENTITY n "5">]>' + GRAPH.replace('"5"', '"&n;"'), {}, "DOCTYPE is refused"),
        ('<!DOCTYPE GRAPH SYSTEM "graph.dtd">' + GRAPH, {}, "DOCTYPE is refused"),
    ],
)
def test_refusals(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **options)
