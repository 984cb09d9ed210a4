"""A CIF as a Heisenberg model, with a coupling J1, J2, … for each class of bonds."""

import itertools
import re
import warnings
from collections.abc import Collection, Sequence

import numpy as np

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.formats.read.crystals.classes import BondOrbit, orbits_within, shortest_orbits
from qpf_exact.formats.read.crystals.sites import magnetic_sites, site_symmetry
from qpf_exact.formats.read.crystals.structure import read_structure
from qpf_exact.formats.read.documents import ModelDocument, ModelSettings, exact_text, spin_entry
from qpf_exact.formats.read.species import chosen_atoms
from qpf_exact.model.lattices import Bond
from qpf_exact.model.networks import Network, networks, state_networks

DEFAULT_CLASSES = 12
_MOST_PICTURED = 4

_BLOCK = re.compile(r"^[ \t]*+data_", re.MULTILINE | re.IGNORECASE)
_TAG = re.compile(r"^[ \t]*+_(?:cell|atom_site)[._]", re.MULTILINE | re.IGNORECASE)


def recognises(text: str) -> bool:
    """Return whether the text has a CIF's data block, with a cell or atoms."""
    return bool(_BLOCK.search(text) and _TAG.search(text))


def translate(text: str, settings: ModelSettings) -> ModelDocument:
    """Return the model file of a crystal: H = Σ_n Jn Σ S·S over the bonds of class n, each once."""
    structure = read_structure(text, settings.select)
    aliases = [(atom.label, atom.species, atom.element) for atom in structure.atoms]
    if settings.magnetic is None:
        elements = ", ".join(dict.fromkeys(names[-1] for names in aliases))
        raise InputError(f"say which atoms carry a spin, with --magnetic ELEMENT; the crystal has {elements}")
    picked = chosen_atoms(settings.magnetic, aliases)
    sites = magnetic_sites(structure, [structure.atoms[k] for k in sorted(picked)])
    name_of = {structure.atoms[k]: name for k, name in picked.items()}
    symmetry = site_symmetry(structure, sites, name_of)
    geometry = structure.vectors, np.array([site.position for site in sites], float), symmetry
    asked = [int(name[1:]) for name in settings.parameters if re.fullmatch("J[1-9][0-9]{0,2}", name)]
    if (cutoff := settings.longest_bond()) is None:
        orbits = shortest_orbits(*geometry, max([DEFAULT_CLASSES, *asked]))
    elif not (orbits := orbits_within(*geometry, cutoff)):
        shortest = shortest_orbits(*geometry, 1)[0].length
        raise InputError(f"no bond is within the cut-off of {cutoff:g} Å; the shortest has {shortest:.4f} Å")
    couplings = {f"J{n}": orbit for n, orbit in enumerate(orbits, 1)}
    _warn_of_equal_lengths(couplings, settings.parameters)
    classes = [[Bond(name, *pair) for pair in orbit.pairs] for name, orbit in couplings.items()]
    formed = [networks(len(sites), 3, bonds) for bonds in itertools.accumulate(classes[:DEFAULT_CLASSES])]
    cells = _whole_clusters(formed, len(sites))
    given = [bond for bonds in classes for bond in bonds if bond.kind in settings.parameters]
    kinds = list(dict.fromkeys(picked.values()))
    site_aliases = [(s.name, s.atom.label, s.atom.species, s.atom.element, name_of[s.atom]) for s in sites]
    table = {
        "title": f"the {', '.join(kinds)} sites of {structure.name or 'a CIF'}, {symmetry.group}; "
        "each bond counts once, and J > 0 is antiferromagnetic",
        "sites": [site.name for site in sites],
        "spin": spin_entry(settings.spin, site_aliases, kinds),
        "parameters": dict.fromkeys(couplings, 0),
        "lattice": {
            "length_unit": "Å",
            "vectors": [[f"{round(x, 6) + 0:.6f}" for x in row] for row in structure.vectors.tolist()],
            "positions": [
                [exact_text(x + step) for x, step in zip(site.position, cell, strict=True)]
                for site, cell in zip(sites, cells, strict=True)
            ],
            "bonds": [
                [kind, sites[i].name, sites[j].name, (np.add(offset, cells[i]) - cells[j]).tolist()]
                for kind, i, j, offset in itertools.chain(*classes)
            ],
        },
        "terms": [{"operator": f"{name}*S[i].S[j]", "bonds": name} for name in couplings],
    }
    notes = {
        name: f"{orbit.length:.4f} Å, {'–'.join(sites[k].atom.label for k in orbit.pairs[0][:2])}"
        for name, orbit in couplings.items()
    }
    preamble = ["The cell is that of the CIF. Each class of bonds is one orbit of the space group."]
    return ModelDocument(table, preamble, notes, () if given else _pictured(list(couplings), formed))


def _warn_of_equal_lengths(couplings: dict[str, BondOrbit], given: Collection[str]) -> None:
    for length, tied in itertools.groupby(couplings, lambda name: couplings[name].length):
        names = list(tied)
        if (unset := [name for name in names if name not in given]) and unset != names:
            message = (
                f"{' and '.join(names)} have the same length, {length:.4f} Å, but no symmetry relates them. "
                f"{' and '.join(unset)} will be 0; --set {unset[0]}=0 says that you mean this"
            )
            warnings.warn(message, QpfWarning, stacklevel=2)


def _whole_clusters(formed: Sequence[list[Network]], site_count: int) -> list[tuple[int, ...]]:
    """Return a cell for each site, such that the largest clusters that the shortest bonds form lie in one."""
    cells: dict[int, tuple[int, ...]] = dict.fromkeys(range(site_count), (0,) * 3)
    for found in itertools.takewhile(lambda found: not any(each.dimension for each in found), formed):
        cells = {site: cell for network in found for site, cell in network.cells.items()}
    return [cells[site] for site in range(site_count)]


def _pictured(names: list[str], formed: Sequence[list[Network]]) -> list[str]:
    """Return the shortest classes, up to the one that joins all sites into a framework."""
    loose = [found for found in formed[:_MOST_PICTURED] if state_networks(found) != "a 3D network"]
    return names[: min(_MOST_PICTURED, len(loose) + 1)]
