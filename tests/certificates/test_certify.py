import dataclasses
import math
import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import acb, arb, ctx

import qpf_exact as qpf
from tests import reference
from tests.certificates.truth import assert_true, exact, levels_of

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
SIGMA_DIMER = qpf.named_model("heisenberg", graph=[(0, 1)], J=4)
SQUARE = qpf.named_model("heisenberg", lattice="square")
BOUNDS = ["lemma", "tree", "assisted", "moments", "whole", "best"]


def ring(length, name="heisenberg", **parameters):
    return qpf.named_model(name, lattice="chain", size=length, boundary="periodic", **parameters)


def torus(length):
    return qpf.named_model("heisenberg", lattice="square", size=(length, length), boundary="periodic")


def error(certificate):
    return math.hypot(certificate.log_z.real.rad(), certificate.log_z.imag.rad())


@pytest.mark.parametrize("order", [0, 1, 6])
def test_the_lemma_has_the_papers_tail(order):
    certificate = qpf.certify(ring(7), beta="1/100", order=order, bound="lemma")
    assert 1 <= error(certificate) / (7 * math.exp(-order - 1)) < 1.002


def test_the_order_for_eps_comes_from_log_one_plus_eps():
    # 2e^(−1) = 0.74 is within eps = 0.9, but not within log 1.9 = 0.64.
    assert qpf.certify(SIGMA_DIMER, beta="1/1000", eps=0.9, bound="lemma").order == 1
    assert qpf.certify(SIGMA_DIMER, beta="1/1000", eps=1e-9, bound="lemma").order == 21


def test_the_edge_of_the_papers_disc_is_decided_exactly():
    with ctx.workprec(400):
        digits = int((10**60 / (3 * arb(4).exp())).floor().unique_fmpz())
    assert qpf.certify(SQUARE, beta=Fraction(digits, 10**60), order=2, bound="lemma").bound == "lemma"
    with pytest.raises(qpf.NotCertifiableError, match=r"0\.00610521,"):
        qpf.certify(SQUARE, beta=Fraction(digits + 1, 10**60), order=2, bound="lemma")


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("eps", [1e-3, 1e-13])
def test_eps_is_met_from_a_low_precision(bound, eps):
    model = ring(4, h="1/3")
    certificate = qpf.certify(model, beta="-1/100", eps=eps, bound=bound, precision=16)
    assert math.expm1(error(certificate)) <= eps
    assert_true(certificate, levels_of(model), (Fraction(-1, 100), 0))
    expected = reference.log_coefficients(model.dims, reference.terms_of(model), certificate.order)
    assert list(certificate.coefficients) == expected


@pytest.mark.parametrize("beta", [(Fraction(1, 100), 0), (0, Fraction(1, 100))])
def test_the_ising_chain_to_fifty_five_digits(beta):
    chain = qpf.named_model("ising", lattice="chain")
    certificate = qpf.certify(chain, beta=f"{beta[0]} + {beta[1]}*1j", eps="1e-55")
    with ctx.workprec(400):
        assert certificate.log_z.contains((2 * acb(*map(exact, beta)).cosh()).log())
    assert error(certificate) <= 1e-55


@pytest.mark.parametrize("bound", BOUNDS[1:])
@pytest.mark.parametrize("coupling", ["1/3", "sqrt(2)"])
def test_no_bound_is_held_to_the_default_precision(bound, coupling):
    model = ring(3, J=coupling, h="1/7")
    certificate = qpf.certify(model, beta="1e-6", eps="1e-90", bound=bound, route="whole")
    assert_true(certificate, levels_of(model), (Fraction(1, 10**6), 0))
    assert error(certificate) <= 1e-90 and qpf.verify(certificate, coefficients=False)


@pytest.mark.parametrize("bound", ["lemma", "tree", "assisted", "best"])
def test_the_refusal_names_a_beta_that_works(bound):
    chain = qpf.named_model("ising", lattice="chain", g="1/2")
    with pytest.raises(qpf.NotCertifiableError) as refusal:
        qpf.certify(chain, beta="3j", order=3, bound=bound)
    largest = re.search(r"can be certified is (\S+),", str(refusal.value))[1]
    assert qpf.certify(chain, beta=largest, order=3, bound=bound).log_z.is_finite()
    with pytest.raises(qpf.NotCertifiableError):
        qpf.certify(chain, beta=f"{largest} * 1.001j", order=3, bound=bound)


