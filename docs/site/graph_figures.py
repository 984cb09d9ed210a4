"""Draw the manual's figures of graphs into docs/images: python docs/site/graph_figures.py."""

import itertools
import math
from pathlib import Path

IMAGES = Path(__file__).parents[1] / "images"
UNIT = 48  # pixels for a bond of length 1
INK, FAINT, RED, BLUE, SHADE = "#222", "#ccc", "#c8401e", "#1f66b0", "#e8eef6"
SQUARE = (0, 0), (1, 0), (1, 1), (0, 1), (0, 0)


class Figure:
    """An SVG drawing in units of one bond, with y pointing down. Points are relative to `origin`."""

    def __init__(self, width, height):
        self.size, self.origin = (round(width * UNIT), round(height * UNIT)), (0, 0)
        self.ground, self.bonds, self.sites, self.labels = [], [], {}, []

    def at(self, x, y):
        self.origin = x, y
        return self

    def pixels(self, point):
        return tuple(round((along + start) * UNIT) for along, start in zip(point, self.origin, strict=True))

    def path(self, *points, colour=INK, width=3, dashed=False):
        """Draw bonds through the points, and a site of the same colour wherever there is no dark one yet."""
        corners = [self.pixels(point) for point in points]
        listed = " ".join(f"{x},{y}" for x, y in corners)
        dashes = ' stroke-dasharray="6 5"' if dashed else ""
        self.bonds.append(f'<polyline points="{listed}" stroke="{colour}" stroke-width="{width}"{dashes}/>')
        self.sites |= {corner: colour for corner in corners if self.sites.get(corner, FAINT) == FAINT}

    def ring(self, point, colour):
        x, y = self.pixels(point)
        self.labels.append(
            f'<circle cx="{x}" cy="{y}" r="10" fill="none" stroke="{colour}" stroke-width="2"/>'
        )

    def shade(self, centre, across, down):
        (x, y), radii = self.pixels(centre), f'rx="{across * UNIT:.0f}" ry="{down * UNIT:.0f}"'
        self.ground.append(f'<ellipse cx="{x}" cy="{y}" {radii} fill="{SHADE}"/>')

    def text(self, point, words, colour=INK):
        x, y = self.pixels(point)
        for row, line in enumerate(words.splitlines()):
            self.labels.append(f'<text x="{x}" y="{y + 18 * row}" fill="{colour}">{line}</text>')

    def save(self, name):
        width, height = self.size
        lines = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="14" text-anchor="middle">',
            f'<rect width="{width}" height="{height}" fill="white"/>',
            *self.ground,
            '<g fill="none" stroke-linejoin="round">',
            *self.bonds,
            "</g>",
            *(f'<circle cx="{x}" cy="{y}" r="5" fill="{fill}"/>' for (x, y), fill in self.sites.items()),
            *self.labels,
            "</svg>\n",
        ]
        (IMAGES / f"{name}.svg").write_text("\n".join(lines), encoding="utf-8")


def first_graphs():
    figure = Figure(10.5, 2.9)
    for x, name, sites in [
        (1, "bond", [(0, 1), (1, 1)]),
        (4.2, "two bonds", [(0, 1), (1, 1), (2, 1)]),
        (8.4, "square", SQUARE),
    ]:
        figure.at(x, 0.6).path(*sites)
        for number, (across, down) in enumerate(dict.fromkeys(sites)):
            figure.text((across, 1.45 if down else -0.22), str(number), BLUE)
        figure.text((max(sites)[0] / 2, 2), name)
    return figure


def lattice_constants():
    figure, centre = Figure(13.6, 5.6), (0.7, 0.7)
    right, up, left, down = (1.4, 0.7), (0.7, 0), (0, 0.7), (0.7, 1.4)
    pairs = [(left, right), (up, down), (right, up), (up, left), (left, down), (down, right)]
    clusters = {
        (0.5, 0.4): [centre, right],
        (2.7, 0.4): [centre, up],
        (9.3, 0.4): [centre, right, (1.4, 0), up, centre],
        **{(0.5 + 2.2 * k, 3.3): [start, centre, end] for k, (start, end) in enumerate(pairs)},
    }
    for origin, cluster in clusters.items():
        figure.at(*origin)
        for k in (0, 0.7, 1.4):
            figure.path((0, k), (0.7, k), (1.4, k), colour=FAINT, width=1)
            figure.path((k, 0), (k, 1.4), colour=FAINT, width=1)
        figure.path(*cluster)
        figure.ring(centre, RED)
    figure.at(0, 0).text((2.3, 2.45), "bond: 2 per site")
    figure.text((10, 2.45), "square: 1 per site")
    figure.text((6.7, 5.35), "two bonds: 6 per site")
    return figure


