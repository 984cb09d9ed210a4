"""A spin model in HPhi's standard mode.

H = Σ J^αβ S_i^α S_j^β − h Σ Sᶻ − Gamma Σ Sˣ − Gamma_y Σ Sʸ + D Σ (Sᶻ)², with each bond once, on a torus.
"""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from qpf_exact.errors import InputError
from qpf_exact.formats.read.documents import ModelDocument, ModelSettings, spin_entry, unprimed
from qpf_exact.formats.read.programs.bond_tables import BondGroup, bond_tables
from qpf_exact.formats.read.programs.hphi_cells import LADDER_NAMES, HphiCell, Torus, hphi_cells, ladder_cell
from qpf_exact.formats.read.programs.hphi_keywords import (
    BOX,
    COMPONENTS,
    EXCHANGE,
    FIELDS,
    LENGTHS,
    KeywordValue,
    read_keywords,
    spelling,
)
from qpf_exact.model.syntax.expressions import plain_number
from qpf_exact.model.syntax.messages import unknown

_KEYWORD = r"^[ \t]*+{}[ \t]*+=[ \t\"“']*+[a-z]"


def recognises(text: str) -> bool:
    """Return whether the text names a model and a lattice, as HPhi's standard input must."""
    return all(re.search(_KEYWORD.format(key), text, re.M | re.I) for key in ("model", "lattice"))


def translate(text: str, settings: ModelSettings) -> ModelDocument:
    """Return the model file of HPhi's cluster or, if the caller gives a size, of that lattice."""
    entries = read_keywords(text)
    cell = _cell(entries)
    box = _box(cell, entries)
    parameters = {x: entry.number() for x, entry in entries.items() if x in FIELDS or EXCHANGE.fullmatch(x)}
    given = unprimed(settings.parameters)
    for name, value in given.items():
        if (known := spelling(name)) == name and (name in FIELDS or EXCHANGE.fullmatch(name)):
            parameters[name] = value
            entries.setdefault(name, KeywordValue(f"the parameter {name}", value))
        elif known in (*LENGTHS, "2S"):
            raise InputError(f"{name} is not a parameter; use {'--spin' if known == '2S' else '--size'}")
    parameters.setdefault("h", "0")
    groups = _bond_groups(cell, entries)
    count, lengths = len(cell.positions), [row[k] for k, row in enumerate(box)]
    is_tilted = any(x for k, row in enumerate(box) for x in row[:k] + row[k + 1 :]) or min(lengths) < 0
    site_spins = spin_entry(_spin(entries, settings), [(str(site),) for site in range(count)])
    title = f"HPhi's {cell.name} lattice, with each bond once"
    if settings.size is None and settings.boundary is None and (len(box) > 1 or lengths[0] < 4):
        torus = Torus(box)
        groups = [group._replace(pairs=torus.pairs(group.pairs, count)) for group in groups]
        groups = [x for x in groups if not _is_idle_loop(x, parameters)]
        tables = bond_tables(groups, range(count * len(torus.cells)), None)
        site_spins = site_spins * len(torus.cells) if isinstance(site_spins, list) else site_spins
        shape = f"the box {box}" if is_tilted else "x".join(map(str, lengths))
        title += f", periodic on {shape} cells and with HPhi's site numbers"
    else:
        if is_tilted and settings.size is None:
            raise InputError("a cluster that is given by a0W, a0L, … takes --boundary only with --size")
        lattice: dict[str, Any] = {"size": lengths} if settings.size is None else {}
        lattice |= {"boundary": "periodic", "positions": cell.positions}
        tables = bond_tables(
            groups, range(count), lattice | ({"vectors": cell.vectors} if cell.vectors else {})
        )
    fields = " + ".join(term for name, term in FIELDS.items() if name in parameters).replace("+ -", "- ")
    tables["terms"].append({"operator": fields, "sites": "all"})
    table = {"title": title, "spin": site_spins, "parameters": parameters, **tables}
    preamble = ["A p in a parameter's name stands for HPhi's prime."] * any(
        "p" in name for name in parameters
    )
    return ModelDocument(table, preamble, has_primes=True)


