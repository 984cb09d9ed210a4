"""Infinite lattices past every disc, against solved models and against the discs."""

import json
import math
import re
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import pytest
from flint import arb, fmpq

import qpf_exact as qpf
from qpf_exact.bounds.real_axis.bound import RealAxis
from qpf_exact.bounds.system import System
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.provers.real_axis import effort, prover
from qpf_exact.certificates.provers.real_axis.searches import Searches
from qpf_exact.certificates.writing import certificate_text
from qpf_exact.model.numbers.balls import working_precision
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.time_limit import TimeLimit
from tests.certificates import solved_lattices as solved
from tests.certificates.generated_cells import generated_cell
from tests.certificates.solved_lattices import holds, holds_solution


def lattice(name, place="chain", **couplings):
    return qpf.named_model(name, lattice=place, **couplings)


@cache
def by_matrices():
    """A field rules out mirrors, so this is by the entropy inequality and channels."""
    return qpf.certify(lattice("xxz", delta=0, h="1/2"), beta=2, order=9, quantity="magnetisation")


@cache
def by_mirrors():
    return qpf.certify(lattice("heisenberg"), beta=1, eps=5e-7)


def test_the_chain_holds_the_bethe_values():
    found, (_, log_z, energy, entropy) = by_mirrors(), solved.BETHE[1]
    assert found.bound == "real-axis" and found.log_z.real.rad() < 5e-7 and found.energy.rad() < 1e-3
    assert all(
        map(
            partial(holds, slack=2e-8),
            (found.log_z.real, found.energy, found.entropy),
            (log_z, energy, entropy),
        )
    )


def test_nothing_is_claimed_of_zeros_or_second_derivatives():
    found = by_mirrors()
    assert found.radius is None and found.specific_heat is None and "nothing about zeros" in found.statement
    for quantity in "specific-heat", "susceptibility":
        with pytest.raises(qpf.NotCertifiableError, match="only inside a disc"):
            qpf.certify(lattice("heisenberg"), beta=1, order=4, quantity=quantity)


def test_free_fermions_in_a_field():
    found = by_matrices()
    assert holds_solution(found, partial(solved.xx_chain, field=0.5), 2) and found.log_z.real.rad() < 1e-3
    assert holds(found.value, solved.slope(partial(solved.xx_chain, 2), 0.5) / 2) and found.value.rad() < 0.02


@pytest.mark.parametrize("beta", [-3, 10])
def test_the_transverse_field_chain(beta):
    found = qpf.certify(lattice("ising", g="3/2"), beta=beta, order=4)
    assert holds_solution(found, partial(solved.transverse_ising_chain, field=1.5), beta)
    assert found.free_energy.rad() < 0.05


@pytest.mark.parametrize("beta", [0.35, 0.6])
def test_onsager_on_both_sides_of_the_transition(beta):
    found = qpf.certify(lattice("ising", "square"), beta=beta, order=4, quantity="magnetisation")
    assert holds_solution(found, solved.onsager, beta) and found.log_z.real.rad() < 0.05
    assert all(holds(found.value, sign * solved.spontaneous_magnetisation(beta)) for sign in (1, -1))


def test_stitched_blocks_beat_every_block_on_the_kagome_lattice():
    system = System(lattice("heisenberg", "kagome"))
    with working_precision(128):
        found = Searches(system, TimeLimit(None))._channels.climb(effort.EFFORTS[1], fmpq(1), 0.1)
        floor = found.floor(system, Scalar.of(1))
    assert any(step.old for step in found.channels[0].steps) and 0.82 < floor < 0.8555


@pytest.mark.parametrize("seed", range(5))
def test_generated_cells_overlap_the_discs(seed):
    model = generated_cell(seed)
    system = System(model)
    beta = prover.TreeProver(system, None).widest().radius * (-1) ** seed / 8
    disc = qpf.certify(model, beta=beta, order=2, bound="tree")
    with working_precision(128):
        found = Searches(system, TimeLimit(None)).at_order(
            Goal(system, Scalar.of(beta)), effort.efforts_for(4)
        )
        log_z, energy, _ = found.enclose(system, Scalar.of(beta), (), 128)
    assert log_z.real.overlaps(disc.log_z.real) and energy.overlaps(disc.energy) and log_z.real.rad() < 1e-3


