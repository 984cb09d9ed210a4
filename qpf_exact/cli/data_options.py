"""The options that say which measured data a command is about, and how to read them."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from qpf_exact.errors import InputError

if TYPE_CHECKING:
    from qpf_exact.fitting.measurement import Measurement

_DATA = (
    "Measured data: plain columns, or a raw MPMS file. Repeatable; each option below is then given once for "
    "all files, or once for each, with - for a file that needs none."
)
_MEASURED = "chi, chiT, 1/chi, mu-eff, C, C/T or M. [default: what the headings say, or else chi]"
_UNIT = "The unit of that column, such as m3/mol or emu/g. [default: the heading's; for χ, emu/mol]"
_FIELD = "The field in tesla, or the one to keep of a file's fields. 0 ignores them."
_ISOTHERM = "The temperature of M(B) in K, or the one to keep of a file's temperatures."
_DIAMAGNETIC = "The diamagnetic correction in emu per mole of formula units. Its size is added to χ."
_PER_FORMULA = "Magnetic sites in a formula unit, or molecules if the model is finite. [default: 1]"
_TEXTS = ("measured", "unit", "columns")


def _each(flag: str, metavar: str, meaning: str) -> Any:
    return Option(flag, metavar=metavar, help=meaning, show_default=False)


@dataclass(frozen=True)
class DataOptions:
    """These options give measured data. All but the first are keywords of `read_measurement`."""

    data_files: Annotated[list[str] | None, _each("--data", "FILE", _DATA)] = None
    measured: Annotated[list[str] | None, _each("--measured", "WHAT", _MEASURED)] = None
    unit: Annotated[list[str] | None, _each("--unit", "UNIT", _UNIT)] = None
    columns: Annotated[list[str] | None, _each("--columns", "T,skip,chi", "A heading for each column.")] = (
        None
    )
    field: Annotated[list[str] | None, _each("--field", "TESLA", _FIELD)] = None
    isotherm: Annotated[list[str] | None, _each("--isotherm", "KELVIN", _ISOTHERM)] = None
    mass: Annotated[list[str] | None, _each("--mass", "MG", "The sample's mass in milligrams.")] = None
    molar_mass: Annotated[list[str] | None, _each("--molar-mass", "G/MOL", "That of the formula unit.")] = (
        None
    )
    diamagnetic: Annotated[list[str] | None, _each("--diamagnetic", "EMU/MOL", _DIAMAGNETIC)] = None
    per_formula: Annotated[list[str] | None, _each("--per-formula", "N", _PER_FORMULA)] = None

    def load(self) -> list["Measurement"]:
        """Return the data of each file."""
        from qpf_exact.formats.read.measured.reader import read_measurement

        if not self.data_files:
            raise InputError("no data: give --data FILE")
        keywords: list[dict[str, Any]] = [{} for _ in self.data_files]
        for name in (each.name for each in fields(self)[1:]):
            flag, texts = "--" + name.replace("_", "-"), getattr(self, name) or ["-"]
            if len(texts) not in (1, len(keywords)):
                raise InputError(f"{flag} is given {len(texts)} times; give it once, or once for each --data")
            for found, text in zip(keywords, texts * len(keywords), strict=False):
                if text != "-":
                    found[name] = text if name in _TEXTS else plain_number(text, flag)
        return [
            read_measurement(path, **found) for path, found in zip(self.data_files, keywords, strict=True)
        ]


def plain_number(text: str, place: str) -> float:
    """Return the value of a typed expression such as 1/2 or -3.9e-4."""
    from qpf_exact.fitting.monomials import real_value
    from qpf_exact.model.syntax.conversion import to_scalar

    if (value := real_value(to_scalar(text, place))) is None:
        raise InputError(f"{place} takes a real number with no unit, not {text!r}")
    return value
