"""TB2J's exchange.out.

Its energy is E = −Σ_i k1 (n·e_i)² − Σ_(i≠j) [J_iso e_i·e_j + D·(e_i × e_j) + e_i·J_ani·e_j] in meV, where
each bond is listed, and counts, in both directions. The unit vector e_i becomes S_i/S.
"""

import itertools
import re
import string
import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.formats.read.documents import ModelDocument, ModelSettings, exact_text, spin_entry
from qpf_exact.formats.read.programs.bond_tables import (
    BondGroup,
    bond_tables,
    reversed_pair,
    simple_fraction,
    undirected,
)
from qpf_exact.formats.read.programs.tb2j_text import ExchangeRow, Numbers, Tb2jOutput, read_output
from qpf_exact.formats.read.species import chosen_atoms
from qpf_exact.model.shells import Pair

_SAME_SHELL = Fraction(2, 1000)  # Å; the file rounds its distances to three decimals
_CONVENTION = (
    "TB2J's −Σ J e·e over both directions of each bond, with e the spin divided by S, "
    "so J > 0 is ferromagnetic"
)
_SECTION = r"^[ \t]*+{}[ \t]*+$"


class _MeanBond(NamedTuple):
    """A bond holds the mean of its two directions' values, and so counts twice."""

    distance: Fraction
    pair: Pair
    values: Numbers


def recognises(text: str) -> bool:
    """Return whether the text has the sections of TB2J's output."""
    return all(re.search(_SECTION.format(x), text, re.M | re.I) for x in (r"cell \(angstrom\):", "exchange:"))


def translate(text: str, settings: ModelSettings) -> ModelDocument:
    """Return the model file, whose parameters are TB2J's own numbers."""
    output = read_output(text)
    coupled = {name for each in output.exchanges for name in (each.start, each.end)}
    aliases = [(name, name.rstrip(string.digits)) for name in output.atoms if name in coupled]
    if settings.magnetic is not None:
        aliases = [aliases[k] for k in sorted(chosen_atoms(settings.magnetic, aliases))]
    names = [name for name, _ in aliases]
    spins, parameters = _spins(output, aliases, settings)
    bonds, remark = _bonds(output.exchanges, names, settings.longest_bond())
    groups, notes = [], {}
    for label, members in _classes(bonds, spins):
        shell, (distance, (start, end, _), values) = f"J{label.rstrip(string.ascii_lowercase)}", members[0]
        operator, own = _bond_operator(label, values)
        if shell not in own and shell in settings.parameters:
            parameters[shell], own[f"J{label}"] = "0", shell
        parameters |= own
        notes[f"J{label}"] = f"{float(distance):.3f} Å, {names[start]}–{names[end]}"
        factor = _per_length(spins[start], spins[end])
        groups.append(BondGroup(f"J{label}", f"-2{factor}*{operator}", [bond.pair for bond in members]))
    switches = [name for name in ("dmi", "ani") if any(f"{name}*" in group.operator for group in groups)]
    notes |= {"dmi": "0 turns off the DMI", "ani": "0 turns off J_ani"}
    tables = bond_tables(groups, names, _lattice(output, names))
    for name, spin in zip(names, spins, strict=True):
        constant, *axis = output.single_ion.get(name, [Fraction()])
        if constant:
            parameters[f"k1_{name}"] = exact_text(constant)
            square = f"(vector({', '.join(map(exact_text, axis))}).S[i])^2/({sum(x * x for x in axis)})"
            operator = f"-k1_{name}{_per_length(spin, spin)}*{square}"
            tables["terms"].append({"operator": operator, "sites": [name]})
    table = {
        "title": _CONVENTION + remark,
        "energy_unit": "meV",
        "spin": spins[0] if len(set(spins)) == 1 else spins,
        "parameters": dict.fromkeys(switches, "1") | parameters,
    }
    preamble = ["Each bond is listed once here, with the mean of TB2J's two directions; hence the factor 2."]
    return ModelDocument(table | tables, preamble, notes)


def _spins(
    output: Tb2jOutput, aliases: Sequence[tuple[str, str]], settings: ModelSettings
) -> tuple[list[str], dict[str, str]]:
    """Return each site's spin as a letter or "classical", and the letters' values."""
    if settings.spin is None and "S" not in settings.parameters:
        moments = {element: output.atoms[name].moment for name, element in reversed(aliases)}
        listed = ", ".join(f"{moment:.2f} for {element}" for element, moment in moments.items())
        message = f"the spin is 1/2 unless --spin gives it; the file's moments, about 2S, are {listed}"
        warnings.warn(message, QpfWarning, stacklevel=2)
    entry = spin_entry(settings.spin, aliases)
    written = [str(spin).strip() for spin in (entry if isinstance(entry, list) else [entry] * len(aliases))]
    for spin in written:
        value = str(settings.parameters.get(spin, spin))
        if value.startswith("S") or str(settings.parameters.get("S")) in ("S", "classical"):
            raise InputError(
                "TB2J's couplings are divided by S², so the series is no polynomial in S(S+1); "
                "give --spin a number, or classical"
            )
    numbers = [x for x in dict.fromkeys(written) if x.lower() != "classical" and not x.startswith("S")]
    letters = {x: "S" if len(set(written)) == 1 else f"S_{k}" for k, x in enumerate(numbers, 1)}
    spins = [letters.get(x, x if x.startswith("S") else "classical") for x in written]
    return spins, {letter: number for number, letter in letters.items()}