@pytest.mark.parametrize("beta", ["1e300", "pi", arb(1, 1e-3)])
def test_any_real_beta_has_a_certificate(beta):
    found = qpf.certify(lattice("xxz", delta=0, J="-1e-3" if beta == "1e300" else 1), beta=beta, order=2)
    if beta == "1e300":
        assert holds(found.energy * 1000, -1 / math.pi)
    else:
        assert all(
            holds_solution(found, solved.xx_chain, at)
            for at in ([math.pi] if beta == "pi" else [0.999, 1.001])
        )
    assert qpf.verify(found)


def test_a_disc_joins_in_near_its_edge():
    chain = lattice("heisenberg")
    disc, both = (qpf.certify(chain, beta="1/2", order=4, bound=name) for name in ("assisted", "best"))
    assert both.bound == "real-axis" and both.log_z.real.rad() < disc.log_z.real.rad() / 100
    assert both.radius == disc.radius and both.specific_heat.overlaps(disc.specific_heat) and qpf.verify(both)


def test_a_refusal_names_an_eps_that_is_met(monkeypatch):
    monkeypatch.setattr(prover, "EFFORTS", effort.EFFORTS[:1])
    ferromagnet = lattice("heisenberg", J=-1)
    with pytest.raises(qpf.NotCertifiableError, match="eps is out of reach") as refusal:
        qpf.certify(ferromagnet, beta=2, eps=1e-6)
    best = Fraction(re.search(r"reaches is eps = (\S+)\.", str(refusal.value))[1])
    assert best * Fraction(9, 10) < float(qpf.certify(ferromagnet, beta=2, eps=best).log_z.real.rad()) <= best


@pytest.mark.parametrize("count", [2, 13])
def test_a_curve_has_a_band_at_every_temperature(count):
    quantities = ["energy", "entropy", "magnetisation"]
    curves = qpf.thermo(
        lattice("xxz", delta=0, h="1/2"), 4, temperatures="0.5:0.6", points=count, quantities=quantities
    )
    for energy, entropy, moment in zip(*(curves[name].points for name in quantities), strict=True):
        beta = 1 / float(energy.temperature)
        true = -solved.slope(partial(solved.xx_chain, field=0.5), beta)
        assert holds(energy.certified, true) and energy.certified.rad() < 0.1
        assert holds(entropy.certified, solved.xx_chain(beta, 0.5) + beta * true)
        assert holds(moment.certified, solved.slope(partial(solved.xx_chain, beta), 0.5) / beta)
        assert moment.certified.rad() < 0.15


def edited(certificate, path, change):
    document = json.loads(certificate_text(certificate))
    change(document["witnesses"], document)
    path.write_text(json.dumps(document))
    return path


def inequality(witnesses):
    return witnesses["entropy_inequalities"][0]


def steps(witnesses):
    return witnesses["channels"][0]["steps"]


def shift_entry(matrix):
    matrix["real"][1] += 2 ** -(matrix["exponent"] + 3)


FORGERIES = {
    "does not follow": lambda w, d: shift_entry(inequality(w)["windows"][0]["earlier"]),
    "not between translates": lambda w, d: inequality(w)["transfers"][-1].update(
        to_slots=[0, 2], from_slots=[0, 1]
    ),
    "out of order": lambda w, d: inequality(w)["order"].update(slopes=[-1]),
    "has no window": lambda w, d: inequality(w).update(windows=[], transfers=[]),
    "wrong length": lambda w, d: inequality(w)["charges"].update(modulus=2),
    "does not fit|do not fit": lambda w, d: inequality(w)["charges"].update(of_states=[[0]]),
    "never adds some site": lambda w, d: steps(w).pop(),
    "there already": lambda w, d: steps(w).append(steps(w)[-1]),
    "no earlier step": lambda w, d: steps(w).pop(0),
    "share a site": lambda w, d: w["channels"][0].update(periods=[[2]]),
    "far from a channel": lambda w, d: w["channels"][0]["matrices"][1].update(exponent=-2),
    "not reflection positive": lambda w, d: w.update(
        reflection={"sign": 1, "mirrors": [{"reverses": True, "alternates": True}]}
    ),
    "open edges": lambda w, d: w.update(block={"size": [2], "periodic": [True]}),
}