def sixth_order_graphs():
    figure = Figure(13.6, 3.1)
    figure.at(0.7, 0.5).path((0, 1), (0, 0), (1, 0), (1, 1), colour=RED)
    figure.text((0.8, 1.8), "3 bonds\n+ 3 bridges")
    figure.at(3.5, 0.5).path((0, 1), (1, 1), (2, 1), colour=RED)
    figure.path((1, 1), (1, 0), colour=RED)
    figure.text((1, 1.8), "3 bonds\n+ 3 bridges")
    figure.at(7, 0.5).path(*SQUARE)
    figure.path((1, 1), (2, 1), colour=RED)
    figure.text((1, 1.8), "5 bonds\n+ 1 bridge")
    figure.at(10.6, 0.5).path((0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1), (0, 0))
    figure.text((1, 1.8), "6 bonds\n+ no bridge")
    return figure


def graph_words():
    figure = Figure(11, 3.6).at(0.9, 1.2)
    figure.shade((0.75, 0.6), 1.35, 1.15)
    figure.path((0, 0), (1.5, 0), (1.5, 1.2), (0, 1.2), (0, 0))
    figure.path((3.5, 1.2), (4.2, 0), (5.2, 1.2), (3.5, 1.2))
    figure.path((5.2, 1.2), (6.2, 0), (7, 1.2), (5.2, 1.2))
    figure.path((1.5, 1.2), (3.5, 1.2), colour=RED)
    figure.path((7, 1.2), (9, 1.2), colour=RED)
    for site in (1.5, 3.5, 5.2, 7):
        figure.ring((site, 1.2), BLUE)
    figure.text((0.75, -0.7), "a block")
    figure.text((2.6, 1), "bridge", RED)
    figure.text((8, 1), "bridge", RED)
    figure.text((5.2, 1.85), "cut sites (ringed)", BLUE)
    figure.text((9, 1.85), "leaf")
    return figure


def spin_flips():
    figure = Figure(11, 4).at(0.8, 1)
    figure.shade((0.75, 0.75), 1.4, 1.35)
    figure.shade((7.25, 1.5), 1.25, 0.6)
    figure.path((0, 0), (1.5, 0), (1.5, 1.5), (0, 1.5), (0, 0), colour=RED)
    figure.path((6.5, 1.5), (8, 1.5), colour=RED, width=7)
    figure.path((1.5, 1.5), (3.2, 1.5), (4.8, 1.5), (6.5, 1.5), colour=BLUE, dashed=True)
    figure.text((0.75, 2.6), "spin goes round a cycle", RED)
    figure.text((4, 1.1), "these two sites never flip", BLUE)
    figure.text((7.25, 2.6), "spin goes forth and back", RED)
    return figure


def bridge():
    figure = Figure(11.4, 4.2).at(1.5, 1.5)
    figure.shade((1, 0), 1.7, 1.25)
    figure.shade((7, 0), 2.1, 1.25)
    figure.path((2.2, 0), (1.1, -0.8), (0, 0), (1.1, 0.8), (2.2, 0))
    figure.path((5.4, 0), (6.8, -0.8), (6.8, 0.8), (5.4, 0))
    figure.path((6.8, -0.8), (8.2, 0))
    figure.path((2.2, 0), (5.4, 0), colour=RED)
    figure.text((3.8, -0.25), "bridge e", RED)
    figure.text((3.8, 0.45), "used once", RED)
    figure.text((2.25, -0.25), "u")
    figure.text((5.35, -0.25), "v")
    figure.text((1, 1.8), "The left side, traced down\nto an operator A on u")
    figure.text((7, 1.8), "The right side, traced down\nto an operator B on v")
    return figure


