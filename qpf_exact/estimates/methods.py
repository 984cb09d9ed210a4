"""The estimator that each curve gets."""

from qpf_exact.errors import InputError, LimitError
from qpf_exact.estimates.entropy.curve import EntropyCurve, EntropySusceptibility, interpolation_for
from qpf_exact.estimates.estimator import Estimator
from qpf_exact.estimates.field_curve import FieldCurve
from qpf_exact.estimates.pade_curve import PadeCurve
from qpf_exact.estimates.request import BY_ENTROPY, IN_A_FIELD, LowTemperatureLaw
from qpf_exact.estimates.sources import Sources


def estimators(sources: Sources) -> dict[str, Estimator]:
    """Return an estimator for each curve that has a series."""
    found: dict[str, Estimator] = {}
    if sources.request.law:
        found = _by_entropy(sources, sources.request.law)
    elif sources.field:
        names = [name for name in sources.names if name in IN_A_FIELD]
        found = {name: FieldCurve(name, sources.field, sources.log_dimension) for name in names}
    for name in sources.names:
        if name not in found and (series := sources.series_of(name)) is not None:
            found[name] = PadeCurve(name, series, sources.log_dimension)
    return found


def _by_entropy(sources: Sources, law: LowTemperatureLaw) -> dict[str, Estimator]:
    assert sources.log_dimension is not None
    if "log-z" not in sources.series:
        if sources.request.order is not None:
            raise LimitError(
                "this system is diagonalised, and its series is too slow: drop the entropy method"
            )
        raise InputError("the entropy method needs an order, or a stored series of log-z")
    shared = interpolation_for(sources.series["log-z"], sources.log_dimension, law, sources.limit)
    return {
        name: EntropySusceptibility(series, shared)
        if name == "susceptibility"
        else EntropyCurve(name, shared)
        for name in sources.names
        if name in BY_ENTROPY and (series := sources.series_of(name)) is not None
    }
