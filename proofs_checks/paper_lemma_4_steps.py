"""The paper: the inequalities in the proof of Lemma 4, in their order."""

import math
import random
from collections import Counter
from functools import cache

import networkx as nx
import sympy
from flint import arb, fmpq
from sympy import E, binomial, factorial

from proofs_checks.framework import Method, Status, check
from proofs_checks.paper_instances import SIZE, graph_models, hypergraph_models, rational, repeats
from qpf_exact import PolymerModel
from qpf_exact.polymers.listing import connected_sets

n, k = sympy.symbols("n k", integer=True, positive=True)
x, beta = sympy.symbols("x beta", positive=True)
DEGREE = 1 + sympy.Symbol("t", nonnegative=True)  # every Δ ≥ 1
RATIO = 1 / E + 1 / E**3


def vanishes(expression):
    return sympy.simplify(expression) == 0


def never_negative(expression):
    """True only if SymPy proves it from the signs of the symbols."""
    return all(
        sympy.expand(part).is_nonnegative is True for part in sympy.fraction(sympy.together(expression))
    )


@check(
    "A weight is at most |β|^‖γ‖ ∏‖Φ(γ_i)‖ / ∏ m(e)!",
    Method.MODELS,
    Status.TRIED,
    claim=repeats,
    wrong={"with ‖γ‖! for ∏ m(e)!": lambda polymer: math.factorial(len(polymer))},
)
def weight_bound(divisor):
    return all(
        abs(rational(weight)) * divisor(polymer) <= math.prod(model.norms[edge] for edge in polymer)
        for model in graph_models() + hypergraph_models()
        for polymer, weight in model.weights.items()
    )


@check(
    "With norms at most 1, a weight is at most |β|^‖γ‖ / ∏ m(e)!",
    Method.MODELS,
    Status.TRIED,
    claim=graph_models,
    wrong={"whatever the norms": hypergraph_models},
)
def unit_norms(models):
    return all(
        abs(weight) * repeats(polymer) <= 1 for each in models() for polymer, weight in each.weights.items()
    )


@check(
    "m! ≥ 2^(m−1), so e^(|γ|+‖γ‖+1) |β|^‖γ‖ / ∏ m(e)! ≤ e (2e)^|γ| (e|β|/2)^‖γ‖",
    Method.SYMPY,
    Status.PROVED,
    claim=2,
    wrong={"with 3 for 2": 3},
)
def factorials(base):
    quotient = factorial(k) / base ** (k - 1)
    grows = never_negative(sympy.simplify(quotient.subs(k, k + 1) / quotient).subs(k, DEGREE) - 1)
    regrouped = E ** (n + k + 1) * beta**k * base ** (n - k) / (E * (base * E) ** n * (E * beta / base) ** k)
    return quotient.subs(k, 1) == 1 and grows and vanishes(sympy.expand_log(sympy.log(regrouped)))


def subtrees(degree, edges):
    """The subtrees with this many edges that hold the root of the infinite Δ-regular tree."""
    slots = (degree - 1) * edges + degree
    return degree * math.comb(slots, edges) // slots


@cache
def subgraph_counts():
    """(Δ, n, the connected sets of n edges that hold a vertex); the trees attain the bound."""
    graphs = [nx.complete_graph(size) for size in range(2, 7)] + [nx.path_graph(13), nx.petersen_graph()]
    graphs += [
        nx.balanced_tree(2, 4),
        *(nx.random_regular_graph(3 + seed % 2, 10, seed) for seed in range(4)),
    ]
    counts = []
    for graph in graphs:
        degree, vertex = max((degree, -vertex) for vertex, degree in graph.degree)
        ends = [{-vertex}, *map(set, graph.edges)]  # a stub at the vertex is the root of every set
        meeting = [[j for j, other in enumerate(ends) if one & other] for one in ends]
        sizes = Counter(len(chosen) - 1 for chosen in connected_sets(0, meeting.__getitem__, 6))
        counts += [(degree, edges, count) for edges, count in sizes.items() if edges]
    return counts


@check(
    "A vertex lies in at most t_n = Δ/s · C(s, n) connected subgraphs of n edges, where s = (Δ − 1)n + Δ",
    Method.MODELS,
    Status.TRIED,
    claim=subtrees,
    wrong={"fewer than t_n": lambda degree, edges: subtrees(degree, edges) - 1, "at most Δ^n": pow},
)
def subgraphs_and_subtrees(bound):
    return all(count <= bound(degree, edges) for degree, edges, count in subgraph_counts())


