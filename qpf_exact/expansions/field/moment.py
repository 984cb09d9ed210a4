"""Check that a model's moment commutes with H, and bring both to the form that the engine takes."""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from qpf_exact.errors import LimitError
from qpf_exact.expansions.field.axes import rational_ratio, with_diagonal_moments
from qpf_exact.expansions.field.value import MOST_RUNGS, FreeSpins
from qpf_exact.expansions.field.written import written_field
from qpf_exact.linked.field.free_spins import Ladder, charge_of
from qpf_exact.linked.field.rewriting import Parts, rewritten, with_fields
from qpf_exact.linked.hamiltonian.merging import Scaled
from qpf_exact.linked.hamiltonian.normal_form import normal_form_of
from qpf_exact.model.general import GeneralSpinModel, SpinModel, stand_in_of
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import ZERO, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel

_EXPAND_IN_H = (
    "Expand in the field instead: give H a field of strength h, and keep h as a symbol with --symbol h"
)

_Placed = tuple[tuple[int, ...], Scaled]


class FieldProblem(NamedTuple):
    """A model in a field that it conserves."""

    model: AnyModel  # in axes in which the moments are diagonal, and without `own_field`
    ladders: tuple[Ladder, ...]  # of each site of the finite model or of the unit cell
    free_spins: FreeSpins
    own_field: Scalar


def field_problem(model: SpinModel) -> FieldProblem:
    """Return the problem of a model in an exact field, or raise LimitError if there is none."""
    if isinstance(model, GeneralSpinModel):
        raise LimitError(
            "a series that is exact in the field takes traces over the sectors of the moment, which needs "
            f"matrices, and a spin that is a symbol, classical or very large has none. {_EXPAND_IN_H}"
        )
    moments, own = _moments(model), own_field(model)
    commutes = functools.cache(_commutes)
    for sites, term in _placed(model):
        if not commutes(term.operator, tuple([moments[site % len(moments)] for site in sites])):
            raise LimitError(
                f"the moment, {site_moments(model).formula}, does not commute with H, so there is no series "
                f"that is exact in the field. {_EXPAND_IN_H}"
            )
    if own:
        model = with_fields(model, list(map(functools.cache(lambda each: each * own), moments)))
    model, moments = with_diagonal_moments(model, moments)
    model = rewritten(model, moments, _conserving_part)
    ladders, steps = _families(model, moments)
    sites = fmpq(model.site_count or 1, len(moments))  # that each listed one stands for
    middles = (
        (each.entries.get((0, 0), ZERO) - steps[family] * (rungs[0] - fmpq(max(rungs), 2))) * (sites * count)
        for (each, (family, rungs)), count in Counter(zip(moments, ladders, strict=True)).items()
    )
    counts = tuple((ladder, sites * count) for ladder, count in sorted(Counter(ladders).items()))
    return FieldProblem(model, ladders, FreeSpins(counts, steps, Scalar.sum(middles)), own)


def own_field(model: SpinModel) -> Scalar:
    """Return h if H has the one-site terms −h M, and otherwise 0."""
    return written_field(stand_in_of(model), _moments(stand_in_of(model)))


def _moments(model: AnyModel) -> Sequence[Operator]:
    components = site_moments(model).components
    if len(components) > 1:
        raise LimitError(
            "a series that is exact in the field needs one direction of the field, not a powder. If H is "
            "isotropic and has one g factor, every direction gives the same"
        )
    return components[0]


def _placed(model: AnyModel) -> list[_Placed]:
    """Return the terms of the normal form. H conserves a sum of one-site operators only if each does."""
    form = normal_form_of(model, 1, traceless=True)
    return [*form.terms, *(((site,), field) for site, field in form.fields.items())]


def _total(moments: Sequence[Operator]) -> Operator:
    dims = [each.size for each in moments]
    return functools.reduce(Operator.__add__, (each.embedded([k], dims) for k, each in enumerate(moments)))


def _commutes(term: Operator, moments: tuple[Operator, ...]) -> bool:
    total = _total(moments)
    return term @ total == total @ term