def bridge_probes():
    figure = Figure(9.4, 3.6).at(1.2, 1.7)
    figure.path((1.5, 0), (2.5, -1), (3.5, 0), (1.5, 0))
    figure.path((0, 0), (1.5, 0), colour=BLUE)
    figure.path((3.5, 0), (5, 0), (6.5, 0), colour=BLUE)
    figure.path((2.5, -1), (4, -1), colour=RED)
    for x in (0, 6.5):
        figure.ring((x, 0), BLUE)
        figure.text((x, 0.6), "probe", BLUE)
    figure.text((5.6, -0.9), "must be used twice", RED)
    figure.text((3.25, 1.4), "The three bridges between the probes may be used once.", BLUE)
    return figure


def cut_site():
    figure = Figure(7, 2.9).at(3.5, 1.4)
    figure.shade((-1.3, 0), 1.6, 1.2)
    figure.shade((1.2, 0), 1.5, 1.2)
    figure.path((0, 0), (-1.2, -0.8), (-2.4, 0), (-1.2, 0.8), (0, 0), (1.8, -0.7), (1.8, 0.7), (0, 0))
    figure.ring((0, 0), BLUE)
    for point, words in [((0, -0.4), "v"), ((-1.2, 0.1), "G₁"), ((1.25, 0.1), "G₂")]:
        figure.text(point, words)
    return figure


def ears():
    figure = Figure(13, 3.6).at(0.9, 0.6)
    figure.path((0, 0), (1.3, 0), (1.3, 1.3), (0, 1.3), (0, 0))
    figure.path((1.3, 0), (2.6, 0), (2.6, 1.3), (1.3, 1.3), colour=RED)
    figure.text((1.4, 2.15), "An open ear of length 3")
    figure.at(6, 0.6).path((0, 0), (1.3, 0), (1.3, 1.3), (0, 1.3), (0, 0))
    figure.path((1.3, 1.3), (2.6, 1.3), (3.9, 1.3), colour=BLUE)
    figure.path((3.9, 1.3), (4.6, 0), (5.4, 1.3), (3.9, 1.3), colour=RED)
    figure.text((2.6, 1), "stem", BLUE)
    figure.text((2.8, 2.15), "A closed ear of length 5:\na cycle of 3 on a stem of 2")
    return figure


def pieces():
    figure = Figure(13, 3.5).at(1, 0.7)
    figure.shade((0.5, 0.5), 1, 1)
    figure.shade((4.6, 0.5), 1.5, 1)
    figure.shade((2.3, 1), 0.35, 0.35)
    figure.path((0, 1), (0.5, 0), (1, 1), (0, 1))
    figure.path((3.6, 1), (3.6, 0), (4.6, 0), (5.6, 0), (5.6, 1), (4.6, 1), (3.6, 1))
    figure.path((4.6, 0), (4.6, 1))
    figure.path((1, 1), (2.3, 1), (3.6, 1), colour=BLUE)
    figure.text((2.8, 2.2), "Three pieces (shaded), joined by two bridges")
    figure.at(9, 0.7).path((0, 1), (1.3, 1), (2.6, 1), colour=BLUE)
    for x in (0, 2.6):
        figure.text((x, 0.6), "end piece")
    figure.text((1.3, 2.2), "The tree that they form")
    return figure


def lifted_subgraph():
    figure = Figure(11, 3.6)
    tree = [(0, 1.3), (0, 0), (1.3, 0)], [(0, 1.3), (1.3, 1.3)]
    for x, tip in [(1.6, (1.3, 1.3)), (7, (2.6, 0))]:
        figure.at(x, 0.7)
        for branch in tree:
            figure.path(*branch)
        figure.path((1.3, 0), tip, colour=RED, dashed=True)
        for point, name in zip(itertools.chain(tree[0], [(1.3, 1.3)]), "xabc", strict=True):
            figure.text((point[0], 1.75 if point[1] else -0.25), name)
    figure.text((2.6, -0.25), "a copy of c", RED)
    figure.text((1.2, 2.4), "The tree that it lifts to")
    figure.at(1.6, 0.7).text((0.65, 2.4), "A subgraph with 4 edges")
    return figure


