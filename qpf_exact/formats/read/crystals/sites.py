"""The magnetic sites in one cell of a crystal, and the ways in which its symmetry moves them."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpf_exact.errors import InputError, LimitError, QpfWarning
from qpf_exact.formats.read.crystals.structure import ListedAtom, Position, Structure, crystal_library

MOST_SITES = 1000
SAME_PLACE = 0.1  # Å: images of an atom that lie this close are one atom on a special position
SYMMETRY_TOLERANCE = 0.01  # Å, for spglib
_TOO_CLOSE = 0.7  # Å: no two atoms are as close, unless they take turns on one site

Floats = NDArray[np.float64]


class MagneticSite(NamedTuple):
    """A site of the cell is an image of one listed atom."""

    name: str
    atom: ListedAtom
    position: Position


class SiteSymmetry(NamedTuple):
    """Operation g takes site i of cell d to site images[g, i] of cell rotations[g]·d + shifts[g, i]."""

    group: str
    rotations: NDArray[np.int64]
    images: NDArray[np.int64]
    shifts: NDArray[np.int64]


def magnetic_sites(structure: Structure, magnetic: Sequence[ListedAtom]) -> list[MagneticSite]:
    """Return all the images of the magnetic atoms in one cell, atom after atom."""
    _check_metric(structure)
    for atom in magnetic:
        if atom.occupancy != 1:
            raise InputError(
                f"the magnetic site {atom.label} has partial occupancy, {float(atom.occupancy):g}. "
                "A model has a spin on every site, so it cannot describe vacancies or mixed sites. "
                "To study the ideal crystal, make the occupancy 1 and remove what shares the site"
            )
    found = [(atom, place) for atom in magnetic for place in _exact_orbit(structure, atom)]
    if len(found) > MOST_SITES:
        raise LimitError(f"the cell has {len(found)} magnetic sites, and may have at most {MOST_SITES}")
    _check_overlaps(structure, found)
    partial = [atom.label for atom in structure.atoms if atom.occupancy != 1]
    if partial:
        listed = ", ".join(partial[:8]) + ", …" * (len(partial) > 8)
        message = (
            f"partial occupancy of {listed}, which carry no spin: the model is that of the average "
            "structure, with no disorder in its couplings"
        )
        warnings.warn(message, QpfWarning, stacklevel=2)
    stems = [re.sub(r"[^\w'+-]", "", atom.label) for atom, _ in found]
    totals, counts, sites = Counter(stems), Counter[str](), []
    numbered = tuple(f"{stem}_" for stem, total in totals.items() if total > 1)
    for stem, (atom, place) in zip(stems, found, strict=True):
        counts[stem] += 1
        is_numbered = f"{stem}_".startswith(numbered)  # also a label Cu1_2, beside the images of Cu1
        sites.append(MagneticSite(f"{stem}_{counts[stem]}" if is_numbered else stem, atom, place))
    return sites


def site_symmetry(
    structure: Structure, sites: Sequence[MagneticSite], chosen_as: Mapping[ListedAtom, str]
) -> SiteSymmetry:
    """Return the action of the file's space group or, if that is P1, of the one that spglib finds.

    `chosen_as` is the name by which the user chose each magnetic atom. spglib keeps different names apart.
    """
    if structure.group:
        group, (rotations, translations) = f"space group {structure.group}", _arrays(structure)
    else:
        group, rotations, translations = _found_symmetry(structure, chosen_as)
    places = np.array([site.position for site in sites], float)
    images, shifts = [], []
    for rotation, translation in zip(rotations, translations, strict=True):
        moved = places @ rotation.T + translation
        images.append(_separations(moved, places, structure.vectors).argmin(axis=1))
        shifts.append(np.rint(moved - places[images[-1]]))
    return SiteSymmetry(group, rotations, np.array(images, np.int64), np.array(shifts, np.int64))


def _arrays(structure: Structure) -> tuple[NDArray[np.int64], Floats]:
    rotations, translations = zip(*structure.operations, strict=True)
    return np.array(rotations, np.int64), np.array(translations, float)


def _separations(first: Floats, second: Floats, vectors: Floats) -> Floats:
    """Return the distances between two lists of places, which are right if they are short."""
    steps = first[:, None] - second
    return np.asarray(np.linalg.norm((steps - np.rint(steps)) @ vectors, axis=2))


def _check_metric(structure: Structure) -> None:
    metric, rotations = structure.vectors @ structure.vectors.T, _arrays(structure)[0]
    lengths = np.sqrt(metric.diagonal())
    strain = (rotations.transpose(0, 2, 1) @ metric @ rotations - metric) / np.outer(lengths, lengths)
    if np.abs(strain).max() > 2e-3:
        raise InputError("the cell's lengths and angles do not have the symmetry of its space group")


def _distinct(places: Floats, vectors: Floats) -> list[int]:
    """Return the index of the first of each group of places that coincide."""
    is_near = _separations(places, places, vectors) < SAME_PLACE
    return [int(k) for k in np.flatnonzero(is_near.argmax(axis=1) == np.arange(len(places)))]


def _images(structure: Structure, atom: ListedAtom) -> Floats:
    rotations, translations = _arrays(structure)
    return np.asarray(rotations @ np.array(atom.position, float) + translations)


def _exact_orbit(structure: Structure, atom: ListedAtom) -> list[Position]:
    """Return an atom's images, after moving it to the mean of those that coincide: 0.3333 becomes 1/3."""

    def moved(index: int, place: Any) -> Any:
        rotation, translation = structure.operations[index]
        return np.array(rotation, object) @ place + translation

    listed, images = np.array(atom.position, object), _images(structure, atom)
    is_fixed = _separations(images, np.array([atom.position], float), structure.vectors)[:, 0] < SAME_PLACE
    steps = [moved(int(index), listed) - listed for index in np.flatnonzero(is_fixed)]
    centre = listed + sum(np.array([x - round(x) for x in step], object) for step in steps) / len(steps)
    orbit = (moved(index, centre) for index in range(len(images)))
    return list(dict.fromkeys(tuple(Fraction(x) % 1 for x in place) for place in orbit))


