"""The laboratory's units, against textbook formulae with SciPy's constants."""

import csv
import json
import math
from fractions import Fraction

import pytest
from scipy import constants

from qpf_exact import InputError, Model, Moment, load_model, named_model, plot, sweep, thermo
from qpf_exact.cli import main

BOHR = constants.value("Bohr magneton")
CURIE_SI = constants.mu_0 * constants.N_A * BOHR**2 / constants.k
CURIE = CURIE_SI / (4e-6 * math.pi)
KELVINS = {
    "K": 1,
    "meV": constants.e / constants.k / 1000,
    "cm-1": 100 * constants.h * constants.c / constants.k,
}
DIMER = 'sites = 2\n{}\n[[terms]]\noperator = "{}"\n'


def dimer(**keywords):
    return named_model("heisenberg", graph=[(0, 1)], **keywords)


def values(found):
    return [float(curve.points[0].certified) for curve in found.curves.values()]


@pytest.mark.parametrize(
    ("energy_unit", "convention", "factor"), [("K", "J", 1), ("meV", "−J", -1), ("cm-1", "-2J", -2)]
)
@pytest.mark.parametrize(
    ("g", "unit", "curie"), [(None, "cgs", CURIE), (2.2, "SI", CURIE_SI), (1, None, CURIE)]
)
def test_the_bleaney_bowers_dimer(energy_unit, convention, factor, g, unit, curie):
    model, names = (
        dimer(J=-7, moment=g and Moment(g_factor=g)),
        ["chi", "chiT", "1/chi", "mu-eff", "C", "energy"],
    )
    found = thermo(
        model, temperatures=[30], quantities=names, energy_unit=energy_unit, convention=convention, unit=unit
    )
    x = -7 * factor * KELVINS[energy_unit] / 30
    square, triplet = 2 * (g or 2) ** 2 / (3 + math.exp(x)), 3 / (3 + math.exp(x))
    chi, heat = curie * square / 30, constants.R * x * x * triplet * (1 - triplet)
    expected = [chi, 30 * chi, 1 / chi, math.sqrt(3 * square), heat, constants.R * 30 * x * (triplet - 3 / 4)]
    assert values(found) == pytest.approx(expected, rel=1e-8, abs=0)
    assert found["energy"].points[0].temperature == 30 and "mole of molecules" in found.units


def test_an_enclosure_is_rounded_outward():
    (point,) = thermo(Model([2]), temperatures=[3], quantities="mu-eff", unit="SI")["mu-eff"].points
    low, high = point.enclosure
    assert low**2 < 3 < high**2 and float(high - low) < 1e-12


@pytest.mark.parametrize("g", [None, 3])
def test_a_free_spin_in_tesla(g):
    spin = Model([2], moment=g and Moment(g_factor=g))
    found = sweep(spin, "field", [-2, 0, 5], temperatures=[4], quantities="M", energy_unit="meV")
    half = (g or 2) / 2
    for field, curves in found.results.items():
        assert values(curves) == pytest.approx([half * math.tanh(half * BOHR * field / (4 * constants.k))])
    assert plot(found).axes[0].get_xlabel() == "field (T)"


@pytest.mark.parametrize("spin", ["1/2", "classical"])
def test_a_convention_leaves_the_field_of_a_lattice_alone(spin):
    def estimate(coupling, convention):
        model = named_model("heisenberg", lattice="chain", J=coupling, h=1, spin=spin)
        found = thermo(
            model, 6, temperatures=[30], quantities="M", convention=convention, field=2, estimates_only=True
        )
        return found["magnetisation"].points[0].estimate.median

    assert estimate(-3, "-2J") == estimate(6, None) != estimate(-3, None)


def test_a_files_own_unit_is_obeyed(tmp_path):
    (path := tmp_path / "dimer.toml").write_text(DIMER.format('energy_unit = "meV"', "S[0].S[1]"))
    own = thermo(load_model(path), temperatures=[9], unit="cgs")
    assert values(own) == pytest.approx(values(thermo(dimer(J=KELVINS["meV"]), temperatures=[9], unit="cgs")))
    with pytest.raises(InputError, match="in meV"):
        thermo(load_model(path), energy_unit="K")


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        ("-2*J*S[0].S[1]", "own minus sign"),
        ("-2*(J*S[0].S[1])", "own minus sign"),
        ("J*S[0].S[1] - (Sz[0] + Sz[1])", "one-site part"),
    ],
)
def test_a_convention_that_would_go_wrong_is_refused(tmp_path, operator, message):
    (path := tmp_path / "dimer.toml").write_text(DIMER.format("[parameters]\nJ = 1", operator))
    with pytest.raises(InputError, match=message):
        thermo(load_model(path), convention="-2J")


def test_the_files_keep_the_old_fields_and_add_the_converted_ones(tmp_path, capsys):
    line = (
        "thermo --model heisenberg --lattice chain --size 2 --energy-unit meV --quantity C --temperatures 9"
    )
    assert main([*line.split(), "--json", "-o", str(tmp_path / "c.csv")]) == 0
    (point,) = json.loads(capsys.readouterr().out)["curves"]["specific-heat"]["points"]
    assert float(Fraction(point["temperature"])) == pytest.approx(9 / KELVINS["meV"])
    assert point["in_units"]["temperature"] == "9"
    assert float(point["in_units"]["certified"][0]) == pytest.approx(
        constants.R * float(point["certified"][0])
    )
    *_, row = csv.reader((tmp_path / "c.csv").read_text().splitlines())
    assert row[1:4] == ["9", *point["in_units"]["certified"]] and row[-1] == "J/(mol K)"
