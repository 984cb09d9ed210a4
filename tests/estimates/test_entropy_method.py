"""The entropy method against the Bethe ansatz and closed forms."""

import json
import math
from fractions import Fraction

import pytest

from qpf_exact import InputError, LimitError, named_model, sweep, thermo
from qpf_exact.cli import main

CHAIN, GROUND = named_model("heisenberg", lattice="chain"), "1/4 - log(2)"
NAMES = ("energy", "entropy", "specific-heat", "susceptibility", "free-energy", "log-z")
# From the Bethe-ansatz integral equations, good to about 1e-7.
BETHE = {
    Fraction(1, 4): (-0.418897373, 0.184969293, 0.2177675, 0.1251042, -0.465139696, 1.860558785),
    Fraction(1, 2): (-0.341408318, 0.394298618, 0.3489939, 0.1440744, -0.538557627, 1.077115255),
    Fraction(1): (-0.204651603, 0.590736619, 0.1886501, 0.1365426, -0.795388222, 0.795388222),
    Fraction(2): (-0.102203442, 0.667046297, 0.0533582, 0.0944737, -1.436296036, 0.718148018),
}
ENTROPY = {"method": "entropy", "estimates_only": True}


def worst_error(found, name):
    truths = ((point.estimate, BETHE[point.temperature][NAMES.index(name)]) for point in found[name].points)
    return max(abs(estimate.median / truth - 1) if estimate else math.inf for estimate, truth in truths)


def test_the_heisenberg_chain():
    found = thermo(
        CHAIN, 12, temperatures=list(BETHE), quantities=NAMES, exponent=1, ground_energy=GROUND, **ENTROPY
    )
    assert all(worst_error(found, name) < 0.01 for name in NAMES)
    assert not found.bounds and found["energy"].points[-1].certified is None


def test_plain_approximants_give_the_free_energy_and_log_z():
    found = thermo(CHAIN, 12, temperatures=[1, 2], quantities=NAMES[4:], estimates_only=True)
    assert all(worst_error(found, name) < 1e-6 for name in NAMES[4:])
    dimer = thermo(named_model("ising", graph=[(0, 1)]), temperatures=[2], quantities=NAMES[4:])
    log_z = math.log(4 * math.cosh(1 / 2))
    assert [float(dimer[name].points[0].certified) for name in NAMES[4:]] == pytest.approx(
        [-2 * log_z, log_z]
    )


def test_the_law_holds_at_extreme_temperatures():
    found = thermo(
        CHAIN, 12, temperatures=["1e-9", "1e9"], quantities="C", exponent=1, ground_energy=GROUND, **ENTROPY
    )
    cold, hot = (point.estimate.median for point in found["specific-heat"].points)
    assert cold * 1e9 == pytest.approx(2 / 3, rel=0.02) and hot * 1e18 == pytest.approx(3 / 16)


def test_a_gapped_chain():
    chain = named_model("ising", lattice="chain")
    found = thermo(chain, 12, temperatures=["1/4"], gapped=True, ground_energy=-1, **ENTROPY)
    assert found["specific-heat"].points[0].estimate.median == pytest.approx(16 / math.cosh(4) ** 2, rel=0.01)
    assert found["susceptibility"].points[0].estimate.median == pytest.approx(4 * math.exp(8), rel=0.01)


def test_a_gap_leaves_nothing_at_the_lowest_temperatures():
    found = thermo(CHAIN, 8, temperatures=["1e-200", "1e-5"], gapped=True, ground_energy="-0.44", **ENTROPY)
    assert [point.estimate.median for point in found["specific-heat"].points] == [0, 0]
    assert found["energy"].points[0].estimate.median == -0.44


def test_the_search_finds_the_haldane_chains_ground_energy():
    chain = named_model("heisenberg", lattice="chain", spin=1)
    found = thermo(chain, 10, temperatures=[1], quantities="energy", gapped=True, **ENTROPY)
    assert found["energy"].ground_energy == pytest.approx(-1.4015, rel=0.02)


def test_the_command_labels_its_estimates_and_keeps_the_band(capsys):
    line = "thermo --model heisenberg --lattice chain --order 8 --quantity C --temperatures 1,50 --json"
    assert main([*line.split(), "--method", "entropy", "--exponent", "1", "--ground-energy", "-0.4431"]) == 0
    document = json.loads(capsys.readouterr().out)
    curve = document["curves"]["specific-heat"]
    assert (curve["method"], curve["ground_energy"]) == ("entropy", "-0.4431") and "as given" in document[
        "notes"
    ][0]
    low, high = map(Fraction, curve["points"][1]["certified"])
    assert low <= Fraction(curve["points"][1]["estimate"]["median"]) <= high


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "one law"),
        ({"exponent": 1, "gapped": True}, "one law"),
        ({"exponent": 0}, "exponent must be"),
        ({"exponent": 1, "method": "pade"}, "goes with"),
        ({"exponent": 1, "ground_energy": 1}, "must lie below"),
        ({"exponent": 1, "ground_energy": "-1e9"}, "Check that energy"),
        ({"exponent": 1, "quantities": "magnetisation"}, "but not the magnetisation"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises((InputError, LimitError), match=message):
        thermo(CHAIN, 6, **ENTROPY | arguments)


def test_what_has_no_single_ground_state_is_refused():
    with pytest.raises(LimitError, match="number of states"):
        thermo(named_model("heisenberg", lattice="chain", spin="classical"), 6, exponent=1, **ENTROPY)
    with pytest.raises(InputError, match="changes with J"):
        sweep(lambda J: CHAIN, "J", [1, 2], 6, temperatures=[1], exponent=1, ground_energy=-1, **ENTROPY)
