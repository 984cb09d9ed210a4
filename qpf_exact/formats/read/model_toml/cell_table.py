"""The [lattice] table of a model file: a built-in unit cell, or the user's own."""

from dataclasses import replace
from typing import Any

from flint import fmpq

from qpf_exact.errors import InputError, LimitError
from qpf_exact.formats.read.model_toml.toml_text import checked_list, checked_text
from qpf_exact.model.lattices import Bond, Lattice, named_lattice
from qpf_exact.model.operators import Operator
from qpf_exact.model.sites import SiteTable
from qpf_exact.model.syntax.expressions import parse_decimal, parse_scalar
from qpf_exact.model.syntax.messages import located, quoted

LATTICE_KEYS = ("name", "dimension", "positions", "vectors", "length_unit", "bonds", "size", "boundary")
MOST_DIRECTIONS = 8


def read_cell(table: dict[str, Any], site_count: int | None) -> Lattice:
    """Return the lattice without the table's own bonds. `site_count` is what the file says elsewhere."""
    if "name" in table:
        for key in ("dimension", "positions", "vectors"):
            if key in table:
                raise InputError(f"a built-in lattice has its own {key}; remove name to describe your own")
        lattice = named_lattice(checked_text(table["name"], "name"))
    else:
        dimension = _dimension(table)
        origins = [[0] * dimension] * (site_count or 1)
        positions = _rows(table.get("positions", origins), "positions", dimension)
        vectors = _rows(table["vectors"], "vectors", None) if "vectors" in table else []
        if vectors and (len(vectors) != dimension or len({len(vector) for vector in vectors}) > 1):
            raise InputError(f"vectors must be {dimension} lists of equal length")
        with located("positions, in units of the lattice vectors"):
            exact: tuple[tuple[fmpq, ...], ...] = tuple(tuple(map(parse_decimal, row)) for row in positions)
        with located("vectors"):
            lattice = Lattice("custom", tuple(tuple(map(_real, row)) for row in vectors), exact, (), {})
    if "length_unit" in table:
        lattice = replace(lattice, length_unit=checked_text(table["length_unit"], "length_unit"))
    if site_count not in (None, len(lattice.positions)):
        raise InputError(f"the unit cell has {len(lattice.positions)} sites, but the file gives {site_count}")
    return lattice


def with_bonds(lattice: Lattice, table: dict[str, Any], sites: SiteTable) -> Lattice:
    """Return the lattice with the table's bonds added."""
    bonds = dict.fromkeys(lattice.bonds)
    for k, row in enumerate(checked_list(table["bonds"], "bonds") if "bonds" in table else (), 1):
        with located(f"bond {k}"):
            if not isinstance(row, list) or len(row) != 4:
                raise InputError(
                    f'a bond is [class, i, j, cell offset], as in ["a", 0, 0, [1, 0]], not {quoted(row)}'
                )
            kind, offset = checked_text(row[0], "the class"), sites.offset(row[3])
            start, end = (sites.number(checked_text(label, "a site")) for label in row[1:3])
            if kind in lattice.groups:
                raise InputError(f"{kind} is a union of classes on this lattice; choose a new class name")
            if start == end and not any(offset):
                raise InputError("it joins a site to itself; a term on one site takes `sites`, not `bonds`")
            bond = Bond(kind, start, end, offset)
            if bond in bonds or Bond(kind, end, start, tuple(-step for step in offset)) in bonds:
                raise InputError(
                    "it is in its class already; (i, j, d) is the same bond as (j, i, −d). "
                    "List it once, or put the second in a class of its own."
                )
            bonds[bond] = None
    return replace(lattice, bonds=tuple(bonds))


def _dimension(table: dict[str, Any]) -> int:
    dimension = table.get("dimension")
    if dimension is None:
        if "positions" in table:
            dimension = len(_rows(table["positions"], "positions", None)[0])
        elif "vectors" in table:
            dimension = len(checked_list(table["vectors"], "vectors"))
        elif "bonds" in table:
            offset = checked_list(checked_list(table["bonds"], "bonds")[0], "bond 1")[-1]
            dimension = len(checked_list(offset, "the cell offset of bond 1, its last entry,"))
        else:
            raise InputError("give the name of a built-in lattice, or bonds, positions or a dimension")
    if type(dimension) is not int or dimension < 1:
        raise InputError(f"dimension must be 1, 2, 3, …, not {quoted(dimension)}")
    if dimension > MOST_DIRECTIONS:
        raise LimitError(f"a lattice may repeat along at most {MOST_DIRECTIONS} directions")
    return dimension


def _rows(value: object, name: str, length: int | None) -> list[list[str]]:
    rows = [checked_list(row, f"each of the {name}") for row in checked_list(value, name)]
    if length is not None and any(len(row) != length for row in rows):
        raise InputError(f"each of the {name} needs {length} coordinate(s)")
    return [[checked_text(entry, "a coordinate") for entry in row] for row in rows]


def _real(text: str) -> float:
    value = parse_scalar(text, {})
    if value.imag:
        raise InputError(f"{quoted(text)} is not real")
    return float(Operator((), {(0, 0): value}).to_numpy()[0, 0])
