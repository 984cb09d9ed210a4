"""Dynamical correlators against brute force, published series and sum rules."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import qpf_exact as qpf
from qpf_exact.linked.dynamics import job
from qpf_exact.linked.dynamics.states import BasisStates

CHAIN = qpf.named_model("heisenberg", lattice="chain")


def embedded(matrix, sites, dims):
    rest = [site for site in range(len(dims)) if site not in sites]
    full = np.kron(matrix, np.eye(math.prod(dims[site] for site in rest)))
    axes = np.argsort([*sites, *rest]).tolist()
    full = full.reshape([dims[site] for site in [*sites, *rest]] * 2)
    return full.transpose(axes + [len(dims) + k for k in axes]).reshape(math.prod(dims), -1)


class Diagonalised:
    """Moments and Matsubara correlators from the eigenstates, and their series from a circle of β."""

    def __init__(self, model):
        self.dims = model.dims
        self.levels, self.states = np.linalg.eigh(
            sum(embedded(m, s, self.dims) for s, m in model.numpy_terms())
        )
        self.gaps = self.levels[None, :] - self.levels[:, None]

    def lines(self, one, other, beta):
        a, b = (self.states.conj().T @ embedded(m, s, self.dims) @ self.states for s, m in (one, other))
        weights = np.exp(-beta * self.levels) / np.exp(-beta * self.levels).sum()
        a = a - np.eye(len(a)) * (weights @ a.diagonal())
        return weights[:, None] * a * b.T

    def moment(self, one, other, k, order):
        radius = 0.5 / abs(self.levels).max()
        betas = radius * np.exp(2j * np.pi * np.arange(32) / 32)
        values = [(self.lines(one, other, beta) * self.gaps**k).sum() for beta in betas]
        return np.fft.fft(values)[: order + 1] / 32 / radius ** np.arange(order + 1)

    def matsubara(self, one, other, beta, m):
        x = 2j * np.pi * m - beta * self.gaps
        return (self.lines(one, other, beta) * np.where(abs(x) < 1e-12, 1, np.expm1(x) / (x + 1e-300))).sum()


def floats(series):
    return np.array([float(each) for each in series.coefficients])


def hermitian(rng, size, kind):
    parts = [np.array([[rng.randint(-2, 2) for _ in range(size)] for _ in range(size)]) for _ in range(2)]
    matrix = parts[0] + 1j * parts[1] * (kind == "complex")
    matrix[0, 0] = parts[0][0, 0] = 3  # so that it is no multiple of the identity
    return np.diag(parts[0].diagonal()) / 2 if kind == "diagonal" else (matrix + matrix.conj().T) / 4


def generated(seed):
    rng = random.Random(seed + 60)
    dims = [2, 2, 2, 2] if seed % 2 else [2, 3, 2]
    supports = (
        rng.sample(list(itertools.combinations(range(len(dims)), 2)), 3) + [(0,), (2, 0, 1)][: seed % 3]
    )
    terms = [
        (s, hermitian(rng, math.prod(dims[k] for k in s), rng.choice(["real", "complex"]))) for s in supports
    ]
    return rng, qpf.Model(dims, terms)


@pytest.mark.parametrize("seed", range(6))
def test_two_operators_agree_with_brute_force(seed):
    rng, model = generated(seed)
    kind = "complex" if seed in (1, 3) else "diagonal"
    one, other = (
        (s, hermitian(rng, math.prod(model.dims[k] for k in s), kind)) for s in [(2, 0), (seed % 3,)]
    )
    k = seed % 3
    found = qpf.series(model, 3 - k, quantity="frequency-moment", operator=[one, other], frequency_power=k)
    expected = Diagonalised(model).moment(one, other, k, 3 - k).real
    assert abs(expected).max() > 1e-3 and np.allclose(floats(found), expected, atol=1e-8)


SPINS = {"Sx[0]": [[0, 0.5], [0.5, 0]], "Sy[0]": [[0, -0.5j], [0.5j, 0]], "Sz[0]": [[0.5, 0], [0, -0.5]]}
SPIRAL = {"Jx": 2, "Jy": "1/3", "Dz": 1, "h": 1}


@pytest.mark.parametrize(
    ("names", "geometry"),
    [
        (["Sz[0]", "Sz[0]"], {"lattice": "triangular", "size": "2x2", "boundary": "open"}),
        (["Sx[0]", "Sy[0]"], {"lattice": "chain", "size": 4, "boundary": "periodic"}),
        (["Sx[0]", "Sx[0]"], {"lattice": "chain", "size": 4, "boundary": "open"}),
    ],
)
def test_all_pairs_of_a_finite_lattice_agree_with_brute_force(names, geometry):
    model = qpf.named_model("xyz", **geometry, **SPIRAL)
    found, exact = qpf.correlator(model, 4, operator=names), Diagonalised(model)
    q = np.array([Fraction(1, length) for length in model.size])
    cells = np.array(list(np.ndindex(*model.size)))
    for k in (0, 1, 3):
        expected = sum(
            np.exp(2j * np.pi * float(q @ (cells[j] - cells[i])))
            * exact.moment(((i,), SPINS[names[0]]), ((j,), SPINS[names[1]]), k, 4 - k)
            for i, j in itertools.product(range(len(cells)), repeat=2)
        )
        parts = [
            floats(found.series("frequency-moment", k, wave_vector=list(q), part=p))
            for p in ("real", "imaginary")
        ]
        assert np.allclose(parts[0] + 1j * parts[1], expected, atol=1e-8)


@pytest.mark.parametrize("m", [0, 1, -2])
def test_the_odd_powers_belong_to_the_matsubara_correlator(m):
    model = qpf.named_model("xyz", graph=[(0, 1), (1, 2)], **SPIRAL)
    found, beta = qpf.correlator(model, 8, operator=["Sx[0]", "Sy[0]"]), 0.1
    terms = [
        floats(found.series("matsubara", Fraction(k, 2), pair=(0, 1))) @ beta ** np.arange(9)
        for k in range(9)
    ]
    value = sum(term / (2 * np.pi * m) ** k for k, term in enumerate(terms) if k) if m else terms[0]
    expected = Diagonalised(model).matsubara(((0,), SPINS["Sx[0]"]), ((1,), SPINS["Sy[0]"]), beta, m)
    assert abs(terms[1]) + abs(terms[3]) > 1e-6 and abs(value - expected) < 1e-11


# Burkard, Schneider and Sbierski, Dyn-HTE (arXiv:2505.23699), with the sign of their variable −βJ taken out.
PUBLISHED = [
    (
        "chain",
        0,
        {"pair": (0, 0, [0])},
        "1/4 0 -1/48 -1/192 1/320 29/15360 -1/3360 -899/1720320 -317/6635520",
    ),
    ("chain", 2, {"pair": (0, 0, [1])}, "0 0 0 0 7/16 3/32 -29/512 -53/1536 689/122880"),
    ("chain", 4, {"wave_vector": ["1/2"]}, "0 0 0 0 0 0 0 0 -1149/32"),
    ("square", 1, {"pair": (0, 0, [0, 0])}, "0 0 1/2 1/8 -7/96 -25/384 13/1536 2597/92160 9593/2580480"),
    ("square", 3, {"pair": (0, 0, [0, -1])}, "0 0 0 0 0 0 -385/32 11/512 9779/6144"),
    (
        "square",
        0,
        {"wave_vector": ["1/2"] * 2},
        "1/4 1/4 1/6 1/12 39/1280 77/7680 959/184320 743/258048 100249/185794560",
    ),
    ("square", 2, {"wave_vector": ["1/2"] * 2}, "0 0 0 0 -17/2 7/8 107/48 83/192 -6743/7680"),
]


def test_the_published_series():
    found = {
        name: qpf.correlator(qpf.named_model("heisenberg", lattice=name), 8) for name in ("chain", "square")
    }
    for name, power, where, text in PUBLISHED:
        assert list(found[name].series("matsubara", power, **where).coefficients) == list(
            map(Fraction, text.split())
        )


@pytest.mark.parametrize(
    ("model", "order"),
    [
        (qpf.named_model("heisenberg", lattice="kagome"), 5),
        (qpf.named_model("xxz", lattice="chain", delta="delta", h="h"), 4),
        (qpf.named_model("heisenberg", lattice="chain", spin=1, D="sqrt(2)"), 3),
        (qpf.named_model("heisenberg", lattice="triangular", spin="S"), 3),
        (qpf.named_model("heisenberg", lattice="square", spin="classical"), 4),
        (qpf.named_model("heisenberg", lattice="square", size="3x20", boundary="periodic"), 4),
    ],
)
def test_the_total_spin_has_no_dynamics_and_gives_the_susceptibility(model, order):
    found = qpf.correlator(model, order)
    zero = [0] * (1 if "chain" in model.description.geometry else 2)
    assert (
        found.series(wave_vector=zero)._values == qpf.series(model, order, quantity="susceptibility")._values
    )
    for power in range(1, order + 1):
        assert not any(found.series("frequency-moment", power, wave_vector=zero)._values)


def test_the_sum_over_frequencies_is_the_equal_time_correlation():
    model, pair = qpf.named_model("xyz", lattice="chain", **SPIRAL), ["Sx[0]", "Sy[1]"]
    found = qpf.correlator(model, 4, operator=["Sx[0]", "Sy[0]"])
    sums = {0: 1, 1: Fraction(1, 12), 2: Fraction(1, 720)}  # of (2πm)^(−2L) over m ≠ 0; the odd powers cancel
    rows = [[c * sums[k] for c in found.series("matsubara", k, pair=(0, 0, 1)).coefficients] for k in sums]
    equal_time = qpf.series(model, 4, quantity="correlation", operator=pair).coefficients
    assert any(equal_time) and tuple(map(sum, zip(*rows, strict=True))) == equal_time
    assert qpf.series(model, 4, quantity="frequency-moment", operator=pair).coefficients == equal_time


def test_the_zeroth_moment_is_the_structure_factor():
    model = qpf.with_moment(qpf.named_model("xxz", lattice="honeycomb", delta=2), "(Sx + g*Sz)/sqrt(2)")
    found = [
        qpf.series(model, 3, quantity=q, wave_vector=["1/2", 1])
        for q in ("frequency-moment", "structure-factor")
    ]
    assert found[0].coefficients == found[1].coefficients and found[0].per_site


def test_a_symbolic_spin_and_both_methods_agree(monkeypatch):
    def found(spin):
        return qpf.correlator(
            qpf.named_model("xxz", lattice="chain", spin=spin, delta=2, h=1), 3, cache=False
        )

    by_states, general = found("3/2"), found("S").substitute(S="3/2")
    monkeypatch.setattr(BasisStates, "applies", lambda self: False)
    assert by_states._table == general._table == found("3/2")._table


def test_operators_on_bonds_and_pruning():
    bonds = ["Sz[0]*Sz[1]", "Sx[1]*Sx[2] + Sz[1]*Sz[2]"]
    found = [
        qpf.series(CHAIN, 3, quantity="matsubara", operator=bonds, frequency_power=1, prune=p)
        for p in (True, False)
    ]
    ring = qpf.named_model("heisenberg", lattice="chain", size=7, boundary="periodic")
    of_ring = qpf.series(ring, 3, quantity="matsubara", operator=bonds, frequency_power=1)
    assert (
        any(of_ring.coefficients) and found[0].coefficients == found[1].coefficients == of_ring.coefficients
    )


def test_a_correlator_is_stored_whole_and_cached(tmp_path):
    model = qpf.named_model("xyz", lattice="chain", Jx="Jx", Jy="pi", h=1)
    found = qpf.correlator(model, 3, operator=["Sx[0]", "Sy[0]"])
    qpf.save_correlator(found, tmp_path / "c.json")
    assert qpf.load_correlator(tmp_path / "c.json") == found
    square = qpf.named_model("heisenberg", lattice="square")
    assert qpf.correlator(square, 6) == qpf.correlator(square, 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs two operators, or else a wave vector"),
        ({"wave_vector": 0, "frequency_power": "1/3"}, "must be one of 0, 1/2"),
        ({"wave_vector": 0, "operator": "Sz[0]*Sz[1]"}, "must act on one site"),
        ({"wave_vector": 0, "operator": ["Sz[0]"] * 3}, "not a list of 3"),
        ({"wave_vector": 0, "route": "paper"}, "gives no dynamical correlator"),
        ({"wave_vector": 0, "check": True}, "no checking mode"),
        ({"quantity": "energy", "frequency_power": 1}, "goes with matsubara"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(qpf.InputError, match=message):
        qpf.series(CHAIN, 2, **{"quantity": "matsubara"} | options)


def test_a_hopeless_order_is_refused_with_one_in_reach():
    with pytest.raises(qpf.LimitError, match="is in reach"):
        qpf.correlator(qpf.named_model("heisenberg", lattice="chain", spin=3), 30, max_seconds=60)


def test_the_cache_tells_stand_ins_with_equal_entries_apart(monkeypatch, tmp_path):
    monkeypatch.setenv("QPF_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(job, "QUICK_SECONDS", 0)
    model = qpf.named_model("heisenberg", lattice="ladder", spin="classical", moment="Sz[0]", h=1)
    both = ["Sz[0] + 1/2", "(Sz[0]^2 + Sz[0] + 1/3)/2"]  # diag(1, 0) and diag(1, 0, 0)
    one, other = (qpf.correlator(model, 2, operator=each) for each in (both, both[::-1]))
    expected = 0, Fraction(-1, 18), Fraction(-2, 135)
    assert one.series(pair=(1, 0)).coefficients == other.series(pair=(0, 1)).coefficients == expected


def test_a_high_moment_is_refused_before_its_window_is_built():
    with pytest.raises(qpf.LimitError, match="at most 100"):
        qpf.series(CHAIN, 2, quantity="frequency-moment", frequency_power=10**9, operator=["Sz[0]*Sz[1]"] * 2)


def test_a_changed_correlator_lists_no_zero_pairs_and_can_be_saved(tmp_path):
    found = qpf.correlator(qpf.named_model("heisenberg", lattice="chain", J="J"), 2)
    assert found.substitute(J=0).pairs == [(0, 0, (0,))]
    qpf.save_correlator(found.truncated(np.int64(1)), tmp_path / "c.json")
    assert qpf.load_correlator(tmp_path / "c.json") == found.truncated(1)
