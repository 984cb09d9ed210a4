"""Model files: any finite or periodic model, in TOML. docs/reference/models.md describes the keys."""

import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qpf_exact.errors import InputError
from qpf_exact.formats.read.bonds.reader import read_rows
from qpf_exact.formats.read.documents import ModelDocument, ModelSettings
from qpf_exact.formats.read.model_toml import top_keys
from qpf_exact.formats.read.model_toml.cell_table import LATTICE_KEYS, read_cell, with_bonds
from qpf_exact.formats.read.model_toml.statement import state_hamiltonian
from qpf_exact.formats.read.model_toml.term_table import TERM_KEYS, Placement, TermReader, numbers_named
from qpf_exact.formats.read.model_toml.toml_text import checked_list, checked_table, checked_text, parse_toml
from qpf_exact.model.finite import Description, Model
from qpf_exact.model.general import SpinModel, build_model
from qpf_exact.model.graphs import BondRows, order_labels, weighted_terms
from qpf_exact.model.lattices import Lattice, repeat_cell
from qpf_exact.model.moments.attached import attach_moment
from qpf_exact.model.moments.definition import Moment, names_in_moment, overridden
from qpf_exact.model.named_couplings import coupling_names
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel, CellTerm
from qpf_exact.model.site_names import SiteNames
from qpf_exact.model.sites import SiteTable
from qpf_exact.model.stand_ins import Spin, states_of
from qpf_exact.model.syntax.messages import located, quoted
from qpf_exact.model.syntax.parameters import resolve_parameters
from qpf_exact.model.syntax.spin_values import spin_parameters, state_spins

FORMAT_VERSION = 1

_Part = list[tuple[Operator, list[Placement]]]  # what one [[terms]] table adds
_TERMS = re.compile(r"""^[ \t]*+(?:\[\[[ \t]*+["']?terms\b|terms[ \t]*+=)""", re.MULTILINE | re.IGNORECASE)


def recognises(text: str) -> bool:
    """Return whether the text has the terms that each of our model files must have."""
    return bool(_TERMS.search(text))


def translate(text: str, settings: ModelSettings) -> ModelDocument:
    """Return the file's tables, with their keys checked."""
    document = parse_toml(text)
    if document.get("format_version", FORMAT_VERSION) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        found = quoted(document["format_version"])
        raise InputError(f"format_version is {found}, but this release reads only {FORMAT_VERSION}")
    document = checked_table(document, top_keys.KEYS)
    if "terms" not in document:
        raise InputError("there are no [[terms]]")
    terms = []
    for k, table in enumerate(checked_list(document["terms"], "terms, each under a heading [[terms]],"), 1):
        with located(f"term {k}"):
            terms.append(checked_table(table, TERM_KEYS))
    return ModelDocument(document | {"terms": terms})


def build_document(document: ModelDocument, settings: ModelSettings) -> tuple[SpinModel, Lattice | None]:
    """Return the model and, for a picture of it, its unit cell."""
    file = _ModelFile.of(document, settings)
    if "lattice" in document.table:
        return file.periodic_model(settings.size, settings.boundary)
    settings.refuse_a_size()
    return file.finite_model(), None


def parameter_values(document: ModelDocument, settings: ModelSettings) -> dict[str, Scalar]:
    """Return the value of each parameter. That of a symbol is the symbol."""
    return _ModelFile.of(document, settings).values


def bonds_files(tables: list[dict[str, Any]], folder: Path) -> dict[int, BondRows]:
    """Return the rows of each term's bonds file, by the term's index."""
    files: dict[int, BondRows] = {}
    for k, table in enumerate(tables):
        if "bonds_file" in table:
            with located(f"term {k + 1}"):
                files[k] = read_rows(folder / checked_text(table["bonds_file"], "bonds_file"))
    return files


