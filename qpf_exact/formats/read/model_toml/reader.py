"""Model files: any finite or periodic model, in TOML. docs/reference/models.md describes the keys."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qpf_exact.errors import InputError
from qpf_exact.formats.read.bonds.reader import read_rows
from qpf_exact.formats.read.libraries.openfermion import is_pauli_text, read_pauli_text
from qpf_exact.formats.read.model_toml import top_keys
from qpf_exact.formats.read.model_toml.cell_table import LATTICE_KEYS, read_cell, with_bonds
from qpf_exact.formats.read.model_toml.term_table import TERM_KEYS, TermReader, numbers_named, state_term
from qpf_exact.formats.read.model_toml.toml_text import checked_list, checked_table, checked_text, parse_toml
from qpf_exact.formats.text_files import read_text
from qpf_exact.model.files import FilePath
from qpf_exact.model.finite import Description, Model, Term
from qpf_exact.model.general import SpinModel, build_model, with_moment
from qpf_exact.model.graphs import BondRows, order_labels, weighted_terms
from qpf_exact.model.lattices import Lattice, repeat_cell
from qpf_exact.model.moments.attached import attach_moment
from qpf_exact.model.moments.definition import Moment, names_in_moment, overridden, to_moment
from qpf_exact.model.named_couplings import coupling_names
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.periodic import AnyModel, CellTerm
from qpf_exact.model.site_names import SiteNames
from qpf_exact.model.sites import SiteTable
from qpf_exact.model.stand_ins import Spin, states_of
from qpf_exact.model.syntax.messages import located, quoted
from qpf_exact.model.syntax.parameters import resolve_parameters, state_values
from qpf_exact.model.syntax.spin_values import spin_parameters, state_spins

FORMAT_VERSION = 1
MOST_MEGABYTES = 20

_LONGEST_FORMULA = 600


def load_model(
    path: FilePath,
    /,
    *,
    size: Any = None,
    boundary: Any = None,
    moment: Moment | str | None = None,
    **parameters: object,
) -> SpinModel:
    """Return the model in a TOML file, or in OpenFermion's text.

    Args:
        path: The file.
        size: A size in cells, or "infinite", in place of the file's own.
        boundary: "open" or "periodic", or one for each direction, in place of the file's own.
        moment: A `Moment` whose given fields replace those of the file's, or an operator expression.
        **parameters: Values in place of those of the file's parameters and symbols. If the file's spin is a
            letter such as S, that letter may be set to a number or to "classical".

    Returns:
        A `Model`, or a `LatticeModel` if the file has a [lattice]. It is a `GeneralSpinModel` if a spin is a
        letter, classical, or too large for matrices.

    Example:
        >>> import pathlib, tempfile
        >>> text = 'sites = 2\\nparameters = {J = 1}\\nterms = [{operator = "J*S[0].S[1]"}]'
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "dimer.toml").write_text(text)
        ...     load_model(pathlib.Path(folder, "dimer.toml"), J="1/3").description.hamiltonian
        '(J*S[0].S[1]), with J = 1/3, spin 1/2'
    """
    return read_model_file(path, size, boundary, parameters, to_moment(moment))[0]


def read_model_file(
    path: FilePath, size: Any, boundary: Any, parameters: Mapping[str, object], moment: Moment | None = None
) -> tuple[SpinModel, Lattice | None]:
    """Return the model and, for a picture of it, its unit cell."""
    text = read_text(path, MOST_MEGABYTES)
    with located(str(path)):
        if is_pauli_text(text):
            _refuse_a_size(size, boundary)
            model = read_pauli_text(text, parameters)
            return model if moment is None else with_moment(model, moment), None
        document, terms = _checked_document(text)
        moment = overridden(top_keys.declared_moment(document), moment)
        declared = top_keys.declared_parameters(document)
        files = {} if "lattice" in document else _bonds_files(terms, Path(path).parent)
        for rows in files.values():
            declared = {
                name: name for name in coupling_names(rows.weights, {*declared, *parameters})
            } | declared
        of_spins = spin_parameters(document.get("spin"), declared, parameters)
        values = resolve_parameters(declared | of_spins, parameters, names_in_moment(moment))
        stated = state_values({name: value for name, value in values.items() if name not in of_spins})
        file = _ModelFile(document, terms, values, stated, moment)
        if "lattice" in document:
            return file.periodic_model(size, boundary)
        _refuse_a_size(size, boundary)
        return file.finite_model(files), None


def _checked_document(text: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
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
    return document, terms


def _refuse_a_size(size: Any, boundary: Any) -> None:
    if size is not None or boundary is not None:
        raise InputError("it has no [lattice], so it takes no size or boundary")


def _bonds_files(tables: list[dict[str, Any]], folder: Path) -> dict[int, BondRows]:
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
    stated_values: str
    moment: Moment | None

    def finite_model(self, files: dict[int, BondRows]) -> SpinModel:
        count, names = top_keys.declared_sites(self.document)
        labels: list[Hashable] = []
        if files and "sites" not in self.document and not names:
            labels = order_labels(label for rows in files.values() for label in rows.labels)
        elif count is None:
            labels = order_labels(numbers_named(self.tables))
        if labels:
            count, names = len(labels), () if labels == list(range(len(labels))) else tuple(map(str, labels))
        if count is None:
            raise InputError("give sites: their number, or a list of their names")

        def build(spins: Sequence[Spin]) -> AnyModel:
            reader = TermReader(SiteTable(spins, names), None, self.values)
            terms: list[Term] = []
            for k, table in enumerate(self.tables):
                with located(f"term {k + 1}"):
                    for operator, placements in reader.read(table, files.get(k)):
                        terms += weighted_terms(operator, placements)
            description = self._description(spins, names)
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
            terms, description = self._cell_terms(reader), self._description(spins, names)
            model = repeat_cell(lattice, reader.sites.dims, terms, description, size=size, boundary=boundary)
            return attach_moment(model, self.moment, spins, self.values)

        return build_model(declared, build), lattice

    def _cell_terms(self, reader: TermReader) -> list[CellTerm]:
        terms = []
        for k, table in enumerate(self.tables, 1):
            with located(f"term {k}"):
                if "bonds_file" in table:
                    raise InputError(
                        "a bonds_file describes a finite graph, and does not go with a [lattice]"
                    )
                for operator, placements in reader.read(table, None):
                    terms += [CellTerm(where, operator * weight) for where, weight in placements]
        return terms

    def _description(self, spins: Sequence[Spin], names: tuple[str, ...]) -> Description:
        formula = " + ".join(map(state_term, self.tables))
        if len(formula) > _LONGEST_FORMULA:
            formula = f"the sum of the file's {len(self.tables)} terms"
        title = f" ({checked_text(self.document['title'], 'title')})" if "title" in self.document else ""
        kinds = state_spins(spins)
        if "dims" in self.document:
            kinds = f"dimension {', '.join(map(str, sorted({states_of(spin) or 0 for spin in set(spins)})))}"
        unit = top_keys.declared_energy_unit(self.document)
        text = f"{formula}{self.stated_values}, {kinds}{f', energies in {unit}' if unit else ''}{title}"
        return Description(text, site_names=names, energy_unit=unit)
