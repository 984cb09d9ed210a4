"""`fit` on data from closed forms and dense matrices."""

import pickle

import numpy as np
import pytest

import qpf_exact as qpf
from tests.fitting.witnesses import (
    BOHR,
    CURIE,
    KELVIN_PER_TESLA,
    R,
    dense_averages,
    dimer_chi,
    ising_chain,
    noisy,
    spins,
)

T = np.geomspace(2, 300, 40)
DIMER = qpf.named_model("heisenberg", graph=[(0, 1)], J="J")
ISING = qpf.named_model("ising", lattice="chain", J="J")


def assert_finds(found, truth, accuracy):
    for name, true in truth.items():
        value, error = found.parameters[name][:2]
        assert abs(value - true) < 3 * error < 3 * accuracy * abs(true), (name, found)


def has_note(found, words):
    return any(words in note for note in found.notes)


@pytest.mark.parametrize("coupling", [460, 3, -40])
def test_a_coupling_is_found_from_any_start(coupling):
    data = qpf.Measurement(T, noisy(dimer_chi(T, coupling, 2.2), 0.003))
    found = qpf.fit(DIMER, data, "J g-factor", values={"J": 1}, starts=3)
    assert_finds(found, {"J": coupling, "g-factor": 2.2}, 0.03)
    assert found.order is None and found.data[0].used.all() and not found.notes


def test_the_corrections_are_found():
    pure = dimer_chi(T, 90, 2.1)
    chi = 1 / (1 / pure + 6 / (CURIE * 2.1**2 / 2)) + 2e-4 + 0.01 / T
    found = qpf.fit(
        DIMER, qpf.Measurement(T, noisy(chi, 0.0005, 1)), "impurity J theta chi0 g-factor", starts=3
    )
    assert_finds(found, {"J": 90, "g-factor": 2.1, "chi0": 2e-4, "impurity": 0.01, "theta": -6}, 0.15)
    assert next(iter(found.parameters)) == "impurity" and has_note(found, "Curie constant is 1.2")


@pytest.mark.parametrize("measured", ["chiT", "1/chi", "mu-eff"])
def test_each_form_gives_the_same_coupling(measured):
    chi = dimer_chi(T, 8)
    values = {"chiT": chi * T, "1/chi": 1 / chi, "mu-eff": 2.8279 * np.sqrt(chi * T)}[measured]
    found = qpf.fit(DIMER, qpf.Measurement(T, noisy(values, 0.002), measured), starts=2)
    assert_finds(found, {"J": 8}, 0.01)
    assert found.data[0].fitted == pytest.approx(values, rel=0.01)


@pytest.mark.parametrize("kind", ["relative", "absolute"])
def test_the_error_is_that_of_linear_least_squares(kind):
    """With no coupling χT = C + χ₀T, whose errors are textbook ones."""
    free, design = qpf.named_model("heisenberg", graph=[(0, 1)], J=0), np.c_[np.full(40, 2 * CURIE), T]
    clean = design @ [1, 0.05]
    shape = clean if kind == "relative" else np.ones(40)
    values = clean + 0.003 * shape * np.random.default_rng(1).normal(size=40)
    solved, squares = np.linalg.lstsq(design / shape[:, None], values / shape)[:2]
    covariance = squares / 38 * np.linalg.inv((design.T / shape**2) @ design)
    student = 2.068 / 2  # at 38 degrees of freedom
    found = qpf.fit(free, qpf.Measurement(T, values, "chiT"), "g-factor chi0")
    assert found.data[0].noise_kind == kind
    assert found.parameters["chi0"].value == pytest.approx(solved[1], rel=1e-4)
    assert found.parameters["chi0"].error == pytest.approx(student * np.sqrt(covariance[1, 1]), rel=0.005)
    correlation = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    assert found.correlations["g-factor"]["chi0"] == pytest.approx(correlation, abs=0.01)


