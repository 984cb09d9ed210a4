"""HPhi's standard input gives the Hamiltonian that its manual states, on the clusters that it builds."""

from fractions import Fraction

import numpy as np
import pytest

from qpf_exact import InputError, Model, QpfWarning, bond_classes, named_model
from tests.reference import dense_hamiltonian

HEAD = 'model = "SpinGC"\nmethod = "CG"\n'
X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2


def text_of(lattice, keywords):
    return HEAD + f'lattice = "{lattice}"\n' + keywords.replace(" ", "\n")


@pytest.mark.parametrize(
    ("name", "keywords", "lattice", "couplings"),
    [
        ("Chain Lattice", "L=8 J=1 J'=2 J''=3", "chain", {"J2": 2, "J3": 3}),
        ("Tetragonal", "L=8 J=1 J'=2 J''=3", "square", {"J2": 2, "J3": 3}),
        ("Triangular", "L=8 J=1 J'=2 J''=3", "triangular", {"J2": 2, "J3": 3}),
        ("Honeycomb", "L=8 J=1 J'=2 J''=3", "honeycomb", {"J2": 2, "J3": 3}),
        ("Kagome", "L=8 J=1 J'=2", "kagome", {"J2": 2}),
        ("Simple Cubic", "L=8 J=1 J'=2 J''=3", "cubic", {"J2": 2, "J3": 3}),
        ("FCC", "L=8 J=1 J'=2", "fcc", {"J2": 2}),
        ("Pyrochlore", "L=8 J=1", "pyrochlore", {}),
        ("Ladder", "L=8 W=2 J0=5 J1=1 J2=2 J2'=2 J1'=3", "ladder", {"Jrung": 5, "J2": 2, "J3": 3}),
    ],
)
def test_every_lattice(load, same_series, tmp_path, name, keywords, lattice, couplings):
    model = load(text_of(name, keywords + " h=0.5"), size="infinite")
    assert same_series(model, named_model("heisenberg", lattice=lattice, h=0.5, **couplings))
    if lattice != "ladder":  # each shared keyword is one shell, so its bonds have one length
        lengths = [each.length for each in bond_classes(tmp_path / "model.toml", size="infinite")]
        assert lengths == sorted(set(lengths))


def test_tensors_fields_and_site_numbers(load):
    """On 3×1 honeycomb cells, site 2k + 1 is joined by J1 to site 2k + 2, and by J2 to site 2k."""
    keywords = "W=3 L=1 J0x=1 J1xy=2 J1zx=3 J2z=-4 h=0.5 Gamma=0.25 Gamma_y=0.125"
    terms = [((k,), -Z / 2 - X / 4 - Y / 8) for k in range(6)]
    for k in (0, 2, 4):
        terms += [((k, k + 1), np.kron(X, X)), ((k + 1, k), -4 * np.kron(Z, Z))]
        terms.append(((k + 1, (k + 2) % 6), 2 * np.kron(X, Y) + 3 * np.kron(Z, X)))
    ours = dense_hamiltonian(load(text_of("honeycomb", keywords)))
    assert np.array_equal(ours, dense_hamiltonian(Model([2] * 6, terms)))


def test_w_runs_fastest(load):
    pairs = [sites for sites, _ in load(text_of("square", "W=3 L=4 J1=1")).numpy_terms()]
    assert pairs == [(k, (k + 3) % 12) for k in range(12)]


@pytest.mark.parametrize("box", ["a0W=2 a0L=1 a1W=-1 a1L=2", "a1W=2 a1L=1 a0W=-1 a0L=2"])
def test_five_sites_of_the_square_lattice_are_all_neighbours(load, box):
    pairs = [tuple(sorted(sites)) for sites, _ in load(text_of("square", f"{box} J=1")).numpy_terms()]
    assert sorted(pairs) == [(i, j) for i in range(5) for j in range(i + 1, 5)]


def test_spins_and_settings(load, same_series):
    text = text_of("chain", "L=6 2S=2 D=0.1 Jx=1 Jy=1 Jz=2 //Jxy=9")
    ring = {"lattice": "chain", "size": 6, "boundary": "periodic", "D": 0.1}
    assert same_series(load(text), named_model("xxz", spin=1, delta=2, **ring))
    changed = load(text, spin=Fraction(3, 2), Jz=1, Gamma=1, **{"J'": 3})
    assert same_series(changed, named_model("heisenberg", spin="3/2", J2=3, g=1, **ring))
    with pytest.warns(QpfWarning, match="more than once"):
        short = load(text_of("chain", "L=2 J=1 J'=0"))
    assert same_series(short, named_model("heisenberg", graph=[(0, 1, 2)]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (text_of("chain", "L=4 t=1 U=4").replace("SpinGC", "Fermion Hubbard"), "itinerant electrons"),
        (text_of("chain", "L=4 2Sz=0").replace("SpinGC", "Spin"), "keeps one sector"),
        (text_of("chain", "L=4 t'=1"), "line 5: t' belongs to itinerant"),
        (text_of("chain", "L=4 Gama=1"), "line 5: unknown keyword 'Gama'; did you mean 'Gamma'"),
        (text_of("chain", "L=4 J1=1"), "J1 is not used on the chain lattice"),
        (text_of("chain", "L=4 W=2"), "W is not used"),
        (text_of("chain", "L=4 J=1 j=2"), "line 6: j is given twice"),
        (text_of("chain", "L=4 J=1/3"), "must be a decimal number"),
        (text_of("chain", "L=4 J=1,5"), "must be a decimal number"),
        (text_of("chain", "L=4 phase0=180"), "twists only the hopping"),
        (text_of("chain", "L=2 J'=1"), "joins site 0 to itself"),
        (text_of("chain", "J=1"), "size is missing"),
        (text_of("kagome", "L=4 J''=1"), "J'' is not used on the kagome"),
        (text_of("square", "L=4 W=4 J=1 J0=2"), "J0 conflicts with J"),
        (text_of("square", "L=4 W=4 J=1 Jz=2"), "Jz conflicts with J"),
        (text_of("square", "L=4 a0W=2"), "L conflicts with a0W"),
        (text_of("square", "a0W=0"), "enclose no cell"),
        ('MODEL="spin"\nLATTICE="chain lattice"\n{L=4}', "a parameter file of ALPS"),
        (text_of("wannier90", "L=4"), "from other files"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
