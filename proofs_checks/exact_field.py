"""Series that are exact in the field (docs/proofs/exact-field.md)."""

import functools
import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import sympy

from proofs_checks.framework import Method, Status, check
from qpf_exact.linked.kernels import flip_orderings

UP = Fraction(2, 3)  # the probability that a free spin 1/2 is up
MEAN = UP - Fraction(1, 2)
ONE, RAISE = np.array([[1, 0], [0, 1]], object), np.array([[0, 1], [0, 0]], object)
SPIN_Z, DENSITY = np.diag([Fraction(1, 2), Fraction(-1, 2)]), np.diag([UP, 1 - UP])
DELTA = SPIN_Z - MEAN * ONE
LETTERS = {"+": RAISE, "-": RAISE.T, "d": DELTA, "z": SPIN_Z}
GRAPHS = [nx.path_graph(3), nx.star_graph(3), nx.path_graph(4), nx.cycle_graph(3), nx.lollipop_graph(3, 1)]
ORDER = 5


def placed(letters, sites):
    """The matrix on all sites, given the letter at some of them."""
    return functools.reduce(np.kron, [LETTERS[letters[k]] if k in letters else ONE for k in range(sites)])


def average(matrix, sites):
    return (functools.reduce(np.kron, [np.diag(DENSITY)] * sites) * np.diag(matrix)).sum()


def logarithm(hamiltonian, sites):
    """The coefficients of log ⟨exp(yH)⟩. The entries of 36 H are integers."""
    whole = (36 * hamiltonian).astype(np.int64)
    means = [
        average(np.linalg.matrix_power(whole, n).astype(object), sites) / (36**n * math.factorial(n))
        for n in range(ORDER + 1)
    ]
    found = [Fraction(0)]
    for n in range(1, ORDER + 1):
        found.append(means[n] - sum(k * found[k] * means[n - k] for k in range(n)) / n)
    return found


@functools.cache
def first_order(number, parts):
    """The first order of a graph's weight, by inclusion and exclusion. Each site has a field of its own."""
    graph, weight = GRAPHS[number], np.zeros(ORDER + 1, object)
    sites = len(graph)
    fields = sum((k + 1) * placed({k: "d"}, sites) for k in graph)
    bonds = [sum(placed({i: a, j: b}, sites) for a, b in parts.split()) for i, j in graph.edges]
    for size in range(len(bonds) + 1):
        for chosen in itertools.combinations(bonds, size):
            weight += (-1) ** size * np.array(logarithm(fields + sum(chosen), sites))
    return next((n for n, value in enumerate(weight) if value), math.inf)


@check(
    "With centred bonds, each leaf costs one more order",
    Method.EXACT,
    Status.TRIED,
    claim=("dd +- -+", 1),
    wrong={"the bonds need not be centred": ("zz +- -+", 1), "each leaf costs two": ("dd +- -+", 2)},
)
def leaves_rule(statement):
    parts, cost = statement
    leaves = [sum(degree == 1 for _, degree in graph.degree) for graph in GRAPHS]
    return all(first_order(k, parts) >= len(each.edges) + cost * leaves[k] for k, each in enumerate(GRAPHS))


@check(
    "With bonds that always move spin, each bridge costs one more order",
    Method.EXACT,
    Status.TRIED,
    claim="+- -+",
    wrong={"any centred bond will do": "dd +- -+"},
)
def bridges_rule(parts):
    return all(first_order(k, parts) >= len(g.edges) + len(list(nx.bridges(g))) for k, g in enumerate(GRAPHS))


@check(
    "The probability of a state is a ratio of products of 1 + t and 1 − t, and t′ = s(1 − t²)/2",
    Method.SYMPY,
    Status.PROVED,
    claim=2,
    wrong={"t is tanh(sx)": 1},
)
def functions_of_the_field(divisor):
    s, x = sympy.symbols("s x", real=True)
    t = sympy.tanh(s * x / divisor).rewrite(sympy.exp)
    differences = (1 + t) / (1 - t) - sympy.exp(s * x), t.diff(x) - s * (1 - t**2) / 2
    return all(sympy.simplify(each) == 0 for each in differences)


@check(
    "The energy, entropy and specific heat at fixed h follow from c(βh) βⁿ",
    Method.SYMPY,
    Status.PROVED,
    claim=2,
    wrong={"the specific heat has no mixed term": 0},
)
def thermodynamics(mixed):
    beta, h, n, x = sympy.symbols("beta h n x", positive=True)
    power = sympy.Symbol("power")
    c = x**power  # the identities are linear in c, which is analytic
    log_z = c.subs(x, beta * h) * beta**n
    pairs = [
        (-beta * log_z.diff(beta), -n * c - x * c.diff(x)),
        (log_z - beta * log_z.diff(beta), (1 - n) * c - x * c.diff(x)),
        (beta**2 * log_z.diff(beta, 2), n * (n - 1) * c + mixed * n * x * c.diff(x) + x**2 * c.diff(x, 2)),
    ]
    return all(sympy.expand((true - ours.subs(x, beta * h) * beta**n) / log_z) == 0 for true, ours in pairs)


@check(
    "The rotation takes n·S to |n| Sᶻ: at spin 1/2, and so in every representation",
    Method.SYMPY,
    Status.PROVED,
    claim=-1,
    wrong={"the last exponent has a plus sign": 1},
)
def rotation(sign):
    a, b = sympy.symbols("a b", real=True)
    image, stretch = a + sympy.I * b, 1 + a**2 + b**2
    turn = sympy.Matrix([[1, 0], [image, 1]]) * sympy.diag(1, stretch)
    turn *= sympy.Matrix([[1, sign * image.conjugate()], [0, 1]])
    # Twice n·S for the unit vector whose stereographic image this is.
    moment = sympy.Matrix([[2 - stretch, 2 * image.conjugate()], [2 * image, stretch - 2]]) / stretch
    return (turn.H * moment * turn / stretch - sympy.diag(1, -1)).applyfunc(
        sympy.cancel
    ).is_zero_matrix is True


