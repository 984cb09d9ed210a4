"""A picture of a model's sites and of the classes of terms that join them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from qpf_exact.formats.plots.figures import COLOURS, add_legend, new_figure, plain
from qpf_exact.formats.plots.layouts import Link, Points, SiteLayout, graph_layout, lattice_layout
from qpf_exact.formats.read.model_files import ModelSource
from qpf_exact.formats.reports.bond_classes import listed_classes
from qpf_exact.model.finite import Model
from qpf_exact.model.general import SpinModel, spins_of, stand_in_of
from qpf_exact.model.lattices import Lattice
from qpf_exact.model.syntax.spin_values import spin_text

_MOST_LABELS = 150
_MARKERS = "osD^vPX"


def file_figure(source: ModelSource) -> Any:
    """Return the picture of the model in a file, whose terms give their names to the pairs that they list."""
    model, cell = source.model(for_a_picture=True)
    listed = {} if cell or not source.format.options else listed_classes(source.document, model)
    classes: dict[frozenset[int], list[str]] = {}
    for name, bonds in listed.items():
        for pair in {frozenset(bond[1:3]) for bond in bonds}:
            classes.setdefault(pair, []).append(name)
    return lattice_figure(model, cell, {pair: ", ".join(names) for pair, names in classes.items()})


def lattice_figure(
    given: SpinModel, cell: Lattice | None, classes: Mapping[frozenset[int], str] | None = None
) -> Any:
    """Return the picture of a model. `classes` names some pairs of sites, if there is no cell to do so."""
    model = stand_in_of(given)
    if isinstance(model, Model):
        layout = graph_layout(model, classes or {})
    else:
        assert cell is not None
        layout = lattice_layout(model, cell)
    width, height = np.ptp(layout.points, axis=0) + 1
    figure = new_figure(model.description, 7, 1.9 + 5 * float(np.clip(height / width, 0.25, 1)))
    axes = figure.add_subplot()
    band = 9 if len(layout.cell_edges) <= 4 else 4  # a solid cell has many edges, which cross the bonds
    for k, edge in enumerate(layout.cell_edges):
        axes.plot(
            *edge.T,
            color="#f5e663",
            lw=band,
            solid_capstyle="round",
            zorder=0,
            label=None if k else "unit cell",
        )
    for k, (label, links) in enumerate(_classes(layout.links).items()):
        colour = COLOURS[k % len(COLOURS)]
        style = "-" if k < len(COLOURS) else "--"
        if len(links[0].sites) == 2:
            axes.plot([], [], style, color=colour, label=label)
            for link in links:
                _draw_bond(axes, layout.points, link, colour, style)
        else:
            for link in [each for each in links if each.is_home] or links[:1]:
                corners = _hull_order(layout.points[list(link.sites)])
                axes.fill(
                    *corners.T,
                    facecolor=colour + "33",
                    edgecolor=colour + "55",
                    lw=6,
                    label=label,
                    zorder=0.5,
                )
    _draw_sites(axes, layout, list(map(spin_text, spins_of(given))))
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set(xticks=[], yticks=[], xlabel=layout.note)
    add_legend(figure, 3)
    return figure


def _classes(links: list[Link]) -> dict[str, list[Link]]:
    """Terms of one class are equal operators or, if that makes too many, multiples of one or just as wide."""
    for detail in (4, 3, 2):
        groups: dict[tuple[Hashable, ...], list[Link]] = {}
        for link in links:
            groups.setdefault((link.name, len(link.sites), link.operator, link.weight)[:detail], []).append(
                link
            )
        if len(groups) <= len(COLOURS):
            break
    names = [plain(each[0].name) or f"{len(each[0].sites)}-site term" for each in groups.values()]
    classes = {}
    for k, (name, group) in enumerate(zip(names, groups.values(), strict=True)):
        is_first = name not in names[:k]
        base = next(each[0] for other, each in zip(names, groups.values(), strict=True) if other == name)
        if len({(link.operator, link.weight) for link in group}) > 1:
            name += ", unequal"
        elif not is_first and base.operator == group[0].operator and base.weight and detail == 4:
            name += f" × {float(group[0].weight / base.weight):.4g}"
        label = name if name not in classes else f"{name}, kind {names[: k + 1].count(names[k])}"
        classes[f" {label}" if label.startswith("_") else label] = group  # Matplotlib hides a label _x
    return classes


def _draw_bond(axes: Any, points: Points, link: Link, colour: str, style: str) -> None:
    """Draw a bond that bends round a site in its way, and has an arrow if its direction matters."""
    from matplotlib.patches import FancyArrowPatch

    start, end = points[list(link.sites)]
    detours = np.linalg.norm(points - start, axis=1) + np.linalg.norm(points - end, axis=1)
    is_blocked = np.count_nonzero(detours <= np.linalg.norm(end - start) * 1.001) > 2
    is_directed = len(set(link.operator.dims)) == 1 and link.operator.permuted([1, 0]) != link.operator
    patch = FancyArrowPatch(
        start,
        end,
        arrowstyle="-|>" if is_directed else "-",
        connectionstyle=f"arc3,rad={0.22 * is_blocked}",
        color=colour,
        linestyle=style,
        lw=1.6,
        mutation_scale=12,
        shrinkA=3,
        shrinkB=5 if is_directed else 3,
    )
    axes.add_artist(patch)
    if is_blocked:
        axes.update_datalim([(start + end) / 2 + 0.15 * (end - start)[::-1] * [1, -1]])


def _draw_sites(axes: Any, layout: SiteLayout, listed_spins: list[str]) -> None:
    spins = np.resize(listed_spins, len(layout.dims))  # a lattice's sites run through cell after cell
    labels = layout.labels if len(layout.labels) <= _MOST_LABELS else {}
    for k, spin in enumerate(dict.fromkeys(listed_spins)):
        marker, label = _MARKERS[k % len(_MARKERS)], spin if spin == "classical" else f"spin {spin}"
        axes.plot(
            *layout.points[spins == spin].T,
            marker,
            color="0.15",
            ms=6 if len(spins) < 300 else 3,
            label=label,
            zorder=3,
        )
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "0.6", "lw": 0.5, "alpha": 0.8}
    for site, name in labels.items():
        axes.annotate(
            plain(name[:12]), layout.points[site], (6, 6), textcoords="offset points", size=9, bbox=box
        )


def _hull_order(corners: Points) -> Points:
    x, y = (corners - corners.mean(0)).T
    return corners[np.argsort(np.arctan2(y, x))]