@dataclass(frozen=True)
class _ModelFile:
    """A model file whose keys are checked and whose parameters have their values."""

    document: dict[str, Any]
    tables: list[dict[str, Any]]
    values: dict[str, Scalar]
    stated: dict[str, Scalar]  # the values but for those that a spin's letter brings
    given: Collection[str]
    moment: Moment | None
    files: dict[int, BondRows]

    @staticmethod
    def of(source: ModelDocument, settings: ModelSettings) -> "_ModelFile":
        document, terms, given = source.table, source.table["terms"], source.remaining(settings).parameters
        moment = overridden(top_keys.declared_moment(document), settings.moment)
        declared = top_keys.declared_parameters(document)
        files = {} if "lattice" in document else bonds_files(terms, source.folder)
        for rows in files.values():
            declared = {name: name for name in coupling_names(rows.weights, {*declared, *given})} | declared
        of_spins = spin_parameters(document.get("spin"), declared, given)
        values = resolve_parameters(declared | of_spins, given, names_in_moment(moment))
        stated = {name: value for name, value in values.items() if name not in of_spins}
        return _ModelFile(document, terms, values, stated, given.keys(), moment, files)

    def finite_model(self) -> SpinModel:
        count, names = top_keys.declared_sites(self.document)
        labels: list[Hashable] = []
        if self.files and "sites" not in self.document and not names:
            labels = order_labels(label for rows in self.files.values() for label in rows.labels)
        elif count is None:
            labels = order_labels(numbers_named(self.tables))
        if labels:
            count, names = len(labels), () if labels == list(range(len(labels))) else tuple(map(str, labels))
        if count is None:
            raise InputError("give sites: their number, or a list of their names")

        def build(spins: Sequence[Spin]) -> AnyModel:
            reader = TermReader(SiteTable(spins, names), None, self.values)
            parts = self._parts(reader)
            terms = [term for part in parts for each in part for term in weighted_terms(*each)]
            description = self._description(parts, spins, names)
            geometry = f"{count} site{'s' * (count > 1)} {description.geometry}"
            model = Model.from_checked(reader.sites.dims, terms, description._replace(geometry=geometry))
            return attach_moment(model, self.moment, spins, self.values)

        return build_model(
            top_keys.declared_spins(self.document, SiteNames(count, names), self.values), build
        )

    def periodic_model(self, size: Any, boundary: Any) -> tuple[SpinModel, Lattice]:
        count, names = top_keys.declared_sites(self.document)
        with located("[lattice]"):
            written = self.document["lattice"]
            cell = checked_table({"name": written} if isinstance(written, str) else written, LATTICE_KEYS)
            lattice = read_cell(cell, count)
        sites = SiteNames(len(lattice.positions), names, lattice.dimension)
        declared = top_keys.declared_spins(self.document, sites, self.values)
        with located("[lattice]"):
            lattice = with_bonds(lattice, cell, SiteTable(declared, names, lattice.dimension))
        size = cell.get("size") if size is None else size
        size = None if isinstance(size, str) and size == "infinite" else size
        boundary = cell.get("boundary") if boundary is None and size is not None else boundary

        def build(spins: Sequence[Spin]) -> AnyModel:
            reader = TermReader(SiteTable(spins, names, lattice.dimension), lattice, self.values)
            parts = self._parts(reader)
            terms = [
                CellTerm(where, operator * weight)
                for part in parts
                for operator, placements in part
                for where, weight in placements
            ]
            description = self._description(parts, spins, names)
            model = repeat_cell(lattice, reader.sites.dims, terms, description, size=size, boundary=boundary)
            return attach_moment(model, self.moment, spins, self.values)

        return build_model(declared, build), lattice

    def _parts(self, reader: TermReader) -> list[_Part]:
        parts = []
        for k, table in enumerate(self.tables):
            with located(f"term {k + 1}"):
                if "bonds_file" in table and reader.lattice:
                    raise InputError(
                        "a bonds_file describes a finite graph, and does not go with a [lattice]"
                    )
                parts.append(reader.read(table, self.files.get(k)))
        return parts

    def _description(self, parts: list[_Part], spins: Sequence[Spin], names: tuple[str, ...]) -> Description:
        acts = [any(operator for operator, _ in part) for part in parts]
        formula = state_hamiltonian(
            self.tables, acts, self.stated, self.given, top_keys.is_brief(self.document)
        )
        title = f" ({checked_text(self.document['title'], 'title')})" if "title" in self.document else ""
        kinds = state_spins(spins)
        if "dims" in self.document:
            kinds = f"dimension {', '.join(map(str, sorted({states_of(spin) or 0 for spin in set(spins)})))}"
        unit = top_keys.declared_energy_unit(self.document)
        text = f"{formula}, {kinds}{f', energies in {unit}' if unit else ''}{title}"
        return Description(text, site_names=names, energy_unit=unit)
