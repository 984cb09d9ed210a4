"""The options that say which model a command is about.

A command declares a parameter `source: ModelOptions` and calls `source.load()`.
"""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qpf_exact.cli.files import is_stored_series
from qpf_exact.errors import InputError

if TYPE_CHECKING:
    from qpf_exact.expansions.dynamics.value import Correlator
    from qpf_exact.expansions.value import Series
    from qpf_exact.formats.read.documents import ModelDocument
    from qpf_exact.formats.read.model_files import ModelSource
    from qpf_exact.model.general import SpinModel
    from qpf_exact.model.lattices import Lattice
    from qpf_exact.model.moments.definition import Moment
    from qpf_exact.model.numbers.scalars import Scalar
    from qpf_exact.model.periodic import AnyModel

_OWN_FLAGS = {name: f"--{name}" for name in ("lattice", "size", "boundary", "graph", "spin", "moment")} | {
    "name": "--model"
}
_SPIN = (
    "A number, the letter S for polynomials in r = S(S+1), or classical. A list such as 1/2,1 gives one for "
    "each site, and Cu=1/2,Ni=1 one for each kind. A TOML file has its own. [default: 1/2]"
)
_FILE = "A model file: TOML, a CIF, or a file of OpenFermion, HTE10, HPhi, ALPS or TB2J."
_MAGNETIC = "The magnetic sites of a CIF or of TB2J's file: an element, ion or label, or a list. Repeatable."
_CUTOFF = "The longest bond to take from a CIF or from TB2J's file, in Å."
_SELECT = "One of the structures in a CIF, or of the lattices and graphs in an ALPS file."
_MOMENT = "What a field couples to: '(Sx+Sy)/sqrt(2)' on every site, or a sum such as '2*Sz[0] + 4*Sz[1]'."
_DIRECTION = "The field's direction: x, y, z, three components, or powder for the average. [default: z]"
_G_TENSOR = "The g tensor of every site: three principal values, or nine entries row by row."
_FRAMES = "The local frames of the sites; a model file can give any others."
_LOCAL = "What is written in those frames: spins, g, or both. [default: both]"


def _text(flag: str, metavar: str, meaning: str) -> Any:
    return Option(flag, metavar=metavar, help=meaning, show_default=False)


def split_components(text: str) -> list[str]:
    """Return the entries of a list that is typed with commas or spaces, perhaps in brackets."""
    text = text.strip()
    inner = text[1:-1] if text[:1] + text[-1:] in ("()", "[]") and ("," in text or " " in text) else text
    return inner.split("," if "," in inner else None)


def _one_or_many(text: str | None) -> str | list[str] | None:
    if text is None or not ("," in text or re.search(r"[0-9]\s+[-+−]?[0-9]", text)):
        return text
    return [entry.strip() for entry in split_components(text)]


