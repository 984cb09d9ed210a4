"""A unit cell with classes of bonds, the built-in ones, and the models that repeat terms on one."""

import re
import string
import tomllib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.model.finite import Description
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import CellSite, CellTerm, LatticeModel
from qpf_exact.model.shells import Pair, Shells
from qpf_exact.model.stand_ins import added
from qpf_exact.model.syntax.conversion import is_sequence, to_count
from qpf_exact.model.syntax.expressions import parse_decimal
from qpf_exact.model.syntax.messages import quoted, unknown

_ORDINALS = (
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
    "eleventh",
    "twelfth",
)
FURTHER_SHELLS = dict(enumerate(_ORDINALS, 3))
_BOUNDARIES = ("open", "periodic")


class Bond(NamedTuple):
    """A bond of class `kind` runs from site `start` of a cell to site `end` of the cell at `offset`."""

    kind: str
    start: int
    end: int
    offset: tuple[int, ...]

    @property
    def sites(self) -> tuple[CellSite, CellSite]:
        return CellSite(self.start, (0,) * len(self.offset)), CellSite(self.end, self.offset)


@dataclass(frozen=True)
class Lattice:
    """A Lattice is a unit cell with classes of bonds.

    Attributes:
        name: The built-in lattice's name, or "custom".
        vectors: The lattice vectors in space, which only a drawing needs.
        positions: The cell's sites, in units of the vectors.
        bonds: The listed bonds, each once.
        groups: Unions of listed classes: the honeycomb's "first" is its classes x, y and z.
        shells: The source of the classes "third", "fourth", … of a built-in lattice. A listed class of the
            same name replaces one of these.
        length_unit: The unit of the vectors, such as "Å", if they are those of a real crystal.
    """

    name: str
    vectors: tuple[tuple[float, ...], ...]
    positions: tuple[tuple[fmpq, ...], ...]
    bonds: tuple[Bond, ...]
    groups: Mapping[str, Sequence[str]]
    shells: Shells | None = None
    length_unit: str = ""

    @property
    def dimension(self) -> int:
        return len(self.positions[0])

    @property
    def classes(self) -> list[str]:
        """The names of the listed classes and their unions."""
        return list(dict.fromkeys([*self.groups, *(bond.kind for bond in self.bonds)]))

    def has_class(self, kind: str) -> bool:
        """Return whether `kind` is a listed class, a further shell or a class within one."""
        return kind in self.classes or bool(self._derived(kind))

    def bonds_of(self, kind: str) -> list[Bond]:
        """Return the bonds of a class, each once."""
        if kind in self.classes:
            return [bond for bond in self.bonds if bond.kind in self.groups.get(kind, (kind,))]
        if pairs := self._derived(kind):
            return [Bond(kind, *pair) for pair in pairs]
        known = self.classes
        for number, shell in FURTHER_SHELLS.items() if self.shells else ():
            known += [shell, *(self.split_shell(number) if kind.lower().startswith(shell) else ())]
        raise unknown("bond class", kind, dict.fromkeys(known))

    def length_of(self, kind: str) -> float | None:
        """Return the length that a class's bonds share, if they do and if the sites' places are known."""
        if not self.vectors or len(set(self.positions)) < len(self.positions):
            return None
        places = np.array([[float(x) for x in position] for position in self.positions])
        steps = np.array(
            [places[end] + offset - places[start] for _, start, end, offset in self.bonds_of(kind)]
        )
        lengths = np.linalg.norm(steps @ np.array(self.vectors), axis=1)
        return round(float(lengths.mean()), 6) if np.ptp(lengths) < 0.01 * lengths.max() else None

    def split_shell(self, number: int) -> dict[str, list[Pair]]:
        """Return the classes of a further shell by name, or none if symmetry makes all its bonds alike.

        Example:
            >>> {kind: len(bonds) for kind, bonds in named_lattice("kagome").split_shell(3).items()}
            {'third-a': 6, 'third-b': 3}
        """
        classes = self.shells.classes(number) if self.shells else []
        names = (f"{FURTHER_SHELLS[number]}-{letter}" for letter in string.ascii_lowercase)
        return dict(zip(names, classes, strict=False)) if len(classes) > 1 else {}

    def classes_joining(self, start: int, end: int, offset: tuple[int, ...]) -> list[str]:
        """Return the listed classes that join two sites or, failing those, the narrowest derived one."""
        ways = {(start, end, offset), (end, start, tuple(-step for step in offset))}
        listed = list(dict.fromkeys(bond.kind for bond in self.bonds if bond[1:] in ways))
        if listed or self.shells is None:
            return listed
        number = self.shells.number_of((start, end, offset), max(FURTHER_SHELLS))
        if number is None or number not in FURTHER_SHELLS:
            return []
        within = [kind for kind, pairs in self.split_shell(number).items() if ways.intersection(pairs)]
        return [kind for kind in within or [FURTHER_SHELLS[number]] if kind not in self.classes]

    def _derived(self, kind: str) -> list[Pair]:
        for number, shell in FURTHER_SHELLS.items():
            if self.shells and kind.partition("-")[0] == shell:
                return self.shells.bonds(number) if kind == shell else self.split_shell(number).get(kind, [])
        return []


