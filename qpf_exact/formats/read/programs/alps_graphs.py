"""The graphs, unit cells and lattices of an ALPS lattice library."""

import contextlib
import itertools
import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from qpf_exact.errors import InputError, LimitError
from qpf_exact.formats.read.documents import chosen
from qpf_exact.formats.read.programs.bond_tables import simple_fraction
from qpf_exact.formats.read.programs.xml_tree import Element
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.shells import Pair
from qpf_exact.model.syntax.expressions import names_in, parse_scalar
from qpf_exact.model.syntax.messages import located, quoted
from qpf_exact.model.syntax.parameters import resolve_parameters

MOST_VERTICES = 100_000

_REFUSED = {
    "DEPLETION": "removes sites at random, which a model cannot",
    "INHOMOGENEOUS": "lets parameters vary from site to site; write the graph out with ALPS's printgraph",
    "DISORDER": "lets parameters vary from site to site; write the graph out with ALPS's printgraph",
}


class AlpsGraph(NamedTuple):
    """An AlpsGraph is a finite graph, or the unit cell of a lattice.

    Attributes:
        name: Its name in the file.
        types: Each vertex's type.
        edges: Each edge's type and ends.
        lattice: The keys of a model file's [lattice] but for the bonds, or None for a finite graph.
        used: The caller's parameters that gave the extents.
    """

    name: str
    types: list[int]
    edges: list[tuple[int, Pair]]
    lattice: dict[str, Any] | None = None
    used: tuple[str, ...] = ()


def read_graph(root: Element, select: object, given: Mapping[str, object]) -> AlpsGraph:
    """Return the file's only graph or lattice, or the selected one."""
    if root.tag in ("GRAPH", "LATTICEGRAPH", "UNITCELL"):
        root = Element("LATTICES", root.line, {}, [root])
    if root.tag != "LATTICES":
        raise root.error("is not an ALPS lattice library, <LATTICES>; files of models and jobs are not read")
    root.allow(("LATTICE", "FINITELATTICE", "UNITCELL", "LATTICEGRAPH", "GRAPH"))
    entries = root.all("LATTICEGRAPH") + root.all("GRAPH") or root.all("UNITCELL")
    if not entries:
        raise root.error("holds no <GRAPH>, <LATTICEGRAPH> or <UNITCELL>")
    names = [each.attributes.get("name", "") for each in entries]
    name = chosen(names, select, "lattice or graph")
    element = _named([each for each, own in zip(entries, names, strict=True) if own == name], name)
    if element.tag == "GRAPH":
        return AlpsGraph(name, *_vertices_and_edges(element, 0))
    for child in element.children:
        if child.tag in _REFUSED:
            raise child.error(_REFUSED[child.tag])
    if element.tag == "UNITCELL":
        element = Element("LATTICEGRAPH", element.line, {}, [element])
    element.allow(("LATTICE", "FINITELATTICE", "UNITCELL"))
    cell, finite = (_resolved(root, element.one(tag)) for tag in ("UNITCELL", "FINITELATTICE"))
    if cell is None:
        raise element.error("needs a <UNITCELL>")
    dimension = cell.integer("dimension", 1)
    if dimension > 8:
        raise LimitError("a lattice may repeat along at most 8 directions")
    types, edges = _vertices_and_edges(cell, dimension)
    lattice: dict[str, Any] = {"positions": _positions(cell, len(types), dimension)}
    if vectors := _vectors(root, (finite or element).one("LATTICE"), dimension):
        lattice["vectors"] = vectors
    graph = AlpsGraph(name, types, edges, lattice)
    return graph if finite is None else _with_extents(graph, finite, dimension, given)


def _named(found: list[Element], name: str) -> Element:
    if len(found) > 1:
        raise found[1].error(f"repeats the name {quoted(name)}")
    return found[0]


def _resolved(root: Element, element: Element | None) -> Element | None:
    """Return the element that one with the attribute `ref` stands for."""
    if element is None or "ref" not in element.attributes:
        return element
    element.allow(())
    name = element.attributes["ref"]
    if not (found := [each for each in root.all(element.tag) if each.attributes.get("name") == name]):
        raise element.error(f"refers to {quoted(name)}, which this file does not define")
    return _named(found, name)