@check(
    "t_n ≤ Δ^n (n + 1)^(n−1) / n! ≤ (eΔ)^n / 2, the cited count, for all n ≥ 1 and Δ ≥ 1",
    Method.SYMPY,
    Status.PROVED,
    claim=(E, 2),
    wrong={"(2Δ)^n / 2": (2, 2), "(eΔ)^n / 3": (E, 3)},
)
def subtree_bound(constants):
    base, divisor = constants
    # n! t_n / Δ is a product of n − 1 factors below s.
    factors_fit = never_negative(DEGREE * (n + 1) - ((DEGREE - 1) * n + DEGREE))
    # The middle term over Δ^n is 1 at n = 1, then grows by (1 + x)^n with x = 1/(n + 1) < 1/n.
    middle = (n + 1) ** (n - 1) / factorial(n)
    growth = sympy.combsimp(middle.subs(n, n + 1) / middle) / ((n + 2) / (n + 1)) ** n
    gap = x * sympy.log(base) - sympy.log(1 + x)  # ≥ 0 means (1 + x)^(1/x) ≤ base
    slowly = vanishes(growth - 1) and gap.subs(x, 0) == 0 and never_negative(gap.diff(x))
    return factors_fit and slowly and bool(middle.subs(n, 1) <= sympy.S(base) / divisor)


@check(
    "n edges carry C(k − 1, n − 1) polymers of size exactly k",
    Method.SYMPY,
    Status.PROVED,
    claim=binomial(k - 1, n - 1),
    wrong={"C(k, n)": binomial(k, n), "C(k + n − 1, n − 1)": binomial(k + n - 1, n - 1)},
)
def polymers_on_a_subgraph(count):
    # The last edge occurs once, or one of its copies can be taken away.
    once, again = count.subs({k: k - 1, n: n - 1}), count.subs(k, k - 1)
    recursion = sympy.gammasimp((once + again) / count)
    return vanishes(count.subs(n, 1) - 1) and vanishes(count.subs(k, n) - 1) and vanishes(recursion - 1)


@check(
    "With y = 2e²Δ the sum is (e/2) Σ_k (e|β|/2)^k Σ_n C(k − 1, n − 1) y^n, and Σ_n is y (y + 1)^(k−1)",
    Method.SYMPY,
    Status.PROVED,
    claim=lambda y: y * (y + 1) ** (k - 1),
    wrong={"Σ_n is (y + 1)^(k−1)": lambda y: (y + 1) ** (k - 1), "Σ_n is y^k": lambda y: y**k},
)
def interchanged_sums(inner_sum):
    collected = E * (2 * E) ** n * (E * x) ** n / 2 / (E / 2 * (2 * E**2 * x) ** n)
    # Pascal's rule, from the step before, makes each inner sum y + 1 times the one before it.
    closed = inner_sum(x)
    inducts = vanishes(closed.subs(k, 1) - x) and vanishes(closed.subs(k, k + 1) / closed - (x + 1))
    return vanishes(collected - 1) and inducts


@check(
    "(e/2)^k y (y + 1)^(k−1) ≤ (e³Δ + e/2)^k",
    Method.SYMPY,
    Status.PROVED,
    claim=E**3 * DEGREE + E / 2,
    wrong={"≤ (e³Δ)^k": E**3 * DEGREE},
)
def geometric_majorant(base):
    y = 2 * E**2 * DEGREE
    return never_negative(base - E / 2 * y) and never_negative(base - E / 2 * (y + 1))  # first term, ratio


@check(
    "|β| ≤ 1/(e⁴Δ) gives |β| (e³Δ + e/2) ≤ 1/e + 1/e³ for every Δ ≥ 1, Δ = 1 included",
    Method.SYMPY,
    Status.PROVED,
    claim=(1 / (E**4 * DEGREE), RATIO),
    wrong={
        "so does |β| ≤ 1/(e³Δ)": (1 / (E**3 * DEGREE), RATIO),
        "it gives 1/e": (1 / (E**4 * DEGREE), 1 / E),
    },
)
def ratio_in_the_disc(constants):
    radius, ratio = constants
    return never_negative(ratio - radius * (E**3 * DEGREE + E / 2))


@check(
    "(e/2) Σ_k (1/e + 1/e³)^k = 0.9748… < 1",
    Method.ARB,
    Status.PROVED,
    claim=(3, 1),
    wrong={"it is below 0.97": (3, fmpq(97, 100)), "with 1/e² for 1/e³": (2, 1)},
)
def last_sum(constants):
    power, limit = constants
    ratio = arb(-1).exp() + arb(-power).exp()
    return ratio < 1 and arb(1).exp() / 2 * ratio / (1 - ratio) < limit


