"""The floating-point spectrum and series of a fit, against dense matrices and closed forms."""

import numpy as np
import pytest

import qpf_exact as qpf
from qpf_exact.fitting.extrapolated import SeriesResponse, SeriesWork
from qpf_exact.fitting.response import Need
from qpf_exact.fitting.resummation import resum
from qpf_exact.fitting.spectrum import SpectrumResponse
from qpf_exact.time_limit import TimeLimit
from tests.fitting.witnesses import dense_averages, ising_chain, spins

ZERO_FIELD = [Need("susceptibility", False), Need("specific-heat", False)]
IN_FIELD = [Need("magnetisation", True), Need("specific-heat", True)]
WORK = SeriesWork(1, False, TimeLimit(None))
BONDS, S = [(0, 1, "a"), (1, 2, "b"), (0, 2, 1)], spins([2, 3, 4])
X, Y, Z = S.sum(axis=0)
EXCHANGE = sum(weight * sum(S[i] @ S[j]) for (i, j, _), weight in zip(BONDS, [1.3, -0.7, 1], strict=True))
SINGLE_ION = sum(each[2] @ each[2] for each in S)
TWIST = sum(
    w * (S[i, 1] @ S[j, 2] - S[i, 2] @ S[j, 1]) for (i, j, _), w in zip(BONDS, [1.3, -0.7, 1], strict=True)
)
MOLECULES = {
    "isotropic": ({}, EXCHANGE, Z),
    "along x": ({"moment": qpf.Moment(direction="x", g_factor=3)}, EXCHANGE, 3 * X),
    "isotropic powder": ({"moment": qpf.Moment(direction="powder")}, EXCHANGE, Z),
    "unequal g": (
        {"moment": qpf.Moment(g_factor=[2, "a", 3])},
        EXCHANGE,
        np.tensordot([2, 1.3, 3], S[:, 2], 1),
    ),
    "axial": ({"D": "b"}, EXCHANGE - 0.7 * SINGLE_ION, Z),
    "across the axis": ({"D": 2, "moment": "Sy"}, EXCHANGE + 2 * SINGLE_ION, Y),
    "own field": ({"h": 0.4}, EXCHANGE - 0.4 * Z, Z),
    "complex, with a field": ({"Dx": 0.5, "h": 0.4}, EXCHANGE + 0.5 * TWIST - 0.4 * Z, Z),
}


def molecule(**options):
    model = qpf.named_model("heisenberg", graph=BONDS, spin=["1/2", 1, "3/2"], a="a", b="b", **options)
    return SpectrumResponse(model, ["a", "b"], ZERO_FIELD + IN_FIELD)


def value(response, need, temperature, field):
    return response.at(need, np.array([1.3, -0.7]), np.array([temperature]), np.array([field])).values[0]


@pytest.mark.parametrize("name", MOLECULES)
def test_the_spectrum_agrees_with_dense_matrices(name):
    options, hamiltonian, moment = MOLECULES[name]
    response = molecule(**options)
    for need in ZERO_FIELD + IN_FIELD:
        for temperature in (0.3, 4.0):
            field = 0.9 * need.in_field
            expected = dense_averages(hamiltonian, moment, temperature, field)[need.quantity]
            assert value(response, need, temperature, field) == pytest.approx(expected, rel=1e-4)
    assert response.curie_constant(np.array([1.3, -0.7])) == pytest.approx(
        np.trace(moment @ moment).real / 24
    )


def test_a_powder_is_averaged_over_directions():
    response, hamiltonian = molecule(D=2, moment=qpf.Moment(direction="powder")), EXCHANGE + 2 * SINGLE_ION
    chi = np.mean([dense_averages(hamiltonian, each, 0.5, 0)["susceptibility"] for each in (X, Y, Z)])
    assert value(response, ZERO_FIELD[0], 0.5, 0.0) == pytest.approx(chi, rel=1e-4)
    moments = [c * Z + np.sqrt(1 - c * c) * X for c in (np.arange(60) + 0.5) / 60]
    expected = np.mean([dense_averages(hamiltonian, each, 0.5, 2)["magnetisation"] for each in moments])
    assert value(response, IN_FIELD[0], 0.5, 2.0) == pytest.approx(expected, rel=2e-4)


def test_a_powder_does_not_depend_on_which_axis_is_special():
    """With the axis along x, the average must go round the whole hemisphere."""
    along = [{"moment": qpf.Moment(direction="powder", g_tensor=g)} for g in ([2, 2, 4], [4, 2, 2])]
    found = [value(molecule(**options), IN_FIELD[0], 0.5, 0.7) for options in along]
    assert found[0] == pytest.approx(found[1], rel=1e-3)


def test_a_lattice_with_no_series_in_the_field_is_refused_with_advice_for_a_fit():
    chain = qpf.named_model("ising", lattice="chain", J="J", g=1)
    with pytest.raises(qpf.LimitError, match=r"does not commute with H\. Fit χ or C"):
        SeriesResponse(chain, ["J"], IN_FIELD, 4, WORK)


@pytest.mark.parametrize("coupling", [1.0, -1.0])
def test_the_series_lies_within_its_doubt_of_the_ising_chain(coupling):
    response = SeriesResponse(
        qpf.named_model("ising", lattice="chain", J="J"), ["J"], ZERO_FIELD + IN_FIELD, 10, WORK
    )
    temperatures = np.array([1.5, 2, 3, 6])
    for need in ZERO_FIELD + IN_FIELD:
        for field in (0.02, 1.0, 8.0) if need.in_field else (0.0,):
            moment, heat = ising_chain(temperatures, coupling, field)
            chi = np.exp(2 * coupling / temperatures) / temperatures
            expected = {"susceptibility": chi, "magnetisation": moment, "specific-heat": heat}[need.quantity]
            values, doubts = response.at(need, np.array([coupling]), temperatures, np.full(4, field))
            assert np.all(np.abs(values - expected) <= doubts + 1e-6) and doubts[-1] < 1e-4


def test_resummation_survives_degenerate_series():
    rows = np.array([[0.0] * 7, [2.0, *[0] * 6], [1, 0, -1, 0, 1, 0, -1], [1e-200, *[0] * 6]])
    values, doubts = resum(rows, np.full(4, 0.5))
    assert values == pytest.approx([0, 2, 0.8, 1e-200], rel=1e-3) and np.isfinite(doubts).all()
