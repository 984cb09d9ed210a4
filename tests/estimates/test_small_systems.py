"""Whole curves with no order, every quantity, sweeps, and estimates that no certificate rules out."""

import csv
import itertools
import json
import math
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import qpf_exact as qpf
from qpf_exact.bounds.diagonalisation import residuals
from qpf_exact.cli import main
from qpf_exact.estimates.singularities import Singularity, outside_discs
from qpf_exact.formats.reports.curves import curves_csv, curves_document
from qpf_exact.model.sites import local_operator
from tests.benchmarks.spectra import SIX_SPINS, V15, model_file, plain

DIMER = partial(qpf.named_model, "heisenberg", graph=[(0, 1)])
GAPPED = 'spin = ["3/2", "3/2"]\n[[terms]]\noperator = "240*S[0].S[1]"'
MIXED = 'spin = [1, "1/2"]\n[parameters]\nh = 1.4\n[[terms]]\noperator = "S[0].S[1] - h*(Sz[0] + Sz[1])"'
OBLIQUE = """moment = "(Sx+Sy+Sz)/sqrt(3)"
[[terms]]\noperator = "-5*Sz[0]*Sz[1] + 2.5*(Sx[0]*Sy[1] + Sy[0]*Sx[1])" """
UNEQUAL = 'spin = ["1/2", "1/2"]\nmoment = "2.2*Sz[0] + 4.3*Sz[1]"\n[[terms]]\noperator = "S[0].S[1]"'


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line, model=None, status=0):
        if model is not None:
            Path("m.toml").write_text(model, "utf-8")
        assert main(line.split()) == status
        return capsys.readouterr()[bool(status)]

    return run


@pytest.mark.parametrize(
    ("model", "quantity", "temperatures", "values"),
    [
        (GAPPED, "susceptibility", "2,20,50,300", [7.667648e-53, 6.144099e-7, 3.213662e-4, 2.373952e-3]),
        (MIXED, "magnetisation", "0.1", [0.768940590]),
        (OBLIQUE, "susceptibility", "1", [0.272113625]),
        (UNEQUAL, "susceptibility", "1", [4.356870154]),
    ],
)
def test_known_values_need_no_order(command, model, quantity, temperatures, values):
    text = command(f"thermo m.toml --quantity {quantity} --temperatures {temperatures} --json", model)
    curve = json.loads(text)["curves"][quantity]
    assert curve["order"] is None and "Sz" in curve["moment"]
    for point, value in zip(curve["points"], values, strict=True):
        assert [float(end) for end in point["certified"]] == pytest.approx([value] * 2, rel=2e-7, abs=0)


def test_the_default_range_runs_from_the_ground_state_to_free_spins():
    found = qpf.thermo(DIMER(J=300))
    cold, *_, hot = (float(point.certified) for point in found["entropy"].points)
    assert cold < 0.01 and hot > 0.99 * math.log(4)
    assert float(found["susceptibility"].peak.temperature) == pytest.approx(300 * 0.62362, rel=2e-4)


@pytest.mark.parametrize(
    ("model", "order", "temperatures"),
    [
        (DIMER(J=240, spin="3/2"), 12, "2:1e5"),
        (qpf.named_model("heisenberg", lattice="chain", size=30), 5, "0.05:1e4"),
        (qpf.named_model("ising", lattice="chain"), 8, "1:1e6"),
    ],
)
def test_no_estimate_is_ruled_out_in_python_json_or_csv(model, order, temperatures):
    found = qpf.thermo(
        model, order, temperatures=temperatures, quantities=["energy", "entropy", "specific-heat"]
    )
    points = [p for curve in found.curves.values() for p in (*curve.points, curve.peak) if p and p.enclosure]
    assert any(point.estimate for point in points)
    for (low, high), estimate in ((p.enclosure, p.estimate) for p in points if p.estimate):
        assert float(Fraction(str(low))) <= min(estimate) and max(estimate) <= float(Fraction(str(high)))
    listed = [point for curve in curves_document(found)["curves"].values() for point in curve["points"]]
    rows = [[*p["certified"], *p["estimate"].values()] for p in listed if p["certified"] and p["estimate"]]
    rows += [row[2:] for row in csv.reader(curves_csv(found).splitlines()) if row[1:] and all(row)][1:]
    for low, high, *estimates in ([Fraction(x) for x in row] for row in rows):
        assert low <= min(estimates) and max(estimates) <= high


def test_no_singularity_is_reported_inside_a_proven_disc():
    chain = qpf.named_model("ising", lattice="chain")
    analysis, radii = qpf.analyze(qpf.series(chain, 16)), qpf.radius(chain)
    for one in analysis.approximants["dlog-pade"]:
        one.append(Singularity(complex(radii.radius / 2), 1.0))
    assert outside_discs(analysis, None).nearest["dlog-pade"].beta.real == pytest.approx(radii.radius / 2)
    assert abs(outside_discs(analysis, radii).nearest["dlog-pade"].beta) == pytest.approx(
        math.pi / 2, rel=0.01
    )
    (marks,) = (line for line in qpf.plot(analysis, radii=radii).axes[0].lines if "Dlog" in line.get_label())
    assert min(math.hypot(*point) for point in marks.get_xydata()) > radii.radius


