"""The paper: the expansion and its algorithms (Lemma 2, Corollary 3, Lemmas 5 to 8)."""

import itertools
import math
import random
from fractions import Fraction
from functools import cache, reduce

import networkx as nx
import numpy as np
import sympy
from flint import fmpq, fmpq_poly

from proofs_checks.framework import Method, Status, check
from proofs_checks.paper_instances import SIZE, hypergraph_models, rational, repeats
from qpf_exact import Model, PolymerModel, ursell
from qpf_exact.polymers.listing import multiplicities
from tests import reference


@cache
def defined_weights(model):
    """w_γ / β^‖γ‖ by Lemma 2's sum over all permutations. Floats hold these small integers exactly."""
    matrices = [reference.dense_hamiltonian(Model(model.dims, [term])) for term in model.terms]
    weights = {}
    for polymer in model.weights:
        products = (
            reduce(np.matmul, [matrices[e] for e in word]) for word in itertools.permutations(polymer)
        )
        trace = Fraction(int(sum(products).trace().real), math.prod(model.dims))
        weights[polymer] = (-1) ** len(polymer) * trace / (math.factorial(len(polymer)) * repeats(polymer))
    return weights


def touching(site_sets):
    """The graph in which two positions are joined if their sets of sites meet."""
    graph = nx.empty_graph(len(site_sets))
    graph.add_edges_from(
        (i, j) for i, j in itertools.combinations(graph, 2) if {*site_sets[i]} & {*site_sets[j]}
    )
    return graph


@check(
    "Lemma 2: Z/dim is the polymer partition function, with the normalised trace in the weights",
    Method.MODELS,
    Status.TRIED,
    claim=lambda model, polymer: 1,
    wrong={
        "the plain trace on the polymer's sites": lambda model, polymer: math.prod(
            model.dims[site] for site in model.sites[polymer]
        ),
        "no division by ∏ m(e)!": lambda model, polymer: repeats(polymer),
    },
)
def lemma_2(extra_factor):
    def holds(model):
        weights = {
            polymer: fmpq_poly([0] * len(polymer) + [rational(weight) * extra_factor(model, polymer)])
            for polymer, weight in defined_weights(model).items()
        }
        z = PolymerModel(weights, model.quantum.compatible).partition_function()
        moments = reference.moments(model.dims, model.terms, SIZE)
        return all(z[n] == rational((-1) ** n * mean / math.factorial(n)) for n, mean in enumerate(moments))

    return all(map(holds, hypergraph_models()))


@check(
    "The abstract cluster expansion is log Z as a formal series in the weights",
    Method.MODELS,
    Status.CITED,
    claim=lambda cluster: cluster.contribution,
    wrong={"clusters are unordered": lambda cluster: cluster.contribution / cluster.orderings},
)
def abstract_expansion(contribution):
    def holds(seed, order=6):
        draw, graph = random.Random(seed), nx.gnp_random_graph(5, 0.5, seed)
        weights = {vertex: fmpq_poly([0, draw.randint(1, 99)]) for vertex in graph}
        model = PolymerModel(weights, lambda left, right: not graph.has_edge(left, right))
        z, log = model.partition_function(), sum(map(contribution, model.clusters(order)))
        return (log.derivative() * z - z.derivative()).truncate(order) == 0

    return all(map(holds, range(5)))


@check(
    "Corollary 3: the clusters of size n add up to the coefficient of β^n in log(Z/dim)",
    Method.MODELS,
    Status.TRIED,
    claim=lambda cluster: True,
    wrong={
        "no polymer repeats in a cluster": lambda cluster: len({*cluster.polymers}) == len(cluster.polymers)
    },
)
def corollary_3(counts):
    return all(
        sum(each.contribution for each in model.clusters if each.size == n and counts(each)) == coefficient
        for model in hypergraph_models()
        for n, coefficient in enumerate(reference.log_coefficients(model.dims, model.terms, SIZE))
    )


@check(
    "Lemma 5: n edges carry C(m, n) polymers of size at most m",
    Method.EXACT,
    Status.TRIED,
    claim=math.comb,
    wrong={"C(m − 1, n − 1), as printed": lambda m, n: math.comb(m - 1, n - 1)},
)
def lemma_5_count(count):
    pairs = itertools.combinations_with_replacement(range(1, 11), 2)
    return all(len(set(multiplicities([1] * n, m))) == count(m, n) for n, m in pairs)


