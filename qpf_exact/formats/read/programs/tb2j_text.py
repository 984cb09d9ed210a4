"""The cell, the atoms and the exchange tensors in TB2J's exchange.out, as they are printed."""

import re
import warnings
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.model.syntax.grammar import TYPOGRAPHY
from qpf_exact.model.syntax.messages import quoted

Numbers = tuple[Fraction, ...]

_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,20}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:[eE][-+]?[0-9]{1,2})?")
_STEP = r"\s*([-+]?[0-9]{1,4})\s*"
_ROW = re.compile(rf"(\w+)\s+(\w+)\s*\({_STEP},{_STEP},{_STEP}\)(.*)")
_HEADING = re.compile(
    r"(information|cell|atoms|orbitals|single ion anisotropy|exchange)"
    r"(?: \(angstrom\)| \(meV\)| used in decomposition)?:",
    re.IGNORECASE,
)
_LABEL = re.compile(r"(?:\[\w+!\])?\s*([A-Za-z].*?):(.*)")
# These repeat what the tensors say, or split it up by orbital.
_RESTATED = re.compile(r"combined j tensor.*|orbital contributions.*|isotropic j|dmi [xyz]|jani [xyz]{2}")
_NOT_IN_H = re.compile(r"jprime|dj/dx|d2j/dx2|dmi2.*|dmi_njt|jani_njt")


class OutputLine(NamedTuple):
    number: int
    text: str

    def error(self, wanted: str) -> InputError:
        return InputError(f"line {self.number}: expected {wanted}, not {quoted(self.text)}")

    def numbers(self, text: str, count: int, wanted: str) -> Numbers:
        """Return the numbers that make up a part of the line, apart from brackets and commas."""
        words = re.sub(r"[(),\[\]]|(?<=[0-9.])(?=-)", " ", text).split()
        if len(words) != count or not all(map(_NUMBER.fullmatch, words)):
            raise self.error(wanted)
        return tuple(map(Fraction, words))


class Tb2jAtom(NamedTuple):
    """An atom has a Cartesian place in Å, and the size of its moment in Bohr magnetons."""

    place: Numbers
    moment: float


class ExchangeRow(NamedTuple):
    """A row is one direction of a bond. Its values are J_iso, the three of DMI, and the nine of J_ani."""

    line: int
    start: str
    end: str
    offset: tuple[int, ...]
    distance: Fraction
    values: Numbers


class Tb2jOutput(NamedTuple):
    """This is the file's content. `single_ion` gives an atom's constant k1, and then its axis."""

    vectors: list[Numbers]
    atoms: dict[str, Tb2jAtom]
    single_ion: dict[str, Numbers]
    exchanges: list[ExchangeRow]


def read_output(text: str) -> Tb2jOutput:
    """Return what the file says of the Hamiltonian."""
    sections = _sections(text)
    for name in ("cell", "atoms", "exchange"):
        if not sections.get(name):
            raise InputError(f"TB2J's exchange.out needs its section {name.title()}")
    vectors = [line.numbers(line.text, 3, "a lattice vector") for line in sections["cell"]]
    if len(vectors) != 3:
        raise InputError(f"the section Cell needs three vectors, not {len(vectors)}")
    atoms = {}
    for line in _table_rows(sections["atoms"]):
        name, _, rest = line.text.partition(" ")
        numbers = line.numbers(rest, 7 if len(rest.split()) > 5 else 5, "an atom's place, charge and moment")
        if name in atoms:
            raise InputError(f"line {line.number}: the atom {name} is listed twice")
        atoms[name] = Tb2jAtom(numbers[:3], float(sum(x * x for x in numbers[4:])) ** 0.5)
    exchanges = list(_exchanges(sections["exchange"]))
    for exchange in exchanges:
        for name in {exchange.start, exchange.end} - atoms.keys():
            raise InputError(f"line {exchange.line}: {name} is not among the atoms")
    if not exchanges:
        raise InputError("the section Exchange lists no bond")
    return Tb2jOutput(vectors, atoms, _single_ion(sections.get("single ion anisotropy", [])), exchanges)


