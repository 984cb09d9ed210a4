"""What a reader of a fit must know before quoting it, in sentences."""

import itertools
from collections.abc import Iterator

import numpy as np

from qpf_exact.fitting.least_squares import Minimum
from qpf_exact.fitting.parameters import G_FACTOR, IMPURITY
from qpf_exact.fitting.problem import Problem
from qpf_exact.fitting.results import Fit, FittedData
from qpf_exact.fitting.search import ALLOWED_EXCESS

_TIED = 0.99  # a correlation
_SLIGHT_MISFIT, _BAD_MISFIT = 3e-4, 0.05
_OUTLIER = 4.5  # standard deviations
_USUAL_G = (1.2, 3.0)
_WELL_ABOVE = 1.5
_MOST_LISTED = 5


def notes_on(found: Fit, problem: Problem, best: Minimum) -> Iterator[str]:
    """Yield the notes on a fit."""
    for data, noise in zip(found.data, best.noises, strict=True):
        where = f" of data set {[each is data for each in found.data].index(True) + 1}" * (
            len(found.data) > 1
        )
        yield from _on_points(data, where, found.order)
        if noise.correlation and data.misfit > _SLIGHT_MISFIT:
            verdict = "does not describe" if data.misfit > _BAD_MISFIT else "slightly misses"
            yield (
                f"The model {verdict} the data{where}: the residuals are a smooth curve, and not noise. The "
                "errors are widened for this, but they cannot cover a wrong model, unit or mass."
            )
    g = best.x[[each.role == G_FACTOR for each in problem.unknowns]]
    is_suspect = any(each.misfit > _BAD_MISFIT for each in found.data) or any(g < _USUAL_G[0])
    if is_suspect and not best.used.all():
        yield "The true couplings may be so strong that the series reaches none of these data."
    if best.used.sum() < min(2 * problem.fewest_points, len(best.used) / 2):
        yield (
            "So few points cannot test the model. A wrong model, or a wrong value of something that is not "
            "varied, can also drive a fit to couplings so strong that most points are out of reach."
        )
    if best.is_strained:
        yield (
            "Too few points are in reach of the series, so some are used at which the extrapolation is worse "
            "than the data. A higher order, or data at higher temperatures, would help."
        )
    yield from _on_parameters(found, problem, best)
    if allowed := [each for each in found.rivals if each.excess < ALLOWED_EXCESS]:
        rival = "a twin, which gives the same curve" if all(x.is_twin for x in allowed) else "its rival"
        yield (
            f"The data cannot choose between this minimum and {rival}. The one most like the starting values "
            "is shown, and its errors do not reach the other."
        )


def _on_points(data: FittedData, where: str, order: int | None) -> Iterator[str]:
    temperatures = data.measurement.temperatures
    if count := int((~data.used).sum()):
        yield (
            f"{count} point{'s' * (count > 1)}{where}, at {temperatures[~data.used].max():.4g} K and below, "
            f"{'are' if count > 1 else 'is'} left out: the extrapolation from order {order} is worse "
            "than the data there."
        )
    far = temperatures[data.used & (np.abs(data.measurement.values - data.fitted) > _OUTLIER * data.noise)]
    if len(far):
        listed = ", ".join(f"{each:.4g}" for each in far[:_MOST_LISTED]) + ", …" * (len(far) > _MOST_LISTED)
        yield f"The data{where} lie far off the curve at {listed} K. These points are fitted too; check them."


def _on_parameters(found: Fit, problem: Problem, best: Minimum) -> Iterator[str]:
    parameters = found.parameters
    if loose := [name for name, each in parameters.items() if not each.is_determined]:
        yield (
            f"The data cannot fix {' or '.join(loose)}: very different values fit as well. "
            "Vary fewer parameters, or add data of another range or kind."
        )
    pairs = itertools.permutations((name for name in parameters if name not in loose), 2)
    if tied := list({one: None for one, other in pairs if abs(found.correlations[one][other]) > _TIED}):
        listed = f"{', '.join(tied[:-1])} and {tied[-1]}"
        yield f"{listed} are strongly correlated: a change in one can be made up for by another."
    for unknown in problem.unknowns:
        value, error = parameters[unknown.name][:2]
        if unknown.role == G_FACTOR and unknown.name not in loose and not _USUAL_G[0] < value < _USUAL_G[1]:
            yield f"g = {value:.3g} is far from 2. If that is a surprise, check the unit, spin and mass."
        if unknown.role == IMPURITY and value > 2 * error and (whole := problem.curie_constant(best.x)):
            yield f"The impurity's Curie constant is {value / whole:.2%} of the model's."
            if _exceeds_data(value - 3 * error, problem, best):
                yield "It alone is more than the measured χ at cold points, so it stands for something else."


def _exceeds_data(impurity: float, problem: Problem, best: Minimum) -> bool:
    """Return whether a Curie term is well above χ at some point in weak field that was left out."""
    return any(
        np.any((impurity / each.measurement.temperatures > _WELL_ABOVE * each.values) & ~best.used[part])
        for each, part in zip(problem.sets, problem.parts, strict=True)
        if each.need.quantity == "susceptibility"
    )
