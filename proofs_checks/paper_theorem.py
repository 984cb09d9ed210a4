"""The paper: the conclusions of Lemma 4, and Theorem 1."""

import math

import sympy
from flint import acb, arb, fmpq

from proofs_checks.framework import Method, Status, check
from proofs_checks.paper_instances import SIZE, circle, graph_models
from proofs_checks.zero_count import count_zeros

sites, eps = sympy.symbols("V epsilon", positive=True)


@check(
    "The zero counter finds the zeros of the Ising ring, at tanh β = exp(iπ(2j + 1)/N), and none besides",
    Method.ARB,
    Status.TRIED,
    claim=1,
    wrong={"at tanh β = exp(2πij/N), less ±1": 0},
)
def zero_counter(offset):
    def holds(length, radius):
        walls = range(0, length + 1, 2)
        levels = [(arb(2 * count - length), 2 * math.comb(length, count)) for count in walls]
        turns = [fmpq(2 * j + offset, length) for j in range(length) if (2 * j + offset) % length]
        zeros = [acb(turn).exp_pi_i().atanh() + acb(0, arb.pi() * k) for turn in turns for k in range(-2, 3)]
        return count_zeros(levels, radius) == sum(abs(zero) < radius for zero in zeros)

    return all(holds(length, fmpq(tenths, 10)) for length in (3, 4, 6) for tenths in (7, 8, 9, 11, 26))


@check(
    "Lemma 4: Z has no zero in the disc |β| ≤ 1/(e⁴Δ), by a rigorous count",
    Method.MODELS,
    Status.TRIED,
    claim=lambda model: model.radius,
    wrong={"nor in |β| ≤ 2/Δ": lambda model: fmpq(2, model.degree)},
)
def zero_free(radius):
    return all(count_zeros(model.levels, radius(model)) == 0 for model in graph_models())


@check(
    "Lemma 4: the true tail |T_m − log(Z/dim)| is at most |V| e^(−m) on the edge of the disc",
    Method.MODELS,
    Status.TRIED,
    claim=(1, False),
    wrong={"at most |V| e^(−5m)": (5, False), "with log Z for log(Z/dim)": (1, True)},
)
def true_tail(constants):
    rate, plain_trace = constants

    def holds(model, beta):
        # |β| ‖H‖ < 1 keeps Re Z positive, so the principal logarithm is the continuous one.
        assert abs(beta) * len(model.terms) < 1
        log_z = (model.normalised_z(beta) * (math.prod(model.dims) if plain_trace else 1)).log()
        tails = {m: abs(model.truncated(m, beta) - log_z) for m in range(1, SIZE + 3)}
        return all(tail < len(model.dims) * arb(-rate * m).exp() for m, tail in tails.items())

    return all(holds(model, beta) for model in graph_models() for beta in circle(model.radius))


@check(
    "Theorem 1: m ≥ log(|V| / log(1 + ε)) turns an error |V| e^(−m) in log Z into at most ε in Z",
    Method.SYMPY,
    Status.PROVED,
    claim=sympy.log(sites / sympy.log(1 + eps)),
    wrong={"so does m ≥ log(|V|/ε), as printed": sympy.log(sites / eps)},
)
def choice_of_order(m):
    # |e^δ − 1| ≤ e^|δ| − 1 term by term, with equality for δ > 0, and that falls as m grows.
    worst = sympy.exp(sites * sympy.exp(-m)) - 1
    return sympy.simplify(eps - worst).is_nonnegative is True


@check(
    "Theorem 1: e^m stays polynomial, since 1/log(1 + ε) ≤ 1 + 1/ε",
    Method.SYMPY,
    Status.PROVED,
    claim=1 + 1 / eps,
    wrong={"1/log(1 + ε) ≤ 1/ε": 1 / eps},
)
def polynomial_time(bound):
    gap = sympy.log(1 + eps) - sympy.simplify(1 / bound)
    return gap.subs(eps, 0) == 0 and sympy.factor(gap.diff(eps)).is_nonnegative is True


@check(
    "Theorem 1: with that m, dim · exp(T_m) is within a relative ε of Z",
    Method.MODELS,
    Status.TRIED,
    claim=lambda m: m,
    wrong={"already with m/6": lambda m: max(1, m // 6)},
)
def approximation(used):
    def holds(model, beta, accuracy):
        m = int((len(model.dims) / arb(accuracy).log1p()).log().upper().ceil().unique_fmpz())
        return abs(model.truncated(used(m), beta).exp() / model.normalised_z(beta) - 1) < accuracy

    accuracies = fmpq(1, 2), fmpq(1, 10), fmpq(1, 60)
    return all(
        holds(each, beta, a) for each in graph_models() for beta in circle(each.radius) for a in accuracies
    )
