import json
import math
from fractions import Fraction

import pytest

from qpf_exact.cli import main

CHAIN = ["--model", "ising", "--lattice", "chain"]


@pytest.fixture
def qpf(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


def test_certify_then_verify(qpf, tmp_path):
    path = tmp_path / "chain.json"
    status, out, _ = qpf("certify", *CHAIN, "--temperature", "20", "--eps", "1e-6", "--json", "-o", path)
    result = json.loads(out)
    low, high = map(Fraction, result["log_z"]["real"])
    assert status == 0 and result == json.loads(path.read_text())
    assert low < math.log(2 * math.cosh(0.05)) < high < low + 2e-6 and result["log_z"]["imag"] == ["0", "0"]
    assert (
        result["coefficients"][:3] == ["0", "0", "1/2"] and result["order"] == len(result["coefficients"]) - 1
    )
    assert qpf("verify", path)[1].endswith("Verified.\n")
    assert "coefficients were skipped" in qpf("verify", path, "--skip-coefficients")[1]
    path.write_text(json.dumps(result | {"beta": "1/19"}))
    status, out, _ = qpf("verify", path, "--json")
    assert (status, json.loads(out)["failed_step"]) == (1, "enclosures")
    assert "NOT VERIFIED" in qpf("verify", path)[1]


def test_the_report_names_the_model_the_bound_and_a_huge_z(qpf):
    status, out, _ = qpf(
        "certify", *CHAIN, "--size", 10**12, "--beta", "1e-6", "--order", 4, "--bound", "tree"
    )
    assert status == 0
    assert all(text in out for text in ("σᶻσᶻ", "open", "tree criterion", "Z ≠ 0", "× 10^301029995664"))


def test_printed_balls_hold_the_value(qpf):
    out = qpf("certify", *CHAIN, "--size", 2, "--beta", "1", "--eps", "1e-5", "--bound", "moments")[1]
    middle, radius = map(
        Fraction, next(line for line in out.splitlines() if line.startswith("log Z")).split()[2::2]
    )
    truth = Fraction("1.82007519160291780586096")  # log(4 cosh 1)
    assert abs(middle - truth) <= radius + Fraction(1, 10**22)


def test_radius(qpf):
    result = json.loads(qpf("radius", *CHAIN, "--size", 2, "--json")[1])
    low, high = map(Fraction, result["nearest_zero"]["modulus"])
    assert Fraction(result["lemma"]) < math.exp(-4) < Fraction(result["radius"]) < low < math.pi / 2 < high
    assert "Nearest zero" in qpf("radius", *CHAIN, "--size", 2)[1]


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["--order", 2], 2, "--beta B or --temperature T"),
        (["--beta", 1], 2, "--eps E"),
        (["--temperature", 0, "--order", 2], 2, "--temperature: division by zero"),
        (["--beta", "warm", "--order", 2], 2, "warm has no value"),
        (["--beta", 0, "--order", 2, "-o", "no/such/folder.json"], 2, "no folder"),
        (["--beta", "9i", "--order", 2], 3, "largest |β|"),
    ],
)
def test_exit_statuses(qpf, arguments, status, text):
    found, out, err = qpf("certify", *CHAIN, *arguments)
    assert (found, out) == (status, "") and text in err


def test_the_model_is_not_written_over(qpf, tmp_path):
    bonds = tmp_path / "bonds.txt"
    bonds.write_text("0 1\n")
    assert (
        qpf("certify", "--model", "ising", "--graph", bonds, "--beta", 1, "--order", 2, "-o", bonds)[0] == 2
    )
    assert (
        bonds.read_text() == "0 1\n" and qpf("verify", bonds)[0] == qpf("verify", tmp_path / "none")[0] == 2
    )
