"""Any model that is written as TOML reads back as the same model, with its couplings still parameters."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from qpf_exact import (
    BondList,
    InputError,
    Model,
    Moment,
    convert_model,
    load_model,
    named_model,
    read_bonds,
    series,
)
from qpf_exact.cli import main
from qpf_exact.model.general import spins_of, stand_in_of
from qpf_exact.model.moments.attached import moment_components

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
OPTIONS = {
    "ladder.cif": {"magnetic": "Cu", "spin": "S", "J1": "J1", "J2": "J1/2", "cutoff": 6},
    "kagome.in": {"J'": "2*x", "x": "x", "size": "3x3"},
    "ladder.xml": {"L": 3, "J'": 2, "Jz": "Jz", "local_S": 1},
    "exchange.out": {"spin": "3/2", "J1": 2},
    "j1-j2.def": {"J1": 1},
    "ring.qubits": {},
}
OURS = ("dimer", "j-q", "prism", "sawtooth", "spin-ice", "trimer")
FILES = [EXAMPLES / name for name in (*OPTIONS, *(f"{name}.toml" for name in OURS))]


def content(given):
    model = stand_in_of(given)
    terms = {}
    for sites, operator, *weight in model.local_terms if isinstance(model, Model) else model.cell_terms:
        scaled = operator * weight[0] if weight else operator
        terms[sites] = terms[sites] + scaled if sites in terms else scaled
    extent = () if isinstance(model, Model) else (model.size, model.size and model.periodic, model.positions)
    described = model.description
    return (
        terms,
        spins_of(given),
        extent,
        moment_components(model),
        described.site_names,
        described.energy_unit,
    )


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_every_example_reads_back(path, load):
    options = OPTIONS.get(path.name, {})
    text = convert_model(path, **options)
    assert tomllib.loads(text)["format_version"] == 1  # it is strict TOML
    assert content(load(text)) == content(load_model(path, **options))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("heisenberg", {"lattice": "kagome", "J2": "J/2", "J3b": 0.25, "h": "h", "spin": ["1/2", 1, "S"]}),
        (
            "xxz",
            {"lattice": "ladder", "delta": "2*x", "x": "x", "Jrung": 3, "size": 4, "boundary": "periodic"},
        ),
        ("kitaev", {"lattice": "honeycomb", "K": -2, "Kz": "sqrt(2)", "size": (2, 3), "spin": "S", "S": 1}),
        ("ising", {"lattice": "square", "g": 1, "h": 2, "moment": Moment(direction=[1, 0, 1])}),
        ("xyz", {"graph": [("a", 'b"\n', 0.5), ("a", "1.10", 2)], "Dz": 1, "spin": "classical"}),
        ("heisenberg", {"graph": read_bonds(EXAMPLES / "rectangle.bonds"), "j1": 2, "j2": "j2"}),
        (
            "heisenberg",
            {"lattice": "chain", "moment": Moment(direction="powder", g_tensor=np.diag([2, 2, 4.5]))},
        ),
        (
            "ising",
            {"lattice": "cubic", "spin": "S", "S": "classical", "Δ": "Δ", "J2": "Δ^2", "J": "[1 +/- 0]"},
        ),
        ("heisenberg", {"graph": BondList(("a", "b"), ()), "h": 1}),
        ("heisenberg", {"graph": [(1, 2)], "J": 0, "moment": "2*Sz[1] + 3*Sz[2]"}),
    ],
)
def test_a_named_model_reads_back(name, options, load):
    assert content(load(convert_model(name, **options))) == content(named_model(name, **options))


def test_the_couplings_stay_parameters(load):
    text = convert_model("kitaev", lattice="honeycomb", J2=0)
    changed = {"K": 3, "Kx": "Kx", "J2": 5, "h": 1}
    assert content(load(text, **changed)) == content(named_model("kitaev", lattice="honeycomb", **changed))


def test_settings_are_written_in(tmp_path, capsys):
    line = ["convert", str(EXAMPLES / "j-q.toml"), "--set", "Q=1/3", "--symbol", "J", "--size", "3x4"]
    assert main([*line, "--g-factor", "2.1", "-o", str(tmp_path / "out.toml")]) == 0
    expected = load_model(EXAMPLES / "j-q.toml", Q="1/3", J="J", size="3x4", moment=Moment(g_factor="2.1"))
    assert content(load_model(tmp_path / "out.toml")) == content(expected)
    assert "size" not in convert_model(tmp_path / "out.toml", size="infinite")
    assert main(["convert", str(tmp_path / "out.toml"), "-o", str(tmp_path / "out.toml")]) == 2
    assert main([*line, "--set", "typo=1"]) == 2
    assert "unknown parameter 'typo'" in capsys.readouterr().err


def test_a_model_in_python_is_written_as_matrices(load):
    model = Model([2, 3], [((0,), [[0, "1j*x"], ["-1j*x", "sqrt(2)"]]), ((1, 0), np.diag(range(6)) / 4)])
    assert content(load(convert_model(model))) == content(model)
    lattice = named_model("ising", lattice="honeycomb", g=1, size="2x3", boundary="open,periodic")
    assert content(load(convert_model(lattice))) == content(lattice)
    with pytest.raises(InputError, match="no matrices"):
        convert_model(named_model("heisenberg", lattice="chain", spin="S"))


def test_a_parameter_may_share_its_name_with_an_option(load):
    model = load('parameters = {cutoff = 1}\nterms = [{operator = "cutoff*Z[0]"}]', cutoff=4)
    assert series(model, 2).coefficients[2] == 8