def test_observables_of_an_infinite_chain():
    chain = qpf.named_model("ising", lattice="chain")
    pair = [local_operator(chain, text) for text in ("Z[0]", "Z[2]")]
    names, t = ["correlation", "structure-factor"], math.tanh(1 / 4)
    found = qpf.thermo(chain, 8, temperatures=[4], quantities=names, operator=pair, wave_vector=["1/2"])
    assert [found[name].points[0].estimate.median for name in names] == pytest.approx(
        [t * t, (1 - t) / (1 + t)]
    )
    assert [found[name].moment for name in names] == [None, "Z"] and "q = (1/2)" in found[names[1]].meaning


def test_a_sweep_of_the_field_diagonalises_once(monkeypatch):
    solved, honest = [], residuals.float_basis
    monkeypatch.setattr(
        residuals, "float_basis", lambda *given: solved.append(given[0].shape[0]) or honest(*given)
    )
    cluster = partial(qpf.named_model, "heisenberg", graph=list(itertools.combinations(range(7), 2)))
    found = qpf.sweep(cluster, "h", "1:4:4", temperatures=["0.02"], quantities=["magnetisation"])
    # The levels are S(S + 1)/2 − hm, so the steps are at h = S.
    steps = [float(each["magnetisation"].points[0].certified) for each in found.results.values()]
    assert steps == pytest.approx([0.5, 1.5, 2.5, 3.5]) and solved.count(35) == 1


def test_a_sweep_in_every_format(command):
    line = "thermo m.toml --quantity magnetisation --temperatures 0.1,1 --sweep h=0:2.8:3"
    document = json.loads(command(f"{line} --json -o m.csv --plot m.png", MIXED))
    points = document["curves"]["magnetisation"]["points"]
    assert document["parameter"] == "h" and "1.4" not in document["hamiltonian"]
    assert [(p["value"], p["temperature"]) for p in points[1:4]] == [
        ("1.4", "0.1"),
        ("2.8", "0.1"),
        ("0", "1"),
    ]
    assert float(points[1]["certified"][0]) == pytest.approx(0.768940590)
    assert "magnetisation,1.4,0.1,0.76894058" in Path("m.csv").read_text("utf-8")
    assert "1.4  0.1  [0.7689405898, 0.7689405899]" in command(line) and Path("m.png").exists()


def test_analyze_takes_a_wave_vector(command):
    line = "analyze --model ising --lattice square --order 7 --json"
    staggered = json.loads(command(f"{line} --set J=-1 --wave-vector 1/2,1/2"))
    assert staggered["quantity"] == "structure-factor" and staggered["moment"] == "Z"
    assert staggered["nearest"] == json.loads(command(line))["nearest"] and any(staggered["nearest"].values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sweep h=0:1", "needs --temperatures"),
        ("--sweep h --temperatures 1", "NAME=VALUES"),
        ("--sweep h=1:0 --temperatures 1", "LOW:HIGH:COUNT"),
        ("--sweep h=0:1:2.5 --temperatures 1", "LOW:HIGH:COUNT"),
        ("--sweep h=pi --temperatures 1", "a fraction or a decimal"),
        ("--sweep k=0:1 --temperatures 1", "'k'"),
        ("--sweep h=0:1 --set h=1 --temperatures 1", "both set and swept"),
        ("--quantity expectation", "needs an operator"),
        ("--operator Sz[0]", "an operator goes with"),
        ("--quantity energy --wave-vector 0", "a wave vector goes with"),
        ("--wave-vector 0", "needs a lattice"),
    ],
)
def test_mistakes(command, options, message):
    assert message in command(f"thermo m.toml {options}", MIXED, 2)


def test_six_thousand_states_are_certified_or_refused_by_the_limit(command):
    text = command("certify m.toml --temperature 5 --eps 1e-6 --json", model_file(SIX_SPINS))
    assert float(Fraction(json.loads(text)["log_z"]["real"][0])) == pytest.approx(29.6028372563, abs=2e-9)
    assert "would take" in command("thermo m.toml --max-seconds 0.05", status=3)


def test_a_hexagon_and_the_triangle_of_v15_have_a_doublet_at_the_ground():
    """`python -m tests.benchmarks spectra` holds the whole molecule to NumPy's values."""
    bonds = [bond for bond in V15[1] if max(bond) < 9]
    found = qpf.thermo(
        qpf.named_model("heisenberg", graph=bonds), temperatures=["0.02"], quantities=["susceptibility"]
    )
    (expected,) = plain((["1/2"] * 9, bonds, [1] * len(bonds)), np.array([0.02]))[1]
    assert float(found["susceptibility"].points[0].certified) == pytest.approx(expected, rel=1e-8)
    assert expected == pytest.approx(1 / 4 / 0.02)  # Curie's law for one spin 1/2
