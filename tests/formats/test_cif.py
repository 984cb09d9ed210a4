"""A CIF gives the same series as the model written by hand, and what cannot be modelled is refused."""

import json
import sys
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from qpf_exact import InputError, LimitError, QpfWarning, bond_classes, load_model, named_model, series
from qpf_exact.cli import main

gemmi = pytest.importorskip("gemmi")
pytest.importorskip("spglib")

LADDER = Path(__file__).parents[2] / "docs" / "examples" / "ladder.cif"
HEXAGONAL = (5, 5, 30, 90, 90, 120)


def cif_text(cell, group, atoms, extra=""):
    tags = [f"length_{x}" for x in "abc"] + [f"angle_{x}" for x in ("alpha", "beta", "gamma")]
    lines = ["data_test", *(f"_cell_{tag} {x}" for tag, x in zip(tags, (*cell, 90, 90, 90), strict=False))]
    lines += [f"_symmetry_space_group_name_H-M '{group}'"] * bool(group) + [extra, "loop_"]
    lines += [f"_atom_site_{tag}" for tag in ("label", "fract_x", "fract_y", "fract_z", "occupancy")]
    return "\n".join(lines + [atom + " 1" * (len(atom.split()) == 4) for atom in atoms])


@pytest.fixture
def cif(tmp_path):
    def write(*arguments):
        (tmp_path / "crystal.txt").write_text(cif_text(*arguments))
        return tmp_path / "crystal.txt"

    return write


def coordinations(path, count, **options):
    return [max(each.coordination.values()) for each in bond_classes(path, **options)[:count]]


@pytest.mark.parametrize(
    ("cell", "group", "atom", "lattice"),
    [
        ((4, 4, 4), "F m -3 m", "Ni 0 0 0", "fcc"),
        ((4, 4, 4), "I m -3 m", "Ni 0 0 0", "bcc"),
        ((8, 8, 8), "F d -3 m :1", "Ni 0 0 0", "diamond"),
        ((8, 8, 8), "F d -3 m :2", "Ni .5 .5 .5", "pyrochlore"),
        (HEXAGONAL, "P 6/m m m", "Ni 0.3333 0.6667 0", "honeycomb"),
        ((7, 7, 42, 90, 90, 120), "R -3 m", "Ni 0.5 0 0", "kagome"),
        ((3, 3, 40, 90, 90, 120), "R -3 m", "Ni 0 0 0", "triangular"),
        ((4, 4, 30), "I 4/m m m", "Ni 0 0 0", "square"),
        ((3, 20, 30), "P m m m", "Ni 0 0 0", "chain"),
    ],
)
def test_a_crystal_equals_the_built_in_lattice(cif, same_series, cell, group, atom, lattice):
    model = load_model(cif(cell, group, [atom]), magnetic="Ni", spin=1, cutoff=6.3, J1="J1", J2="J2")
    by_hand = named_model("heisenberg", lattice=lattice, spin=1, J="J1", J1="J1", J2="J2")
    assert same_series(model, by_hand, 3)


def test_the_chosen_bonds_may_form_dimers_or_ladders(same_series):
    assert [each.network for each in bond_classes(LADDER, magnetic="Cu")[:4]] == [
        *("dimers", "chains", "chains", "a 3D network")
    ]
    ladder = named_model("heisenberg", lattice="ladder", J=2, Jrung=3)
    assert same_series(load_model(LADDER, magnetic="cu", J1=3, J2=2), ladder, quantity="susceptibility")
    dimer = series(named_model("heisenberg", graph=[(0, 1), (2, 3)], spin="S"), 4).coefficients
    one_cell = series(load_model(LADDER, magnetic="Cu", spin="S", J1=1, size="1x1x1"), 4).coefficients
    assert dimer == one_cell  # neither dimer is cut by the cell


def test_a_special_position_is_exact(cif):
    model = load_model(cif(HEXAGONAL, "P 6/m m m", ["Co1 0.333(1) 0.667 0"]), magnetic="Co", J1=1)
    assert sorted(tuple(map(str, position)) for position in model.positions) == [
        ("1/3", "2/3", "0"),
        ("2/3", "1/3", "0"),
    ]


def test_rounded_coordinates_do_not_split_a_class(cif):
    path = cif(HEXAGONAL, "P 1", ["Co1 0.333 0.667 0", "Co2 0.667 0.333 0"])
    first = bond_classes(path, magnetic="Co")[0]
    assert len(first.bonds) == 3 and first.length == pytest.approx(5 / 3**0.5, abs=1e-3)


