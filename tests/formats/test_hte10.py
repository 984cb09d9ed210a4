"""HTE10's two kinds of input give the series of the same model written by hand."""

import itertools

import pytest

from qpf_exact import InputError, QpfWarning, named_model, series

HONEYCOMB = "# a comment\n0 0 1 0 0 0\n0 1 0 0 0 1\n0 1 0 1 0 0\n"


def generated(rows, lengths):
    """Return the periodic lattice of some unit-cell rows, numbered with the first direction fastest."""
    rows = [list(map(int, row.split())) for row in rows.splitlines() if row[0] != "#"]
    size = 1 + max(site for row in rows for site in row[1:3])
    cells = [cell[::-1] for cell in itertools.product(*map(range, lengths[::-1]))]
    lines = [f"# mine N=0, lattice {'x'.join(map(str, lengths))},periodic boundary conditions"]
    lines += [f"{len(cells) * size} {len(cells) * len(rows)} {size}", *map(str, range(size))]
    for k, (cell, (index, i, j, *offset)) in enumerate(itertools.product(cells, rows)):
        other = tuple((a + b) % n for a, b, n in zip(cell, offset, lengths, strict=True))
        lines.append(f"{k} {cells.index(cell) * size + i} {cells.index(other) * size + j} j{index + 1}")
    return "\n".join(lines)


def test_unit_cell_rows(load, same_series):
    model = load(HONEYCOMB + "1 0 0 1 0 -1", spin=1, j1=2, J2=0)
    assert model.dimension == 2
    assert same_series(model, named_model("heisenberg", lattice="honeycomb", spin=1, J=2), 6)
    assert load(HONEYCOMB, size="3x1x3").site_count == load(HONEYCOMB, size="3x3").site_count == 18
    assert str(series(load("0 0 1 0 0 0"), 2).coefficients[2]) == "3/32*j1**2"  # a molecule


def test_the_listed_bonds(load, same_series):
    text = generated(HONEYCOMB, (3, 1, 4))
    torus = named_model("heisenberg", lattice="honeycomb", size="3x4", boundary="periodic")
    assert same_series(load(text, j1=1), torus, 6)
    assert same_series(load(text, j1=1, size="infinite"), named_model("heisenberg", lattice="honeycomb"), 6)
    with pytest.raises(InputError, match="do not all have the same bonds"):
        load(text.replace("\n0 0 1 j1", "\n0 0 1 j2"), size="infinite")
    with pytest.raises(InputError, match="half-way round"):
        load(generated(HONEYCOMB, (2, 1, 4)), size="infinite")
    with pytest.warns(QpfWarning, match="joins sites 0 and 1 more than once"):
        ring = load(generated("0 0 0 1 0 0", (2, 1, 1)), j1=1)
    assert same_series(ring, named_model("heisenberg", graph=[(0, 1, 2)]))


def test_sites_that_are_numbered_from_one(load):
    with pytest.warns(QpfWarning, match="site 0 has no bond"):
        load("0 1 1 1 0 0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HONEYCOMB + "0 0 1 -1 0 0", "line 5: this is the bond of line 4 again"),
        (HONEYCOMB + "0 0 1 1 0", "line 5: expected six integers"),
        (HONEYCOMB + "0 0 1 1 0 0 0.5", "line 5: expected six integers"),
        (HONEYCOMB + "0 1 1 0 0 0", "line 5: it joins a site to itself"),
        ("3 2 1\n0\n0 0 1 j1", "promises 2 bonds, but there are 1"),
        ("3 1 1\n0\n0 0 3 j1", "line 3: expected a bond's number, two different sites from 0 to 2"),
        ("3 1 1\n7\n0 0 1 j1", "line 2: expected the 1 site"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
