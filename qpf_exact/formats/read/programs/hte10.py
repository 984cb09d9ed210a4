"""Input for HTE10: its own list of a finite lattice's bonds, or the unit-cell rows that generate one.

Both stand for H = Σ j S·S, with each row's bond counted once.
"""

import itertools
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from qpf_exact.errors import InputError, LimitError, QpfWarning
from qpf_exact.formats.read.documents import ModelDocument, ModelSettings, spin_entry
from qpf_exact.formats.read.programs.bond_tables import BondGroup, bond_tables, undirected
from qpf_exact.model.shells import Pair
from qpf_exact.model.syntax.grammar import NAME, TYPOGRAPHY
from qpf_exact.model.syntax.messages import quoted

MOST_SITES = 100_000

_INTEGER = re.compile(r"[-+]?[0-9]{1,9}(?:\.0*)?")
_EXTENT = re.compile(r"#.*lattice ([1-9][0-9]{0,5})x([1-9][0-9]{0,5})x([1-9][0-9]{0,5}), ?periodic")
_CONVENTION = "each row is one bond, and j > 0 is antiferromagnetic"


class _InputLine(NamedTuple):
    number: int
    words: list[str]

    def integers(self, count: int, meaning: str) -> list[int]:
        """Return the first words as integers, or say what the line should hold."""
        if len(self.words) < count or not all(map(_INTEGER.fullmatch, self.words[:count])):
            raise self.error(meaning)
        return [int(word.partition(".")[0]) for word in self.words[:count]]

    def error(self, meaning: str) -> InputError:
        return InputError(f"line {self.number}: expected {meaning}, not {quoted(' '.join(self.words))}")


_Bonds = list[tuple[str, Pair]]


def recognises(text: str) -> bool:
    """Return whether the text starts with a unit-cell row, or with HTE10's counts and central sites."""
    lines = list(itertools.islice(_lines(text), 2))
    if not lines or not all(_INTEGER.fullmatch(word) for line in lines for word in line.words):
        return False
    widths = [len(line.words) for line in lines]
    return widths[0] == 6 or (widths[0] == 3 and widths[1:] in ([1], [lines[0].integers(3, "")[2]]))


def translate(text: str, settings: ModelSettings) -> ModelDocument:
    """Return the model file of either kind of input. Its couplings are symbols until they are set."""
    lines = list(_lines(text))
    if not lines:
        raise InputError("there are no bonds")
    if len(lines[0].words) != 3:
        count, bonds = _cell_rows(lines)
        title = f"HTE10's unit-cell rows: {_CONVENTION}"
    else:
        count, cell_size, bonds = _listed_bonds(lines)
        title = f"HTE10's input: {_CONVENTION}"
        if settings.size is not None:
            count, bonds = cell_size, _folded(text, count, cell_size, bonds)
        elif cell_size < count:
            title += f"; the series is the total for all {count} sites"
    spellings = {name.casefold(): name for name in settings.parameters}
    own = {name for name, _ in bonds}
    spelled = {x: x if x in settings.parameters else spellings.get(x.casefold(), x) for x in own}
    spelled = {x: x if new in own else new for x, new in spelled.items()}
    axes = _axes(bonds, settings.size)
    groups: dict[str, list[Pair]] = {}
    for name, (start, end, offset) in bonds:
        groups.setdefault(spelled[name], []).append((start, end, tuple(offset[k] for k in axes)))
    if idle := sorted(set(range(count)).difference(*(pair[:2] for _, pair in bonds))):
        message = f"site {idle[0]} has no bond, and counts as a free spin; HTE10 numbers its sites from 0"
        warnings.warn(message, QpfWarning, stacklevel=2)
    terms = [BondGroup(name, f"{name}*S[i].S[j]", pairs) for name, pairs in groups.items()]
    table = {
        "title": title,
        "spin": spin_entry(settings.spin, [(str(site),) for site in range(count)]),
        "symbols": list(groups),
    }
    return ModelDocument(table | bond_tables(terms, range(count), {"dimension": len(axes)} if axes else None))


def _lines(text: str) -> Iterator[_InputLine]:
    for number, line in enumerate(text.split("\n"), 1):
        if words := re.findall(r'[^\s,;"]+', line.partition("#")[0].translate(TYPOGRAPHY)):
            yield _InputLine(number, words)


def _check_count(count: int) -> None:
    if count > MOST_SITES:
        raise LimitError(f"it has {count} sites, and may have {MOST_SITES}; a bonds file may have more")