def test_the_refusal_names_a_beta_at_which_eps_is_met():
    chain = qpf.named_model("ising", lattice="chain")
    with pytest.raises(qpf.NotCertifiableError) as refusal:
        qpf.certify(chain, beta="3j", eps=1e-6)
    for_eps, for_order = re.findall(r"\d\.\d+", str(refusal.value))
    assert error(qpf.certify(chain, beta=f"{for_eps}j", eps=1e-6)) <= 1e-6
    assert qpf.certify(chain, beta=f"{for_order}j", order=2).radius == Fraction(for_order)


def test_moments_that_stop_helping_do_not_blame_the_time():
    with pytest.raises(qpf.NotCertifiableError, match="stopped falling"):
        qpf.certify(qpf.named_model("heisenberg", graph=[(0, 1)]), beta="-1e30", eps=1e-6, bound="moments")


@pytest.mark.parametrize("bound", ["lemma", "tree", "moments", "whole"])
def test_numbers_that_cancel_get_the_precision_that_they_need(bound):
    large = "1/(pi - 3.14159265358979323846264338)"
    model = qpf.Model([2], [((0,), [[large, 0], [0, f"-{large}"]])])
    found = qpf.certify(model, beta=f"0.01/({large})", order=4, bound=bound, precision=16)
    assert found.log_z.real.overlaps(arb(math.log(2 * math.cosh(0.01)), 1e-15)) and qpf.verify(found)
    assert qpf.verify(dataclasses.replace(found, _precision=16))


def test_a_number_that_cancels_too_much_is_refused():
    with pytest.raises(qpf.LimitError, match="no finite enclosure"):
        qpf.certify(
            torus(4), beta="1e-70/(pi - 3.14159265358979323846264338327950288419716939937510)", order=2
        )


def test_a_long_job_is_refused_with_the_accuracy_in_reach():
    with pytest.raises(qpf.TimeLimitError, match=r"order 27.* in reach, with eps = ") as refusal:
        qpf.certify(torus(1000), beta="0.0061", eps=1e-6, bound="lemma", max_seconds=30)
    assert refusal.value.estimated_seconds > 30 and 6 < refusal.value.order_in_reach < 27


@pytest.mark.parametrize("length", [100, 10**7])
def test_hopeless_moments_are_refused(length):
    with pytest.raises((qpf.LimitError, qpf.NotCertifiableError), match=r"in reach|stopped falling"):
        qpf.certify(torus(length), beta=2, eps=1e-9, max_seconds=20)


@pytest.mark.parametrize("bound", ["lemma", "tree", "assisted"])
def test_the_infinite_ising_chain_per_site(bound):
    certificate = qpf.certify(qpf.named_model("ising", lattice="chain"), beta="1/128", eps=1e-7, bound=bound)
    with ctx.workprec(200):
        beta = arb(1) / 128
        assert certificate.log_z.contains((2 * beta.cosh()).log()) and error(certificate) <= 1e-7
        assert certificate.energy.contains(-beta.tanh())
        assert certificate.specific_heat.contains((beta / beta.cosh()) ** 2)
    assert certificate.z is None and certificate.per_site


def test_onsagers_free_energy_near_the_edge():
    certificate = qpf.certify(qpf.named_model("ising", lattice="square"), beta="0.09", order=8)
    cosines = np.cos(np.arange(64) * np.pi / 32)
    integrand = np.log(np.cosh(0.18) ** 2 - np.sinh(0.18) * np.add.outer(cosines, cosines))
    assert certificate.log_z.real.contains(math.log(2) + integrand.mean() / 2)


def test_the_square_lattice_at_ten_times_j():
    assert error(qpf.certify(SQUARE, beta="1/10", eps=1e-5)) <= 1e-5


def test_a_million_sites():
    certificate = qpf.certify(torus(1000), beta="0.0061", eps=1e-6)
    assert error(certificate) <= 1e-6 and certificate.z.real > arb(10) ** 301033
    per_site = qpf.certify(SQUARE, beta="0.0061", eps=1e-12).log_z.real
    assert certificate.log_z.real.overlaps(per_site * 10**6)


@pytest.mark.parametrize(
    ("beta", "log_z"), [("1/4", 11.2850691649032), ("1/2", 11.8920391119248), (1, 14.3971113898333)]
)
def test_moments_hold_the_diagonalised_four_by_four_torus(beta, log_z):
    """The values are from QuSpin's full spectrum."""
    certificate = qpf.certify(torus(4), beta=beta, order=8, bound="moments")
    assert certificate.log_z.real.contains(log_z) and error(certificate) < 0.25