def _per_length(first: str, second: str) -> str:
    """Return the division that makes unit vectors of two spins."""
    letters = [spin for spin in (first, second) if spin != "classical"]
    return f"/{first}^2" if letters and first == second else "".join(f"/{letter}" for letter in letters)


def _transposed(values: Numbers) -> Numbers:
    """Return the values of the same term, seen from the bond's other end."""
    return values[0], *(-x for x in values[1:4]), *(values[4 + 3 * b + a] for a in range(3) for b in range(3))


def _bonds(
    exchanges: Sequence[ExchangeRow], names: list[str], cutoff: float | None
) -> tuple[list[_MeanBond], str]:
    """Return the bonds that are kept, the shortest first, and a remark on those that are not."""
    numbers, listed = {name: k for k, name in enumerate(names)}, dict[Pair, ExchangeRow]()
    left_out = []
    for each in exchanges:
        if not {each.start, each.end} <= numbers.keys() or (cutoff and float(each.distance) > cutoff):
            left_out.append(each)
        elif each.start == each.end and not any(each.offset):
            if any(each.values):
                raise InputError(f"line {each.line}: it joins {each.start} to itself")
        elif (
            first := listed.setdefault((numbers[each.start], numbers[each.end], each.offset), each)
        ) != each:
            raise InputError(f"line {each.line}: this is the bond of line {first.line} again")
    bonds = []
    for pair, each in listed.items():
        back = listed.get(reversed_pair(pair))
        if back is None:
            raise InputError(
                f"line {each.line}: TB2J lists each bond in both directions, but this one has no reverse. "
                f"If the file is cut short, give a --cutoff below {float(each.distance):.3f}"
            )
        if pair == undirected(pair):
            values = tuple((a + b) / 2 for a, b in zip(each.values, _transposed(back.values), strict=True))
            bond = _MeanBond(min(each.distance, back.distance), pair, values)
            is_backward = _transposed(values) > values  # so that bonds with opposite DMI share a class
            bonds.append(
                _MeanBond(bond[0], reversed_pair(pair), _transposed(values)) if is_backward else bond
            )
    if not bonds:
        shortest = min(each.distance for each in exchanges)
        raise InputError(
            f"no bond of these atoms is within the cut-off; the shortest has {float(shortest)} Å"
        )
    remark = ""
    if left_out:
        largest = exact_text(max(abs(each.values[0]) for each in left_out))
        remark = f"; {len(left_out)} of its {len(exchanges)} rows are left out, with |J_iso| up to {largest}"
    return sorted(bonds, key=lambda bond: (bond.distance, undirected(bond.pair))), remark


def _classes(bonds: Sequence[_MeanBond], spins: Sequence[str]) -> list[tuple[str, list[_MeanBond]]]:
    """Return the bonds of equal length and values, labelled 1, 2, … by length, or 2a, 2b, … within one."""
    shells: list[dict[Any, list[_MeanBond]]] = []
    reach = Fraction(-1)
    for bond in bonds:
        if bond.distance > reach:
            reach = bond.distance + _SAME_SHELL
            shells.append({})
        shells[-1].setdefault((bond.values, *sorted(spins[site] for site in bond.pair[:2])), []).append(bond)
    classes = []
    for number, shell in enumerate(shells, 1):
        words = (itertools.product(string.ascii_lowercase, repeat=n) for n in itertools.count(1))
        for members, letters in zip(shell.values(), itertools.chain.from_iterable(words), strict=False):
            classes.append((f"{number}{''.join(letters) * (len(shell) > 1)}", members))
    return classes


def _bond_operator(label: str, values: Numbers) -> tuple[str, dict[str, str]]:
    """Return the operator in TB2J's square brackets, and its parameters."""
    parameters, parts = {f"J{label}": values[0]}, [f"J{label}*S[i].S[j]"]
    if any(values[1:4]):
        dmi = {f"D{label}_{axis}": value for axis, value in zip("xyz", values[1:4], strict=True)}
        parameters |= dmi
        parts.append(f"dmi*vector({', '.join(dmi)}).cross(S[i], S[j])")
    tensor = dict(zip(map("".join, itertools.product("xyz", repeat=2)), values[4:], strict=True))
    products = []
    for axes, value in tensor.items():
        (a, b), is_symmetric = (axes[0], axes[1]), value == tensor[axes[::-1]]
        if value and not (is_symmetric and a > b):
            parameters[f"A{label}_{axes}"] = value
            product = f"(S{a}[i]*S{b}[j] + S{b}[i]*S{a}[j])" if is_symmetric and a < b else f"S{a}[i]*S{b}[j]"
            products.append(f"A{label}_{axes}*{product}")
    parts += [f"ani*({' + '.join(products)})"] * bool(products)
    operator = parts[0] if len(parts) == 1 else f"({' + '.join(parts)})"
    return operator, {name: exact_text(value) for name, value in parameters.items()}


def _lattice(output: Tb2jOutput, names: Sequence[str]) -> dict[str, Any]:
    vectors = np.array(output.vectors, float)
    if abs(np.linalg.det(vectors)) < 1e-3:
        raise InputError("the three vectors of the cell enclose no volume")
    places = np.array([output.atoms[name].place for name in names], float) @ np.linalg.inv(vectors)
    rounded = [[Fraction(round(x * 10**5), 10**5) for x in place] for place in places.tolist()]
    snapped = [[x if (near := simple_fraction(x, 2e-4)) is None else near for x in row] for row in rounded]
    return {
        "length_unit": "Å",
        "vectors": [list(map(exact_text, row)) for row in output.vectors],
        "positions": [list(map(exact_text, row)) for row in snapped],
    }
