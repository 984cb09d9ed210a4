"""Every quantity of a small model, from its whole matrix diagonalised to far more digits than any claim."""

import functools
import itertools
import random

from flint import acb, acb_mat, arb, ctx

from qpf_exact.model.moments.attached import moment_components

BITS = 512
TOLERANCE = arb(10) ** -50  # of the results, which are not balls


def at_high_precision(function):
    @functools.wraps(function)
    def wrapped(*arguments):
        with ctx.workprec(BITS):
            return function(*arguments)

    return wrapped


class Diagonalised:
    """A tiny random perturbation splits the levels, so that FLINT's QR algorithm finds a full basis."""

    @at_high_precision
    def __init__(self, model):
        self.model, self.dims = model, model.dims
        terms = getattr(model, "listed", model).local_terms
        matrix = self._matrix((sites, operator, arb(weight)) for sites, operator, weight in terms)
        choose, self.states = random.Random(0), range(matrix.nrows())
        for a, b in itertools.combinations_with_replacement(self.states, 2):
            matrix[a, b] += (nudge := arb(choose.random()) / 10**65)
            matrix[b, a] += nudge
        levels, basis = matrix.mid().eig(right=True, algorithm="approx")
        self.levels = [level.real.mid() for level in levels]
        self._basis, self._inverse = basis.mid(), basis.mid().inv()

    @at_high_precision
    def quantity(self, quantity):
        """A function from β, an fmpq, to a ball around the quantity."""
        formula = getattr(self, "_" + quantity.name.replace("-", "_"))(quantity)
        return functools.cache(at_high_precision(lambda beta: acb(formula(beta)).real + arb(0, TOLERANCE)))

    def _log_z(self, quantity):
        return lambda beta: sum((-beta * level).exp() for level in self.levels).log()

    def _free_energy(self, quantity):
        return lambda beta: -self._log_z(None)(beta) / beta

    def _energy(self, quantity):
        return lambda beta: self._average(self.levels, beta)

    def _entropy(self, quantity):
        return lambda beta: self._log_z(None)(beta) + beta * self._energy(None)(beta)

    def _specific_heat(self, quantity):
        squares = [level * level for level in self.levels]
        return lambda beta: beta**2 * (self._average(squares, beta) - _square(self._energy(None)(beta)))

    def _expectation(self, quantity):
        return self._mean(self._rotated([(*quantity.operators[0], 1)]))

    def _correlation(self, quantity):
        return self._connected(*(self._rotated([(*each, 1)]) for each in quantity.operators))

    def _magnetisation(self, quantity):
        ((_, total),) = self._totals(quantity, [1] * len(self.dims))
        return self._mean(total)

    def _structure_factor(self, quantity):
        positions = [
            [step + within for step, within in zip(cell, position, strict=True)]
            for cell in itertools.product(*map(range, self.model.size))
            for position in self.model.positions
        ]
        turns = [
            sum(q.enclosure() * x for q, x in zip(quantity.wave_vector, r, strict=True)) for r in positions
        ]
        waves = (self._totals(quantity, [(2 * sign * turn).exp_pi_i() for turn in turns]) for sign in (1, -1))
        parts = [
            (weight, self._connected(one, other)) for (weight, one), (_, other) in zip(*waves, strict=True)
        ]
        return lambda beta: sum(weight * part(beta) for weight, part in parts)

    def _susceptibility(self, quantity):
        totals, pairs = (
            self._totals(quantity, [1] * len(self.dims)),
            list(itertools.product(self.states, repeat=2)),
        )
        squares = [sum(weight * (m[a, b] * m[b, a]).real for weight, m in totals) for a, b in pairs]
        means = [(weight, self._mean(total)) for weight, total in totals]

        def kubo(beta):
            p, levels = self._shares(beta), self.levels
            kernel = (
                p[a] if a == b or not beta else (p[a] - p[b]) / (beta * (levels[b] - levels[a]))
                for a, b in pairs
            )
            product = sum(square * each for square, each in zip(squares, kernel, strict=True))
            return product - sum(weight * _square(mean(beta)) for weight, mean in means)

        return kubo

    def _totals(self, quantity, phases):
        components = (
            [(1, [quantity.operators[0].matrix])] if quantity.operators else moment_components(self.model)
        )
        return [
            (weight, self._rotated(((x,), each[x % len(each)], phase) for x, phase in enumerate(phases)))
            for weight, each in components
        ]

    def _connected(self, one, other):
        both, first, second = map(self._mean, (one * other, one, other))
        return lambda beta: both(beta) - first(beta) * second(beta)

    def _mean(self, matrix):
        diagonal = [matrix[a, a] for a in self.states]
        return lambda beta: self._average(diagonal, beta)

    def _average(self, values, beta):
        return sum(share * value for share, value in zip(self._shares(beta), values, strict=True))

    @functools.cache  # noqa: B019
    def _shares(self, beta):
        weights = [(-beta * level).exp() for level in self.levels]
        total = sum(weights)
        return [weight / total for weight in weights]

    def _rotated(self, terms):
        return self._inverse * self._matrix(terms) * self._basis

    def _matrix(self, terms):
        size = functools.reduce(int.__mul__, self.dims)
        parts = (
            operator.embedded(sites, self.dims).enclosure() * factor for sites, operator, factor in terms
        )
        return sum(parts, acb_mat(size, size))


def _square(ball):
    return ball * ball


def holds(interval, truth):
    """Whether the ends hold the truth, which must itself be sharp."""
    with ctx.workprec(BITS):
        assert truth.rad() < 10 * TOLERANCE
        return bool(interval.low <= truth.upper() and truth.lower() <= interval.high)
