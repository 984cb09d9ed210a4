"""Where to draw a model's sites, and which terms join them."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from qpf_exact.errors import LimitError
from qpf_exact.model.finite import Model
from qpf_exact.model.lattices import Lattice
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import CellSite, CellTerm, LatticeModel

MOST_DRAWN_SITES, MOST_DRAWN_TERMS = 1000, 10_000

Points = NDArray[np.float64]

_CELLS_BY_DIMENSION = {1: 5, 2: 4}
_CRYSTAL_SITES = 24
_RELAXATIONS = 150


class Link(NamedTuple):
    """A Link is a term on several sites. `name` is its bond's class, if it has one."""

    sites: tuple[int, ...]
    name: str
    operator: Operator
    weight: fmpq
    is_home: bool = True  # whether it is the one that the unit cell lists


class SiteLayout(NamedTuple):
    """A SiteLayout places the sites on the page, and lists what is drawn between them."""

    points: Points
    dims: list[int]
    labels: dict[int, str]
    links: list[Link]
    cell_edges: list[Points]
    note: str


def lattice_layout(model: LatticeModel, cell: Lattice) -> SiteLayout:
    """Return a patch of cells around the one whose sites are labelled."""
    spans = [
        max((term.spans()[axis] for term in model.cell_terms), default=0) for axis in range(model.dimension)
    ]
    few = _CELLS_BY_DIMENSION.get(model.dimension, 2)
    lengths = [max(few, span + 1) for span in spans]
    if cell.length_unit and cell.vectors:
        lengths = _crystal_patch(cell, spans)
    lengths = list(map(min, lengths, model.size or lengths))
    _check_size(math.prod(lengths) * len(model.cell_dims), math.prod(lengths) * len(model.cell_terms))
    cells = list(itertools.product(*map(range, lengths)))
    home = tuple((length - 1) // 2 for length in lengths)
    sites = [CellSite(basis, at) for at in cells for basis in range(len(model.cell_dims))]
    numbers = {site: k for k, site in enumerate(sites)}
    links = []
    for term in model.cell_terms:
        anchor, (weight, operator) = term.sites[0].cell, term.operator.split_scale()
        name = _class_name(term, cell)
        for at in cells if len(term.sites) > 1 else ():
            moved = [CellSite(s.basis, tuple(np.add(s.cell, at) - anchor)) for s in term.sites]
            if all(site in numbers for site in moved):
                links.append(Link(tuple(numbers[site] for site in moved), name, operator, weight, at == home))
    vectors, offsets = _projection(model, cell)
    points = np.array([np.array(site.cell) @ vectors + offsets[site.basis] for site in sites])
    names = model.description.site_names or [str(basis) for basis in range(len(model.cell_dims))]
    labels = {numbers[CellSite(basis, home)]: name for basis, name in enumerate(names)}
    steps = np.eye(model.dimension)
    edges = [
        np.array([corner, corner + step]) @ vectors + np.array(home) @ vectors
        for corner in map(np.array, itertools.product((0, 1), repeat=model.dimension))
        for step in steps
        if not corner @ step
    ]
    wraps = "; bonds across the boundary are not drawn" if model.size and any(model.periodic) else ""
    note = f"a patch of {'×'.join(map(str, lengths))} cells{wraps}"
    return SiteLayout(points, [model.cell_dims[site.basis] for site in sites], labels, links, edges, note)


def graph_layout(model: Model, classes: Mapping[frozenset[int], str]) -> SiteLayout:
    """Distances on the page follow those in the graph: classical scaling, then stress majorisation."""
    count = model.site_count
    links = [
        Link(sites, classes.get(frozenset(sites), ""), operator, weight)
        for sites, operator, weight in model.local_terms
        if len(sites) > 1
    ]
    _check_size(count, len(links))
    distances = np.full((count, count), np.inf)
    for link in links:
        distances[np.ix_(link.sites, link.sites)] = 1
    np.fill_diagonal(distances, 0)
    for k in range(count):
        np.minimum(distances, distances[:, k, None] + distances[k], out=distances)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 1
    centring = np.eye(count) - 1 / count
    values, axes = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    points = np.random.default_rng(0).normal(
        0, 0.05, (count, 2)
    )  # parts sites that the graph cannot tell apart
    points[:, : min(count, 2)] += (axes * np.sqrt(values.clip(0)))[:, ::-1][:, :2]
    for _ in range(_RELAXATIONS):
        pulls = distances / np.linalg.norm(points[:, None] - points, axis=2).clip(1e-9)
        points = (pulls.sum(1)[:, None] * points - pulls @ points) / count
    names = model.description.site_names or [str(site) for site in range(count)]
    return SiteLayout(
        points, list(model.dims), dict(enumerate(names)), links, [], "positions follow the bonds"
    )


def _check_size(sites: int, terms: int) -> None:
    if sites > MOST_DRAWN_SITES or terms > MOST_DRAWN_TERMS:
        raise LimitError(f"a picture may have at most {MOST_DRAWN_SITES} sites and {MOST_DRAWN_TERMS} terms")


def _class_name(term: CellTerm, cell: Lattice) -> str:
    if len(term.sites) != 2:
        return ""
    start, end = term.sites
    step = tuple(b - a for a, b in zip(start.cell, end.cell, strict=True))
    kinds = cell.classes_joining(start.basis, end.basis, step)
    if len(kinds) != 1 or not cell.length_unit or (length := cell.length_of(kinds[0])) is None:
        return ", ".join(kinds)
    ends = Counter(site for bond in cell.bonds_of(kinds[0]) for site in (bond.start, bond.end))
    coordination = " or ".join(map(str, sorted(set(ends.values()))))
    return f"{kinds[0]}: {length:.3f} {cell.length_unit}, {coordination} per site"


def _crystal_patch(cell: Lattice, spans: list[int]) -> list[int]:
    """Return the cells to draw along each direction: enough to show every bond, and more of the short."""
    sides, lengths = np.linalg.norm(np.array(cell.vectors), axis=1), [span + 1 for span in spans]
    while True:
        longer = list(lengths)
        longer[int(np.argmin(sides * lengths))] += 1
        if math.prod(longer) * len(cell.positions) > _CRYSTAL_SITES:
            return lengths
        lengths = longer


def _projection(model: LatticeModel, cell: Lattice) -> tuple[Points, Points]:
    """Return the lattice vectors and the cell's sites on the page. Further directions recede obliquely."""
    vectors = np.array(cell.vectors or np.eye(model.dimension), float)
    angles = 0.55 + 1.9 * np.arange(vectors.shape[1])
    page = np.vstack([np.eye(2), 0.43 * np.column_stack([np.cos(angles), np.sin(angles)])])[
        : vectors.shape[1]
    ]
    if vectors.shape[1] > 2:  # turned a little, so that rows of sites do not hide one another
        page[:2] = [[1, -0.13], [-0.06, 0.94]]
    vectors = vectors @ page
    offsets = np.array([[float(x) for x in position] for position in model.positions]) @ vectors
    length = float(np.linalg.norm(vectors, axis=1).max()) or 1.0
    if vectors.shape[0] == 1 and not vectors[0, 1]:
        offsets[:, 1] = 0.8 * length * np.arange(len(offsets))
    elif len({tuple(position) for position in model.positions}) < len(offsets):
        offsets += np.outer(np.arange(len(offsets)) / len(offsets), [0.5, 0.3]) * length
    return vectors, offsets
