"""Curves in a strong field against free fermions and transfer matrices."""

from functools import partial

import numpy as np
import pytest

from qpf_exact import named_model, sweep, thermo
from qpf_exact.estimates import field_route

NAMES = ("log-z", "free-energy", "energy", "entropy", "specific-heat", "magnetisation", "susceptibility")
STEP = 1e-3


def xx_chain(beta, h):
    return np.log(2 * np.cosh(beta * (np.cos((np.arange(400) + 0.5) * np.pi / 400) - h) / 2)).mean()


def ising_chain(levels, coupling):
    def log_z(beta, h):
        bond = coupling * np.outer(levels, levels) - h * np.add.outer(levels, levels) / 2
        return np.log(np.linalg.eigvalsh(np.exp(-beta * bond))[-1])

    return log_z


def derived(log_z, beta, h):
    value = log_z(beta, h)
    (hot, cold), (weak, strong) = (
        [log_z(beta + s * a, h + s * b) for s in (-STEP, STEP)] for a, b in [(1, 0), (0, 1)]
    )
    energy, heat = (hot - cold) / (2 * STEP), beta**2 * (hot + cold - 2 * value) / STEP**2
    moment, chi = (strong - weak) / (2 * STEP * beta), (strong + weak - 2 * value) / (STEP**2 * beta)
    return value, -value / beta, energy, value + beta * energy, heat, moment, chi


@pytest.mark.parametrize(
    ("name", "parameters", "log_z"),
    [
        ("xxz", {"delta": 0}, xx_chain),
        ("ising", {"J": "-1/4"}, ising_chain([1, -1], 1 / 4)),
        ("ising", {"J": "1/8", "spin": 1}, ising_chain([2, 0, -2], -1 / 8)),
    ],
)
def test_every_quantity_in_a_strong_field(name, parameters, log_z):
    model = named_model(name, lattice="chain", h=3, **parameters)
    found = thermo(model, 10, temperatures=[1], quantities=NAMES, estimates_only=True)
    assert {curve.method for curve in found.curves.values()} == {"pade-exact-field"}
    estimates = [found[each].points[0].estimate.median for each in NAMES]
    assert estimates == pytest.approx(derived(log_z, 1, 3), rel=1e-3)


def test_a_sweep_computes_one_series(monkeypatch):
    calls, real = [], field_route.series
    monkeypatch.setattr(field_route, "series", lambda *a, **k: calls.append(a) or real(*a, **k))
    model = partial(named_model, "xxz", lattice="chain", delta=0)
    found = sweep(model, "h", "-4:4:5", 10, temperatures=["1/2"], quantities="M", estimates_only=True)
    for h, curves in found.results.items():
        truth = derived(xx_chain, 2, float(h))[5]
        assert curves["magnetisation"].points[0].estimate.median == pytest.approx(truth, abs=1e-4)
    assert len(calls) == 1


def test_another_coupling_gets_its_own_series():
    model = partial(named_model, "ising", lattice="chain", h=2)
    found = sweep(model, "J", ["1/8", "1/4"], 8, temperatures=[1], quantities="log-z", estimates_only=True)
    for coupling, curves in found.results.items():
        truth = ising_chain([1, -1], -float(coupling))(1, 2)
        assert curves["log-z"].points[0].estimate.median == pytest.approx(truth)


def test_a_cold_antiferromagnet_is_not_taken_for_saturated():
    def estimate(**parameters):
        model = named_model("heisenberg", lattice="chain", **parameters)
        found = thermo(model, 8, temperatures=["1/50"], quantities="M", estimates_only=True)
        return found["magnetisation"].points[0].estimate

    assert estimate(h=1) is None  # it saturates at h = 2
    assert estimate(h=3).median == pytest.approx(1 / 2) == estimate(h=1, J=-1).median


def test_the_band_stays():
    model = named_model("xxz", lattice="chain", delta=0, h=2)
    (point,) = thermo(model, 6, temperatures=[60], quantities="energy")["energy"].points
    assert point.certified.rad() < 1e-6
    assert point.estimate.median == pytest.approx(derived(xx_chain, 1 / 60, 2)[2], rel=1e-5)


def test_a_moment_that_is_not_conserved_is_noted():
    model = named_model("ising", lattice="chain", h=1, g=1)
    found = thermo(model, 6, temperatures=[9], quantities="M", estimates_only=True)
    assert found["magnetisation"].method == "pade" and "does not commute" in found.notes[0]
