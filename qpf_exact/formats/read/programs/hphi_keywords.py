"""The lines `keyword = value` of HPhi's standard mode, and what each keyword is for."""

import re
import warnings
from typing import NamedTuple

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.model.syntax.grammar import TYPOGRAPHY
from qpf_exact.model.syntax.messages import quoted, unknown

COMPONENTS = ("x", "y", "z", "xy", "xz", "yx", "yz", "zx", "zy")
FIELDS = {"h": "-h*Sz[i]", "Gamma": "-Gamma*Sx[i]", "Gamma_y": "-Gamma_y*Sy[i]", "D": "D*Sz[i]^2"}
EXCHANGE = re.compile(rf"(J[012]?p{{0,2}})({'|'.join(COMPONENTS)})?")
LENGTHS = ("W", "L", "Height")
BOX = [[f"a{row}{axis}" for axis in "WLH"] for row in range(3)]

# These say how HPhi should solve the model or draw its lattice, and so do not enter H.
_UNUSED = """method outputmode calcspec exct eigenvecio expecinterval cdatafilehead flgtemp hamio
    initialvectype initial_iv lanczoseps lanczostarget lanczos_max largevalue nomega numave nvec omegamax
    omegamin omegaorg omegaim outputexcitedvec restart spectrumqh spectrumql spectrumqw spectrumtype ngpu
    scalapack expandcoef a wlength llength hlength wx wy wz lx ly lz hx hy hz"""
_REFUSED = {
    re.compile(r"[tv][012]?p{0,2}|u|mu|nelec|ncond"): "belongs to itinerant electrons, not to spins",
    re.compile(r"dt|freq|pumptype|tdump|tshift|uquench|vecpot[wlh]"): "belongs to a time evolution",
    re.compile("2sz"): 'keeps one sector of Sᶻ, but Z here is the trace over all; remove it and use "SpinGC"',
}
_OTHERS = (
    "model",
    "lattice",
    "2S",
    "phase0",
    "phase1",
    "phase2",
    *LENGTHS,
    *FIELDS,
    *BOX[0],
    *BOX[1],
    *BOX[2],
)
_SPELLINGS = {name.lower(): name for name in _OTHERS}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


class KeywordValue(NamedTuple):
    """A keyword's value comes with the place and the spelling that a message should give."""

    place: str
    value: str

    def number(self) -> str:
        """Return the value, which HPhi must be able to read as a number."""
        if not _NUMBER.fullmatch(self.value):
            raise InputError(f"{self.place} must be a decimal number such as 0.5, not {quoted(self.value)}")
        return self.value

    def integer(self, least: int = -(10**6)) -> int:
        """Return the value, which must be a whole number."""
        whole = re.fullmatch(r"([-+]?[0-9]{1,6})(\.0*)?", self.value)
        if not whole or int(whole[1]) < least:
            bound = f" from {least}" * (least >= 0)
            raise InputError(f"{self.place} must be a whole number{bound}, not {quoted(self.value)}")
        return int(whole[1])


def spelling(keyword: str) -> str | None:
    """Return our name for a keyword that describes the model, which HPhi reads in any letter case."""
    plain = keyword.lower().replace("'", "p")
    return plain.capitalize() if EXCHANGE.fullmatch(plain.capitalize()) else _SPELLINGS.get(plain)


def read_keywords(text: str) -> dict[str, KeywordValue]:
    """Return the entries that describe a spin model. Any that describes something else is refused."""
    if re.search(r"^[ \t]*+(?:\{|LATTICE_LIBRARY|local_S|SWEEPS)", text, re.MULTILINE):
        raise InputError(
            "this is a parameter file of ALPS; give its lattice library, and its values with --set"
        )
    entries: dict[str, KeywordValue] = {}
    for number, line in enumerate(text.split("\n"), 1):
        code = re.split("//|#", line.translate(TYPOGRAPHY | str.maketrans("’′‘", "'''")))[0]
        if not (packed := re.sub(r'[\s:;"“”\\]', "", code)):
            continue
        keyword, _, value = packed.partition("=")
        if not keyword or not value or "=" in value:
            raise InputError(f"line {number}: expected `keyword = value`, not {quoted(line.strip())}")
        name = spelling(keyword) or keyword.lower().replace("'", "p")
        if name in entries:
            raise InputError(f"line {number}: {keyword} is given twice")
        if re.search(r"[0-9.]\s+[0-9.]", code.partition("=")[2]):
            raise InputError(f"line {number}: {keyword} takes one value, not {quoted(line.strip())}")
        entries[name] = KeywordValue(f"line {number}: {keyword}", value)
    _check_model(entries)
    for name, entry in entries.items():
        for pattern, reason in _REFUSED.items():
            if pattern.fullmatch(name):
                raise InputError(f"{entry.place} {reason}")
        if name.startswith("phase") and spelling(name) and float(entry.number()):
            raise InputError(f"{entry.place} twists only the hopping of electrons, not spins; remove it")
        if name in ("hx", "hy", "hz"):
            message = (
                f"{entry.place} is part of a lattice vector in HPhi; the fields are h, Gamma and Gamma_y"
            )
            warnings.warn(message, QpfWarning, stacklevel=2)
        if not spelling(name) and name not in _UNUSED.split():
            line, _, keyword = entry.place.partition(": ")
            raise InputError(f"{line}: {unknown('keyword', keyword, ['J', *_OTHERS, *_UNUSED.split()])}")
    return {name: entry for name, entry in entries.items() if spelling(name)}


def _check_model(entries: dict[str, KeywordValue]) -> None:
    for name in ("model", "lattice"):
        if name not in entries:
            raise InputError(f"HPhi's standard input needs the keyword {name}")
    place, value = entries["model"]
    model = value.lower().strip("'")
    if model == "spin":
        raise InputError(
            f'{place} = "{value}" keeps one sector of Sᶻ, but Z here is the trace over all states. '
            'For that, write model = "SpinGC" and remove 2Sz.'
        )
    if model in ("spingcboost", "spingccma"):
        raise InputError(f'{place} = "{value}" builds its own bonds, which are not read; use "SpinGC"')
    if re.search("hubbard|kondo|fermion|t-?j", model):
        raise InputError(f'{place} = "{value}" has itinerant electrons; only spin models ("SpinGC") are read')
    if model != "spingc":
        raise InputError(f"{place}: {unknown('model', value, ['SpinGC'])}")
