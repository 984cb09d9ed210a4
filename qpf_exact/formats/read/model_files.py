"""The table of the formats that a model may come in, and `load_model`, which reads any of them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.formats.read.crystals import cif
from qpf_exact.formats.read.documents import FORMAT_OPTIONS, ModelDocument, ModelSettings
from qpf_exact.formats.read.libraries import openfermion
from qpf_exact.formats.read.model_toml import reader as model_toml
from qpf_exact.formats.read.programs import alps, hphi, hte10, tb2j
from qpf_exact.formats.text_files import read_text
from qpf_exact.model.files import FilePath
from qpf_exact.model.general import SpinModel
from qpf_exact.model.lattices import Lattice
from qpf_exact.model.moments.definition import Moment, to_moment
from qpf_exact.model.syntax.messages import located

MOST_MEGABYTES = 20


class ModelFormat(NamedTuple):
    """A ModelFormat says how to recognise and read one kind of model file.

    Attributes:
        name: What messages call a file of this format.
        endings: How its name usually ends. This decides only if no format recognises the text.
        recognises: Whether a text is in this format.
        translate: The text as one of our model files.
        options: Those of `FORMAT_OPTIONS` that it takes.
        build: A way to the model that is used in place of `translate`, if the format has one.
    """

    name: str
    endings: tuple[str, ...]
    recognises: Callable[[str], bool]
    translate: Callable[[str, ModelSettings], ModelDocument]
    options: tuple[str, ...] = ()
    build: Callable[[str, ModelSettings], SpinModel] | None = None


FORMATS = (
    ModelFormat("a model file", (".toml",), model_toml.recognises, model_toml.translate),
    ModelFormat("a CIF", (".cif", ".mcif"), cif.recognises, cif.translate, FORMAT_OPTIONS),
    ModelFormat("ALPS's XML", (".xml",), alps.recognises, alps.translate, ("spin", "select")),
    ModelFormat("TB2J's output", (".out",), tb2j.recognises, tb2j.translate, ("spin", "magnetic", "cutoff")),
    ModelFormat("HPhi's input", (".in",), hphi.recognises, hphi.translate, ("spin",)),
    ModelFormat("HTE10's input", (".def",), hte10.recognises, hte10.translate, ("spin",)),
    ModelFormat(
        "OpenFermion's text", (), openfermion.is_pauli_text, openfermion.translate, (), openfermion.build
    ),
)


@dataclass(frozen=True)
class ModelSource:
    """A ModelSource is a file's text, with its format and the caller's settings."""

    path: FilePath
    text: str
    format: ModelFormat
    settings: ModelSettings

    @cached_property
    def document(self) -> ModelDocument:
        """The file as one of ours. The size, the moment and the values are still to be applied."""
        with located(str(self.path)):
            self._check_options()
            found = self.format.translate(self.text, self.settings)
        table = found.table if self.format is FORMATS[0] else found.table | {"brief": True}
        return replace(found, table=table, folder=Path(self.path).parent)

    def model(self, *, for_a_picture: bool = False) -> tuple[SpinModel, Lattice | None]:
        """Return the model and its unit cell. For a picture, couplings that are all unset are symbols."""
        if self.format.build:
            with located(str(self.path)):
                self._check_options()
                return self.format.build(self.text, self.settings), None
        document = self.document
        symbols = {name: name for name in document.unset if for_a_picture}
        settings = replace(self.settings, parameters={**self.settings.parameters, **symbols})
        with located(str(self.path)):
            built = model_toml.build_document(document, settings)
        if document.unset and not for_a_picture:
            name = document.unset[0]
            advice = f"`qpf draw` lists them, and --set {name}=VALUE or --symbol {name} sets one"
            warnings.warn(f"{self.path}: every coupling is 0 until set; {advice}", QpfWarning, stacklevel=3)
        return built

    def _check_options(self) -> None:
        for option in FORMAT_OPTIONS:
            value = getattr(self.settings, option)
            if value is not None and option not in self.format.options:
                takers = " or ".join(each.name for each in FORMATS if option in each.options)
                reason = f"; it is for {takers}"
                if option == "spin":
                    reason = ", which says that itself"
                    if self.format is FORMATS[0]:
                        reason += f'. If it says spin = "S", then --set S={value} chooses the spin'
                raise InputError(f"--{option} does not go with {self.format.name}{reason}")


def open_model(path: FilePath, settings: ModelSettings) -> ModelSource:
    """Read a file, and find its format from its text or, failing that, from its name."""
    text, name = read_text(path, MOST_MEGABYTES), str(path).lower()
    by_name = next((each for each in FORMATS if name.endswith(each.endings)), FORMATS[0])
    with located(str(path)):
        found = next((each for each in (by_name, *FORMATS) if each.recognises(text)), by_name)
    return ModelSource(path, text, found, settings)


def open_with_keywords(path: FilePath, keywords: dict[str, Any]) -> ModelSource:
    """Open a file with the keyword arguments of `load_model`."""
    parameters = dict(keywords)
    size, boundary, moment = (parameters.pop(name, None) for name in ("size", "boundary", "moment"))
    options = {name: value for name in FORMAT_OPTIONS if (value := parameters.pop(name, None)) is not None}
    source = open_model(path, ModelSettings())
    if not source.format.options:  # such a file names its own parameters, and one may be called cutoff
        parameters |= {name: options.pop(name) for name in options.keys() - {"spin"}}
    return replace(source, settings=ModelSettings(size, boundary, to_moment(moment), parameters, **options))


def load_model(
    path: FilePath,
    /,
    *,
    size: Any = None,
    boundary: Any = None,
    moment: Moment | str | None = None,
    spin: object = None,
    magnetic: object = None,
    cutoff: object = None,
    select: object = None,
    **parameters: object,
) -> SpinModel:
    """Return the model in a file: our TOML, a CIF, or a file of OpenFermion, HTE10, HPhi, ALPS or TB2J.

    Args:
        path: The file. Its format is recognised from its text.
        size: A size in cells, or "infinite", in place of the file's own.
        boundary: "open" or "periodic", or one for each direction, in place of the file's own.
        moment: A `Moment` whose given fields replace those of the file's, or an operator expression.
        spin: For a CIF or another program's file: one spin, a list, or a dict such as
            `{"Cu": "1/2", "Ni": 1}`.
        magnetic: For a CIF or TB2J's file: the element, ion or label of the magnetic sites, or a list.
        cutoff: For a CIF or TB2J's file: the length of the longest bonds to take, in ångströms.
        select: The name of one structure or lattice, if a CIF or an ALPS file holds several.
        **parameters: Values in place of those of the file's parameters and symbols. If the file's spin is a
            letter such as S, that letter may be set to a number or to "classical".

    Returns:
        A `Model`, or a `LatticeModel` if the file has a lattice. It is a `GeneralSpinModel` if a spin is a
        letter, classical, or too large for matrices.

    Example:
        >>> import pathlib, tempfile
        >>> text = 'sites = 2\\nparameters = {J = 1}\\nterms = [{operator = "J*S[0].S[1]"}]'
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "dimer.toml").write_text(text)
        ...     load_model(pathlib.Path(folder, "dimer.toml"), J="1/3").description.hamiltonian
        '(J*S[0].S[1]), with J = 1/3, spin 1/2'
    """
    named = {"size": size, "boundary": boundary, "moment": moment, "spin": spin}
    named |= {"magnetic": magnetic, "cutoff": cutoff, "select": select}
    return open_with_keywords(path, named | parameters).model()[0]