def _check_overlaps(structure: Structure, found: Sequence[tuple[ListedAtom, Position]]) -> None:
    places = np.array([place for _, place in found], float)
    for other in structure.atoms:
        distances = _separations(places, np.array([other.position], float), structure.vectors)[:, 0]
        own = [k for k, (atom, _) in enumerate(found) if atom is other]
        if own:
            distances[own[distances[own].argmin()]] = np.inf
        if distances.min() < _TOO_CLOSE and other.occupancy:
            label = found[int(distances.argmin())][0].label
            raise InputError(
                f"the magnetic site {label} lies {distances.min():.2f} Å from {other.label} or its image. "
                "A mixed or split site cannot be described; if an atom is listed twice, remove one"
            )


def _found_symmetry(
    structure: Structure, chosen_as: Mapping[ListedAtom, str]
) -> tuple[str, NDArray[np.int64], Floats]:
    places, kinds, numbers = [], [], dict[tuple[str, Fraction, str | None], int]()
    for atom in structure.atoms:
        images = _images(structure, atom)
        distinct = images[_distinct(images, structure.vectors)]
        places += list(distinct)
        kind = atom.species, atom.occupancy, chosen_as.get(atom)
        kinds += [numbers.setdefault(kind, len(numbers))] * len(distinct)
    # Of the atoms that share a site, spglib can take only one.
    kept = _distinct(np.array(places), structure.vectors) if len(places) < 3000 else range(len(places))
    cell = structure.vectors, [places[k] for k in kept], [kinds[k] for k in kept]
    spglib = crystal_library("spglib")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # spglib's notice that failures will raise
        try:
            found = spglib.get_symmetry_dataset(cell, symprec=SYMMETRY_TOLERANCE)
        except getattr(spglib, "SpglibError", RuntimeError):
            found = None
    if found is None:
        raise InputError("spglib cannot find the symmetry of these atoms; list the space group's operations")
    group = f"space group {found.international} as spglib finds it"
    return group, np.array(found.rotations, np.int64), np.array(found.translations, float)