@check(
    "Lemma 5: the listing gives each polymer and each cluster of size at most m once",
    Method.MODELS,
    Status.TRIED,
    claim=nx.is_connected,
    wrong={"only those whose members all meet": lambda graph: nx.density(graph) == (len(graph) > 1)},
)
def lemma_5_listing(is_listed):
    def multisets(members, size, sites, room):
        def within(start, room):
            yield ()
            for k, member in enumerate(members[start:], start):
                if size(member) <= room:
                    yield from ((member, *rest) for rest in within(k, room - size(member)))

        return [each for each in within(0, room) if each and is_listed(touching([*map(sites, each)]))]

    def holds(model):
        polymers = multisets(range(len(model.terms)), lambda edge: 1, lambda edge: model.terms[edge][0], SIZE)
        clusters = multisets(polymers, len, model.quantum.sites, SIZE)
        listed = sorted(model.quantum.polymers(SIZE)), sorted(each.polymers for each in model.clusters)
        return (polymers, clusters) == listed

    return all(map(holds, hypergraph_models()))


@check(
    "Lemma 6: the recursion gives the Ursell function of every graph of up to 5 vertices",
    Method.EXACT,
    Status.TRIED,
    claim=nx.is_connected,
    wrong={"the sum runs over spanning trees alone": nx.is_tree},
)
def lemma_6(is_summed):
    def holds(graph):
        total = 0
        for count in range(len(graph) - 1, graph.size() + 1):
            for edges in itertools.combinations(graph.edges, count):
                spanning = nx.empty_graph(graph.nodes)
                spanning.add_edges_from(edges)
                total += (-1) ** count * is_summed(spanning)
        return ursell(graph.nodes, graph.edges) == Fraction(total, math.factorial(len(graph)))

    return all(holds(nx.graph_atlas(index)) for index in range(1, 53))


@check(
    "Lemma 7: inclusion-exclusion gives the sum over orderings of n ≤ 4 non-commuting letters",
    Method.SYMPY,
    Status.TRIED,
    claim=lambda n, taken: (-1) ** (n + taken),
    wrong={"without the factor (−1)^n": lambda n, taken: (-1) ** taken},
)
def lemma_7_identity(sign):
    def holds(n):
        letters = sympy.symbols(f"x:{n}", commutative=False)
        subsets = (subset for size in range(1, n + 1) for subset in itertools.combinations(letters, size))
        alternating = sum(sign(n, len(subset)) * sum(subset) ** n for subset in subsets)
        return sympy.expand(alternating - sum(map(math.prod, itertools.permutations(letters)))) == 0

    return all(map(holds, range(1, 5)))


@check(
    "Lemma 7: the exact weight equals Lemma 2's, and the ball from certified eigenvalues holds it",
    Method.MODELS,
    Status.TRIED,
    claim=lambda polymer: 1,
    wrong={"β in place of −β": lambda polymer: (-1) ** len(polymer)},
)
def lemma_7_weights(sign):
    def holds(model, polymer, defined):
        ball = model.quantum.weight(polymer, eigenvalues=True) * defined.denominator
        is_held = ball.rad() < 1e-30 and ball.contains(sign(polymer) * defined.numerator)
        return is_held and model.weights[polymer] == sign(polymer) * defined

    return all(
        holds(model, *pair) for model in hypergraph_models()[:2] for pair in defined_weights(model).items()
    )


@check(
    "Lemma 8: T_m is the Taylor polynomial of log(Z/dim) of degree m − 1",
    Method.MODELS,
    Status.TRIED,
    claim=lambda m: m - 1,
    wrong={"of degree m": lambda m: m},
)
def lemma_8(degree):
    beta = fmpq(1, 3)

    def holds(model, m):
        taylor = fmpq_poly([*map(rational, reference.log_coefficients(model.dims, model.terms, degree(m)))])
        return abs(model.quantum.truncated_expansion(m, beta) - taylor(beta)) < 1e-35

    return all(holds(model, m) for model in hypergraph_models() for m in (1, 2, SIZE))
