"""Plan a thermodynamic series that is exact in the field."""

import math

from flint import fmpq_mpoly

from qpf_exact.errors import InputError
from qpf_exact.expansions.field.moment import FieldProblem, field_problem
from qpf_exact.expansions.field.quantities import BARE_FIELDS, MEANINGS, quantity_series
from qpf_exact.expansions.field.value import BETA_FIELD
from qpf_exact.expansions.quantity_plan import QuantityPlan, Step, Values
from qpf_exact.expansions.thermodynamics import mean_energy
from qpf_exact.linked.field.free_spins import Ladder
from qpf_exact.linked.field.rewriting import Parts, rewritten
from qpf_exact.linked.hamiltonian.normal_form import normal_form_of
from qpf_exact.linked.request import SeriesRequest
from qpf_exact.model.general import SpinModel, stand_in_of
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.numbers.scalars import Scalar, Unit
from qpf_exact.model.operators import Operator


def field_plan(model: SpinModel, quantity: str, order: int) -> QuantityPlan:
    """Plan a quantity of H − hM, in powers of β at fixed βh."""
    if quantity not in MEANINGS:
        raise InputError(
            f"a series that is exact in the field is of {', '.join(MEANINGS)}; not of {quantity}"
        )
    problem = field_problem(model)
    free, bare = problem.free_spins, BARE_FIELDS.get(quantity)
    ours, theirs = {*free.ring.symbols, *([bare] if bare else [])}, _model_symbols(problem)
    if clashes := sorted(ours & theirs):
        raise InputError(
            f"the symbol {clashes[0]} stands for a function of the field in this series; "
            f"give the model's own {clashes[0]} a value, or another name"
        )

    def finish(answers: list[Values]) -> Values:
        log_z = [-_mean_field_energy(problem) if n == 1 else value for n, value in enumerate(answers[0])]
        return quantity_series(quantity, log_z, free)

    request = SeriesRequest(order + (quantity == "energy"), ladders=problem.ladders)
    definitions = free.definitions() + [f"{BETA_FIELD} = βh"] * (bare == BETA_FIELD)
    field = "a field −hM"
    if problem.own_field:
        field = f"the whole field −hM, which replaces that of strength {problem.own_field} in H"
    return QuantityPlan(
        MEANINGS[quantity].format(free=free.logarithm()),
        [Step(problem.model, request, finish)],
        free_spins=free,
        symbols=tuple(sorted(ours | theirs)),
        remark=f", exact in {field}, where M is {site_moments(stand_in_of(model)).formula}; "
        + ", ".join(definitions),
    )


def _model_symbols(problem: FieldProblem) -> set[str]:
    """Return the symbols that are left in H once its terms are added up, and those of the moment."""
    operators = normal_form_of(problem.model, 1, traceless=True).operators()
    symbols = problem.free_spins.symbols | mean_energy(problem.model).symbols()
    return symbols.union(*(each.symbols() for each in operators))


def _mean_field_energy(problem: FieldProblem) -> Scalar:
    """Return the mean of H for free spins in the field."""
    ring = problem.free_spins.ring
    chances = {ladder: ring.chances(ladder) for ladder in set(problem.ladders)}

    def mean_of(term: Operator, ladders: tuple[Ladder, ...]) -> Parts:
        parts: dict[Unit, fmpq_mpoly] = {}
        for (row, column), value in term.entries.items():
            if row == column:
                factors = (chances[ladder][k] for ladder, k in zip(ladders, term.digits(row), strict=True))
                chance = math.prod(factors, start=ring.one)
                for unit, factor in value.parts.items():
                    parts[unit] = chance * factor + parts.get(unit, 0)
        mean = ring.joined({unit: ring.reduced(part) for unit, part in parts.items()})
        return {tuple(range(len(ladders))): Operator.identity(term.dims) * mean}

    return mean_energy(rewritten(problem.model, problem.ladders, mean_of))