@dataclass(frozen=True)
class ModelOptions:
    """These options give a model: a file, or a name with a lattice or a graph."""

    model_file: Annotated[str | None, Argument(metavar="MODEL_FILE", help=_FILE)] = None
    model_name: Annotated[str | None, _text("--model", "NAME", "A named Hamiltonian; see `qpf models`.")] = (
        None
    )
    lattice: Annotated[str | None, _text("--lattice", "NAME", "A built-in lattice; see `qpf lattices`.")] = (
        None
    )
    size: Annotated[
        str | None, _text("--size", "10x10", "Unit cells along each direction. [default: infinite]")
    ] = None
    boundary: Annotated[
        str | None, _text("--boundary", "KIND", "open, periodic, or one for each direction. [default: open]")
    ] = None
    graph: Annotated[str | None, _text("--graph", "FILE", "A bonds file: rows `i j` or `i j weight`.")] = None
    repeated_bonds: Annotated[
        str | None, _text("--repeated-bonds", "HOW", "A bond listed twice: add, or once. [default: refuse]")
    ] = None
    spin: Annotated[str | None, _text("--spin", "SPIN", _SPIN)] = None
    magnetic: Annotated[list[str] | None, _text("--magnetic", "ELEMENT", _MAGNETIC)] = None
    cutoff: Annotated[str | None, _text("--cutoff", "LENGTH", _CUTOFF)] = None
    select: Annotated[str | None, _text("--select", "NAME", _SELECT)] = None
    settings: Annotated[list[str] | None, _text("--set", "NAME=VALUE", "Set a parameter. Repeatable.")] = None
    symbols: Annotated[
        list[str] | None, _text("--symbol", "NAME", "Keep a parameter a symbol. Repeatable.")
    ] = None
    moment: Annotated[str | None, _text("--moment", "TEXT", _MOMENT)] = None
    direction: Annotated[str | None, _text("--field-direction", "1,1,1", _DIRECTION)] = None
    g_factor: Annotated[str | None, _text("--g-factor", "G", "One g factor, or one for each site.")] = None
    g_tensor: Annotated[str | None, _text("--g-tensor", "2,2,4", _G_TENSOR)] = None
    frames: Annotated[str | None, _text("--frames", "pyrochlore", _FRAMES)] = None
    local: Annotated[str | None, _text("--local", "WHAT", _LOCAL)] = None

    @property
    def files(self) -> list[str | None]:
        return [self.model_file, self.graph]

    @property
    def is_stored(self) -> bool:
        """Whether the file is a stored series, and not a model."""
        return is_stored_series(self.model_file)

    def load_stored(self, order: int | None, quantity: str | None) -> "Series":
        """Return the stored series, with its symbols set, through `order`."""
        from qpf_exact.formats.series.stored import load_series

        stored, values = load_series(self._stored_file()), self._parameters()
        if quantity not in (None, stored.quantity):
            raise InputError(f"{self.model_file} holds the series of {stored.quantity}, not of {quantity}")
        return (stored.substitute(**values) if values else stored).truncated(
            stored.order if order is None else order
        )

    def load_correlator(self, order: int | None) -> "Correlator":
        """Return the stored correlator, with its symbols set, through `order`."""
        from qpf_exact.formats.series.stored_correlator import load_correlator

        stored, values = load_correlator(self._stored_file()), self._parameters()
        stored = stored if order is None else stored.truncated(order)
        return stored.substitute(**values) if values else stored

    def _stored_file(self) -> str:
        """Return the name of the stored result, unless an option would change its model."""
        assert self.model_file is not None
        self._refuse_beside_a_file({"--size": self.size, "--boundary": self.boundary, "--spin": self.spin})
        self._refuse_file_options("a stored series")
        if self._moment() is not None:
            raise InputError(f"{self.model_file} is a stored series, whose moment cannot be changed")
        return self.model_file

    def load(self) -> "AnyModel":
        """Return the model that the options describe, for a command that needs its matrices."""
        from qpf_exact.model.general import with_matrices

        return with_matrices(self.load_any_spin(), "this command")

    def load_any_spin(self) -> "SpinModel":
        """Return the model, whose spins may be symbols, classical or very large."""
        return self.load_with_cell()[0]

    def load_with_cell(self) -> tuple["SpinModel", "Lattice | None"]:
        """Return the model and, for a picture of it, its unit cell."""
        from qpf_exact.model.lattices import named_lattice
        from qpf_exact.model.named import named_model

        if self.model_file is not None:
            return self.opened_file().model()
        name, keywords = self._named()
        return named_model(name, **keywords), None if self.lattice is None else named_lattice(self.lattice)

    def document(self) -> "ModelDocument":
        """Return the model in the form of one of our model files, with all the options written into it."""
        from qpf_exact.formats.write.documents import file_document, named_document

        return (
            named_document(*self._named()) if self.model_file is None else file_document(self.opened_file())
        )

    def toml_text(self) -> str:
        """Return the text of a model file that says what the options say."""
        from qpf_exact.formats.write.toml_layout import document_text

        return document_text(self.document())

    def parameter_values(self) -> dict[str, "Scalar"]:
        """Return the value of each parameter, even if it is 0. That of a symbol is the symbol."""
        from qpf_exact.formats.read.model_toml.reader import parameter_values
        from qpf_exact.formats.write.documents import named_arguments
        from qpf_exact.model.named import named_parts

        if self.model_file is None:
            return named_parts(*named_arguments(*self._named())).values
        file = self.opened_file()
        return parameter_values(file.document, file.settings)

    def opened_file(self) -> "ModelSource":
        """Return the model's file, with the options as its settings."""
        from qpf_exact.formats.read.documents import ModelSettings
        from qpf_exact.formats.read.model_files import open_model
        from qpf_exact.model.families import FAMILIES

        assert self.model_file is not None
        self._refuse_repeated_bonds()
        if self.model_file.lower() in FAMILIES and self.model_name is None:
            raise InputError(f"a named model is given as --model {self.model_file}")
        if self.is_stored:
            raise InputError(f"{self.model_file} is JSON, but this command needs a model file or --model")
        self._refuse_beside_a_file({})
        general = self.size, self.boundary, self._moment(), self._parameters()
        settings = ModelSettings(*general, self._spin(), self.magnetic or None, self.cutoff, self.select)
        return open_model(self.model_file, settings)

    def _named(self) -> tuple[str, dict[str, Any]]:
        """Return the arguments of `named_model`."""
        from qpf_exact.formats.read.bonds.reader import read_bonds

        self._refuse_repeated_bonds()
        if self.model_name is None:
            raise InputError(
                "no model: give a model file, or --model NAME with --lattice NAME or --graph FILE"
            )
        if (self.lattice is None) == (self.graph is None):
            raise InputError("--model needs either --lattice NAME or --graph FILE")
        self._refuse_file_options("--model")
        repeated = self.repeated_bonds or "refuse"
        return self.model_name, {
            "lattice": self.lattice,
            "size": self.size,
            "boundary": self.boundary,
            "graph": None if self.graph is None else read_bonds(self.graph, repeated=repeated),
            "spin": "1/2" if self.spin is None else self._spin(),
            "moment": self._moment(),
            **self._parameters(),
        }

    def _spin(self) -> Any:
        if self.spin is None or "=" not in self.spin:
            return _one_or_many(self.spin)
        entries = [entry.partition("=") for entry in split_components(self.spin)]
        spins = {name.strip(): value.strip() for name, _, value in entries}
        if len(spins) < len(entries) or not all(spins.values()):
            raise InputError(f"--spin names each site or kind once, as in Cu=1/2,Ni=1, not {self.spin!r}")
        return spins

    def _refuse_repeated_bonds(self) -> None:
        if self.repeated_bonds is not None and self.graph is None:
            raise InputError("--repeated-bonds goes with --graph")

    def _refuse_file_options(self, source: str) -> None:
        for name in ("magnetic", "cutoff", "select"):
            if getattr(self, name):
                raise InputError(f"--{name} does not go with {source}; it is for other programs' files")

    def _moment(self) -> "Moment | None":
        from qpf_exact.model.moments.definition import Moment

        tensor: Any = _one_or_many(self.g_tensor)
        if isinstance(tensor, list) and len(tensor) == 9:
            tensor = [tensor[:3], tensor[3:6], tensor[6:]]
        direction, factor = _one_or_many(self.direction), _one_or_many(self.g_factor)
        moment = Moment(
            self.moment,
            direction=direction,
            g_factor=factor,
            g_tensor=tensor,
            frames=self.frames,
            local=self.local,
        )
        return None if moment == Moment() else moment

    def _refuse_beside_a_file(self, further: dict[str, str | None]) -> None:
        named = {"--model": self.model_name, "--lattice": self.lattice, "--graph": self.graph}
        for flag, value in (named | further).items():
            if value is not None:
                hint = f'. If it says spin = "S", then --set S={value} chooses the spin' * (flag == "--spin")
                raise InputError(
                    f"{flag} does not go with a model file ({self.model_file}), which says that itself{hint}"
                )

    def _parameters(self) -> dict[str, str]:
        parameters: dict[str, str] = {}
        for setting in [*(self.settings or ()), *(f"{name}={name}" for name in self.symbols or ())]:
            name, _, value = (part.strip() for part in setting.partition("="))
            if not name or not value:
                raise InputError(f"--set takes NAME=VALUE, such as J=1/2, not {setting!r}")
            if name in _OWN_FLAGS:
                raise InputError(f"{name} is not a parameter; use {_OWN_FLAGS[name]}")
            if parameters.setdefault(name, value) != value:
                raise InputError(f"parameter {name} is set twice, to {parameters[name]} and to {value}")
        return parameters
