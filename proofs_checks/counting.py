"""Limits on ears, counting with symmetry, and the sum rule for closed walks (docs/proofs/counting.md)."""

import functools
import itertools
import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np

from proofs_checks.framework import Method, Status, check

LEAFLESS = [
    graph
    for graph in nx.graph_atlas_g()[3:209]
    if nx.is_connected(graph) and min(degree for _, degree in graph.degree) > 1 and graph.size() <= 7
]


def spare_ears(graph, *, stars):
    """Return each spare ear as its length and its inner sites."""
    ears, bridges = set(), set(map(frozenset, nx.bridges(graph)))
    for edge in graph.edges:
        rest = nx.Graph(graph.edges - [edge])
        while ends := [site for site, degree in rest.degree if degree < 2]:
            rest.remove_nodes_from(ends)
        is_allowed = not rest or (nx.is_biconnected if stars else nx.is_connected)(rest)
        if is_allowed and set(map(frozenset, nx.bridges(rest))) <= bridges:
            ears.add((graph.size() - rest.size(), frozenset(graph.nodes - rest.nodes)))
    return ears


@functools.cache
def ears_before_and_after():
    """For each spare ear and each long new ear: its length, the new cluster's shortest, and what they are."""
    found = set()
    for graph, stars in itertools.product(LEAFLESS, (False, True)):
        if stars and not nx.is_biconnected(graph):
            continue
        old, inner_sites = spare_ears(graph, stars=stars), range(10, 17)
        for start, end in itertools.combinations_with_replacement([*graph, *([] if stars else [11])], 2):
            is_closed = end in (start, 11)
            if start != 11 and not (stars and is_closed):
                larger = nx.compose(graph, nx.Graph(itertools.pairwise([start, *inner_sites, end])))
                shortest = min(length for length, _ in spare_ears(larger, stars=stars))
                found |= {
                    (length, shortest, is_closed and start in inner, len(inner) == len(graph))
                    for length, inner in old
                }
    return found


@check(
    "A spare ear leaves one that is no longer, unless a closed ear begins inside it",
    Method.EXACT,
    Status.TRIED,
    claim=(True, 2),
    wrong={"even then": (False, 2), "a cycle leaves a third of itself": (True, 3)},
)
def short_ears_remain(statement):
    has_exception, part = statement
    return all(
        shortest * (part if is_cycle and not is_inside else 1) <= length
        for length, shortest, is_inside, is_cycle in ears_before_and_after()
        if not (is_inside and has_exception)
    )


@check(
    "Taking the least term under each stabiliser in turn meets one route of each orbit",
    Method.EXACT,
    Status.TRIED,
    claim=True,
    wrong={"under the whole group at each step": False},
)
def one_route_in_each_orbit(narrows):
    graph = nx.cubical_graph()
    group = list(nx.isomorphism.GraphMatcher(graph, graph).isomorphisms_iter())
    terms = [tuple(sorted(edge)) for edge in graph.edges]

    def routes(members, placed):
        if len(placed) == 3:
            return Fraction(len(group), len(members))
        total = 0
        for term in set(terms) - set(placed):
            images = [tuple(sorted(map(each.get, term))) for each in members]
            if min(images) == term:
                fixing = [each for each, image in zip(members, images, strict=True) if image == term]
                total += routes(fixing if narrows else members, [*placed, term])
        return total

    return routes(group, []) == math.perm(len(terms), 3)


@check(
    "Closed walks sort by cluster, need each bridge twice, and count n/r from a site of r returns",
    Method.EXACT,
    Status.TRIED,
    claim=(1, True),
    wrong={"each bridge thrice": (2, True), "n times each": (1, False)},
)
def closed_walks_add_up(statement):
    (extra, divides), graph, length = statement, nx.lollipop_graph(4, 2), 6
    walks, covering = [[site] for site in graph], Counter()
    for _ in range(length):
        walks = [[*walk, site] for walk in walks for site in graph[walk[-1]]]
    for walk in walks:
        if walk[0] == walk[-1] == min(walk):
            returns = walk[1:].count(walk[0]) if divides else 1
            covering[frozenset(map(frozenset, itertools.pairwise(walk)))] += Fraction(length, returns)
    kept = sum(
        count
        for bonds, count in covering.items()
        if len(bonds) + extra * len(list(nx.bridges(nx.Graph(map(tuple, bonds))))) <= length
    )
    return kept == int(np.linalg.matrix_power(nx.to_numpy_array(graph, dtype=int), length).trace())