def _conserving_part(term: Operator, moments: tuple[Operator, ...]) -> Parts:
    """Drop the entries that change the moment. They cancel between the terms, as H conserves it."""
    levels = _total(moments).entries
    changes = {at: levels.get(at[:1] * 2, ZERO) - levels.get(at[1:] * 2, ZERO) for at in term.entries}
    if not all(map(_is_surely_nonzero, set(filter(None, changes.values())))):
        raise LimitError(
            "two levels of the moment may be equal, and are not written alike; give the g factors and "
            f"directions as shorter decimals or fractions. {_EXPAND_IN_H}"
        )
    kept = {at: value for at, value in term.entries.items() if not changes[at]}
    return {tuple(range(len(moments))): Operator(term.dims, kept)}


def _is_surely_nonzero(value: Scalar) -> bool:
    """Return whether the value is known not to be 0. Forms such as sqrt(pi**2) − pi are 0 in disguise."""
    unlike = {name: Scalar.of(fmpq(7919 + k * k, 1009 + k)) for k, name in enumerate(sorted(value.symbols()))}
    with working_precision(DEFAULT_PRECISION):
        return bool(value.substitute(unlike).enclosure().abs_lower() > 0)


def _families(model: AnyModel, moments: Sequence[Operator]) -> tuple[tuple[Ladder, ...], tuple[Scalar, ...]]:
    """Return each site's ladder and each family's step.

    Sites with different steps form different families, if H conserves the moment of each family by itself.
    Otherwise those with commensurate steps are joined, and climb by a common fraction of their steps.
    """
    levels = {each: found for each in dict.fromkeys(moments) if (found := _levels(each))}
    if not levels:
        raise LimitError("the moment is the same in every state, so a field along it changes nothing")
    steps = list(dict.fromkeys(step for step, _ in levels.values()))
    for measures in ({step: step for step in steps}, {step: _common_step(step, steps) for step in steps}):
        families = list(dict.fromkeys(measures.values()))
        of_moment = {each: Ladder(0, (0,) * each.size) for each in moments}
        for each, (step, rungs) in levels.items():
            multiple = int(rational_ratio(step, measures[step]) or 0)
            of_moment[each] = Ladder(families.index(measures[step]), tuple(k * multiple for k in rungs))
        if (height := max(ladder.height for ladder in of_moment.values())) > MOST_RUNGS:
            raise LimitError(
                f"the levels of the moment lie up to {height} equal steps apart, and a series that is exact "
                f"in the field allows {MOST_RUNGS}. {_EXPAND_IN_H}"
            )
        ladders = tuple(of_moment[each] for each in moments)
        if len(families) == 1 or _conserves_families(model, ladders):
            return ladders, tuple(families)
    raise LimitError(f"H passes moment between sites whose levels have no common step. {_EXPAND_IN_H}")


def _levels(moment: Operator) -> tuple[Scalar, list[int]] | None:
    """Return the step and the rungs of a diagonal moment, or None if it has one level only."""
    values = [moment.entries.get((k, k), ZERO) for k in range(moment.size)]
    measure = next(filter(None, (value - values[0] for value in values)), None)
    if measure is None:
        return None
    measure *= 1 if measure.parts[min(measure.parts)] > 0 else -1
    ratios = [each for value in values if (each := rational_ratio(value - values[0], measure)) is not None]
    if len(ratios) < len(values):
        raise LimitError(f"the levels of a site's moment have no common step. {_EXPAND_IN_H}")
    common = functools.reduce(fmpq.gcd, ratios)
    return measure * common, [int((ratio - min(ratios)) / common) for ratio in ratios]


def _common_step(step: Scalar, steps: Sequence[Scalar]) -> Scalar:
    ratios = filter(None, (rational_ratio(other, step) for other in steps))
    return step * Scalar.of(functools.reduce(fmpq.gcd, ratios))


def _conserves_families(model: AnyModel, ladders: Sequence[Ladder]) -> bool:
    kinds = {
        (term.operator, tuple(ladders[k % len(ladders)] for k in sites)) for sites, term in _placed(model)
    }
    return all(
        charge_of(of_sites, row) == charge_of(of_sites, column)
        for operator, of_sites in kinds
        for row, column in operator.entries
    )
