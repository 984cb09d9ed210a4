"""The cell, the atoms and the symmetry operations that a CIF lists."""

import importlib
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpf_exact.errors import InputError
from qpf_exact.formats.read.documents import chosen
from qpf_exact.model.syntax.grammar import TYPOGRAPHY
from qpf_exact.model.syntax.messages import located, quoted

Position = tuple[Fraction, ...]
_Items = dict[str, list[str]]  # each tag's values, where "" stands for the marks . and ? of no value

_NUMBER = re.compile(
    r"([-+]?(?:\d{1,30}/[1-9]\d{0,30}|(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d\d?)?))"
)
_MOST_CHECKED = 192  # the order of the largest space groups, in their conventional cells
_OPERATIONS = ("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
_MODULATION = re.compile(r"_cell_wave_vector|_space_group_symop_ssg|_atom_site_\w*(fourier|special_func)")


class ListedAtom(NamedTuple):
    """This is an atom as the file lists it. `species` is its type symbol, such as Fe3+, or its element."""

    label: str
    species: str
    element: str
    position: Position
    occupancy: Fraction


class Operation(NamedTuple):
    """A symmetry operation takes the fractional coordinates x to rotation·x + translation."""

    rotation: tuple[tuple[int, ...], ...]
    translation: Position


class Structure(NamedTuple):
    """A structure has the rows a, b and c as its `vectors`, in Å, with a along x and b in the xy plane.

    `group` names the space group. It is empty if the operations need not be all that the crystal has.
    """

    name: str
    vectors: NDArray[np.float64]
    atoms: list[ListedAtom]
    operations: list[Operation]
    group: str


def crystal_library(name: str) -> Any:
    """Return gemmi or spglib, which are optional."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"a CIF needs {name}, which is not installed: pip install gemmi spglib") from None


def read_structure(text: str, select: object) -> Structure:
    """Return the structure in a CIF, or the selected one of several."""
    gemmi = crystal_library("gemmi")
    try:
        blocks = {block.name: _items(gemmi, block) for block in gemmi.cif.read_string(_as_cif(text))}
    except (ValueError, RuntimeError) as error:
        reason = re.sub(r"^(?:data|string):(\d+)\S*", r"line \1:", str(error))
        raise InputError(f"not a valid CIF: {reason}") from None
    names = [name for name, items in blocks.items() if "_atom_site_fract_x" in items]
    if not names:
        raise InputError("it lists no atoms with fractional coordinates (_atom_site_fract_x)")
    name = chosen(names, select, "structure")
    items = blocks[name]
    for tag in filter(_MODULATION.match, items):
        if any(items[tag]):
            raise InputError(f"the structure is modulated ({tag}), so its bonds do not repeat with the cell")
    cell = [_cell_number(items, f"_cell_length_{axis}") for axis in "abc"]
    cell += [_cell_number(items, f"_cell_angle_{angle}") for angle in ("alpha", "beta", "gamma")]
    vectors = _vectors(cell)
    operations, group = _symmetry(gemmi, items, cell)
    atoms = _atoms(gemmi, items)
    if not group:  # no operations will make the special positions exact, and rounding would hide symmetry
        atoms = [atom._replace(position=tuple(map(_unrounded, atom.position))) for atom in atoms]
    return Structure(name, vectors, atoms, operations, group)


def _unrounded(coordinate: Fraction) -> Fraction:
    """Return the multiple of 1/6 that a coordinate is to all its three or more decimals, if there is one.

    >>> [str(_unrounded(Fraction(text))) for text in ("0.333", "0.6666", "0.33", "0.3331")]
    ['1/3', '2/3', '33/100', '3331/10000']
    """
    nearest = Fraction(round(coordinate * 6), 6)
    decimals = next((n for n in range(30) if (coordinate * 10**n).denominator == 1), 0)
    return nearest if decimals >= 3 and abs(coordinate - nearest) * 10**decimals < 1 else coordinate


def _as_cif(text: str) -> str:
    """Return the text in ASCII, as CIF 1.1 demands; people's editors leave other signs, mostly in names."""
    plain = text.translate(TYPOGRAPHY | str.maketrans("‘’“”", "''\"\""))
    return plain.encode("ascii", "backslashreplace").decode() + "\n"


def _items(gemmi: Any, block: Any) -> _Items:
    columns = []
    for item in block:
        if item.pair is not None:
            columns.append((item.pair[0], [item.pair[1]]))
        elif item.loop is not None:
            tags, values = item.loop.tags, item.loop.values
            columns += [(tag, values[k :: len(tags)]) for k, tag in enumerate(tags)]
    return {
        tag.lower().replace(".", "_"): [gemmi.cif.as_string(value).strip() for value in values]
        for tag, values in columns
        if not tag.lower().startswith(("_refln", "_pd_", "_geom", "_shelx"))
    }


def _first(items: _Items, *tags: str) -> str:
    return next((items[tag][0] for tag in tags if items.get(tag) and items[tag][0]), "")


def _number(text: str) -> Fraction:
    """Read a number, without the standard uncertainty that may follow it in brackets."""
    match = _NUMBER.fullmatch(re.sub(r"\(\d+\)$", "", text))
    if not match:
        raise InputError(f"{quoted(text)} is not a number" if text else "it has no value")
    return Fraction(match[1])


def _cell_number(items: _Items, tag: str) -> float:
    with located(tag):
        return float(_number(_first(items, tag)))


def _vectors(cell: Sequence[float]) -> NDArray[np.float64]:
    lengths, (alpha, beta, gamma) = np.array(cell[:3]), np.cos(np.radians(cell[3:]))
    cosines = np.array([[1, gamma, beta], [gamma, 1, alpha], [beta, alpha, 1]])
    is_sound = all(0.5 < x < 1e4 for x in lengths) and all(0 < angle < 180 for angle in cell[3:])
    if not is_sound or np.linalg.det(cosines) < 1e-4:
        raise InputError(f"no crystal has the cell lengths and angles {', '.join(f'{x:g}' for x in cell)}")
    return np.asarray(np.linalg.cholesky(cosines) * lengths[:, None], np.float64)


def _atoms(gemmi: Any, items: _Items) -> list[ListedAtom]:
    count, columns = len(items["_atom_site_fract_x"]), []
    for name in ("label", "type_symbol", "occupancy", "fract_x", "fract_y", "fract_z"):
        columns.append(items.get(f"_atom_site_{name}", [""] * count))
        if len(columns[-1]) != count:
            raise InputError(f"_atom_site_{name} is not in the same loop as _atom_site_fract_x")
    atoms = []
    flags = dict(enumerate(items.get("_atom_site_calc_flag", ())))
    for k, (label, symbol, occupancy, *position) in enumerate(zip(*columns, strict=True)):
        if flags.get(k, "").lower() == "dum":  # a dummy site, such as the centre of a ring
            continue
        with located(f"atom {label or k + 1}"):
            letters = re.match("[A-Za-z]{0,2}", symbol or label)
            if not letters or not letters[0]:
                raise InputError("neither its type symbol nor its label starts with an element")
            element = (letters[0] if gemmi.Element(letters[0]).atomic_number else letters[0][0]).title()
            with located("its coordinate"):
                place = tuple(map(_number, position))
            with located("its occupancy"):
                share = _number(occupancy or "1")
        atoms.append(ListedAtom(label or symbol, symbol or element, element, place, share))
    return atoms


def _symmetry(gemmi: Any, items: _Items, cell: Sequence[float]) -> tuple[list[Operation], str]:
    name = _first(items, "_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m")
    listed = next((items[tag] for tag in _OPERATIONS if any(items.get(tag, ()))), [])
    if listed:
        operations = [_operation(gemmi, text) for text in listed]
    elif magnetic := items.get("_space_group_symop_magn_operation_xyz"):
        # The ordered state has less symmetry than the couplings, so its group only places the atoms.
        centring = items.get("_space_group_symop_magn_centering_xyz", ["x,y,z,+1"])
        shifts, turns = ([_operation(gemmi, x.rpartition(",")[0]) for x in xs] for xs in (centring, magnetic))
        return [_exact(shift * turn) for shift in shifts for turn in turns], ""
    else:
        operations, name = _named_operations(gemmi, items, name, cell)
    exact = list(dict.fromkeys(map(_exact, operations)))
    known = {each.wrap().triplet() for each in operations}
    for first in operations[:_MOST_CHECKED]:
        for product in {(first * second).triplet() for second in operations} - known:
            raise InputError(f"the symmetry operations are not a whole group: they lack {product}")
    if len(exact) == 1 and name.replace(" ", "").upper() not in ("", "P1"):
        raise InputError(f"the space group is {name}, but the only symmetry operation listed is x,y,z")
    return exact, "" if len(exact) == 1 else name or f"of {len(exact)} operations"


def _named_operations(gemmi: Any, items: _Items, name: str, cell: Sequence[float]) -> tuple[list[Any], str]:
    if hall := _first(items, "_space_group_name_hall", "_symmetry_space_group_name_hall"):
        try:
            return list(gemmi.symops_from_hall(hall)), name or hall
        except (ValueError, RuntimeError):
            raise InputError(f"unknown Hall symbol {quoted(hall)}") from None
    if not name:
        raise InputError(
            "it gives neither symmetry operations nor a space group's symbol. "
            "If it lists every atom of the cell, add the line _space_group_name_H-M_alt 'P 1'"
        )
    group = gemmi.find_spacegroup_by_name(name, cell[3], cell[5])
    if group is None or name.isdigit():
        raise InputError(f"unknown space group {quoted(name)}; list its symmetry operations")
    if group.ext in ("1", "2") and ":" not in name:
        choice = _first(items, "_space_group_it_coordinate_system_code")[:1]
        if choice not in ("1", "2"):
            raise InputError(
                f"the space group {name} has two origins; "
                f"write '{name}:1' or '{name}:2', or list its symmetry operations"
            )
        group = gemmi.find_spacegroup_by_name(f"{name}:{choice}")
    return list(group.operations()), name


def _operation(gemmi: Any, text: str) -> Any:
    try:
        operation = gemmi.Op(text)
    except (ValueError, RuntimeError) as error:
        raise InputError(f"cannot read the symmetry operation {quoted(text)}: {error}") from None
    if np.any(np.array(operation.rot) % operation.DEN) or abs(operation.det_rot()) != operation.DEN**3:
        raise InputError(f"the symmetry operation {quoted(text)} does not map the lattice to itself")
    return operation


def _exact(operation: Any) -> Operation:
    unit = operation.DEN
    rotation = tuple(tuple(entry // unit for entry in row) for row in operation.rot)
    return Operation(rotation, tuple(Fraction(step % unit, unit) for step in operation.tran))
