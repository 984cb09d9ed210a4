"""A series as JSON. Every number is a string that `Fraction` reads."""

from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from qpf_exact.certificates.numerals import decimal_text
from qpf_exact.formats.tables import number_text
from qpf_exact.model.balls import end_points

if TYPE_CHECKING:
    from qpf_exact.expansions.value import Series

FORMAT_VERSION = 1


def series_document(series: "Series") -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "hamiltonian": series.description.hamiltonian,
        "geometry": series.description.geometry,
        "quantity": series.quantity,
        "meaning": series.meaning,
        "per_site": series.per_site,
        "order": series.order,
        "kind": series.kind,
        "coefficients": [number_json(value) for value in series.coefficients],
    }


def number_json(value: object) -> str | list[str]:
    """A fraction or polynomial as text; a ball as [low, high], rounded outward.

    >>> number_json(arb(1, 2**-10))
    ['0.99902', '1.00098']
    """
    if not isinstance(value, arb):
        return number_text(value)
    low, high = end_points(value)
    if low == high:
        return [str(low), str(high)]
    width = high - low
    places = (width.q.bit_length() - width.p.bit_length()) * 30103 // 100000 + 3
    scale = fmpq(10) ** places
    return [decimal_text(digits / scale) for digits in ((low * scale).floor(), (high * scale).ceil())]
