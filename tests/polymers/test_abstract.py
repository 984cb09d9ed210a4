"""Abstract polymer models and the Ursell function, against their definitions."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import pytest
import sympy
from flint import arb, ctx, fmpq, fmpq_poly
from hypothesis import given
from hypothesis import strategies as st

from qpf_exact import InputError, LimitError, PolymerModel, ursell
from tests.strategies import seeded


def never(left, right):
    return False


@st.composite
def graphs(draw, most):
    graph = nx.empty_graph(draw(st.integers(1, most)))
    graph.add_edges_from(pair for pair in itertools.combinations(graph, 2) if draw(st.booleans()))
    return graph


@pytest.mark.parametrize("n", [3, 6, 10])
def test_ursell_closed_forms(n):
    sign = (-1) ** (n - 1)
    assert ursell(n, nx.complete_graph(n).edges) == Fraction(sign, n)
    assert ursell(n, nx.cycle_graph(n).edges) == Fraction(sign * (n - 1), math.factorial(n))
    assert ursell(n, nx.star_graph(n - 1).edges) == Fraction(sign, math.factorial(n))


def test_ursell_is_the_linear_term_of_the_chromatic_polynomial():
    petersen = nx.petersen_graph()
    assert ursell(petersen.nodes, petersen.edges) == Fraction(-704, math.factorial(10))


@seeded(25)
@given(graphs(4), st.lists(st.integers(1, 2), min_size=4, max_size=4))
def test_clusters_are_the_ordered_tuples_with_a_connected_graph(graph, sizes):
    model = PolymerModel(
        dict.fromkeys(graph, 1), lambda a, b: not graph.has_edge(a, b), sizes=dict(enumerate(sizes))
    )
    expected = Counter(
        tuple(sorted(ordered))
        for length in range(1, 5)
        for ordered in itertools.product(graph, repeat=length)
        if sum(sizes[k] for k in ordered) <= 4 and nx.is_connected(graph.subgraph(ordered))
    )
    assert sorted((each.polymers, each.orderings) for each in model.clusters(4)) == sorted(expected.items())


@seeded(25)
@given(graphs(7))
def test_the_partition_function_sums_independent_sets(graph):
    weights = {vertex: Fraction(vertex - 2, 3) for vertex in graph}
    independent = nx.enumerate_all_cliques(nx.complement(graph))
    expected = 1 + sum(math.prod(weights[vertex] for vertex in chosen) for chosen in independent)
    assert PolymerModel(weights, lambda a, b: not graph.has_edge(a, b)).partition_function() == expected


def test_a_long_chain_of_dimers_counts_fibonacci_numbers():
    chain = PolymerModel(dict.fromkeys(range(1100), 1), lambda a, b: abs(a - b) > 1)
    assert chain.partition_function() == sympy.fibonacci(1102)


@pytest.mark.parametrize("w", [sympy.Symbol("w"), fmpq_poly([0, 1]), fmpq(1, 3), Fraction(1, 3), 0.5j])
def test_weights_of_any_ring(w):
    assert PolymerModel({"a": w}, never).truncated_expansion(3) == w - w * w / 2


@pytest.mark.parametrize("half", [arb(0.5), fmpq(1, 2), sympy.Rational(1, 2), 0.5])
def test_rational_weights_mix_with_other_kinds(half):
    model = PolymerModel({"a": 2, "b": Fraction(1, 2), "c": half}, never)
    assert model.partition_function() == 4
    assert model.truncated_expansion(3) * 2 == -3


def test_balls_do_not_depend_on_the_callers_precision():
    model = PolymerModel({"a": arb(1)}, never)
    with ctx.workprec(10):
        total = model.truncated_expansion(4)
        assert ctx.prec == 10
    assert total.rad() < 1e-35
    assert (total * 6).contains(5)


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: ursell(0, []), InputError, "at least one vertex"),
        (lambda: ursell(2, [(0, 2)]), InputError, "edge 0"),
        (lambda: ursell(2, [(0, 1), (1, 1)]), InputError, "edge 1"),
        (lambda: ursell(10**30, []), LimitError, "at most 20"),
        (lambda: PolymerModel([1, 2], never), InputError, "dictionaries"),
        (lambda: PolymerModel({"a": "x"}, never), InputError, "polymer 'a'"),
        (lambda: PolymerModel({"a": math.nan}, never), InputError, "finite"),
        (lambda: PolymerModel({"a": arb("nan")}, never), InputError, "finite"),
        (lambda: PolymerModel({1: 1, 2: 1}, lambda a, b: a < b), InputError, "symmetric"),
        (lambda: PolymerModel({"a": 1}, never, sizes={"a": 0}), InputError, "size of polymer 'a'"),
        (lambda: PolymerModel({"a": 1}, never).clusters(-1), InputError, "max_size"),
        (lambda: PolymerModel({"a": 1}, never).truncated_expansion(0), InputError, "m must be"),
    ],
)
def test_bad_input(call, error, text):
    with pytest.raises(error, match=text):
        call()
