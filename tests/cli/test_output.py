"""`qpf series` with files, `qpf thermo`, `qpf analyze` and `qpf draw`."""

import csv
import json
import math
import shlex
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from qpf_exact.cli import main

CHAIN = "--model ising --lattice chain"
STARTS = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}


@pytest.fixture
def qpf(capsys, monkeypatch, tmp_path):
    """Run a command line in an empty folder; check its status, and give its stdout, or else its stderr."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        found, (out, err) = main(shlex.split(line)), capsys.readouterr()
        assert found == status, err
        return err + out if status else out

    return run


def test_a_saved_series_is_printed_cut_and_substituted(qpf):
    table = qpf(f"series {CHAIN} --symbol J --order 4 -o s.json")
    assert qpf("series s.json") == table
    assert json.loads(qpf("series s.json --set J=3 --order 2 --json"))["coefficients"] == ["0", "0", "9/2"]
    Path("redirected").write_text(qpf("series s.json --json"), encoding="utf-16")  # as PowerShell does
    assert qpf("series redirected --format latex -o s.tex") == Path("s.tex").read_text(encoding="utf-8")


def test_a_result_outlives_a_form_that_it_lacks(qpf):
    text = qpf(f"series {CHAIN} --set J=pi --order 2 --integers", 2)
    assert "no integer form" in text and json.loads(text[text.index("{") :])["kind"] == "ball"


def test_thermo_rounds_its_enclosures_outward_in_every_format(qpf):
    line = f"thermo {CHAIN} --order 10 --quantity energy --temperatures 1,7,20"
    points = json.loads(qpf(f"{line} --json -o t.csv"))["curves"]["energy"]["points"]
    rows = list(csv.reader(line for line in Path("t.csv").read_text("utf-8").splitlines() if line[0] != "#"))
    table = [row.split("[")[1].split("]")[0].split(",") for row in qpf(line).splitlines() if "[" in row]
    assert len(table) == 3
    for k, temperature in enumerate([1, 7, 20]):
        for low, high in (points[k]["certified"], rows[k + 1][2:4], table[k]):
            assert (
                Fraction(low) < -math.tanh(1 / temperature) < Fraction(high) < Fraction(low) + Fraction(1, 50)
            )


def test_a_point_with_no_enclosure_is_blank_in_every_format(qpf):
    line = f"thermo {CHAIN} --order 10 --quantity specific-heat --temperatures 1,20"
    cold, hot = json.loads(qpf(f"{line} --json -o t.csv"))["curves"]["specific-heat"]["points"]
    rows = list(csv.reader(line for line in Path("t.csv").read_text("utf-8").splitlines() if line[0] != "#"))
    assert cold["certified"] is None and rows[1][2:4] == ["", ""] and hot["certified"] and all(rows[2][2:4])
    assert sum("[" in row for row in qpf(line).splitlines()) == 1


def test_thermo_and_analyze_take_stored_series(qpf):
    qpf(f"series {CHAIN} --order 14 -o z.json")
    qpf(f"series {CHAIN} --order 8 --quantity susceptibility -o chi.json")
    assert "nothing is certified" in qpf("thermo z.json --series chi.json")
    assert "rest on the stored series" in (text := qpf(f"thermo {CHAIN} --series z.json --series chi.json"))
    assert "Susceptibility, from order 8" in text and "no certified enclosure" not in text
    alone, with_model = (json.loads(qpf(f"analyze {how} z.json --json")) for how in ("", f"{CHAIN} --series"))
    assert alone["nearest"] == with_model["nearest"] and alone["radius"] is None
    assert Fraction(with_model["radius"]) < float(alone["nearest"]["dlog-pade"]["beta"]["imag"]) < 1.571


@pytest.mark.parametrize(
    ("line", "suffix"),
    [
        ("thermo --order 6 --quantity energy --temperatures 10:20 --points 5", "png"),
        ("analyze --order 12 --quantity log-z", "svg"),
        ("draw", "pdf"),
    ],
)
def test_pictures_are_written(qpf, line, suffix):
    qpf(f"{line} {CHAIN} --plot p.{suffix}")
    assert Path(f"p.{suffix}").read_bytes().startswith(STARTS[suffix])


def test_without_matplotlib_the_refusal_comes_before_the_work(qpf, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in qpf(
        "thermo --model heisenberg --lattice fcc --order 40 --plot p.png", 2
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"series {CHAIN}", "give --order"),
        (f"series {CHAIN} --order 2 --format Latex", "did you mean 'latex'"),
        (f"series {CHAIN} --order 2 --format csv --json", "does not go with"),
        (f"series {CHAIN} --order 2 -o s.xyz", "names no format"),
        (f"series {CHAIN} --order 2 -o nowhere/s.json", "no folder"),
        ("series s.json -o ./s.json", "will not write over"),
        ("series s.json --order 9", "ends at order 4"),
        ("series s.json --quantity energy", "holds the series of log-z"),
        ("series s.json --size 4", "does not go with"),
        ("certify s.json --beta 1 --order 2", "needs a model"),
        (f"thermo {CHAIN}", "a model and an order"),
        (f"thermo {CHAIN} --order 1", "at least 2"),
        (f"thermo {CHAIN} --order 4 --symbol J", "give a value to J"),
        (f"thermo {CHAIN} --order 4 --quantity entropie", "did you mean 'entropy'"),
        (f"thermo {CHAIN} --order 4 --plot p.jpg", "must end in"),
        (f"thermo {CHAIN} --order 4 -o p.png", "--plot"),
        (f"thermo {CHAIN} --order 4 --temperatures 2 --plot p.png", "a range"),
        ("thermo s.json --quantity susceptibility", "needs the series of susceptibility"),
        (f"analyze {CHAIN} --set J=2 --series s.json", "but the model is"),
        ("analyze s.json", "needs 5 coefficients"),
    ],
)
def test_mistakes(qpf, line, message):
    qpf(f"series {CHAIN} --order 4 -o s.json")
    assert message in qpf(line, 2)
