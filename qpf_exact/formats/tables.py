"""Results as aligned plain text. Numbers are never wrapped or shortened, so that they can be copied."""

import decimal
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import arb, fmpq

from qpf_exact.model.finite import Description

if TYPE_CHECKING:
    from qpf_exact.expansions.value import Series

_SHOWN_DIGITS = 10


def aligned(rows: Iterable[Sequence[object]]) -> str:
    """Rows in columns. Control characters, which may come from a user's file, are escaped.

    >>> print(aligned([("n", "c_n"), (10, "1/2")]))
    n   c_n
    10  1/2
    """
    cells = [[_printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def model_rows(description: Description) -> list[tuple[str, str]]:
    """The lines with which every result says what it is about."""
    return [("Hamiltonian:", description.hamiltonian), ("Geometry:", description.geometry)]


def number_text(value: object) -> str:
    """A fraction in full; a ball to the digits that it has, still holding the true value."""
    if isinstance(value, Fraction):
        return str(fmpq(value.numerator, value.denominator))
    if isinstance(value, arb):
        return str(value.str(max(_SHOWN_DIGITS, min(value.rel_accuracy_bits(), value.bits()) * 3 // 10)))
    return str(value)


def series_table(series: "Series") -> str:
    heading = aligned([*model_rows(series.description), ("Series:", series.meaning)])
    rows: list[tuple[object, ...]] = [("n", "coefficient of β^n", "rounded")]
    for power, value in enumerate(series.coefficients):
        rows.append((power, number_text(value), _rounded(value) if isinstance(value, Fraction) else ""))
    return f"{heading}\n\n{aligned(row if series.kind == 'rational' else row[:2] for row in rows)}"


def _rounded(value: Fraction) -> str:
    context = decimal.Context(prec=_SHOWN_DIGITS, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
    return f"{context.divide(value.numerator, value.denominator):g}"


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
