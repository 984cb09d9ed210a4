import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qpf_exact as qpf
from qpf_exact.model.periodic import as_finite
from tests import reference
from tests.expansions import known
from tests.strategies import dense_matrices, dims_and_terms, seeded

SZ = known.spin_z(2)
SZ_SZ = np.kron(SZ, SZ)


def coefficients(model, order, quantity, **options):
    return list(qpf.series(model, order, quantity=quantity, **options).coefficients)


@pytest.mark.parametrize("route", ["linked", "whole", "paper"])
def test_thermodynamics_against_the_spectrum(route):
    model = qpf.Model([2, 3], [((1, 0), np.diag([1, 0, 2, 2, -1, 5]) + np.eye(6)[::-1]), ((0,), SZ)])
    beta, energies = 0.002, np.linalg.eigvalsh(reference.dense_hamiltonian(model))
    weights = np.exp(-beta * energies) / np.exp(-beta * energies).sum()
    expected = {
        "energy": weights @ energies,
        "entropy": -weights @ np.log(6 * weights),
        "specific-heat": beta**2 * (weights @ energies**2 - (weights @ energies) ** 2),
    }
    for quantity, value in expected.items():
        found = coefficients(model, 5, quantity, route=route)
        assert len(found) == 6
        assert sum(float(c) * beta**n for n, c in enumerate(found)) == pytest.approx(value, rel=1e-9)


@seeded(30)
@given(
    dims_and_terms(max_dimension=24), st.integers(0, 4), st.sampled_from(["linked", "whole"]), st.booleans()
)
def test_field_responses_of_generated_models(system, order, route, prune):
    probes = [((site,), known.spin_z(dim)) for site, dim in enumerate(system[0])]
    for power, quantity in enumerate(["magnetisation", "susceptibility"], 1):
        expected = [power * c for c in known.response(*system, probes, power, order)]
        assert coefficients(qpf.Model(*system), order, quantity, route=route, prune=prune) == expected


@seeded(30)
@given(dims_and_terms(max_dimension=24), st.integers(0, 4), st.sampled_from(["linked", "whole"]), st.data())
def test_expectations_and_correlations_of_generated_models(system, order, route, data):
    dims, model = system[0], qpf.Model(*system)
    one, other = data.draw(st.permutations(range(len(dims))))[:2]
    a, b = (data.draw(dense_matrices((dims[site],))) for site in (one, other))
    operators = [((one,), a), ((other,), b), ((one, other), np.kron(a, b))]
    mean_a, mean_b, mean_ab = (known.response(*system, [each], 1, order) for each in operators)
    assert coefficients(model, order, "expectation", operator=operators[2], route=route) == mean_ab
    connected = [both - apart for both, apart in zip(mean_ab, known.product(mean_a, mean_b), strict=True)]
    assert coefficients(model, order, "correlation", operator=operators[:2], route=route) == connected


def test_the_correlation_of_overlapping_operators_is_symmetrised():
    model = qpf.named_model("heisenberg", graph=[(0, 1)], h=1, g=2)
    x = [[0, 1], [1, 0]]
    mean_x, mean_z = (coefficients(model, 4, "expectation", operator=((0,), each)) for each in (x, SZ))
    found = coefficients(model, 4, "correlation", operator=[((0,), x), ((0,), SZ)])
    assert found == [-c for c in known.product(mean_x, mean_z)] and any(found)


def test_a_bond_of_the_infinite_lattice_holds_its_share_of_the_energy():
    model = qpf.named_model("heisenberg", lattice="square")
    bond = coefficients(model, 9, "expectation", operator=([(0, (5, -3)), (0, (5, -2))], SZ_SZ))
    assert [6 * c for c in bond] == [
        -n * c for n, c in enumerate(known.PUBLISHED["heisenberg", "square", "log-z"])
    ][1:11]


def test_ising_chain_correlations_are_powers_of_tanh():
    model, z = qpf.named_model("ising", lattice="chain"), [[1, 0], [0, -1]]
    tanh = [n * c for n, c in enumerate(known.log_series(known.cosh(10)))][1:]
    found = coefficients(model, 9, "correlation", operator=[([(0, (0,))], z), ([(0, (3,))], z)])
    assert found == known.product(tanh, known.product(tanh, tanh))


