"""A correlator as JSON, and back. docs/reference/dynamics.md describes the fields."""

import json
from typing import Any

from qpf_exact.certificates.fields import Field
from qpf_exact.errors import InputError
from qpf_exact.expansions.compute import HIGHEST_ORDER
from qpf_exact.expansions.dynamics.value import Correlator, SiteLayout, checked_vectors
from qpf_exact.formats.series.stored import MOST_MEGABYTES, exact_scalars, json_text, read_exact_scalars
from qpf_exact.formats.text_files import read_text, write_text
from qpf_exact.linked.request import Moments, SitePair
from qpf_exact.model.files import FilePath
from qpf_exact.model.finite import Description
from qpf_exact.model.numbers.scalars import IMAGINARY
from qpf_exact.model.syntax.messages import located, quoted

FORMAT, FORMAT_VERSION = "qpf-exact correlator", 1
_HIGHEST_PRECISION = 100_000


def correlator_document(correlator: Correlator) -> dict[str, Any]:
    """Return the fields of the correlator's JSON file."""
    description, layout, table = correlator.description, correlator._layout, correlator._table
    values = [value for moments in table.values() for series in moments for value in series]
    exact, rows = exact_scalars(
        [part for each in values for part in (each.real, each.imag)], correlator.symbols
    )
    taken = iter(rows)
    pairs = [
        {
            "sites": [pair.first, pair.second],
            "offset": pair.offset,
            "moments": [[[next(taken), next(taken)] for _ in series] for series in moments],
        }
        for pair, moments in table.items()
    ]
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "hamiltonian": description.hamiltonian,
        "geometry": description.geometry,
        "moment": description.moment,
        "energy_unit": description.energy_unit,
        "operators": correlator.operators,
        "same_operators": correlator._is_diagonal,
        "order": correlator.order,
        "site_names": layout.names or None,
        "positions": [list(map(str, each)) for each in layout.positions],
        "size": layout.size,
        "periodic": layout.periodic,
        "vectors": [list(map(repr, each)) for each in layout.vectors],
        "exact": exact | {"balls": correlator._is_irrational, "precision": correlator._precision},
        "pairs": pairs,
    }


def save_correlator(correlator: Correlator, path: FilePath) -> None:
    """Write a correlator to a JSON file, with nothing rounded.

    Args:
        correlator: The result of `correlator`.
        path: The file, which `load_correlator` and `qpf dynamics` read.

    Example:
        >>> import pathlib, tempfile
        >>> from qpf_exact import correlator, named_model
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "chain.json")
        ...     save_correlator(correlator(named_model("heisenberg", lattice="chain"), 2), path)
        ...     path.exists()
        True
    """
    if not isinstance(correlator, Correlator):
        raise InputError(f"save_correlator takes a Correlator, not {type(correlator).__name__}")
    write_text(path, json_text(correlator_document(correlator)))


def load_correlator(path: FilePath) -> Correlator:
    """Return a stored correlator. Its numbers are taken on trust.

    Args:
        path: A JSON file that `save_correlator` or `qpf dynamics` wrote.

    Returns:
        The correlator, equal to the one that was saved.

    Example:
        >>> import pathlib, tempfile
        >>> from qpf_exact import correlator, named_model
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "chain.json")
        ...     save_correlator(correlator(named_model("heisenberg", lattice="chain"), 2), path)
        ...     load_correlator(path)
        <Correlator to order 2 of 5 pairs of sites>
    """
    text = read_text(path, MOST_MEGABYTES)
    with located(str(path)):
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"damaged, or not a JSON file: {error}") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f'not a stored correlator: it lacks "format": "{FORMAT}"')
        return _correlator(Field(document, "correlator"))


def _correlator(document: Field) -> Correlator:
    if (version := document.member("format_version").integer()) != FORMAT_VERSION:
        raise InputError(f"format_version is {quoted(version)}, but this release reads only {FORMAT_VERSION}")
    hamiltonian, geometry, moment, operators = (
        document.member(name).text() for name in ("hamiltonian", "geometry", "moment", "operators")
    )
    unit = document.member("energy_unit").optional(Field.text)
    order, layout, exact = (
        document.member("order").integer(0, HIGHEST_ORDER),
        _layout(document),
        document.member("exact"),
    )
    symbols, scalar = read_exact_scalars(exact)
    table: dict[SitePair, Moments] = {}
    for entry in document.member("pairs").items():
        first, second = (
            each.integer(0, len(layout.positions) - 1) for each in entry.member("sites").items(2)
        )
        offset = tuple(
            each.integer(-(10**18), 10**18) for each in entry.member("offset").items(layout.dimension)
        )
        if (pair := SitePair(first, second, offset)) in table:
            raise entry.error("repeats a pair of sites")
        rows = enumerate(entry.member("moments").items(order + 1))
        parts = [[each.items(2) for each in series.items(order + 1 - k)] for k, series in rows]
        table[pair] = [[scalar(real) + IMAGINARY * scalar(imag) for real, imag in series] for series in parts]
    description = Description(hamiltonian, geometry, moment, energy_unit=unit)
    numbers = exact.member("balls").flag(), exact.member("precision").integer(2, _HIGHEST_PRECISION)
    same = document.member("same_operators").flag()
    return Correlator(order, operators, description, symbols, table, layout, same, *numbers)


def _layout(document: Field) -> SiteLayout:
    vectors = [[each.text() for each in row.items()] for row in document.member("vectors").items()]
    dimension, sites = len(vectors), document.member("positions")
    positions = tuple(tuple(each.number() for each in row.items(dimension)) for row in sites.items())
    if not positions:
        raise sites.error("must list a site")
    size = document.member("size").optional(lambda field: tuple(k.integer(1) for k in field.items(dimension)))
    periodic = tuple(each.flag() for each in document.member("periodic").items(len(size or ())))
    is_named = document.has("site_names") and document.member("site_names").value is not None
    names = tuple(map(Field.text, document.member("site_names").items(len(positions)))) if is_named else ()
    rows = checked_vectors(vectors, dimension) if dimension else ()
    return SiteLayout(positions, size, periodic, rows, names)