def site_terms(model, sites, stretch=1):
    """(‖γ‖, |w_γ| e^(|γ|+‖γ‖+1)) at the edge of the disc, for the polymers that meet these sites."""
    for polymer, weight in model.weights.items():
        if model.sites[polymer] & sites:
            modulus = abs(rational(weight)) * (stretch * model.radius) ** len(polymer)
            yield len(polymer), modulus * arb(len(set(polymer)) + len(polymer) + 1).exp()


@check(
    "The whole chain, on exact weights: polymers of size k at a vertex give at most (e/2)(1/e + 1/e³)^k",
    Method.MODELS,
    Status.TRIED,
    claim=1,
    wrong={"half as much": fmpq(1, 2)},
)
def vertex_sum(factor):
    ratio = arb(-1).exp() + arb(-3).exp()
    return all(
        sum(term for own, term in site_terms(model, {site}) if own == size)
        < factor * arb(1).exp() / 2 * ratio**size
        for model in graph_models()
        for site in range(len(model.dims))
        for size in range(1, SIZE + 1)
    )


@check(
    "A polymer of a graph covers at most |γ| + 1 vertices",
    Method.MODELS,
    Status.TRIED,
    claim=graph_models,
    wrong={"so does one of a hypergraph": hypergraph_models},
)
def vertices_of_a_polymer(models):
    return all(
        len(sites) <= len(set(polymer)) + 1 for each in models() for polymer, sites in each.sites.items()
    )


@check(
    "The Kotecký-Preiss condition: Σ |w| e^(|γ*|+‖γ*‖+1) ≤ |γ| + 1, over the γ* incompatible with γ",
    Method.MODELS,
    Status.TRIED,
    claim=1,
    wrong={"also at four times the radius": 4},
)
def convergence_condition(stretch):
    return all(
        sum(term for _, term in site_terms(model, sites, stretch)) < len(polymer) + 1
        for model in graph_models()
        for polymer, sites in model.sites.items()
        if len(set(polymer)) == len(polymer)
    )


@check(
    "Kotecký-Preiss: if Σ_{γ*≁γ} u e^a ≤ a(γ) for all γ, then Σ_{Γ≁γ} |φ| ∏ u ≤ a(γ); here u = |w| e^d",
    Method.MODELS,
    Status.CITED,
    claim=lambda a: arb(a).exp(),
    wrong={"the factor e^a is not needed": lambda a: arb(1)},
)
def kotecky_preiss(boost):
    def holds(seed):
        draw, graph = random.Random(seed), nx.gnp_random_graph(1 + seed % 7, 0.5, seed)
        a, shares = ({v: fmpq(draw.randint(1, 20), 20) for v in graph} for _ in range(2))
        near = {v: {v, *graph[v]} for v in graph}
        # The largest common factor that the condition allows.
        scale = min((a[v] / sum(shares[u] * boost(a[u]) for u in near[v])).lower() for v in graph)

        def z(polymers):
            weights = {v: -scale * shares[v] for v in polymers}
            return arb(PolymerModel(weights, lambda u, v: u not in near[v]).partition_function())

        # φ has the sign (−1)^(n−1), so at weights −u the whole absolute series is −log Z.
        return all(z(graph) > 0 and (z(graph.nodes - near[v]) / z(graph)).log() < a[v] for v in graph)

    return all(map(holds, range(40)))


def moduli(model):
    """Each cluster's size, its sites, and the modulus of its contribution at the edge of the disc."""
    for each in model.clusters:
        if each.contribution:
            sites = set().union(*map(model.sites.get, each.polymers))
            yield each.size, sites, abs(rational(each.contribution)) * model.radius**each.size


@check(
    "Σ |φ ∏ w| e^‖Γ‖ ≤ 1 over the clusters that cover a vertex",
    Method.MODELS,
    Status.TRIED,
    claim=1,
    wrong={"with e^(4‖Γ‖)": 4},
)
def clusters_at_a_vertex(rate):
    def holds(model):
        terms = [(sites, modulus * arb(rate * size).exp()) for size, sites, modulus in moduli(model)]
        return all(sum(term for sites, term in terms if site in sites) < 1 for site in range(len(model.dims)))

    return all(map(holds, graph_models()))


@check(
    "Σ |φ ∏ w| ≤ |V| e^(−m) over the clusters of size at least m",
    Method.MODELS,
    Status.TRIED,
    claim=1,
    wrong={"≤ |V| e^(−5m)": 5},
)
def clusters_past_m(rate):
    def holds(model):
        terms = list(moduli(model))
        tails = {m: sum(modulus for size, _, modulus in terms if size >= m) for m in range(1, SIZE + 1)}
        return all(tail < len(model.dims) * arb(-rate * m).exp() for m, tail in tails.items())

    return all(map(holds, graph_models()))