def _cell(entries: dict[str, KeywordValue]) -> HphiCell:
    place, value = entries["lattice"]
    name = value.lower().strip("'")
    if name in LADDER_NAMES:
        if "W" not in entries:
            raise InputError("a ladder needs W, the number of its legs")
        return ladder_cell(entries.pop("W").integer(1))
    if name == "wannier90":
        raise InputError(f'{place} = "{value}" takes its couplings from other files, which are not read')
    if name not in hphi_cells():
        known = dict.fromkeys(["ladder", *(cell.name for cell in hphi_cells().values())])
        raise InputError(f"{place}: {unknown('lattice', value, known)}")
    return hphi_cells()[name]


def _box(cell: HphiCell, entries: Mapping[str, KeywordValue]) -> list[list[int]]:
    """Return the vectors, in cells, after which the cluster repeats."""
    dimension = len(cell.positions[0])
    lengths = LENGTHS[:dimension] if dimension > 1 else ("L",)
    rows = [row[:dimension] for row in BOX[:dimension]] if dimension > 1 else []
    tilted = [name for row in rows for name in row if name in entries]
    for name in (*LENGTHS, *(name for row in BOX for name in row)):
        if name in entries and name not in (*lengths, *tilted):
            raise InputError(f"{entries[name].place} is not used on the {cell.name} lattice")
        if name in entries and name in lengths and tilted:
            raise InputError(f"{entries[name].place} conflicts with {tilted[0]}; give one kind of size")
    if tilted:
        return [
            [entries[name].integer() if name in entries else int(i == j) for j, name in enumerate(row)]
            for i, row in enumerate(rows)
        ]
    if not any(name in entries for name in lengths):
        raise InputError(f"the size is missing; give {' and '.join(lengths)}")
    sides = [entries[name].integer(1) if name in entries else 1 for name in lengths]
    return [[side * (i == j) for j in range(dimension)] for i, side in enumerate(sides)]


def _spin(entries: Mapping[str, KeywordValue], settings: ModelSettings) -> Any:
    own = str(Fraction(entries["2S"].integer(1), 2)) if "2S" in entries else None
    return own if settings.spin is None else settings.spin


def _bond_groups(cell: HphiCell, entries: Mapping[str, KeywordValue]) -> list[BondGroup]:
    """Return the classes that have a coupling. Each takes its tensor from one family of keywords."""
    families: dict[str, dict[str, str]] = {}  # such as J0: {"x": "J0x", "yz": "J0yz"}
    for name, entry in entries.items():
        if match := EXCHANGE.fullmatch(name):
            if match[1] not in cell.shared and match[1] not in cell.bonds:
                known = ", ".join([*cell.shared, *cell.bonds]).replace("p", "'")
                raise InputError(f"{entry.place} is not used on the {cell.name} lattice, which has {known}")
            families.setdefault(match[1], {})[match[2] or ""] = name
    groups = []
    for family, names in families.items():
        own = [name for kind in cell.shared.get(family, ()) for name in families.get(kind, {}).values()]
        first, *others = names.values()
        if rivals := own or others * ("" in names):
            raise InputError(
                f"{entries[rivals[0]].place} conflicts with {first.replace('p', chr(39))}, as in HPhi; "
                "give each bond's coupling in one way"
            )
        products = [f"{names[x]}*S{x[0]}[i]*S{x[-1]}[j]" for x in COMPONENTS if x in names]
        pairs = [pair for kind in cell.shared.get(family, [family]) for pair in cell.bonds[kind]]
        groups.append(BondGroup(family, " + ".join(products) or f"{family}*S[i].S[j]", pairs))
    return groups


def _is_idle_loop(group: BondGroup, parameters: Mapping[str, str]) -> bool:
    """Return whether bonds that wrap round onto their own sites may be left out, because they are 0."""
    values = (parameters[name] for name in re.findall(r"J\w*", group.operator))
    return any(i == j for i, j, _ in group.pairs) and all(plain_number(value) == 0 for value in values)