@pytest.mark.parametrize("beta", [-3, "-1/10", "1/2", 50])
def test_moments_of_a_long_open_ising_chain(beta):
    certificate = qpf.certify(
        qpf.named_model("ising", lattice="chain", size=500), beta=beta, order=9, bound="moments"
    )
    with ctx.workprec(200):
        at = arb(exact(beta))
        assert certificate.log_z.contains(arb(2).log() + 499 * (2 * at.cosh()).log())
        assert certificate.energy.contains(-499 * at.tanh())


def test_few_levels_are_fixed_by_their_moments():
    certificate = qpf.certify(SIGMA_DIMER, beta=5, eps=1e-40, bound="moments")
    assert certificate.order == 4
    assert_true(certificate, levels_of(SIGMA_DIMER), (5, 0))


def test_few_levels_far_above_the_proven_lower_end():
    certificate = qpf.certify(ring(4), beta=400, eps=1e-9, bound="moments")
    assert_true(certificate, levels_of(ring(4)), (400, 0))
    triangle = ring(3, "ising", J=-1)
    assert_true(qpf.certify(triangle, beta=200, eps=1e-9, bound="moments"), levels_of(triangle), (200, 0))


@pytest.mark.parametrize("beta", [(300, 0), (-(10**30), 0), (1, 40), (10**4, 10**4), (-2, -9)])
def test_the_whole_hamiltonian_at_any_beta(beta):
    certificate = qpf.certify(SIGMA_DIMER, beta=f"{beta[0]} + {beta[1]}*1j", eps=1e-60)
    with ctx.workprec(600):
        at = acb(*beta)
        truth = 3 * at + (1 + 3 * (-4 * at).exp()).log() if beta[0] > 0 else (3 + (4 * at).exp()).log() - at
        # The zeros are at (log 3 + (2k + 1)πi)/4, and each that the ray leaves below it takes off 2π.
        passed = round(math.log(3) * beta[1] / beta[0] / (2 * math.pi)) if beta[0] > 0 else 0
        assert certificate.log_z.overlaps(truth - acb(0, 2 * passed * arb.pi()))
    assert error(certificate) <= 1e-60 and certificate.coefficients[2] == Fraction(3, 2)


def test_a_larger_system_uses_its_levels_alone():
    certificate = qpf.certify(ring(9, "xxz", delta=0), beta=2, eps=1e-7, bound="whole")
    truth = np.log(np.exp(-2 * np.linalg.eigvalsh(reference.dense_hamiltonian(certificate.model))).sum())
    assert not certificate._witnesses.exponential and certificate.log_z.real.contains(truth)


def test_past_a_zero_the_branch_is_not_claimed():
    spin = qpf.Model([2], [((0,), Z)])
    with pytest.warns(qpf.QpfWarning, match="up to 2π"):
        certificate = qpf.certify(spin, beta=2j, eps=1e-9)
    assert "up to 2πi" in certificate.statement and qpf.verify(certificate)
    assert_true(certificate, levels_of(spin), (0, 2))
    with pytest.raises(qpf.NotCertifiableError, match="cannot be told from 0"):
        qpf.certify(spin, beta="pi/2*1j", eps=1e-9)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("scale", ["1e-23", "1e-400", "1e400"])
def test_units_do_not_matter(bound, scale):
    certificate = qpf.certify(ring(3, J=scale), beta=f"1/(100*{scale})", eps=1e-6, bound=bound)
    assert certificate.log_z.overlaps(qpf.certify(ring(3), beta="1/100", eps=1e-12).log_z)
    assert error(certificate) <= 1e-6


@pytest.mark.parametrize("bound", ["lemma", "tree", "moments", "whole"])
@pytest.mark.parametrize(
    "terms", [[], [((0,), 5 * np.eye(2))], [((0, 1), np.kron(X, Z)), ((1, 0), -np.kron(Z, X))]]
)
def test_a_constant_hamiltonian(bound, terms):
    model = qpf.Model([2, 2], terms)
    certificate = qpf.certify(model, beta="1/1000", eps=1e-6, bound=bound)
    assert_true(certificate, levels_of(model), (Fraction(1, 1000), 0))


