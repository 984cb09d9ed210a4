"""Curves against spectra and closed forms. Every certified point must hold the true value."""

from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, fmpq

from qpf_exact import InputError, LimitError, certify, named_model, series
from qpf_exact.certificates import proven_curves
from qpf_exact.certificates.provers.tree import TreeProver
from qpf_exact.estimates import band, sources
from qpf_exact.estimates.curves import thermo
from qpf_exact.estimates.temperatures import read_temperatures
from qpf_exact.model.numbers.balls import working_precision
from tests import reference

THREE = ["energy", "entropy", "specific-heat"]
CHAIN = named_model("heisenberg", lattice="chain")


def assert_holds(found, truth, at_least):
    """`truth` takes β to the three quantities."""
    for k, quantity in enumerate(THREE):
        certified = [point for point in found[quantity].points if point.certified is not None]
        assert len(certified) >= at_least and certified[-1].certified.rad() < 1e-6
        for point in certified:
            with working_precision(400):
                value = truth(1 / arb(fmpq(*point.temperature.as_integer_ratio())))[k]
                assert point.certified.contains(value), (quantity, point)


def test_the_ising_chain():
    def truth(beta):
        return -beta.tanh(), (2 * beta.cosh()).log() - beta * beta.tanh(), (beta / beta.cosh()) ** 2

    found = thermo(named_model("ising", lattice="chain"), 14, temperatures="1:60", points=20)
    assert_holds(found, truth, 10)
    for quantity, value in zip([*THREE, "susceptibility"], [*truth(arb(1)), arb(2).exp()], strict=True):
        coldest = found[quantity].points[0]
        assert (coldest.certified is None) == (quantity in ("specific-heat", "susceptibility"))
        assert coldest.estimate.median == pytest.approx(float(value), rel=1e-3)


@pytest.mark.parametrize(("seconds", "bound"), [(-1, "moments"), (10, "whole")])
def test_a_finite_system_at_every_temperature(seconds, bound, monkeypatch):
    monkeypatch.setattr(band, "_SECONDS_BESIDE_A_SERIES", seconds)
    monkeypatch.setattr(proven_curves, "_SECONDS_BESIDE_A_SERIES", 0)
    model = named_model("xxz", graph=[(0, 1), (1, 2, "1/2"), (2, 3), (0, 2)], delta=2, h="1/3", D=1)
    with working_precision(400):
        levels = reference.spectrum(model.dims, reference.terms_of(model))

    def truth(beta):
        z, first, second = (sum(n * (-beta * e).exp() * p(e) for e, n in levels) for p in POWERS)
        return first / z, z.log() + beta * first / z, beta**2 * (second / z - (first / z) ** 2)

    found = thermo(model, 10, temperatures="0.05:50", quantities=THREE)
    assert bound in found.bounds
    assert_holds(found, truth, 12)


POWERS = (lambda e: 1, lambda e: e, lambda e: e * e)


def test_the_heisenberg_chains_susceptibility_maximum():
    peak = thermo(CHAIN, 12, quantities=["susceptibility"], estimates_only=True)["susceptibility"].peak
    assert peak.estimate.median == pytest.approx(0.14693, rel=1e-3)
    assert float(peak.temperature) == pytest.approx(0.6409, rel=2e-3)


def test_the_band_is_as_narrow_as_a_certificate_and_found_once(monkeypatch):
    calls = []
    for owner, name in [(TreeProver, "find_widest"), (sources, "compute")]:
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, real=real, **k: calls.append(real) or real(*a, **k))
    point = thermo(CHAIN, 8, temperatures="5:10", quantities=THREE)["energy"].points[0]
    assert len(calls) == 2
    assert certify(CHAIN, beta="1/5", order=8).energy.contains(point.certified)


@pytest.mark.parametrize("unit", [Fraction(1, 10**23), Fraction(300)])
def test_the_unit_of_energy_does_not_matter(unit):
    scaled = named_model("heisenberg", lattice="chain", J=unit)
    ours, plain = (
        thermo(series=[series(model, 10)], temperatures=[t])["specific-heat"].points[0].estimate
        for model, t in [(scaled, unit), (CHAIN, 1)]
    )
    assert ours == plain
    assert unit / 10 < thermo(series=[series(scaled, 10)])["energy"].points[0].temperature < unit


def test_no_estimate_passes_a_critical_point():
    chi = series(named_model("ising", lattice="square"), 8, quantity="susceptibility")
    points = thermo(series=[chi], temperatures=[1, 2, 3])["susceptibility"].points
    assert [point.estimate is None for point in points] == [True, True, False]  # T_c = 2.27


def test_stored_series():
    stored = series(CHAIN, 8)
    alone, with_model = (
        thermo(series=[stored], temperatures=[9]),
        thermo(CHAIN, series=[stored], temperatures=[9]),
    )
    assert list(alone.curves) == THREE and alone["entropy"].label == "entropy less log dim"
    assert alone["energy"].points[0].certified is None and "stored" in with_model.caveat
    assert with_model.curves == thermo(CHAIN, 8, temperatures=[9], quantities=THREE).curves
    other = series(named_model("heisenberg", lattice="chain", J=2), 8)
    for wrong, message in [
        (other, "but the model is"),
        (replace(other, description=stored.description), "order 2"),
    ]:
        with pytest.raises(InputError, match=message):
            thermo(CHAIN, series=[wrong])


@pytest.mark.parametrize("text", ["1/2,1,2", "0.5, 2, 1", "1/2 1 2", "2; 1; 5D-1; 1", "0.5:2"])
def test_temperatures(text):
    assert read_temperatures(text, 3) == [fmpq(1, 2), 1, 2]


@pytest.mark.parametrize("text", ["0", "-1:2", "2:1", "1:2:3", "1j", "T", "", "1e400", "0,5"])
def test_wrong_temperatures(text):
    with pytest.raises((InputError, LimitError), match="temperature"):
        read_temperatures(text)


def test_extreme_temperatures_have_enclosures_and_no_impossible_estimate():
    found = thermo(named_model("heisenberg", graph=[(0, 1)]), 9, temperatures="1e-200:1e200", points=201)
    assert found["energy"].points[0].certified.contains(fmpq(-3, 4))
    for quantity in ("entropy", "specific-heat", "susceptibility"):
        assert all(0 <= point.estimate.median < 1e301 for point in found[quantity].points if point.estimate)
