"""`qpf fit`: its options, its JSON, and the files that it saves."""

import csv
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import qpf_exact as qpf
from qpf_exact.cli import main
from tests.fitting.witnesses import CURIE, R, dimer_chi, noisy

T = np.geomspace(10, 300, 20)
MODEL = 'sites = 2\n{}\n[parameters]\n{} = 0\n[[terms]]\noperator = "{}*S[0].S[1]"\n'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dimer.toml").write_text(MODEL.format("", "J", "J"))
    Path("pair.bonds").write_text("0 1\n")
    np.savetxt("chi.txt", np.c_[T, noisy(dimer_chi(T, 116.045, 2.2), 0.0005)])


def fitted(capsys, line):
    assert main(["fit", *line.split(), "--starts", "2", "--json"]) == 0
    parameters = json.loads(capsys.readouterr().out)["parameters"]
    assert all(Fraction(each["error"]) > 0 for each in parameters.values())
    return {name: float(Fraction(each["value"])) for name, each in parameters.items()}


@pytest.mark.parametrize(
    "line",
    [
        "dimer.toml --data chi.txt --vary J g-factor",
        "--vary J --vary g-factor dimer.toml --data chi.txt --measured chi",
        "--model heisenberg --graph pair.bonds --vary=J g-factor --set J=-3 --g-factor 3 --data chi.txt",
    ],
)
def test_the_ways_to_say_what_is_varied(capsys, line):
    assert fitted(capsys, line) == pytest.approx({"J": 116.045, "g-factor": 2.2}, rel=2e-3)


def test_the_unit_and_the_convention_are_those_of_the_model(capsys):
    Path("chemist.toml").write_text(MODEL.format('energy_unit = "cm-1"', "theta", "-2*theta"))
    options = "--data chi.txt --set g-factor=2.2 --vary"
    assert fitted(capsys, f"chemist.toml {options} theta")["theta"] == pytest.approx(-40.33, rel=2e-3)
    assert fitted(capsys, f"dimer.toml {options} J --energy-unit meV")["J"] == pytest.approx(10, rel=2e-3)


def test_a_convention_is_applied_once_and_the_saved_model_needs_none(capsys):
    line = "dimer.toml --data chi.txt --set g-factor=2.2 --vary J --convention -2J -o out.toml"
    assert fitted(capsys, line)["J"] == pytest.approx(-116.045 / 2, rel=2e-3)
    (point,) = qpf.thermo(qpf.load_model("out.toml"), temperatures=[99], quantities="chi", unit="cgs")[
        "susceptibility"
    ].points
    assert float(point.certified) == pytest.approx(dimer_chi(99, 116.045, 2.2), rel=2e-3)


def test_two_files_are_fitted_together_and_all_is_saved(capsys):
    x = 116.045 / T
    np.savetxt("heat.txt", np.c_[T, noisy(3e3 * R * x**2 * np.exp(x) / (3 + np.exp(x)) ** 2, 0.002)])
    data = "--data chi.txt --data heat.txt --measured chi --measured C --unit - --unit mJ/mol/K"
    found = fitted(capsys, f"dimer.toml {data} --vary J g-factor -o out.toml -o out.csv --plot out.svg")
    assert found["J"] == pytest.approx(116.045, rel=1e-3)
    saved = qpf.load_model("out.toml")
    (point,) = qpf.thermo(saved, temperatures=[300], quantities=["susceptibility"])["susceptibility"].points
    assert CURIE * float(point.certified) == pytest.approx(dimer_chi(300, 116.045, 2.2), rel=2e-3)
    assert saved.description.energy_unit == "K"
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert len(rows) == 40 and all(
        float(r["fitted"]) == pytest.approx(float(r["value"]), rel=0.02) for r in rows
    )
    assert "C (J/(mol K))" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--data chi.txt", "say what to fit"),
        ("--vary J", "--data FILE"),
        ("--data chi.txt --vary J K", "can also vary g-factor"),
        ("--data chi.txt --vary J -o dimer.toml", "will not write over"),
        ("--data chi.txt --vary J -o fit.png", "--plot"),
        ("--data chi.txt --vary J --mass 3mg", "--mass"),
        ("--data chi.txt --vary J --unit emu/mol --unit emu/g", "once for each --data"),
        ("--data chi.txt --vary J --energy-unit eV", "unknown energy unit"),
    ],
)
def test_mistakes_are_explained(capsys, line, message):
    assert main(["fit", "dimer.toml", *line.split()]) == 2
    assert message in capsys.readouterr().err
