"""Recognise a uniform field along the moment among the one-site terms of H."""

from collections import Counter
from collections.abc import Sequence

from qpf_exact.model.finite import Model
from qpf_exact.model.numbers.functions import inverse
from qpf_exact.model.numbers.scalars import ZERO, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel


def written_field(model: AnyModel, moments: Sequence[Operator]) -> Scalar:
    """Return h if the one-site terms are −h M on every site, but for constants and anisotropies; or else 0.

    An anisotropy is a term that time reversal keeps, on a site whose moment it reverses.
    """
    fields = [Operator(each.dims, {}) for each in moments]
    if isinstance(model, Model):
        terms = [
            (sites[0], operator * weight) for sites, operator, weight in model.local_terms if len(sites) == 1
        ]
    else:
        terms = [(sites[0].basis, operator) for sites, operator in model.cell_terms if len(sites) == 1]
    for site, operator in terms:
        fields[site] += operator
    pairs = []
    for moment, field in dict.fromkeys(zip(moments, fields, strict=True)):
        if moment := _traceless(moment):
            is_odd = _time_reversed(moment) == moment * -1
            pairs.append((moment * -2, field - _time_reversed(field) if is_odd else _traceless(field) * 2))
    for moment, field in pairs:
        if (strength := _quotient((moment @ field).mean(), (moment @ moment).mean())) is not None:
            return strength if all(each == measure * strength for measure, each in pairs) else ZERO
    return ZERO


def _traceless(operator: Operator) -> Operator:
    return operator - Operator.identity(operator.dims) * operator.mean()


def _time_reversed(operator: Operator) -> Operator:
    last, entries = operator.size - 1, operator.entries.items()
    return Operator(
        operator.dims, {(last - a, last - b): x.conjugate() * (-1) ** (a + b) for (a, b), x in entries}
    )


def _quotient(value: Scalar, measure: Scalar) -> Scalar | None:
    """Return value / measure, such as h from h g² and g², or None if no such polynomial is found."""
    if len(measure.parts) == 1 and not measure.atoms():
        return value * inverse(measure)
    # Divide each unit of the value by one of the measure. The quotient may be their sum, or any one of them.
    lead, found = max(measure.parts), []
    for unit, factor in value.parts.items():
        powers = Counter(dict(unit.atoms))
        powers.subtract(dict(lead.atoms))
        if min(powers.values(), default=0) >= 0:
            rest = Scalar({unit._replace(atoms=tuple(sorted((+powers).items()))): factor})
            found.append(rest * inverse(Scalar({lead._replace(atoms=()): measure.parts[lead]})))
    return next((each for each in (Scalar.sum(found), *found) if each * measure == value), None)