@cache
def built_in_lattices() -> dict[str, Lattice]:
    """Return the built-in lattices by name."""
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: _from_table(name, table) for name, table in tables.items()}


def _from_table(name: str, table: dict[str, Any]) -> Lattice:
    positions = tuple(tuple(parse_decimal(str(x)) for x in position) for position in table["positions"])
    bonds = tuple(Bond(kind, start, end, tuple(offset)) for kind, start, end, offset in table["bonds"])
    groups, across = table.get("groups", {}), table.get("across", [()] * len(positions))
    shells = Shells(
        table["metric"],
        [(*along, *map(fmpq, rest)) for along, rest in zip(positions, across, strict=True)],
        [bond[1:] for bond in bonds if bond.kind in groups.get("first", ["first"])],
    )
    return Lattice(name, tuple(map(tuple, table["vectors"])), positions, bonds, groups, shells)


def named_lattice(name: object) -> Lattice:
    """Return the built-in lattice of this name.

    Example:
        >>> len(named_lattice("kagome").bonds_of("first"))
        6
    """
    key = str(name).strip().lower().replace("_", "-")
    if key not in built_in_lattices():
        raise unknown("lattice", name, built_in_lattices())
    return built_in_lattices()[key]


def repeat_cell(
    lattice: Lattice,
    cell_dims: Sequence[int],
    terms: Iterable[CellTerm],
    description: Description,
    *,
    size: object,
    boundary: object,
) -> LatticeModel:
    """Return the model with these Hermitian terms in every cell, and its geometry in the description."""
    if size is None and boundary is not None:
        raise InputError("a boundary needs a size; with neither, the lattice is infinite")
    lengths = None if size is None else _read_size(size, lattice)
    boundaries = _read_boundaries("open" if boundary is None else boundary, lattice)
    summed: dict[tuple[CellSite, ...], Operator] = {}
    for sites, operator in terms:
        summed[sites] = added(summed[sites], operator) if sites in summed else operator
    geometry = f"infinite {lattice.name} lattice"
    if lengths is not None:
        edges = " × ".join(boundaries if len(set(boundaries)) > 1 else boundaries[:1])
        cells = f" cells of {len(cell_dims)}" if len(cell_dims) > 1 else ""
        geometry = f"{lattice.name} lattice of {'x'.join(map(str, lengths))}{cells} sites, {edges} boundaries"
    model = LatticeModel(
        tuple(cell_dims),
        tuple(CellTerm(sites, operator) for sites, operator in summed.items() if operator),
        lattice.positions,
        lengths,
        tuple(each == "periodic" for each in boundaries),
        description._replace(geometry=geometry),
    )
    if _joins_sites_twice(model):
        message = f"on the {geometry}, some sites are joined both ways round the boundary; both bonds count"
        warnings.warn(message, QpfWarning, stacklevel=3)
    return model


def _one_per_direction(value: Any, name: str, example: str, lattice: Lattice) -> list[Any]:
    if not is_sequence(value) or len(value) != lattice.dimension:
        raise InputError(
            f"the {lattice.name} lattice repeats along {lattice.dimension} direction(s), "
            f"so its {name} looks like {example}, not {quoted(value)}"
        )
    return list(value)


def _read_size(size: object, lattice: Lattice) -> tuple[int, ...]:
    if isinstance(size, str) and re.fullmatch(r"\s*[0-9]{1,18}\s*([xX×,]\s*[0-9]{1,18}\s*)*", size):
        size = [int(length) for length in re.findall("[0-9]+", size)]
    elif not is_sequence(size) and not isinstance(size, str):
        size = [size]
    lengths = _one_per_direction(size, "size in cells", "x".join(["10"] * lattice.dimension), lattice)
    return tuple(to_count(length, "each length of the size", 1) for length in lengths)


def _read_boundaries(boundary: object, lattice: Lattice) -> list[str]:
    if isinstance(boundary, str):
        words = re.split(r"\s*[x×,]\s*|\s+", boundary.strip().lower())
        boundary = words * lattice.dimension if len(words) == 1 else words
    boundaries = _one_per_direction(boundary, "boundary", ",".join(["open"] * lattice.dimension), lattice)
    for each in boundaries:
        if each not in _BOUNDARIES:
            raise unknown("boundary", each, _BOUNDARIES)
    return boundaries


def _joins_sites_twice(model: LatticeModel) -> bool:
    """Return whether two different pairs of the infinite lattice are the same pair of the finite one."""
    if model.size is None:
        return False
    pairs = {
        (start.basis, end.basis, tuple(b - a for a, b in zip(start.cell, end.cell, strict=True)))
        for term in model.cell_terms
        if len(term.sites) == 2
        for start, end in (term.sites, term.sites[::-1])
    }
    axes = list(zip(model.size, model.periodic, strict=True))
    folded = {
        (
            start,
            end,
            *(at % length if wraps else at for at, (length, wraps) in zip(offset, axes, strict=True)),
        )
        for start, end, offset in pairs
    }
    return len(folded) < len(pairs)