@check(
    "The trace over a charge is half the sum of those pushed for it and for its flipped twin",
    Method.EXACT,
    Status.TRIED,
    claim=-1,
    wrong={"a field that is odd under the flip needs no sign": 1},
)
def flipped_twins(sign):
    bonds = sum(placed({k: a, k + 1: b}, 3) for k in (0, 1) for a, b in ("zz", "+-", "-+"))
    diagonal = np.diag(bonds @ placed({0: "z"}, 3) @ bonds)

    def total(states, charge):
        return sum(diagonal[state] for state in states if state.bit_count() == charge)

    pushed = [2 * total(range(4), charge) for charge in range(4)]  # state 7 − s is the twin of s
    return all(2 * total(range(8), q) == pushed[q] + sign * pushed[3 - q] for q in range(4))


def over_orderings(factors, first=()):
    """The mean of ⟨product⟩ over the orderings. A factor is written as 0+1- for S⁺ on 0 and S⁻ on 1."""

    def on_sites(ordered):
        words = {}
        for factor in ordered:
            for site, letter in zip(factor[::2], factor[1::2], strict=True):
                words[site] = words.get(site, "") + letter
        return math.prod(map(word_average, words.values()))

    values = [on_sites([*first, *each]) for each in itertools.permutations(factors)]
    return sum(values) / len(values)


@functools.cache
def word_average(word):
    return average(functools.reduce(np.matmul, [LETTERS[letter] for letter in word]), 1)


@check(
    "Parts that meet only on sites that never flip are ordered independently",
    Method.EXACT,
    Status.TRIED,
    claim=("1d4d 4d2d", "1d", "2d", "4d 4d"),
    wrong={"so are parts that share a factor": ("1d2d 1d2d", "1d 1d", "2d 2d", "")},
)
def independent_parts(statement):
    joining, left, right, still = (each.split() for each in statement)
    one, other = ["0+1-", "0-1+"], ["2+3-", "2-3+"]
    apart = over_orderings(one + left) * over_orderings(other + right) * over_orderings(still)
    return bool(over_orderings(one + other + joining) == apart)


@check(
    "The average is cyclic, and a current gives the same as its reverse",
    Method.EXACT,
    Status.TRIED,
    claim="0+1- 1+2- 2+0- 0d1d 2d",
    wrong={"also for factors that change the moment": "0+1+ 1-2- 2+0- 0d1d 2d"},
)
def cyclic_and_reversed(text):
    first, *rest = factors = text.split()
    reverse = text.translate(str.maketrans("+-", "-+")).split()
    return bool(over_orderings(factors) == over_orderings(rest, [first]) == over_orderings(reverse))


@check(
    "At spin 1/2 the set of placed factors is enough, if sites with more flips remember their start",
    Method.EXACT,
    Status.TRIED,
    claim=2,
    wrong={"no site needs to remember its start": 3},
)
def counted_orderings(busy_raises):
    def counted(factors):
        ends, sites = np.full((len(factors), 2), -1), np.array([[0, 0, 0, flip_orderings.EITHER]] * 3)
        for index, factor in enumerate(factors):
            for slot, (site, letter) in enumerate(zip(factor[::2], factor[1::2], strict=True)):
                ends[index, slot] = int(site)
                sites[int(site), "+-d".index(letter)] |= 1 << index
        busy = [k for k in range(3) if int(sites[k, 0]).bit_count() >= busy_raises]
        degree, total = 3 + "".join(factors).count("d"), 0
        counts = np.zeros((1 << len(factors) - 1, 2 * degree), np.int64)
        for starts in itertools.product((0, 1), repeat=len(busy)):
            sites[busy, flip_orderings.START] = starts
            flip_orderings.count_orderings(ends, sites, counts, np.zeros((len(counts), 2), np.int8))
            powers = enumerate(counts[-1].tolist(), sum(starts))
            total += sum(count * UP**a * (1 - UP) ** (degree - a) for a, count in powers)
        return total / math.factorial(len(factors) - 1)

    cases = "0+1- 1+2- 2+0- 0d1d 1d2d 1d", "0+1- 0-1+ 1+2- 1-2+ 0d1d 2d"
    return all(counted(each.split()) == over_orderings(each.split()) for each in cases)


@check(
    "A count of orderings fits a signed word",
    Method.EXACT,
    Status.PROVED,
    claim=flip_orderings.MOST_FACTORS,
    wrong={"with 22 factors too": 22},
)
def counts_fit(factors):
    return math.factorial(factors - 1) < 2**63


@check(
    "The coefficients of the logarithm obey the recursion in one term's variable",
    Method.SYMPY,
    Status.TRIED,
    claim=0,
    wrong={"the weight may be the power of another term": 1},
)
def logarithm_recursion(term):
    a, b = sympy.symbols("a b")
    powers = list(itertools.product(range(3), range(2)))
    logs = {j: sympy.Symbol(f"l{j}") for j in powers[1:]}
    exponent = sum(value * a ** j[0] * b ** j[1] for j, value in logs.items())
    means = sympy.Poly(sum(exponent**n / math.factorial(n) for n in range(4)), a, b)
    right = sum(j[term] * value * means.nth(2 - j[0], 1 - j[1]) for j, value in logs.items())
    return bool(sympy.expand(2 * means.nth(2, 1) - right) == 0)
