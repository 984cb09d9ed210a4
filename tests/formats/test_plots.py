"""What the pictures show, and that their parts do not overlap."""

import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from qpf_exact import LimitError, named_model, radius, series
from qpf_exact.estimates.curves import thermo
from qpf_exact.estimates.singularities import analyze
from qpf_exact.formats.plots.lattice import lattice_figure
from qpf_exact.formats.plots.layouts import graph_layout, lattice_layout
from qpf_exact.formats.plots.results import plot
from qpf_exact.formats.read.model_files import open_with_keywords
from qpf_exact.model.lattices import built_in_lattices

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
CHAIN = named_model("heisenberg", lattice="chain")


def legend_of(figure):
    """Its labels, once the title, the axes and the legend are seen to lie apart and on the page."""
    figure.draw_without_rendering()
    boxes = [part.get_tightbbox() for part in (*figure.texts, *figure.axes, *figure.legends)]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    assert all(axes.get_xlabel() for axes in figure.axes)
    return [text.get_text() for text in figure.legends[0].texts]


def test_only_what_is_certified_is_shaded_as_such():
    found = thermo(CHAIN, 8, points=40, quantities=["specific-heat", "susceptibility"])
    figure = plot(found)
    assert legend_of(figure)[:2] == ["certified: holds the true value", "Padé estimate (not proven)"]
    for axes, curve in zip(figure.axes, found.curves.values(), strict=True):
        bands = [each for each in axes.collections if each.get_label().startswith("certified")]
        assert len(bands) == 1 and axes.get_ylabel().endswith("per site")
        proven = {(float(p.temperature), float(end)) for p in curve.points for end in p.enclosure or ()}
        for corner in (corner for band in bands for path in band.get_paths() for corner in path.vertices):
            assert any(np.allclose(corner, each, rtol=1e-12) for each in proven)


def test_the_plane_has_the_proven_discs_and_the_estimates():
    radii = radius(CHAIN)
    figure = plot(analyze(series(CHAIN, 12)), radii=radii)
    assert {"proven: Z ≠ 0 (lemma bound)", "estimates: Dlog-Padé"} < set(legend_of(figure))
    assert sorted(disc.radius for disc in figure.axes[0].patches) == sorted(map(float, radii.discs.values()))


@pytest.mark.parametrize("name", ["square", "triangular", "honeycomb", "kagome"])
def test_bonds_are_drawn_at_equal_lengths_and_with_the_right_count(name):
    cell = built_in_lattices()[name]
    layout = lattice_layout(named_model("heisenberg", lattice=name), cell)
    lengths = [np.linalg.norm(np.subtract(*layout.points[list(link.sites)])) for link in layout.links]
    degrees = Counter(site for link in layout.links for site in link.sites)
    assert np.allclose(lengths, lengths[0])
    assert {degrees[site] for site in layout.labels} == {{"triangular": 6, "honeycomb": 3}.get(name, 4)}


@pytest.mark.parametrize("name", built_in_lattices())
def test_no_site_hides_another(name):
    points = lattice_layout(named_model("heisenberg", lattice=name), built_in_lattices()[name]).points
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(points, 2)) > 0.015 * np.ptp(points)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("sawtooth", ["unit cell", "line", "slope", "spin 1/2"]),
        ("j-q", ["unit cell", "first", "4-site term", "spin 1/2"]),
        ("prism", ["2-site term", "2-site term × 0.5", "2-site term × 0.25", "spin 1/2"]),
    ],
)
def test_the_legend_names_the_classes(name, labels):
    assert legend_of(lattice_figure(*open_with_keywords(EXAMPLES / f"{name}.toml", {}).model())) == labels


def test_a_title_is_not_mathematics_and_a_huge_graph_is_refused(tmp_path):
    (tmp_path / "m.toml").write_text(
        "title = '$\\nonsense{$'\nsites = ['$\\x$']\nterms = [{matrix = [[1, 0], [0, 0]], sites = 'all'}]"
    )
    assert legend_of(lattice_figure(*open_with_keywords(tmp_path / "m.toml", {}).model())) == ["spin 1/2"]
    with pytest.raises(LimitError, match="at most 1000 sites"):
        graph_layout(named_model("ising", graph=[(k, k + 1) for k in range(1000)]), {})