def _sections(text: str) -> dict[str, list[OutputLine]]:
    sections: dict[str, list[OutputLine]] = {}
    current: list[OutputLine] = []
    name = "information"
    for number, written in enumerate(text.translate(TYPOGRAPHY).split("\n"), 1):
        line = OutputLine(number, " ".join(written.partition("#")[0].split()))
        if heading := _HEADING.fullmatch(line.text):
            name = heading[1].lower()
            if name in sections and name != "single ion anisotropy":
                raise InputError(f"line {number}: the section {heading[1]} comes twice")
            current = sections.setdefault(name, [])
        elif re.fullmatch("={5,}", line.text):
            name, current = "", []
        elif line.text.strip("-"):
            if not name and sections.keys() - {"information"}:
                raise InputError(f"line {number}: unknown section {quoted(line.text)}")
            current.append(line)
    return sections


def _table_rows(lines: list[OutputLine]) -> list[OutputLine]:
    headers = r"\((?:note|k1)|(?:atom|symbol)[ _]number|total\b|a_[yz]x"
    return [line for line in lines if not re.match(headers, line.text, re.I)]


def _single_ion(lines: list[OutputLine]) -> dict[str, Numbers]:
    found = {}
    for line in _table_rows(lines):
        name, _, rest = line.text.partition(" ")
        if "(" in rest:
            found[name] = line.numbers(rest, 4, "an atom's k1 and its axis")
            if found[name][0] and not any(found[name][1:]):
                raise line.error("an axis that is not 0")
        elif any(line.numbers(rest if name[0].isalpha() else line.text, 3, "a row of a tensor")):
            raise InputError(
                f"line {line.number}: a single-ion anisotropy tensor is not read, since TB2J uses both signs "
                "for it. Remove the section, run `qpf convert`, and add the term as you mean it."
            )
    return found


def _exchanges(lines: list[OutputLine]) -> Iterator[ExchangeRow]:
    blocks: list[list[OutputLine]] = []
    for line in lines:
        if _ROW.fullmatch(line.text):
            blocks.append([line])
        elif blocks:
            blocks[-1].append(line)
        elif not re.match(r"i j R J_iso ?\(meV\)", line.text, re.I):
            raise line.error("the heading `i j R J_iso(meV) vector distance(A)`, or a bond")
    left_out: dict[str, None] = {}
    yield from (_exchange(block, left_out) for block in blocks)
    if left_out:
        message = f"the lines {', '.join(left_out)} are no part of TB2J's Hamiltonian, and are not used"
        warnings.warn(message, QpfWarning, stacklevel=2)


def _exchange(block: list[OutputLine], left_out: dict[str, None]) -> ExchangeRow:
    head, rest = block[0], iter(block[1:])
    row = _ROW.fullmatch(head.text)
    assert row is not None
    isotropic, *_, distance = head.numbers(row[6], 5, "a bond with J_iso, its vector and its distance")
    parts: dict[str, Numbers] = {}
    is_restating = False
    for line in rest:
        label = _LABEL.fullmatch(line.text)
        name = label[1].strip().lower() if label else ""
        if name in parts:
            raise line.error("a bond")
        if label and name in ("j_iso", "dmi"):
            parts[name] = line.numbers(label[2], 3 if name == "dmi" else 1, f"the value of {label[1]}")
        elif name == "j_ani":
            rows = [next(rest, line) for _ in range(3)]
            parts[name] = tuple(x for each in rows for x in each.numbers(each.text, 3, "a row of J_ani"))
        elif label and _NOT_IN_H.fullmatch(name):
            left_out["Jprime and B (biquadratic)" if name == "jprime" else label[1]] = None
        elif _RESTATED.fullmatch(name):
            is_restating = True
        elif not (is_restating and re.fullmatch(r"[-+.eE0-9\[\] ]+", line.text)):
            raise line.error("a bond, J_iso, DMI or J_ani")
    if abs(parts.get("j_iso", [isotropic])[0] - isotropic) > Fraction(1, 10**4):
        raise InputError(f"line {head.number}: the bond's J_iso differs from that on the line below it")
    values = isotropic, *parts.get("dmi", [Fraction()] * 3), *parts.get("j_ani", [Fraction()] * 9)
    return ExchangeRow(head.number, row[1], row[2], tuple(map(int, row.groups()[2:5])), distance, values)
