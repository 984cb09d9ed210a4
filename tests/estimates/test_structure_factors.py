"""Estimates of S(q, ω) and S(q) against free fermions, a dimer and sum rules, and their command."""

import json

import numpy as np
import pytest

import qpf_exact as qpf
from qpf_exact.cli import main
from qpf_exact.estimates.dynamics.zone import named_points, reciprocal
from qpf_exact.model.lattices import named_lattice
from tests.estimates.free_fermions import compared, xx_correlator


@pytest.fixture(scope="module")
def xx():
    return xx_correlator(8)


@pytest.mark.parametrize("q", [0.125, 0.25, 0.5])
def test_the_xx_chain_is_close_to_free_fermions(xx, q):
    found, _, error = compared(xx, 1, q, 0.1)
    k = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    static = np.mean(1 / (np.exp(np.cos(k)) + 1) / (np.exp(-np.cos(k + 2 * np.pi * q)) + 1))
    assert error < 0.1 and found.static[0] == pytest.approx(static, rel=1e-5)


def test_the_spectrum_integrates_to_the_static_structure_factor():
    found = qpf.correlator(qpf.named_model("heisenberg", lattice="triangular"), 6)
    omega = np.linspace(-8, 8, 801)
    along = qpf.spectrum(found, 2, path="K M", points=4, frequencies=omega, resolution=1e-6)
    assert np.allclose(along.intensities.sum(axis=1) * 0.02, along.static, rtol=2e-3)
    over = qpf.zone_map(found, 2, points=13)
    assert over.static[9, 6] == pytest.approx(along.static[-1])  # the point M


def test_a_spin_in_a_field_precesses():
    model = qpf.named_model("heisenberg", lattice="chain", h=2)
    found = qpf.spectrum(
        qpf.correlator(model, 6, operator="Sx[0]"), 4, path="G", frequencies=np.arange(1, 40) / 10
    )
    assert found.frequencies[found.intensities[0].argmax()] == 2


@pytest.mark.parametrize("name", ["square", "triangular", "cubic", "bcc", "fcc"])
def test_the_named_points_lie_on_the_edge_of_the_zone(name):
    given = qpf.correlator(qpf.named_model("heisenberg", lattice=name), 0)._layout.vectors
    vectors = np.array(named_lattice(name).vectors, float)
    points, _ = named_points(vectors)
    assert named_points(np.array(given))[0] == points
    others = (np.array(list(np.ndindex(*[3] * len(vectors)))) - 1) @ reciprocal(vectors)
    for point in list(points.values())[1:]:
        nearest = np.sort(np.linalg.norm(others - point @ reciprocal(vectors), axis=1))
        assert nearest[:2] == pytest.approx([np.linalg.norm(point @ reciprocal(vectors))] * 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "G Q"}, "unknown point"),
        ({"path": "0,0 1,1"}, "needs 1 real"),
        ({"path": "X X"}, "are the same"),
        ({"path": "0 1e400"}, "must lie within"),
        ({"resolution": 0}, "positive"),
        ({"resolution": "1e400"}, "positive"),
        ({"frequencies": [0, 10**400]}, "ascending"),
        ({"frequencies": [2, 1]}, "ascending"),
    ],
)
def test_mistakes_are_named(xx, options, message):
    with pytest.raises(qpf.InputError, match=message):
        qpf.spectrum(xx, 1, **options)


def test_one_stored_run_serves_every_command(tmp_path, capsys):
    stored, model = str(tmp_path / "c.json"), "--model heisenberg --lattice square --symbol J"
    assert main(["dynamics", *model.split(), "--order", "4", "-o", stored]) == 0
    assert "-1/16*J" in capsys.readouterr().out
    assert (
        main(
            [
                "series",
                stored,
                *["--set", "J=1", "--quantity", "matsubara", "--wave-vector", "1/2,1/2", "--json"],
            ]
        )
        == 0
    )
    assert json.loads(capsys.readouterr().out)["coefficients"] == ["1/4", "1/4", "1/6", "1/12", "39/1280"]
    assert main(["dynamics", stored, "--temperature", "2"]) == 2
    assert "give a value to J" in capsys.readouterr().err
    for kind in ([], ["--map"]):
        picture = tmp_path / f"{len(kind)}.png"
        options = ["--set", "J=1", "--temperature", "2", "--points", "9", "--json", "--plot", str(picture)]
        assert main(["dynamics", stored, *options, *kind]) == 0
        assert json.loads(capsys.readouterr().out)["kind"] == "estimate" and picture.stat().st_size


def test_the_table_calls_sites_by_their_names(tmp_path, capsys):
    model, stored = qpf.named_model("heisenberg", graph=[(1, 2), (2, 3, 2)]), tmp_path / "c.json"
    found = qpf.correlator(model, 1)
    assert "A on site 2 and B on site 3" in found.series(pair=(1, 2)).meaning
    qpf.save_correlator(found, stored)
    assert qpf.load_correlator(stored) == found and main(["dynamics", str(stored)]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["1", "2", "-", "2", "0,", "-1/16"] in rows and ["2", "3", "-", "2", "0,", "-1/8"] in rows


@pytest.mark.parametrize(
    ("options", "text"),
    [
        (["--size", "4"], "each row is the mean over the places where its pair fits"),
        (["--set", "J=[0 +/- 1]", "--frequency-power", "1"], "+/- 0.25"),
    ],
)
def test_the_table_claims_no_more_than_is_known(capsys, options, text):
    assert main(["dynamics", "--model", "heisenberg", "--lattice", "chain", "--order", "2", *options]) == 0
    assert text in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--temperature 1 --frequencies 0,1e400", "the lowest and the highest"),
        ("--temperature 1 --frequency-power 1", "do not go with --temperature"),
        ("--temperature 1e200", "far above the couplings"),
    ],
)
def test_the_command_names_mistakes(capsys, options, message):
    assert main(f"dynamics --model heisenberg --lattice chain --order 4 {options}".split()) in (2, 3)
    assert message in capsys.readouterr().err


def test_a_map_from_one_term_does_not_look_settled(xx):
    assert np.allclose(qpf.zone_map(xx.truncated(0), 1, points=3).changes, 1 / 4)
