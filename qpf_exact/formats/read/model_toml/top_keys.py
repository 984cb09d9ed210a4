"""The keys at the top of a model file: its parameters, sites, spins and moment."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from qpf_exact.errors import InputError, LimitError
from qpf_exact.formats.read.model_toml.toml_text import checked_list, checked_table, checked_text
from qpf_exact.model.moments.definition import Moment
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.periodic import MOST_LISTED_SITES
from qpf_exact.model.site_names import SiteNames
from qpf_exact.model.stand_ins import Spin
from qpf_exact.model.syntax.algebra import check_dimension
from qpf_exact.model.syntax.conversion import to_count
from qpf_exact.model.syntax.messages import located, quoted, unknown
from qpf_exact.model.syntax.spin_values import read_spins
from qpf_exact.units import ENERGY_SPELLINGS

KEYS = (
    "format_version",
    "title",
    "energy_unit",
    "brief",
    "sites",
    "spin",
    "dims",
    "moment",
    "symbols",
    "parameters",
    "lattice",
    "terms",
)
_ALSO_PARAMETERS = {"energy_unit", "brief"}  # files that are older than these keys may use their names


def is_brief(document: dict[str, Any]) -> bool:
    """Return whether results may leave zeros and long lists of values out of the stated Hamiltonian."""
    if not isinstance(brief := document.get("brief", False), bool):
        raise InputError(f"brief must be true or false, not {quoted(brief)}")
    return brief


def declared_energy_unit(document: dict[str, Any]) -> str | None:
    """Return the unit of the couplings, if the file fixes one."""
    if "energy_unit" not in document:
        return None
    written = checked_text(document["energy_unit"], "energy_unit").strip()
    if written not in ENERGY_SPELLINGS:
        raise unknown("energy_unit", written, dict.fromkeys(ENERGY_SPELLINGS.values()))
    return ENERGY_SPELLINGS[written]


def declared_parameters(document: dict[str, Any]) -> dict[str, object]:
    """Return the parameters with their values as text. A symbol's value is its own name."""
    table = document.get("parameters", {})
    if not isinstance(table, dict):
        raise InputError(f"parameters must be a table of names and values, not {quoted(table)}")
    declared: dict[str, object] = {
        name: checked_text(value, f"parameter {name}") for name, value in table.items()
    }
    symbols = document.get("symbols", [])
    for entry in symbols if isinstance(symbols, list) else [symbols]:
        name = checked_text(entry, "a symbol")
        if name in declared:
            raise InputError(f"{name} is declared twice among the parameters and symbols")
        declared[name] = name
    for name in declared.keys() & {*KEYS, "size", "boundary"} - _ALSO_PARAMETERS:
        raise InputError(f"{name} is a key, not a parameter; a key belongs to the last [heading] above it")
    return declared


def declared_sites(document: dict[str, Any]) -> tuple[int | None, tuple[str, ...]]:
    """Return the number of sites and their names, as far as the file gives them."""
    each = document.get("spin", document.get("dims"))
    sites = document.get("sites", list(each) if isinstance(each, dict) else None)
    if sites is None:
        return len(checked_list(each, "spin or dims")) if isinstance(each, list) else None, ()
    if not isinstance(sites, list):
        count = to_count(sites, "sites, unless it is a list of names,", 1)
        if count > MOST_LISTED_SITES:
            raise LimitError(f"a model file may have at most {MOST_LISTED_SITES} sites")
        return count, ()
    names: dict[str, None] = {}
    for entry in checked_list(sites, "sites"):
        name = checked_text(entry, "a site's name")
        if name in names:
            raise InputError(f"sites: {quoted(name)} is listed twice")
        names[name] = None
    return len(names), tuple(names)


def declared_spins(document: dict[str, Any], sites: SiteNames, values: Mapping[str, Scalar]) -> list[Spin]:
    """Return each site's spin, from the key `spin` or `dims`."""
    if "spin" in document and "dims" in document:
        raise InputError("give either spin or dims")
    if "dims" not in document:
        return read_spins(document.get("spin", "1/2"), sites, values)
    given = document["dims"]
    listed = sites.in_order(given, "dims") if isinstance(given, dict | list) else [given]
    dims: list[Spin] = [to_count(entry, "each of dims", 1) for entry in listed]
    check_dimension([max(listed)])
    return dims * (sites.count // len(dims))


def declared_moment(document: dict[str, Any]) -> Moment | None:
    """Return the moment, from the key `moment` or from the table [moment]."""
    written = document.get("moment")
    if written is None or isinstance(written, str):
        return None if written is None else Moment(written)
    if not isinstance(written, dict):
        raise InputError(f"moment must be an expression in quotes, or a table, not {quoted(written)}")
    with located("[moment]"):
        return Moment(**checked_table(written, [each.name for each in fields(Moment)]))
