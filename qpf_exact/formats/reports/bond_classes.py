"""The table of a model's classes of bonds, with their lengths and coordination."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qpf_exact.formats.read.documents import ModelDocument, ModelSettings
from qpf_exact.formats.read.model_toml.reader import build_document
from qpf_exact.formats.tables import aligned, model_rows
from qpf_exact.formats.write.conversion import any_document
from qpf_exact.model.files import FilePath
from qpf_exact.model.finite import Description, Model
from qpf_exact.model.general import SpinModel, spins_of, stand_in_of
from qpf_exact.model.lattices import Bond
from qpf_exact.model.networks import networks, state_networks
from qpf_exact.model.site_names import SiteNames


class BondClass(NamedTuple):
    """A class of bonds, which share their couplings.

    Attributes:
        name: Its name. In a CIF that is also the name of its coupling.
        length: The length of its bonds, in Å for a crystal. It is None if they differ, or if the model has no
            lattice vectors.
        coordination: For each site that it touches, by name, how many of its bonds meet there.
        bonds: The bonds of one cell, each once, as two sites and the offset of the second one's cell.
        network: What it forms together with the classes before it, such as "dimers" or "chains".

    Example:
        >>> first = bond_classes("heisenberg", lattice="square")[0]
        >>> first.name, first.length, first.coordination, first.network
        ('first', 1.0, {'0': 4}, 'planes')
    """

    name: str
    length: float | None
    coordination: dict[str, int]
    bonds: tuple[tuple[str, str, tuple[int, ...]], ...]
    network: str


def bond_classes(source: FilePath | SpinModel, /, **options: Any) -> list[BondClass]:
    """Return the classes of bonds that `qpf draw` lists.

    Args:
        source: A file of any format that `load_model` reads; or, with `lattice=` or `graph=`, the name of a
            Hamiltonian.
        **options: The keyword arguments of `load_model` or `named_model`, such as `magnetic="Cu"`.

    Returns:
        The classes of the lattice, whether or not their couplings are set. In a model with no lattice, each
        term that lists pairs of sites is a class.

    Example:
        >>> [(each.name, each.network) for each in bond_classes("kitaev", lattice="honeycomb")][:3]
        [('x', 'dimers'), ('y', 'chains'), ('z', 'planes')]
    """
    return _class_table(any_document(source, options)).classes


def classes_text(document: ModelDocument) -> str:
    """Return the table for people."""
    description, names, unit, classes = _class_table(document)
    facts = model_rows(description)
    if unit:
        counts = Counter(map(_stem, names))
        facts.append(
            ("Sites:", ", ".join(f"{count} {stem}" for stem, count in counts.items()) + " in a cell")
        )
    if not classes:
        return f"{aligned(facts)}\n\nThe model lists no bonds."
    rows = [("class", f"length/{unit}" if unit else "length", "bonds", "neighbours", "example", "so far")]
    for each in classes:
        start, end, offset = min(each.bonds, key=lambda bond: sum(map(abs, bond[2])))
        example = f"{start} to {end}" + (f" of cell {list(offset)}" if any(offset) else "")
        length = "" if each.length is None else f"{each.length:.4f}"
        rows.append(
            (each.name, length, str(len(each.bonds)), _neighbours(each, names), example, each.network)
        )
    kept = [k for k in range(len(rows[0])) if any(row[k] for row in rows[1:])]
    legend = (
        f"bonds: how many there are{' in a cell' * bool(classes[0].bonds[0][2])}, each counted once. "
        "neighbours: how many meet at one site.\nso far: what the class forms together with those above it."
    )
    return f"{aligned(facts)}\n\n{aligned([[row[k] for k in kept] for row in rows])}\n\n{legend}"


def classes_document(document: ModelDocument) -> dict[str, Any]:
    """Return the fields of the table's JSON."""
    description, names, unit, classes = _class_table(document)
    return {
        "hamiltonian": description.hamiltonian,
        "geometry": description.geometry,
        "sites": list(names),
        "length_unit": unit or None,
        "classes": [
            each._asdict() | {"length": None if each.length is None else f"{each.length:.5f}"}
            for each in classes
        ],
    }


class _ClassTable(NamedTuple):
    description: Description
    site_names: Sequence[str]
    length_unit: str
    classes: list[BondClass]


def _class_table(document: ModelDocument) -> _ClassTable:
    model, cell = build_document(document, ModelSettings())
    names = model.description.site_names or tuple(map(str, range(len(spins_of(model)))))
    if cell is None:
        groups = listed_classes(document, model)
    else:
        used = [kind for term in document.table["terms"] for kind in np.ravel(term.get("bonds", [])).tolist()]
        kinds = [*(bond.kind for bond in cell.bonds), *(str(x) for x in used if x not in cell.groups)]
        groups = {kind: cell.bonds_of(kind) for kind in dict.fromkeys(kinds)}
    classes, so_far = [], []
    for name, bonds in groups.items():
        so_far += bonds
        ends = Counter(site for bond in bonds for site in (bond.start, bond.end))
        formed = networks(len(names), cell.dimension if cell else 0, so_far)
        classes.append(
            BondClass(
                name,
                cell.length_of(name) if cell else None,
                {names[site]: ends[site] for site in sorted(ends)},
                tuple((names[start], names[end], offset) for _, start, end, offset in bonds),
                state_networks(formed),
            )
        )
    return _ClassTable(model.description, names, cell.length_unit if cell else "", classes)


def listed_classes(document: ModelDocument, model: SpinModel) -> dict[str, list[Bond]]:
    """Return the pairs that each term lists, or else all the pairs that terms join."""
    number = SiteNames(len(spins_of(model)), model.description.site_names).number
    groups: dict[str, list[Bond]] = {}
    for k, term in enumerate(document.table["terms"], 1):
        listed = term.get("sites")
        if isinstance(listed, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in listed):
            coupling = re.match(r"[-+]?([^\W\d]\w*)\*", str(term.get("operator", "")))
            name = coupling[1] if coupling and coupling[1] not in groups else f"term {k}"
            groups[name] = [Bond(name, number(i), number(j), ()) for i, j in listed]
    finite = stand_in_of(model)
    assert isinstance(finite, Model)
    known = {frozenset(bond[1:3]) for bonds in groups.values() for bond in bonds}
    others = {frozenset(term.sites): term.sites for term in finite.local_terms if len(term.sites) == 2}
    if rest := [Bond("", i, j, ()) for pair, (i, j) in others.items() if pair not in known]:
        groups["other" if groups else "all"] = rest
    return groups


def _stem(name: str) -> str:
    """Return what the images of one atom share in their names; numbered sites share nothing."""
    return "" if name.isdigit() else re.sub(r"_[0-9]+$", "", name)


def _neighbours(bond_class: BondClass, names: Sequence[str]) -> str:
    counts: dict[str, set[int]] = {}
    for name in names:
        counts.setdefault(_stem(name), set()).add(bond_class.coordination.get(name, 0))
    texts = {stem: " or ".join(map(str, sorted(each))) for stem, each in counts.items()}
    if len(set(texts.values())) == 1 or len(texts) > 8:
        return " or ".join(map(str, sorted(set().union(*counts.values()))))
    return ", ".join(f"{text} at {stem or 'the others'}" for stem, text in texts.items() if text != "0")