def ordered_batch():
    figure = Figure(8.6, 3.9).at(0.8, 0.9)
    top, bottom, corner = (1.3, 0), (1.3, 1.6), (2.6, 0.8)
    figure.shade((1.25, 0.8), 1.75, 1.35)
    figure.path(top, (0, 0.8), bottom, corner, top, bottom, colour=BLUE)
    figure.path(corner, (4.2, 0.8), colour=RED)
    figure.path((4.2, 0.8), (5.5, 0), (6.8, 0.8), (5.5, 1.6), (4.2, 0.8))
    figure.path((5.5, 0), (5.5, 1.6))
    for site in (top, bottom, corner, (4.2, 0.8), (5.5, 0), (5.5, 1.6)):
        figure.ring(site, INK)
    figure.text((0.2, -0.2), "B", BLUE)
    figure.text((3.5, 0.6), "f", RED)
    figure.text((3.4, 2.7), "Ringed sites are ordered. Those of B meet only B and f.")
    return figure


def polymer_tree():
    figure = Figure(9, 3.4).at(1, 0.9)
    figure.path(*SQUARE)
    figure.path((1, 1), (2, 1))
    figure.ring((0, 0), RED)
    for name, point in zip("xyzvw", [(0, -0.3), (1, -0.3), (0, 1.45), (1, 1.45), (2, 1.45)], strict=True):
        figure.text(point, name)
    figure.text((1, 2.2), "A polymer, explored from x")
    figure.at(5, 0.9).path((2, 1), (1, 1), (0, 0.5), (1, 0), (2, 0), (3, 0))
    figure.ring((0, 0.5), RED)
    for name, point in zip(
        "xyzvvw", [(-0.4, 0.6), (1, -0.3), (1, 1.45), (2, -0.3), (2, 1.45), (3, -0.3)], strict=True
    ):
        figure.text(point, name)
    figure.text((1.5, 2.2), "Its tree, in which v occurs twice")
    return figure


def polymer_leaves():
    figure = Figure(9, 3).at(3.6, 0.7)
    figure.path((0, 1), (1, 1), colour=BLUE, dashed=True)
    figure.path((0, 1), (0, 0), (1, 0), (1, 1), (2, 1))
    figure.ring((0, 1), BLUE)
    figure.ring((2, 1), RED)
    figure.text((0, -0.3), "root")
    figure.text((-1.8, 1), "a leaf that another\nbond touches", BLUE)
    figure.text((3.7, 1), "a leaf that nothing\nelse touches", RED)
    figure.text((1, 2), "The solid bonds are the spanning tree")
    return figure


def stitched_blocks():
    figure, height = Figure(12.7, 6.2).at(4.4, 3.1), 3**0.5 / 2
    corners = [(1, 0), (0.5, height), (-0.5, height), (-1, 0), (-0.5, -height), (0.5, -height)]
    centres = [(0, 0), *((3 * side, 2 * height * level) for side in (1, -1) for level in (1, -1))]
    in_blocks = [(x + across, y + down) for x, y in centres for across, down in corners]
    for x, y in centres:
        figure.shade((x, y), 1.15, 1.15)
        figure.path(*((x + across, y + down) for across, down in corners + corners[:1]))
    for across, down in itertools.product((1.5, -1.5), (height, -height)):
        for end in (each for each in in_blocks if math.dist(each, (across, down)) < 1.01):
            figure.path((across, down), end, colour=RED if across > 0 > down else BLUE)
    figure.text((6.3, -2), "A block is prepared\nfrom nothing")
    figure.text((6.3, -0.2), "A channel adds one site,\nacting on its neighbours", RED)
    figure.text((6.3, 1.6), "Other steps add\nthe other sites", BLUE)
    return figure


if __name__ == "__main__":
    for draw in (
        first_graphs,
        lattice_constants,
        sixth_order_graphs,
        graph_words,
        bridge,
        spin_flips,
        bridge_probes,
        cut_site,
        ears,
        pieces,
        lifted_subgraph,
        ordered_batch,
        polymer_tree,
        polymer_leaves,
        stitched_blocks,
    ):
        draw().save(draw.__name__.replace("_", "-"))
