"""Subtracting packed weights against subtracting them one coefficient at a time."""

import random

import numpy as np
import pytest
from flint import fmpq

import qpf_exact as qpf
from qpf_exact.linked.weight import RationalBall, add_multiple
from tests.linked.generated_lattices import context_of, counted

GO = np.zeros(1, np.int64)
ORDER = 8


@pytest.mark.parametrize(
    "oddity", [{}, {(ORDER, 0): fmpq(1)}, {(ORDER, ORDER): RationalBall(fmpq(1), fmpq(1))}]
)
def test_packing_changes_nothing_as_the_numbers_grow(oddity):
    context, rng = context_of(qpf.named_model("heisenberg", lattice="triangular"), ORDER), random.Random(0)
    graphs = sorted(counted(context, symmetric=False), key=lambda graph: graph.term_count)
    weights = {
        graph: {
            (n, n): fmpq(rng.randint(-(9**size), 9**size), rng.randint(1, 50))
            for n in range(graph.leading_order, ORDER + 1)
        }
        for size, graph in enumerate(graphs)
    }
    weights[graphs[5]] |= oddity
    with context.subtractors.borrow() as subtractor, context.enumerators.borrow() as enumerator:
        for graph in graphs:
            found, expected = {}, {}
            subtractor.subtract(graph, found, weights, GO)
            for part, count in enumerator.count_within(graph, GO).items():
                add_multiple(expected, weights[part], -count)
            assert {k: v for k, v in found.items() if v} == {k: v for k, v in expected.items() if v}