def _numbered_vertices(element: Element) -> dict[int, Element]:
    """Return the vertices by index. As in ALPS, those with no id take the numbers 1, 2, … in turn."""
    found: dict[int, Element] = {}
    turns = itertools.count(1)
    for vertex in element.all("VERTEX"):
        vertex.allow(("COORDINATE",), ("id", "type"))
        number = vertex.integer("id", 1) if "id" in vertex.attributes else next(turns)
        if found.setdefault(number - 1, vertex) is not vertex:
            raise vertex.error(f"is vertex {number} again")
    return found


def _vertices_and_edges(element: Element, dimension: int) -> tuple[list[int], list[tuple[int, Pair]]]:
    element.allow(("VERTEX", "EDGE"))
    vertices, edges = _numbered_vertices(element), []
    stated = element.integer("vertices", 1) if "vertices" in element.attributes else None
    # The vertices of a finite graph need not be listed; those of a unit cell must be, or be counted.
    most = stated or (1 + max(vertices, default=0) if dimension else math.inf)
    for edge in element.all("EDGE"):
        pair = _cell_edge(edge, dimension) if dimension else _graph_edge(edge)
        if max(pair[:2]) >= most:
            raise edge.error(f"ends at vertex {max(pair[:2]) + 1}, but the vertices are 1 to {most}")
        if pair[0] == pair[1] and not any(pair[2]):
            raise edge.error("joins a vertex to itself")
        edges.append((edge.integer("type", 0, 0), pair))
    if element.integer("edges", 0, len(edges)) != len(edges):
        raise element.error(f"promises {element.attributes['edges']} edges, but lists {len(edges)}")
    count = 1 + max([0, *vertices, *(site for _, pair in edges for site in pair[:2])])
    if count > most:
        raise vertices[count - 1].error(f"is vertex {count}, but the vertices are 1 to {most}")
    count = stated or count
    if count > MOST_VERTICES:
        raise LimitError(f"a graph may have {MOST_VERTICES} vertices; a bonds file may have more")
    return [vertices[k].integer("type", 0, 0) if k in vertices else 0 for k in range(count)], edges


def _graph_edge(edge: Element) -> Pair:
    edge.allow((), ("source", "target", "type", "id", "vector"))
    return edge.integer("source", 1) - 1, edge.integer("target", 1) - 1, ()


def _cell_edge(edge: Element, dimension: int) -> Pair:
    edge.allow(("SOURCE", "TARGET"), ("type", "id"))
    source, target = edge.one("SOURCE"), edge.one("TARGET")
    if source is None or target is None:
        raise edge.error("needs a <SOURCE> and a <TARGET>")
    for end in (source, target):
        end.allow((), ("vertex", "offset"))
    offsets = zip(
        source.integers("offset", dimension, 0), target.integers("offset", dimension, 0), strict=True
    )
    return source.integer("vertex", 1) - 1, target.integer("vertex", 1) - 1, tuple(b - a for a, b in offsets)


def _positions(cell: Element, count: int, dimension: int) -> list[list[str]]:
    positions = [["0"] * dimension for _ in range(count)]
    for index, vertex in _numbered_vertices(cell).items():
        if (place := vertex.one("COORDINATE")) is not None:
            with located(f"line {place.line}: <COORDINATE>"):
                numbers = [parse_scalar(word, {}).rational() for word in place.words]
            if len(numbers) != dimension or None in numbers:
                raise place.error(f"needs {dimension} rational number(s)")
            exact = [Fraction(str(number)) for number in numbers]
            positions[index] = [str(simple_fraction(x, 1e-9) or x) for x in exact]
    return positions


def _defaults(element: Element) -> dict[str, str]:
    listed = (each.attributes for each in element.all("PARAMETER"))
    return {
        each.get("name", ""): re.sub(r"\bPi\b", "pi", each["default"]) for each in listed if "default" in each
    }


