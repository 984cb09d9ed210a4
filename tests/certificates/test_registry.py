"""A new bound needs one module and one line. The first one here is the manual's, read from its page."""

import json
import math
import re
import sys
import types
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import pytest
from flint import arb, fmpq

import qpf_exact as qpf
from qpf_exact.bounds.base import require
from qpf_exact.bounds.tails import RatioDisc
from qpf_exact.certificates import registry
from qpf_exact.certificates.provers.discs import DiscProver
from qpf_exact.cli import main

GUIDE = Path(__file__).parents[2] / "docs" / "guides" / "adding-a-bound.md"
CHAIN = qpf.named_model("ising", lattice="chain")


@pytest.fixture
def provers(monkeypatch):
    monkeypatch.setattr(registry, "PROVERS", list(registry.PROVERS))
    return registry.PROVERS


@pytest.fixture
def jensen(provers, monkeypatch):
    module = types.ModuleType("jensen")
    monkeypatch.setitem(sys.modules, "jensen", module)
    exec("\n".join(re.findall(r"```py\n(.*?)```", GUIDE.read_text(), re.DOTALL)), vars(module))


def test_the_manuals_bound_is_chosen_stored_and_verified(jensen, tmp_path, capsys):
    path = tmp_path / "c.json"
    assert (
        main(
            [
                "certify",
                "--model",
                "ising",
                "--lattice",
                "chain",
                "--beta",
                "2",
                "--eps",
                "2",
                "-o",
                str(path),
            ]
        )
        == 0
    )
    assert "jensen (Jensen's inequality" in capsys.readouterr().out
    found = qpf.load_certificate(path)
    assert found.log_z.real.contains(math.log(2 * math.cosh(2))) and qpf.verify(path)
    assert (found.radius, found.energy, found.statement) == (None, None, "nothing about the zeros of Z")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"witnesses": {"lowest": "-0.9"}}))
    assert qpf.verify(path).failed_step == "witnesses"


def test_a_wide_bound_yields_to_better_ones_and_names_its_error(jensen):
    assert qpf.certify(CHAIN, beta="1/100", eps=1e-6).bound == "tree"
    with pytest.raises(qpf.NotCertifiableError, match=r"bound jensen reaches is eps = 1\.1"):
        qpf.certify(CHAIN, beta=2, eps=1e-6, bound="jensen")


@dataclass(frozen=True)
class SmallSystem(RatioDisc):
    """|Z/dim − 1| ≤ exp(r‖H‖) − 1 for the centred H, and that is at most 1 − exp(−a)."""

    name, title = "small", "the norm of H"

    def confirm(self, system):
        low, high = system.energy_range
        require(not system.per_site, "the system must be finite")
        require(arb(self.radius * (high - low) / 2).expm1() <= self.allowance(), "the radius is too large")


class SmallSystemProver(DiscProver):
    bound = SmallSystem

    def find_widest(self):
        low, high = self.system.energy_range
        return SmallSystem(radius=fmpq(9, 10) / (high - low), a=fmpq(1))


def test_a_new_disc_is_known_to_radius_certify_and_thermo(provers):
    provers[:] = [SmallSystemProver]
    bond = qpf.named_model("ising", graph=[(0, 1)])
    assert qpf.radius(bond).discs == {"small": Fraction(9, 20)}
    found = qpf.certify(bond, beta="1/10", eps=1e-6)
    assert found.bound == "small" and found.energy.contains(-math.tanh(0.1)) and qpf.verify(found)
    curves = qpf.thermo(bond, 8, temperatures=[1, 10], quantities=["energy"])
    cold, warm = curves["energy"].points
    assert curves.bounds == ("small",) and cold.certified is None and warm.certified.contains(-math.tanh(0.1))
    with pytest.raises(qpf.NotCertifiableError, match="must be finite"):
        qpf.certify(CHAIN, beta="1/10", order=2)