@pytest.mark.parametrize("bound", BOUNDS)
def test_every_value_of_an_uncertain_model_and_beta_is_held(bound, tmp_path):
    model = ring(3, J="sqrt(2*[1 +/- 1e-4]) + pi/10", h="[0 +/- 1e-4]")
    certificate = qpf.certify(model, beta="[0.005 +/- 1e-6]", order=5, bound=bound)
    for sign in (-1, 1):
        levels = levels_of(ring(3, J=f"sqrt(2 + {sign}*2e-4) + pi/10", h="1e-4"))
        assert_true(certificate, levels, (Fraction(5000 + sign, 10**6), 0))
    certificate.save(tmp_path / "c.json")
    assert qpf.verify(tmp_path / "c.json")


@pytest.mark.parametrize("bound", BOUNDS)
def test_uncertainty_past_eps_is_refused(bound):
    with pytest.raises(qpf.NotCertifiableError, match="uncertainty"):
        qpf.certify(ring(3), beta=arb(0.005, 1e-3), eps=1e-9, bound=bound)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("beta", [0, arb(0, 1e-30), "pi/1000"])
def test_beta_at_or_around_zero(bound, beta):
    certificate = qpf.certify(ring(3), beta=beta, eps=1e-4, bound=bound)
    assert abs(float(certificate.log_z.real) - math.log(8)) < 1e-4 and certificate.specific_heat.is_finite()


def test_best_is_the_tightest_at_a_given_order():
    for model, beta in [(ring(40), "1/100"), (ring(4000), "1/4"), (ring(5), "1/100")]:
        errors = []
        for bound in BOUNDS:
            try:
                errors.append(error(qpf.certify(model, beta=beta, order=6, bound=bound)))
            except qpf.NotCertifiableError:
                errors.append(math.inf)
        assert errors[-1] == min(errors) < math.inf


def test_many_separate_parts_are_small():
    dimers = qpf.named_model("heisenberg", graph=[(2 * k, 2 * k + 1) for k in range(500)], J=4)
    with ctx.workprec(300):
        single = qpf.certify(SIGMA_DIMER, beta="2 + 1j", eps=1e-20).log_z
        assert qpf.certify(dimers, beta="2 + 1j", eps=1e-12).log_z.overlaps(500 * single)


def test_the_callers_context_neither_matters_nor_changes():
    expected = [qpf.certify(ring(3), beta=0.01, order=4, bound=bound) for bound in BOUNDS]
    with ctx.workprec(5):
        assert [qpf.certify(ring(3), beta=0.01, order=4, bound=bound) for bound in BOUNDS] == expected
        assert ctx.prec == 5
    assert pickle.loads(pickle.dumps(expected)) == expected


@pytest.mark.parametrize(
    ("options", "kind", "text"),
    [
        ({"order": None}, qpf.InputError, "either eps"),
        ({"eps": 0.1}, qpf.InputError, "either eps"),
        ({"order": -1}, qpf.InputError, "order must be at least 0"),
        ({"order": 10**9}, qpf.LimitError, "at most order"),
        ({"order": None, "eps": 0}, qpf.InputError, "eps must be a positive"),
        ({"order": None, "eps": 1j}, qpf.InputError, "eps must be a positive"),
        ({"beta": math.nan}, qpf.InputError, "beta: nan"),
        ({"beta": sympy.Symbol("b")}, qpf.InputError, "b has no value"),
        ({"bound": "lema"}, qpf.InputError, "did you mean 'lemma'"),
        ({"route": "quick"}, qpf.InputError, "unknown route"),
        ({"precision": 1}, qpf.InputError, "precision"),
        ({"max_seconds": -1}, qpf.InputError, "max_seconds"),
        ({"model": "ising"}, qpf.InputError, "must be a Model"),
        ({"model": ring(3, J="J")}, qpf.InputError, "give a value to J"),
        ({"bound": "assisted"}, qpf.NotCertifiableError, "unit cell"),
        ({"bound": "moments", "beta": 1j}, qpf.NotCertifiableError, "real β"),
        ({"bound": "moments", "model": SQUARE}, qpf.NotCertifiableError, "finite"),
        ({"bound": "whole", "model": torus(9)}, qpf.NotCertifiableError, "too large"),
        (
            {"bound": "lemma", "model": qpf.Model([2] * 3, [((0, 1, 2), np.diag(range(8)))])},
            qpf.NotCertifiableError,
            "two sites",
        ),
    ],
)
def test_refusals(options, kind, text):
    with pytest.raises(kind, match=text):
        qpf.certify(**{"model": SIGMA_DIMER, "beta": 0.001, "order": 2} | options)