@pytest.mark.parametrize("reason", FORGERIES)
def test_a_forged_matrix_or_circuit_fails(reason, tmp_path):
    verdict = qpf.verify(edited(by_matrices(), tmp_path / "c.json", FORGERIES[reason]), coefficients=False)
    assert not verdict and re.search(reason, verdict.reason)


def test_a_stored_certificate_verifies_with_no_search(tmp_path, monkeypatch):
    path = edited(by_matrices(), tmp_path / "c.json", lambda w, d: None)
    monkeypatch.delattr(Searches, "__init__")
    assert qpf.verify(path) and qpf.load_certificate(path)._witnesses == by_matrices()._witnesses


@pytest.mark.parametrize(
    ("reason", "change"),
    [
        ("must be even", lambda r: replace(r, torus=replace(r.torus, size=(7,)))),
        ("open side", lambda r: replace(r, torus=replace(r.torus, periodic=(False,)))),
        ("odd sides", lambda r: replace(r, strips=r.strips[::-1])),
        ("shapes", lambda r: replace(r, strips=r.strips[:1])),
        ("not reflection positive", lambda r: replace(r, sign=-1)),
    ],
)
def test_forged_mirrors_fail(reason, change):
    found = by_mirrors()
    forged = replace(found._witnesses, reflection=change(found._witnesses.reflection))
    assert reason in qpf.verify(replace(found, _witnesses=forged)).reason


def test_mirrors_serve_one_sign_of_beta_and_no_finite_system():
    assert "other sign" in qpf.verify(replace(by_mirrors(), _beta=Scalar.of(-1))).reason
    with pytest.raises(qpf.NotCertifiableError, match="infinite lattices"):
        RealAxis().confirm(System(qpf.named_model("ising", graph=[(0, 1)])))


def test_the_free_energy_is_a_quantity_of_any_bound(tmp_path):
    bond = qpf.named_model("ising", graph=[(0, 1)])
    for model, true in (
        (bond, -10 * math.log(4 * math.cosh(0.1))),
        (lattice("ising"), -10 * solved.transverse_ising_chain(0.1, 0)),
    ):
        found = qpf.certify(model, beta="1/10", eps=1e-6, quantity="free-energy")
        found.save(tmp_path / "c.json")
        assert (
            holds(found.value, true, 1e-8) and found.value.rad() <= 1e-6 and qpf.verify(tmp_path / "c.json")
        )
    with pytest.raises(qpf.InputError, match="β = 0"):
        qpf.certify(bond, beta=0, order=2, quantity="free-energy")


def test_many_witnesses_do_not_outlast_the_time_limit():
    found = by_matrices()
    first = found._witnesses.entropy_inequalities[0]
    many = replace(first, windows=first.windows * 3000, transfers=first.transfers * 1000)
    with pytest.raises(qpf.TimeLimitError):
        qpf.verify(replace(found, _witnesses=RealAxis((many,))), max_seconds=0.01)


def test_mirrors_that_tell_left_from_right(load):
    text = 'lattice = "chain"\nterms = [{operator = "-4*(Sx[i]+Sy[i])*(Sx[j]-Sy[j])", bonds = "first"}]'
    found = qpf.certify(load(text), beta="1/2", eps=1e-4, bound="real-axis")
    # Neighbouring bonds anticommute, as the terms of the critical Ising chain do, with two for each site.
    assert "below by reflection" in found._witnesses.described() and holds(
        found.log_z.real, math.log(2) / 2 + solved.transverse_ising_chain(1, 1) / 2
    )