def test_equal_lengths_are_told_apart_by_all_the_atoms(cif, same_series):
    cube = (4, 4, 4)
    assert coordinations(cif(cube, "P 1", ["Cu 0 0 0"]), 2, magnetic="Cu") == [6, 12]
    assert coordinations(cif(cube, "P 4/m m m", ["Cu 0 0 0"]), 2, magnetic="Cu") == [4, 2]
    bridged = cif(cube, "P 1", ["Cu 0 0 0", "O 0.5 0 0"])
    assert coordinations(bridged, 2, magnetic="Cu") == [2, 4]
    with pytest.warns(QpfWarning, match="J1 and J2 have the same length, 4.0000 Å"):
        model = load_model(bridged, magnetic="Cu", J1=1)
    assert same_series(model, named_model("heisenberg", lattice="chain"))
    assert "P4/mmm as spglib finds it" in model.description.hamiltonian


@pytest.mark.parametrize("number", [2, 14, 15, 62, 70, 92, 148, 152, 194, 198])
def test_classes_agree_with_gemmi_and_with_the_same_crystal_in_p1(cif, number):
    group = gemmi.find_spacegroup_by_number(number)
    cell = (9, 9, 9) if number > 194 else (9, 9, 11, 90, 90, 120) if number > 142 else (9, 9, 11)
    cell = cell if number > 74 else (8, 9, 11) if number > 15 else (8, 9, 11, 90 - 9 * (number == 2), 103, 90)
    listed = {"Fe1": [0.11, 0.33, 0.17], "O1": [0.41, 0.07, 0.29]}
    path = cif(cell, group.xhm(), [f"{label} {x} {y} {z}" for label, (x, y, z) in listed.items()])
    found = bond_classes(path, magnetic="Fe", cutoff=7)
    structure = gemmi.read_small_structure(str(path))
    atoms = structure.get_all_unit_cell_sites()
    places = np.array([site.fract.tolist() for site in atoms if site.label == "Fe1"]) % 1
    offsets = np.indices((5, 5, 5)).reshape(3, -1).T - 2
    lengths = np.linalg.norm(
        (places[:, None] + offsets - places[0]) @ structure.cell.orth.mat.array.T, axis=2
    )
    ours = [each.length for each in found for _ in range(each.coordination["Fe1_1"])]
    assert np.allclose(ours, np.sort(lengths[(lengths > 0) & (lengths < 7)]))
    assert {each.coordination["Fe1_1"] for each in found} <= {1, 2}  # a general position has no symmetry
    rows = [f"{site.label}{k} {site.fract.x} {site.fract.y} {site.fract.z}" for k, site in enumerate(atoms)]
    plain = bond_classes(cif(cell, "P 1", rows), magnetic="Fe", cutoff=7)
    assert [len(each.bonds) for each in plain] == [len(each.bonds) for each in found]


def test_several_species(cif, load, same_series):
    path = cif((8, 20, 30), "P m m m", ["Cu1 0 0 0", "Ni1 0.5 0 0", "Cl1 0 0.5 0"])
    by_hand = load(
        'spin = ["1/2", 1]\nlattice = {bonds = [["a", 0, 1, [0]], ["a", 1, 0, [1]]]}\n'
        'terms = [{operator = "S[i].S[j]", bonds = "a"}]'
    )
    for magnetic, spin in [("Ni,Cu", [1, 0.5]), (["Cu1", "Ni"], {"Ni": 1, "Cu": Fraction(1, 2)})]:
        assert same_series(load_model(path, magnetic=magnetic, spin=spin, J1=1), by_hand)
    assert bond_classes(path, magnetic="Ni")[0].length == 8
    with pytest.raises(InputError, match="there is none for Ni"):
        load_model(path, magnetic="Cu,Ni", spin={"Cu": 1})


def test_one_of_two_equal_atoms_may_be_chosen(cif):
    path = cif((4, 4, 4), "P 1", ["Fe1 0 0 0", "Fe2 .5 .5 .5"])
    assert coordinations(path, 3, magnetic="Fe") == [8, 6, 12]
    assert coordinations(path, 3, magnetic="Fe2") == [6, 12, 8]
    assert coordinations(path, 3, magnetic="Fe1,Fe2") == [8, 6, 6]


