"""A series as JSON, and back. docs/reference/output.md describes the fields."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from flint import arb, fmpq

from qpf_exact.bounds.numerals import decimal_text
from qpf_exact.certificates.fields import Field
from qpf_exact.certificates.stored_model import Reader, Writer
from qpf_exact.errors import InputError
from qpf_exact.expansions.compute import HIGHEST_ORDER, QUANTITIES
from qpf_exact.expansions.value import Series
from qpf_exact.formats.series.stored_field import free_spins_document, read_free_spins
from qpf_exact.formats.tables import number_text
from qpf_exact.formats.text_files import read_text
from qpf_exact.model.files import FilePath
from qpf_exact.model.finite import Description
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, end_points
from qpf_exact.model.numbers.scalars import Atom, Scalar, Unit
from qpf_exact.model.syntax.messages import located, quoted, unknown
from qpf_exact.progress import silent

FORMAT, FORMAT_VERSION = "qpf-exact series", 1
FIELD_VERSION = 2  # of a series that is exact in the field, which a reader of version 1 would mistake
MOST_MEGABYTES = 200

_HIGHEST_PRECISION = 100_000
_HIGHEST_POWER = 1_000_000


def series_document(series: Series) -> dict[str, Any]:
    """Return the fields of the series' JSON file."""
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "hamiltonian": series.description.hamiltonian,
        "geometry": series.description.geometry,
        "moment": series.description.moment,
        "quantity": series.quantity,
        "meaning": series.meaning,
        "per_site": series.per_site,
        "order": series.order,
        "kind": series.kind,
        "coefficients": [number_json(value) for value in series.coefficients],
    }
    if series.description.energy_unit:
        document["energy_unit"] = series.description.energy_unit
    if series.checks:
        document["checks"] = list(series.checks)
    if series._free_spins is not None:
        return document | {"format_version": FIELD_VERSION, "exact": _exact_form(series)}
    return document if series.kind == "rational" else document | {"exact": _exact_form(series)}


def json_text(document: dict[str, Any]) -> str:
    """Write one object, with a line for each field and for each item of a list."""

    def written(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f'  "{name}": {written(value)}' for name, value in document.items()) + "\n}"


def number_json(value: object) -> str | list[str]:
    """Write a fraction or polynomial as text, and a ball as [low, high], rounded outward.

    >>> number_json(arb(1, 2**-10))
    ['0.99902', '1.00098']
    """
    if not isinstance(value, arb):
        return number_text(value)
    low, high = end_points(value)
    if low == high:
        return [decimal_text(low)] * 2
    width = high - low
    places = (width.q.bit_length() - width.p.bit_length()) * 30103 // 100000 + 3
    scale = fmpq(10) ** places
    return [decimal_text(digits / scale) for digits in ((low * scale).floor(), (high * scale).ceil())]


def load_series(path: FilePath) -> Series:
    """Return a stored series. Its numbers are taken on trust.

    Args:
        path: A JSON file that `save_series` or `qpf series` wrote.

    Returns:
        The series, equal to the one that was saved.

    Example:
        >>> import pathlib, tempfile
        >>> from qpf_exact import named_model, save_series, series
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "xxz.json")
        ...     save_series(series(named_model("xxz", lattice="chain", delta="delta"), 3), path)
        ...     load_series(path).substitute(delta=1)
        <Series of log-z to order 3: 0, 0, 3/32, 1/64>
    """
    text = read_text(path, MOST_MEGABYTES)
    with located(str(path)):
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"damaged, or not a JSON file: {error}") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f'not a stored series: it lacks "format": "{FORMAT}"')
        fields = Field(document, "series")
        checks = fields.member("checks").items() if fields.has("checks") else ()
        return replace(_series(fields), checks=tuple(each.text() for each in checks))


def exact_scalars(values: Sequence[Scalar], symbols: Sequence[str]) -> tuple[dict[str, Any], list[Any]]:
    """Return the symbols and constants, and each real value as rows [rational, the powers of those…]."""
    factors = {Unit(((Atom(name), 1),)): k for k, name in enumerate(symbols)}
    rows: list[list[tuple[fmpq, dict[int, int]]]] = []
    for value in values:
        rows.append([])
        for unit, factor in sorted(value.parts.items()):
            powers = {Unit(((atom, 1),)): power for atom, power in unit.atoms}
            powers |= {Unit(radicand=unit.radicand): 1} if unit.radicand > 1 else {}
            rows[-1].append(
                (factor, {factors.setdefault(each, len(factors)): n for each, n in powers.items()})
            )
    writer = Writer()
    constants = [writer.scalar(Scalar({unit: fmpq(1)})) for unit in list(factors)[len(symbols) :]]
    terms = [
        [[str(factor), *(powers.get(k, 0) for k in range(len(factors)))] for factor, powers in row]
        for row in rows
    ]
    return {"symbols": list(symbols), "constants": constants, "uncertain": writer.uncertain()}, terms


