"""Units as people spell them in headings, and their sizes in the units of a `Measurement`.

The quantity is known before its unit is read, so a unit is told by which words it has, in any order.
"""

import re
from typing import NamedTuple

from qpf_exact.errors import InputError
from qpf_exact.fitting.measurement import FORMS
from qpf_exact.formats.read.measured.headings import plain_spelling
from qpf_exact.model.syntax.messages import quoted
from qpf_exact.units import EMU_PER_BOHR_MAGNETON, GAS_CONSTANT, SI_PER_EMU

_SYNONYMS = {
    **{"mole": "mol", "gram": "g", "kelvin": "k", "tesla": "t", "gauss": "oe", "oersted": "oe", "cc": "cm3"},
    **{
        "bm": "mub",
        "nmub": "mub",
        "namub": "mub",
        "nb": "mub",
        "nbeta": "mub",
        "ub": "mub",
        "r": "kb",
        "nkb": "kb",
    },
}
_FILLERS = {"per", "in", "of", "cgs", "fu", "ion", "site", "spin", "atom", "molecule", "n", "na", "units"}
_ELEMENTS = "Ti V Cr Mn Fe Co Ni Cu Mo Ru Rh Re Os Ir Ce Pr Nd Sm Eu Gd Tb Dy Ho Er Tm Yb U"
_ELEMENT = re.compile(
    rf"(?:(?<=mol)|(?<![A-Za-z]))(?:{_ELEMENTS.replace(' ', '|')})(?:[0-9]?\+|\([IV]+\))?(?![A-Za-z])"
)
_POWER_OF_TEN = re.compile(
    r"^(?:10\^?(-[0-9]{1,2})|10\^\+?([0-9]{1,2})|1e([-+]?[0-9]{1,2}))(?![0-9])", re.IGNORECASE
)
_OF_CHI = {
    "emu": 1.0,
    "cm3": 1.0,
    "memu": 1e-3,
    "m3": 1 / SI_PER_EMU,
    "m3 si": 1 / SI_PER_EMU,
    "cm3 si": 1e-6 / SI_PER_EMU,
}
_OF_MOMENT = {"emu": 1.0, "memu": 1e-3, "cm3 oe": 1.0, "am2": 1e3, "a m2": 1e3, "j t": 1e3}
_SIZES = {
    "susceptibility": _OF_CHI,
    "specific-heat": {"j": 1.0, "mj": 1e-3, "cal": 4.184},
    "magnetisation": {name: size / EMU_PER_BOHR_MAGNETON for name, size in _OF_MOMENT.items()},
}
_AMOUNTS = {"mol": 1.0, "g": 1.0, "kg": 1e-3}
_FIELDS = {"t": 1.0, "mt": 1e-3, "oe": 1e-4, "g": 1e-4, "koe": 0.1, "kg": 0.1}
_TEMPERATURES = {"": 1.0, "k": 1.0, "mk": 1e-3}
_KNOWN = {
    "susceptibility": "emu/mol (which is cm3/mol in cgs), m3/mol, 'SI cm3/mol', emu/g or m3/kg",
    "specific-heat": "J/(mol K), mJ/(mol K), J/(g K) or R",
    "magnetisation": "muB, emu/mol, emu/g or Am2/kg",
}


class SpelledUnit(NamedTuple):
    """A unit's size, and whether it is for an amount of substance: "mol", "g", or "" for the whole sample."""

    size: float
    amount: str


def value_unit(text: str, measured: str) -> SpelledUnit:
    """Return the unit of a measured form. For 1/χ the amount is in the numerator.

    >>> value_unit("10^-3 cm3 K mol-1", "chiT"), value_unit("mJ/g K", "C")
    (SpelledUnit(size=0.001, amount='mol'), SpelledUnit(size=0.001, amount='g'))
    """
    quantity, (scale, words) = FORMS[measured].quantity, _words(text)
    words -= {"k", "k2"}
    if quantity == "susceptibility":
        words -= {"oe", *["g"] * ("mol" in words)}  # beside "mol", G is the gauss
    if words - {"mol"} == {"mub"} and measured in ("M", "mu-eff"):
        return SpelledUnit(scale, "mol")
    if words == {"kb"} and quantity == "specific-heat":
        return SpelledUnit(scale * GAS_CONSTANT, "mol")
    amounts = words & _AMOUNTS.keys()
    size = _SIZES[quantity].get(" ".join(sorted(words - amounts)))
    if size is None or len(amounts) > 1 or measured == "mu-eff" or not (amounts or measured == "M"):
        known = "muB" if measured == "mu-eff" else _KNOWN[quantity]
        raise InputError(
            f"what unit of {FORMS[measured].symbol} is {quoted(text)}? Say with --unit: {known}. "
            "A factor goes first, as in '1e-3 emu/mol'"
        )
    amount = min(amounts, default="")
    size *= _AMOUNTS.get(amount, 1.0)
    return SpelledUnit(scale * (1 / size if measured == "1/chi" else size), amount.removeprefix("k"))


def teslas(text: str) -> float:
    """Return the size of a unit of field, which must be stated."""
    scale, words = _words(text)
    if (word := " ".join(words)) not in _FIELDS:
        raise InputError(
            f"is the field in T or Oe{f', and not {quoted(text)}' * bool(text)}? "
            "Say so in its heading, or as in --columns 'B (T),M'"
        )
    return scale * _FIELDS[word]


def kelvins(text: str) -> float:
    """Return the size of a unit of temperature."""
    scale, words = _words(text)
    if (word := " ".join(words)) not in _TEMPERATURES:
        raise InputError(f"the temperature must be in K or mK, not {quoted(text)}")
    return scale * _TEMPERATURES[word]


def _words(text: str) -> tuple[float, set[str]]:
    """Return a unit's leading power of ten, and its words. A remark after a semicolon is no part of it."""
    plain, scale = _ELEMENT.sub("", plain_spelling(text.partition(";")[0])).lower(), 1.0
    if power := _POWER_OF_TEN.match(plain):
        plain, scale = plain[power.end() :], 10.0 ** int(power[1] or power[2] or power[3])
    plain = re.sub(r"mu[\s_]*b", " mub ", re.sub(r"\.(?=[um]\b)|(?<=k)_(?=b)|(?<=n)_(?=a)", "", plain))
    plain = re.sub(r"(?<=[a-z])\^?-?1(?![0-9])|(?<=[a-z])\^?-?(?=[23])", "", plain)
    plain = re.sub(r"(m?emu|cm3|mole?|k?oe(?:rsted)?)", r" \1 ", plain)
    plain = re.sub(r"\b(site|spin|ion|atom|molecule|mole)s\b", r"\1", plain)
    words = {_SYNONYMS.get(each, each) for each in re.findall(r"[^\s/*·.,_()\[\]-]+", plain)}
    return scale, words - _FILLERS