def _cell_rows(lines: list[_InputLine]) -> tuple[int, _Bonds]:
    meaning = "six integers: the coupling and two sites, each from 0, and the second site's cell"
    bonds: _Bonds = []
    first_lines: dict[tuple[int, Pair], int] = {}
    for line in lines:
        index, start, end, *offset = line.integers(6, meaning)
        if len(line.words) > 6 or min(index, start, end) < 0:
            raise line.error(meaning)
        if start == end and not any(offset):
            raise InputError(f"line {line.number}: it joins a site to itself")
        pair = start, end, tuple(offset)
        if (first := first_lines.setdefault((index, undirected(pair)), line.number)) != line.number:
            raise InputError(
                f"line {line.number}: this is the bond of line {first} again, since (i, j, d) is the same "
                "bond as (j, i, −d). List each once."
            )
        bonds.append((f"j{index + 1}", pair))
    count = 1 + max(site for _, pair in bonds for site in pair[:2])
    _check_count(count)
    return count, sorted(bonds, key=lambda bond: int(bond[0][1:]))


def _listed_bonds(lines: list[_InputLine]) -> tuple[int, int, _Bonds]:
    meaning = "the numbers of sites, of bonds, and of sites in the unit cell"
    count, bond_count, cell_size = lines[0].integers(3, meaning)
    if not 0 < cell_size <= count or bond_count < 1:
        raise lines[0].error(meaning)
    _check_count(count)
    rest, central = iter(lines[1:]), list[int]()
    while len(central) < cell_size and (line := next(rest, None)):
        meaning = f"the {cell_size} site(s) of the central cell, each from 0 to {count - 1}"
        central += line.integers(len(line.words), meaning)
        if len(central) > cell_size or not all(0 <= site < count for site in central):
            raise line.error(meaning)
    bonds: _Bonds = []
    for line in rest:
        meaning = f"a bond's number, two different sites from 0 to {count - 1}, and a coupling such as j1"
        _, start, end = line.integers(3, meaning)
        name = line.words[-1]
        is_coupling = re.fullmatch(NAME, name)  # a number there could be a value or an index
        if len(line.words) != 4 or not is_coupling or not 0 <= min(start, end) < max(start, end) < count:
            raise line.error(meaning)
        bonds.append((name, (start, end, ())))
    if len(bonds) != bond_count:
        raise InputError(f"line {lines[0].number} promises {bond_count} bonds, but there are {len(bonds)}")
    return count, cell_size, bonds


def _folded(text: str, count: int, cell_size: int, bonds: _Bonds) -> _Bonds:
    """Return the bonds of one cell, for a periodic lattice that was generated from unit-cell rows."""
    advice = "so it takes no --size; give the unit-cell rows instead"
    stated = _EXTENT.search(text)
    lengths = [int(length) for length in stated.groups()] if stated else []
    if not lengths or math.prod(lengths) * cell_size != count:
        raise InputError(f"no comment such as `lattice 20x20x1,periodic` gives its shape, {advice}")

    def cell_of(site: int) -> list[int]:  # the first direction runs fastest
        return [site // (cell_size * math.prod(lengths[:k])) % lengths[k] for k in range(3)]

    origins: dict[tuple[str, Pair], list[int]] = {}
    for name, (start, end, _) in bonds:
        steps = [
            (b - a + n // 2) % n - n // 2
            for a, b, n in zip(*map(cell_of, (start, end)), lengths, strict=True)
        ]
        if any(2 * abs(step) == length for step, length in zip(steps, lengths, strict=True)):
            raise InputError(f"a bond reaches half-way round the lattice, {advice}")
        pair = start % cell_size, end % cell_size, tuple(steps)
        origin = start if undirected(pair) == pair else end
        origins.setdefault((name, undirected(pair)), []).append(origin // cell_size)
    every_cell = Counter(range(math.prod(lengths)))
    if any(Counter(cells) != every_cell for cells in origins.values()):
        raise InputError(f"its cells do not all have the same bonds, each once, {advice}")
    return list(origins)


def _axes(bonds: _Bonds, size: Any) -> list[int]:
    """Return the directions along which bonds run, or all three if the size has three lengths."""
    lengths = re.findall("[0-9]+", str(size))
    offsets = [pair[2] for _, pair in bonds]
    return [k for k, steps in enumerate(zip(*offsets, strict=True)) if any(steps) or len(lengths) == 3]
