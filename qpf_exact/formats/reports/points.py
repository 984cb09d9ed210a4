"""The numbers of one point of a curve as text. Enclosures are rounded outward."""

import math
from fractions import Fraction
from typing import Any

from flint import fmpq

from qpf_exact.bounds.numerals import decimal_text
from qpf_exact.bounds.rounding import FINEST_EXPONENT, Interval, decimal_exponent
from qpf_exact.estimates.extrapolation import Spread
from qpf_exact.estimates.results import Point
from qpf_exact.model.syntax.expressions import parse_decimal

_TABLE_DIGITS, _FILE_DIGITS = 10, 20


def band_text(enclosure: Interval | None) -> str:
    """Return an enclosure as a table shows it."""
    return "[{}, {}]".format(*_ends(enclosure, _TABLE_DIGITS)) if enclosure else "-"


def estimate_cells(estimate: Spread | None) -> list[str]:
    """Return the median and the spread as a table shows them."""
    if estimate is None:
        return ["-", "-"]
    spread = max(estimate.high - estimate.low, math.ulp(estimate.median))  # floats show no less
    return [f"{estimate.median:.7g}", f"{spread:.{1 if spread < 1 else 3}g}" if any(estimate) else "0"]


def point_fields(point: Point) -> dict[str, Any]:
    """Return the JSON object of a point."""
    ends = point.enclosure and _ends(point.enclosure, _FILE_DIGITS)
    estimate = point.estimate and {name: _inside(x, ends) for name, x in point.estimate._asdict().items()}
    return {"temperature": exact_text(point.temperature), "certified": ends, "estimate": estimate}


def _inside(value: float, ends: list[str] | None) -> str:
    """Return a float as text. An enclosure may be so narrow that the nearest float is outside it."""
    text = repr(value)
    if ends is None or "/" in "".join(ends):
        return text
    return sorted([text, *ends], key=parse_decimal)[1]


def exact_text(value: Fraction) -> str:
    """Return a number as a decimal if it is one, and else as a fraction."""
    return decimal_text(fmpq(value.numerator, value.denominator))


def _ends(interval: Interval, digits: int) -> list[str]:
    """Return the ends rounded outward, to two digits of the width or to `digits` in all."""
    low, high = interval
    places = [
        decimal_exponent(size) + shift
        for size, shift in [(high - low, -1), (max(-low, high), 1 - digits)]
        if size
    ]
    unit = fmpq(10) ** max(*places, FINEST_EXPONENT) if places else fmpq(1)
    return [decimal_text((low / unit).floor() * unit), decimal_text((high / unit).ceil() * unit)]