def read_exact_scalars(exact: Field) -> tuple[tuple[str, ...], Callable[[Field], Scalar]]:
    """Return the symbols that `exact_scalars` wrote, and the function that reads one value's rows."""
    symbols = tuple(name.text() for name in exact.member("symbols").items())
    reader = Reader(exact.member("uncertain"), silent)
    factors = [Scalar.of_atom(Atom(name)) for name in symbols]
    factors += [_constant(reader, each) for each in exact.member("constants").items()]
    return symbols, lambda row: Scalar.sum(_monomial(term, factors) for term in row.items())


def _exact_form(series: Series) -> dict[str, Any]:
    free = series._free_spins
    values = (*series._values, *([free.middle, *free.steps] if free else []))
    letters, terms = exact_scalars(values, series.symbols)
    return letters | {
        "balls": series._is_irrational,
        "precision": series._precision,
        "terms": terms[: series.order + 1],
        **({"field": free_spins_document(free, terms[series.order + 1 :])} if free else {}),
    }


def _series(document: Field) -> Series:
    version = document.member("format_version").integer()
    has_field = document.has("exact") and document.member("exact").has("field")
    if version != (FIELD_VERSION if has_field else FORMAT_VERSION):
        raise InputError(
            f"format_version is {quoted(version)}, but this release reads only {FORMAT_VERSION}, "
            f"and for a series that is exact in the field only {FIELD_VERSION}"
        )
    hamiltonian, geometry, moment, quantity, meaning, kind = (
        document.member(name).text()
        for name in ("hamiltonian", "geometry", "moment", "quantity", "meaning", "kind")
    )
    if quantity not in QUANTITIES:
        raise unknown("quantity", quantity, QUANTITIES)
    count = document.member("order").integer(0, HIGHEST_ORDER) + 1
    shown = list(document.member("coefficients").items(count))
    unit = document.member("energy_unit").text() if document.has("energy_unit") else None
    description = Description(hamiltonian, geometry, moment, energy_unit=unit)
    facts = quantity, document.member("per_site").flag(), meaning, description
    if kind == "rational" and not has_field:
        return Series(tuple(Scalar.of(each.number()) for each in shown), *facts, (), False, DEFAULT_PRECISION)
    exact = document.member("exact")
    symbols, scalar = read_exact_scalars(exact)
    values = tuple(map(scalar, exact.member("terms").items(count)))
    precision = exact.member("precision").integer(2, _HIGHEST_PRECISION)
    free = read_free_spins(exact.member("field"), scalar) if has_field else None
    series = Series(values, *facts, symbols, exact.member("balls").flag(), precision, free)
    if series.kind != kind:
        raise InputError(f"kind is {quoted(kind)}, but the series is {series.kind}")
    for field, value, coefficient in zip(shown, values, series.coefficients, strict=True):
        if not _agrees(field, value, coefficient):
            raise field.error("differs from its exact form; was the file edited?")
    return series


def _constant(reader: Reader, field: Field) -> Scalar:
    value = reader.scalar(field)
    if list(map(abs, value.parts.values())) != [1] or value.imag:
        raise field.error("must be one real constant, such as sqrt(2) or pi")
    return value


def _monomial(term: Field, factors: list[Scalar]) -> Scalar:
    first, *powers = term.items(1 + len(factors))
    raised = (
        factor ** power.integer(0, 1 if max(factor.parts).radicand > 1 else _HIGHEST_POWER)
        for factor, power in zip(factors, powers, strict=True)
    )
    return math.prod(raised, start=Scalar.of(first.number()))


def _agrees(field: Field, value: Scalar, coefficient: object) -> bool:
    if isinstance(coefficient, arb):
        (low, high), (our_low, our_high) = field.interval(), end_points(coefficient)
        return bool(low <= our_high and our_low <= high)
    return field.text() == str(value) or value.is_uncertain()  # a ball's digits vary with its precision