def test_listed_and_magnetic_operations(cif):
    listed = "loop_\n_space_group_symop.operation_xyz\n'x, y, z'\n-X,-Y,-Z"
    assert len(load_model(cif((5, 6, 7), "", ["V .1 .2 .3"], listed), magnetic="V", J1=1).cell_dims) == 2
    ordered = "loop_\n_space_group_symop_magn_operation.xyz\nx,y,z,+1\nloop_\n"
    ordered += "_space_group_symop_magn_centering.xyz\nx,y,z,+1\nx+1/2,y+1/2,z+1/2,-1"
    assert coordinations(cif((4, 4, 4), "", ["Cr 0 0 0"], ordered), 2, magnetic="Cr") == [8, 6]


@pytest.mark.parametrize(
    ("group", "atoms", "extra", "message"),
    [
        ("P 1", ["Cu1 0 0 0 0.85(2)"], "", "Cu1 has partial occupancy, 0.85"),
        ("P 1", ["Cu1 0 0 0", "Zn1 0 0 1 0.1"], "", "0.00 Å from Zn1"),
        ("P -1", ["Cu1 0.03 0 0"], "", "0.30 Å from Cu1"),
        ("P 1", ["Co1 0 0 0"], "", "unknown magnetic element or site 'Cu'"),
        ("P 1", ["Cu1 0 ? 0"], "", "atom Cu1: its coordinate: it has no value"),
        ("P 1", ["Cu1 0 0 0"], "_cell_wave_vector_x 0.31", "modulated"),
        ("", ["Cu1 0 0 0"], "", "neither symmetry operations nor"),
        ("P m m n", ["Cu1 0 0 0"], "", "two origins"),
        ("P 4", ["Cu1 0 0 0"], "", "do not have the symmetry"),
        ("Q 7", ["Cu1 0 0 0"], "", "unknown space group"),
        ("", ["Cu1 0 0 0"], "loop_ _symmetry_equiv_pos_as_xyz x,y,z -x,y,z x,-y,z", "lack -x,-y,z"),
        ("P -1", ["Cu1 0 0 0"], "_symmetry_equiv_pos_as_xyz x,y,z", "only symmetry operation"),
        ("", ["Cu1 0 0 0"], "_symmetry_equiv_pos_as_xyz x,y", "cannot read the symmetry operation"),
        ("P 1", ["Cu1 0 0 0 1 1"], "", "not a valid CIF: line"),
    ],
)
def test_refusals_name_their_cause(cif, group, atoms, extra, message):
    with pytest.raises(InputError, match=message):
        load_model(cif((5, 6, 7), group, atoms, extra), magnetic="Cu", J1=1)


def test_options_and_warnings(cif, tmp_path, monkeypatch):
    with pytest.warns(QpfWarning, match="partial occupancy of O1"):
        load_model(cif((5, 6, 7), "P 1", ["Cu 0 0 0", "O1 .5 0 0 .5", "F .5 0 0 .5"]), magnetic="Cu", J1=1)
    with pytest.warns(QpfWarning, match="every coupling is 0 until set"):
        load_model(LADDER, magnetic="Cu")
    with warnings.catch_warnings(action="error"):
        assert len(load_model(LADDER, magnetic="Cu", J15=1).cell_terms) > 1
    for options, error, message in [
        ({}, InputError, "--magnetic ELEMENT; the crystal has Cu, O"),
        ({"magnetic": "Cu", "cutoff": 2}, InputError, "the shortest has 3.8080"),
        ({"magnetic": "Cu", "cutoff": 4, "J3": 1}, InputError, "unknown parameter 'J3'"),
        ({"magnetic": "Cu", "cutoff": 900}, LimitError, "shorter --cutoff"),
    ]:
        with pytest.raises(error, match=message):
            load_model(LADDER, **options)
    (tmp_path / "two.cif").write_text(LADDER.read_text() + cif_text((4, 4, 4), "P 1", ["Cu 0 0 0"]))
    with pytest.raises(InputError, match="--select NAME among 'ladder', 'test'"):
        load_model(tmp_path / "two.cif", magnetic="Cu")
    assert coordinations(tmp_path / "two.cif", 1, magnetic="Cu", select="test") == [6]
    monkeypatch.setitem(sys.modules, "gemmi", None)
    with pytest.raises(InputError, match="pip install gemmi"):
        load_model(LADDER, magnetic="Cu")


def test_the_command_lists_the_classes(capsys):
    assert main(["draw", str(LADDER), "--magnetic", "Cu", "--spin", "Cu=1", "--cutoff", "4", "--json"]) == 0
    classes = json.loads(capsys.readouterr().out)["classes"]
    assert [(each["name"], Fraction(each["length"])) for each in classes] == [
        ("J1", 2 * Fraction("0.17") * Fraction("11.2")),
        ("J2", Fraction("3.9")),
    ]
