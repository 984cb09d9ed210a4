"""Turn each site's axes so that its moment becomes diagonal. No trace changes."""

import functools
import math
from collections.abc import Sequence

from flint import fmpq

from qpf_exact.errors import InputError, LimitError
from qpf_exact.expansions.isotropy import is_isotropic, spin_coefficients
from qpf_exact.linked.field.rewriting import Parts, rewritten
from qpf_exact.model.numbers.functions import inverse, sqrt
from qpf_exact.model.numbers.scalars import IMAGINARY, ONE, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel
from qpf_exact.model.spins import spin_operator

Direction = tuple[Scalar, ...] | None  # None where the moment is diagonal already


def with_diagonal_moments(model: AnyModel, moments: Sequence[Operator]) -> tuple[AnyModel, list[Operator]]:
    """Return the model and its sites' moments, in axes in which the moments are diagonal."""
    turned = {each: _along_z(each) for each in set(moments)}
    if all(direction is None for direction, _ in turned.values()):
        return model, list(moments)

    def parts_of(operator: Operator, directions: tuple[Direction, ...]) -> Parts:
        if len(set(directions)) > 1 or not is_isotropic(operator):
            for slot, direction in enumerate(directions):
                if direction is not None:
                    rotation, factor = _rotation(direction, operator.dims[slot])
                    rotation = rotation.embedded([slot], operator.dims)
                    operator = rotation.adjoint() @ operator @ rotation * factor
        return {tuple(range(len(directions))): operator}

    directions = [turned[each][0] for each in moments]
    return rewritten(model, directions, parts_of), [turned[each][1] for each in moments]


def rational_ratio(value: Scalar, measure: Scalar) -> fmpq | None:
    """Return value / measure if it is seen to be rational. The measure is not 0."""
    unit = min(measure.parts)
    ratio = value.parts.get(unit, fmpq(0)) / measure.parts[unit]
    return ratio if measure * ratio == value else None


def _along_z(moment: Operator) -> tuple[Direction, Operator]:
    """Return the direction of a moment c + n·S, and c + |n| Sᶻ."""
    if all(row == column for row, column in moment.entries):
        return None, moment
    constant = Operator.identity(moment.dims) * moment.mean()
    vector = spin_coefficients(moment - constant)
    if vector is None:
        raise LimitError(
            "a series that is exact in the field needs the levels of each site's moment, and those are "
            "found only where the moment is diagonal, or a component of the spin"
        )
    scale = next(filter(None, vector))
    ratios = [rational_ratio(each, scale) for each in vector]
    if None in ratios:
        scale = ONE
    else:
        vector = [Scalar.of(each) for each in ratios]
    try:
        length = sqrt(Scalar.sum(each * each for each in vector))
    except InputError:
        raise LimitError(
            "a series that is exact in the field needs the moment's direction in numbers; "
            "give values to its symbols"
        ) from None
    return tuple(vector), constant + spin_operator("Sz", moment.size) * (scale * length)


@functools.lru_cache(maxsize=256)
def _rotation(direction: tuple[Scalar, ...], dim: int) -> tuple[Operator, Scalar]:
    """Return R and a factor c, such that c R† (n·S) R = |n| Sᶻ and c R† R = 1.

    The rotation is exp(ζ S⁻) (1 + |ζ|²)^(−Sᶻ) exp(−ζ* S⁺), where ζ is the stereographic image of n.
    """
    x, y, z = direction
    length = sqrt(x * x + y * y + z * z)
    image = (x + IMAGINARY * y) * (length - z) * inverse(x * x + y * y)
    stretch = image * image.conjugate() + 1
    middle = Operator([dim], {(k, k): stretch**k for k in range(dim)})
    lowering, raising = spin_operator("Sm", dim) * image, spin_operator("Sp", dim) * -image.conjugate()
    shrink = (z * inverse(length) + 1) * fmpq(1, 2)  # the reciprocal of `stretch`
    return _exponential(lowering) @ middle @ _exponential(raising), shrink ** (dim - 1)


def _exponential(nilpotent: Operator) -> Operator:
    total = power = Operator.identity(nilpotent.dims)
    for k in range(1, nilpotent.size):
        power = power @ nilpotent
        total += power * fmpq(1, math.factorial(k))
    return total