def test_given_errors_are_a_floor():
    chi = dimer_chi(T, 8)
    errors = [
        qpf.fit(DIMER, qpf.Measurement(T, chi, errors=k * chi), starts=1).parameters["J"].error
        for k in (0.01, 0.02)
    ]
    assert errors[0] > 1e-3 and errors[1] == pytest.approx(2 * errors[0], rel=0.02)


def test_cold_points_are_left_out_of_a_series_and_cannot_spoil_it():
    chi = CURIE * np.exp(-2 * 20 / T) / T  # the moment σ has g = 2
    data = qpf.Measurement(T, noisy(np.where(T < 8, 0.02, chi), 0.002))
    found = qpf.fit(qpf.named_model("ising", lattice="chain", J="J"), data, "J g-factor", order=8, starts=4)
    assert_finds(found, {"J": -20, "g-factor": 2}, 0.01)
    assert 8 < T[found.data[0].used].min() < 40 and has_note(found, "left out")
    assert found.parameters["J"].order_shift is not None


def test_an_impurity_that_the_cold_points_rule_out_is_said():
    data = qpf.Measurement(T, noisy(CURIE * np.exp(-2 * 20 / T) / T + np.where(T > 8, 0.05, 1e-3) / T, 0.002))
    found = qpf.fit(ISING, data, "J impurity", order=6, starts=2)
    assert_finds(found, {"J": -20, "impurity": 0.05}, 0.05)
    assert has_note(found, "stands for something else")


def test_heat_and_magnetisation_in_a_field_use_the_series_that_is_exact_in_it():
    hot, fields = np.linspace(6, 30, 12), np.linspace(1, 14, 12)
    zeeman = 1.1 * KELVIN_PER_TESLA
    heat = qpf.Measurement(hot, noisy(R * ising_chain(hot, -2, 9 * zeeman)[1], 0.003), "C", fields=9)
    moment = qpf.Measurement(
        8, noisy(1.1 * ising_chain(8, -2, fields * zeeman)[0], 0.003, 1), "M", fields=fields
    )
    found = qpf.fit(ISING, [heat, moment], "J g-factor", order=6, starts=2)
    assert_finds(found, {"J": -2, "g-factor": 2.2}, 0.01)


def test_a_susceptibility_in_a_strong_field_is_m_over_h():
    s = spins([2, 2])
    moments = [dense_averages(3 * sum(s[0] @ s[1]), 2 * s[:, 2].sum(0), t, 5 * KELVIN_PER_TESLA) for t in T]
    chi = BOHR * np.array([each["magnetisation"] for each in moments]) / 5e4 + 1e-3
    found = qpf.fit(DIMER, qpf.Measurement(T, noisy(chi, 0.002), fields=5), "J chi0", starts=2)
    assert_finds(found, {"J": 3, "chi0": 1e-3}, 0.03)
    with pytest.raises(qpf.InputError, match="--field 0"):
        qpf.fit(DIMER, qpf.Measurement(T, chi, fields=5), "J theta")


@pytest.mark.parametrize(("start", "order"), [({}, [30, 10]), ({"a": 1, "b": 2}, [10, 30])])
def test_a_twin_is_reported_and_the_start_chooses(start, order):
    two = qpf.named_model("heisenberg", graph=[(0, 1, "a"), (2, 3, "b")], a="a", b="b")
    found = qpf.fit(
        two, qpf.Measurement(T, noisy(dimer_chi(T, 10) + dimer_chi(T, 30), 0.003)), values=start, starts=5
    )
    assert_finds(found, dict(zip("ab", order, strict=True)), 0.01)
    assert [each.is_twin for each in found.rivals] == [True] and has_note(found, "twin")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rival_that_the_data_allow_is_reported_and_the_start_chooses(sign):
    """At high temperatures the specific heat hardly knows the sign of J."""
    hot = np.linspace(200, 400, 12)
    heat = R * 3 * (2 / hot) ** 2 * np.exp(2 / hot) / (3 + np.exp(2 / hot)) ** 2
    found = qpf.fit(DIMER, qpf.Measurement(hot, noisy(heat, 0.02), "C"), values={"J": sign}, starts=2)
    assert has_note(found, "cannot choose") and found.couplings["J"] == pytest.approx(2 * sign, rel=0.02)
    assert [each.values["J"] for each in found.rivals] == [pytest.approx(-2 * sign, rel=0.02)]