def test_the_structure_factor_at_zero_is_the_susceptibility_of_a_conserved_moment():
    for lattice, parameters in [("square", {}), ("honeycomb", {"h": "1/2"})]:
        model = qpf.named_model("heisenberg", lattice=lattice, **parameters)
        assert coefficients(model, 5, "structure-factor", wave_vector=(0, 0)) == coefficients(
            model, 5, "susceptibility"
        )


def test_the_staggered_structure_factor_of_the_ising_model_reverses_beta():
    model = qpf.named_model("ising", lattice="square")
    expected = [(-1) ** n * c for n, c in enumerate(known.PUBLISHED["ising", "square", "susceptibility"][:7])]
    assert coefficients(model, 6, "structure-factor", wave_vector=("1/2", 0.5)) == expected


@pytest.mark.parametrize(
    ("lattice", "size", "boundary", "q"),
    [
        ("chain", (8,), "open", ["1/5"]),
        ("chain", (6,), "periodic", ["1/3"]),
        ("kagome", (2, 1), "open", ["1/2", "1/7"]),
    ],
)
def test_the_structure_factor_of_a_finite_lattice_against_diagonalisation(lattice, size, boundary, q):
    model = qpf.named_model("xxz", lattice=lattice, size=size, boundary=boundary, delta=2, h=1, g="1/2")
    beta, sites = 0.001, model.site_count
    energies, states = np.linalg.eigh(reference.dense_hamiltonian(as_finite(model)))
    occupation = abs(states) ** 2 @ np.exp(-beta * energies) / np.exp(-beta * energies).sum()
    places = [
        np.add(cell, np.array(p, float))
        for cell in itertools.product(*map(range, size))
        for p in model.positions
    ]
    phases = np.exp(2j * np.pi * np.array(places) @ [float(Fraction(each)) for each in q])
    wave = (0.5 - (np.arange(2**sites)[:, None] >> np.arange(sites)[::-1] & 1)) @ phases
    expected = occupation @ abs(wave) ** 2 - abs(occupation @ wave) ** 2
    found = coefficients(model, 3, "structure-factor", wave_vector=q)
    assert sum(float(c) * beta**n for n, c in enumerate(found)) == pytest.approx(expected, abs=2e-11)


def test_a_finite_lattice_takes_site_numbers():
    model = qpf.named_model("heisenberg", lattice="honeycomb", size="2x3", boundary="open", h=1)
    options = {"operator": ((3, 8), SZ_SZ)}
    assert coefficients(model, 5, "expectation", **options) == coefficients(
        as_finite(model), 5, "expectation", **options
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantity": "suceptibility"}, "did you mean 'susceptibility'"),
        ({"quantity": "expectation"}, "needs an operator"),
        ({"operator": ((0,), SZ)}, "an operator goes with"),
        ({"wave_vector": (0, 0)}, "a wave vector goes with"),
        ({"quantity": "expectation", "operator": ((99,), SZ)}, "unknown site 99"),
        ({"quantity": "expectation", "operator": ([(1, (0, 0))], SZ)}, "no site 1 in cell"),
        ({"quantity": "expectation", "operator": ([(0, (0,))], SZ)}, "cell offset"),
        ({"quantity": "expectation", "operator": ((0,), [[0, 1], [0, 0]])}, "operator: not Hermitian"),
        ({"quantity": "correlation", "operator": ((0,), SZ)}, "two operators"),
        ({"quantity": "structure-factor", "wave_vector": (0,)}, "2 component"),
        ({"quantity": "structure-factor", "wave_vector": (0, "1/3")}, "multiple of 1/4"),
        ({"quantity": "susceptibility", "route": "paper"}, "route 'paper' gives"),
        ({"route": "fast"}, "unknown route"),
        ({"jobs": 0}, "jobs must be at least 1"),
        ({"max_seconds": float("nan")}, "max_seconds"),
        ({"order": -1}, "order must be at least 0"),
        ({"order": 2.5}, "order must be a whole number"),
    ],
)
def test_bad_requests_are_named(options, message):
    model = qpf.named_model("heisenberg", lattice="square", size="4x4", boundary="periodic")
    with pytest.raises(qpf.InputError, match=message):
        qpf.series(model, **{"order": 2} | options)
