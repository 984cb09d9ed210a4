"""Any model in the form of a model file, with the caller's settings written into it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from flint import fmpq

from qpf_exact.errors import InputError
from qpf_exact.formats.read.documents import ModelDocument, ModelSettings, as_written
from qpf_exact.formats.read.model_files import ModelSource
from qpf_exact.formats.read.model_toml import top_keys
from qpf_exact.formats.read.model_toml.cell_table import LATTICE_KEYS
from qpf_exact.formats.read.model_toml.reader import bonds_files, build_document
from qpf_exact.formats.read.model_toml.toml_text import checked_table
from qpf_exact.model.families import FamilyPart
from qpf_exact.model.general import spins_of
from qpf_exact.model.graphs import UNIT_WEIGHT, BondList, checked_bonds
from qpf_exact.model.lattices import Lattice
from qpf_exact.model.moments.definition import Moment, given_fields, names_in_moment, overridden, to_moment
from qpf_exact.model.named import named_model, named_parts
from qpf_exact.model.site_names import SiteNames
from qpf_exact.model.syntax.expressions import names_in
from qpf_exact.model.syntax.messages import located
from qpf_exact.model.syntax.spin_values import spin_parameters

_NAMED_KEYWORDS = ("lattice", "graph", "spin", "moment", "size", "boundary")


def file_document(source: ModelSource) -> ModelDocument:
    """Return a file of any format as one of ours, which needs no further setting and no other file."""
    document, settings = source.document, source.settings
    with located(str(source.path)):
        model = build_document(document, settings)[0]  # so that nothing is written that cannot be read
        table = dict(document.table)
        if files := bonds_files(table["terms"], document.folder):
            names = model.description.site_names
            sites = SiteNames(len(spins_of(model)), names)
            table |= {"sites": list(names) or sites.count, "terms": list(table["terms"])}
            for k, rows in files.items():
                term = {
                    key: x for key, x in table["terms"][k].items() if key not in ("bonds_file", "repeated")
                }
                numbers = list(map(sites.number, rows.labels))
                bonds = checked_bonds(rows, numbers, table["terms"][k].get("repeated", "refuse"))
                table["terms"][k] = term | listed_bonds(bonds, names)
        return replace(document, table=settled(table, document.remaining(settings)), absorbed=())


def named_arguments(name: str, keywords: Mapping[str, Any]) -> tuple[Any, ...]:
    """Return the arguments of `named_parts` for those of `named_model`."""
    parameters = {key: value for key, value in keywords.items() if key not in _NAMED_KEYWORDS}
    lattice, graph, moment = map(keywords.get, ("lattice", "graph", "moment"))
    return name, lattice, graph, keywords.get("spin", "1/2"), moment, parameters


def named_document(name: str, keywords: Mapping[str, Any]) -> ModelDocument:
    """Return the model file of `named_model(name, **keywords)`, with the parameters that it uses."""
    *_, spin, _, given = arguments = named_arguments(name, keywords)
    family, place, _, couplings, values, present = named_parts(*arguments)
    is_lattice = isinstance(place, Lattice)
    named_model(name, **{**keywords, "graph": None if is_lattice else place})  # it checks all the rest
    moment = to_moment(keywords.get("moment"))
    pieces = [
        piece
        for piece in family.pieces
        if piece in present
        or piece.coupling == "-h"
        or (_has_class(place, piece.where) and (names_in(piece.coupling) - {"J"}) & given.keys())
    ]
    if moment is not None:
        pieces = [piece for piece in pieces if piece.coupling != "-h"]
        if moment.field is None:
            moment = replace(moment, field="h")
    terms = []
    for where in dict.fromkeys(piece.where for piece in pieces):
        placed: dict[str, Any] = {"sites": "all"} if where == "site" else {"bonds": where}
        if isinstance(place, BondList) and where != "site":
            if not place.bonds:
                continue
            placed = listed_bonds(place.bonds, place.site_names)
        terms.append({"operator": _operator_text(p for p in pieces if p.where == where), **placed})
    terms = terms or [{"operator": "0*Id[i]", "sites": "all"}]
    texts = [text for term in terms for text in (term["operator"], *term.get("weights", ()))]
    used = (
        {x for text in set(texts) for x in names_in(str(text))}
        | names_in_moment(moment)
        | {*couplings, *given}
    )
    for _ in family.defaults:  # a default may mention another parameter, as Kx does K
        used |= {x for each in used - given.keys() for x in names_in(family.defaults.get(each, "0"))}
    table = {
        "spin": as_written(spin, "spin"),
        "symbols": sorted(used - values.keys()),
        "parameters": {x: value for x, value in family.defaults.items() if x in used},
        "terms": terms,
    }
    if family.moment != "Sz":
        table["moment"] = family.moment
    if isinstance(place, Lattice):
        table["lattice"] = {"name": place.name}
    else:
        is_plain = place.site_names == tuple(map(str, range(len(place.site_names))))
        table["sites"] = len(place.site_names) if is_plain else list(place.site_names)
    settings = ModelSettings(keywords.get("size"), keywords.get("boundary"), moment, given)
    document = ModelDocument(settled(table, settings))
    build_document(document, ModelSettings())  # so that nothing is written that cannot be read
    return document


def listed_bonds(bonds: Iterable[tuple[int, int, object]], names: tuple[str, ...]) -> dict[str, Any]:
    """Return the keys `sites` and `weights` of a term on these bonds."""
    rows = list(bonds)
    placed: dict[str, Any] = {"sites": [[names[k] if names else k for k in (i, j)] for i, j, _ in rows]}
    if any(not isinstance(weight, fmpq) or weight != UNIT_WEIGHT for _, _, weight in rows):
        placed["weights"] = [str(weight) for _, _, weight in rows]
    return placed


def settled(table: dict[str, Any], settings: ModelSettings) -> dict[str, Any]:
    """Return a model file's tables, with the settings in place of what they replace."""
    declared = top_keys.declared_parameters(table)
    given = {name: as_written(value, f"parameter {name}") for name, value in settings.parameters.items()}
    for name in spin_parameters(table.get("spin"), {}, {}).keys() & given.keys():
        if given.pop(name) != name:
            raise InputError(f"a model file cannot fix {name}; set the spin, or set {name} on reading it")
    values = declared | given
    symbols = [name for name, value in values.items() if str(value).strip() == name]
    table = table | {"symbols": symbols, "parameters": {x: values[x] for x in values if x not in symbols}}
    if settings.moment is not None:
        written = top_keys.declared_moment(table)
        moment = overridden(written, settings.moment) or Moment()
        fields = as_written(given_fields(moment), "moment")
        table["moment"] = moment.operator if fields.keys() == {"operator"} else fields
    if "lattice" in table:
        cell = table["lattice"]
        cell = checked_table({"name": cell} if isinstance(cell, str) else cell, LATTICE_KEYS)
        extent = {"size": settings.size, "boundary": settings.boundary}
        extent = {key: cell.get(key) if x is None else as_written(x, key) for key, x in extent.items()}
        finite = {} if extent["size"] == "infinite" else {key: x for key, x in extent.items() if x}
        table["lattice"] = finite | {key: value for key, value in cell.items() if key not in extent}
    return table


def _has_class(place: Lattice | BondList, where: str) -> bool:
    return where in ("site", "first") or (isinstance(place, Lattice) and place.has_class(where))


def _operator_text(pieces: Iterable[FamilyPart]) -> str:
    def product(piece: FamilyPart) -> str:
        expression = f"({piece.expression})" if " + " in piece.expression else piece.expression
        return f"{piece.coupling.removeprefix('+')}*{expression}"

    return " + ".join(map(product, pieces)).replace("+ -", "- ")