def test_what_the_data_cannot_fix_is_said():
    model = qpf.named_model("heisenberg", graph=[(0, 1, "a + b")], a="a", b="b")
    found = qpf.fit(model, qpf.Measurement(T, noisy(dimer_chi(T, 10), 0.003)), "a b g-factor", starts=2)
    assert [each.is_determined for each in found.parameters.values()] == [False, False, True]
    assert has_note(found, "cannot fix a or b")
    frozen = qpf.fit(DIMER, qpf.Measurement(T, noisy(dimer_chi(T, -3000), 0.003)), starts=3)
    assert not frozen.parameters["J"].is_determined


def test_free_spins_are_not_taken_for_a_frozen_triplet_with_a_small_g():
    found = qpf.fit(DIMER, qpf.Measurement(T, noisy(dimer_chi(T, 0), 0.01)), "J g-factor", values={"J": 1})
    assert abs(found.couplings["J"]) < 0.1 and found.rivals[0].values["J"] < -300


def test_dense_sweeps_at_two_fields_are_sweeps_of_the_temperature():
    hot = np.tile(np.arange(100, 200, 0.5), 2)
    data = qpf.Measurement(hot, noisy(dimer_chi(hot, 90), 0.002), fields=np.repeat([0.1, 0.5], 200))
    assert [each.fields[0] for each in qpf.fit(DIMER, data, starts=1).data[0].smooth] == [0.1, 0.5]


def test_free_spins_in_a_mean_field_follow_the_curie_weiss_law():
    free = qpf.named_model("heisenberg", lattice="chain", spin=2, J=0)
    data = qpf.Measurement(T, noisy(CURIE * 2.05**2 * 2 / (T + 54), 0.002))
    assert_finds(qpf.fit(free, data, "theta g-factor", starts=1), {"theta": -54, "g-factor": 2.05}, 0.01)


def test_a_wrong_model_is_said():
    found = qpf.fit(
        DIMER, qpf.Measurement(T, noisy(dimer_chi(T, 10) + dimer_chi(T, 150), 0.002) / 2), starts=2
    )
    assert has_note(found, "does not describe")


def test_the_g_of_the_model_is_the_start_or_the_fixed_value():
    model, data = (
        qpf.with_moment(DIMER, qpf.Moment(g_factor=2.3)),
        qpf.Measurement(T, noisy(dimer_chi(T, 9, 2.3), 0.002)),
    )
    assert qpf.fit(model, data, starts=2).fixed["g-factor"] == pytest.approx(2.3)
    assert_finds(found := qpf.fit(model, data, "J g-factor", starts=2), {"g-factor": 2.3}, 0.01)
    assert pickle.loads(pickle.dumps(found)).couplings == found.couplings == {"J": pytest.approx(9, rel=0.01)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["J", "gfactor"]}, "did you mean 'g-factor'"),
        ({"vary": ["g-factor"]}, "the symbol J has no value"),
        ({"values": {"J": "one"}}, "must be a real number"),
        ({"values": {"impurity": -1}}, "must not be negative"),
        ({"temperatures": "400:"}, "no point lies between 400"),
        ({"temperatures": (290, None)}, "at least 3 points"),
        ({"temperatures": "50"}, "LOW:HIGH"),
        ({"model": qpf.named_model("heisenberg", lattice="chain", J="J", spin="S")}, "number for the spin S"),
        ({"order": 2}, "order"),
        ({"data": "chi.csv"}, "read_measurement"),
        ({"model": qpf.with_moment(DIMER, qpf.Moment(g_factor=[2, 3])), "vary": "J g-factor"}, "no single g"),
        ({"data": qpf.Measurement(T, 4 * np.pi * dimer_chi(T, 9), is_unit_assumed=True)}, "if it is SI"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(qpf.InputError, match=message):
        qpf.fit(**{"model": DIMER, "data": qpf.Measurement(T, dimer_chi(T, 9)), **options})