def _vectors(root: Element, written: Element | None, dimension: int) -> list[list[str]]:
    """Return the lattice vectors, or none if they cannot be worked out: only a picture needs them."""
    with contextlib.suppress(InputError):
        lattice = _resolved(root, written)
        if lattice is not None and (basis := lattice.one("BASIS")) is not None:
            values = resolve_parameters(_defaults(lattice), {})
            rows = [[parse_scalar(word, values) for word in row.words] for row in basis.all("VECTOR")]
            is_real = not any(x.imag or x.symbols() for row in rows for x in row)
            if is_real and [len(row) for row in rows] == [dimension] * dimension:
                return [list(map(str, row)) for row in rows]
    return []


def _with_extents(
    graph: AlpsGraph, finite: Element, dimension: int, given: Mapping[str, object]
) -> AlpsGraph:
    """Return the lattice with its size. A direction whose extent has no value is infinite."""
    finite.allow(("LATTICE", "PARAMETER", "EXTENT", "BOUNDARY"))
    sizes, boundaries = ["1"] * dimension, ["open"] * dimension
    for element in finite.all("EXTENT") + finite.all("BOUNDARY"):
        key, entries = ("size", sizes) if element.tag == "EXTENT" else ("type", boundaries)
        element.allow((), ("dimension", key))
        axes = (
            [element.integer("dimension", 1) - 1] if "dimension" in element.attributes else range(dimension)
        )
        if axes[-1] >= dimension or not element.attributes.get(key):
            raise element.error(f"needs a {key}, and a dimension from 1 to {dimension} or none")
        if key == "type" and element.attributes[key].lower() not in ("open", "periodic"):
            raise element.error(f"must be open or periodic, not {quoted(element.attributes[key])}")
        for axis in axes:
            entries[axis] = element.attributes[key].lower() if key == "type" else element.attributes[key]
    for parameter in finite.all("PARAMETER"):
        parameter.allow((), ("name", "default"))
    defaults = _defaults(finite)
    with located(f"line {finite.line}: <FINITELATTICE>"):
        names = {*defaults, *(name for text in [*sizes, *defaults.values()] for name in names_in(text))}
        used = {name: value for name, value in given.items() if name in names}
        values = resolve_parameters({name: name for name in names} | defaults, used)
        lengths = [_length(parse_scalar(text, values)) for text in sizes]
    graph = graph._replace(used=tuple(used))
    if None in lengths:
        return _with_finite_axes_inside(graph, lengths, boundaries)
    return graph._replace(lattice={"size": lengths, "boundary": boundaries} | (graph.lattice or {}))


def _length(value: Scalar) -> int | None:
    if value.symbols():
        return None
    number = value.rational()
    if number is None or number.q != 1 or number < 1:
        raise InputError(f"an extent must be 1, 2, 3, …, not {value}")
    return int(number.p)


def _with_finite_axes_inside(graph: AlpsGraph, lengths: list[int | None], boundaries: list[str]) -> AlpsGraph:
    """Return a lattice, such as a ladder, whose cell spans the finite directions."""
    assert graph.lattice is not None
    finite = {axis: length for axis, length in enumerate(lengths) if length is not None}
    rest, count = [axis for axis in range(len(lengths)) if axis not in finite], len(graph.types)
    if math.prod(finite.values()) * count > MOST_VERTICES:
        raise LimitError(f"a unit cell may have {MOST_VERTICES} vertices")
    cells = {cell: k for k, cell in enumerate(itertools.product(*map(range, finite.values())))}
    edges = []
    for (cell, k), (kind, (start, end, offset)) in itertools.product(cells.items(), graph.edges):
        reached = tuple(
            (at + offset[axis]) % length if boundaries[axis] == "periodic" else at + offset[axis]
            for at, (axis, length) in zip(cell, finite.items(), strict=True)
        )
        if reached in cells:
            step = tuple(offset[axis] for axis in rest)
            edges.append((kind, (k * count + start, cells[reached] * count + end, step)))
    positions = [[place[axis] for axis in rest] for place in graph.lattice["positions"]] * len(cells)
    lattice = {"boundary": [boundaries[axis] for axis in rest], "positions": positions}
    return graph._replace(
        types=graph.types * len(cells), edges=edges, lattice=lattice if finite else graph.lattice | lattice
    )
