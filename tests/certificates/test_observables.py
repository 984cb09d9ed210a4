import functools
import json
import pickle
import re
from fractions import Fraction
from pathlib import Path

import pytest
from flint import arb, ctx, fmpq

import qpf_exact as qpf
from qpf_exact.bounds.quantities import read_quantity
from qpf_exact.bounds.system import System
from qpf_exact.certificates.proven_curves import ProvenCurves
from qpf_exact.certificates.writing import certificate_text
from qpf_exact.cli import main
from tests.certificates.diagonalised import Diagonalised, holds
from tests.certificates.test_verify import edited, moved_up, times

CHAIN = qpf.named_model("ising", lattice="chain")
RING = qpf.named_model("xxz", lattice="chain", size=4, boundary="periodic", delta=2, h="1/3", g="1/2")
REQUESTS = {
    "magnetisation": {},
    "susceptibility": {},
    "expectation": {"operator": "Sx[0]*Sx[1]"},
    "correlation": {"operator": ["Sz[0]", "Sz[1] + Sx[0]"]},
    "structure-factor": {"wave_vector": "1/4"},
}


def ising_chain(name, beta):
    """Closed forms per site. The response across the axis is Fisher's."""
    v = beta.tanh()
    return {
        "susceptibility": (2 * beta).exp(),
        "transverse": (1 - v * v + v / beta) / 2,
        "expectation": v,
        "correlation": v * v,
        "structure-factor": (1 - v * v) / (1 - 2 * v * arb(fmpq(2, 5)).cos_pi() + v * v),
    }[name]


@pytest.mark.parametrize("bound", ["tree", "assisted"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("susceptibility", {}),
        ("expectation", {"operator": "Z[0]*Z[1]"}),
        ("correlation", {"operator": ["Z[0]", "Z[2]"]}),
        ("structure-factor", {"wave_vector": "1/5"}),
    ],
)
def test_the_infinite_ising_chain(name, options, bound, tmp_path):
    found = qpf.certify(CHAIN, beta="1/80", eps=1e-4, quantity=name, bound=bound, **options)
    with ctx.workprec(200):
        assert found.value.contains(ising_chain(name, arb(1) / 80)) and found.value.rad() <= 1e-4
    found.save(tmp_path / "c.json")
    assert found.quantity == name and qpf.verify(tmp_path / "c.json", coefficients=bound == "tree")


@pytest.mark.parametrize(("size", "bound"), [(None, "tree"), (30, "moments")])
def test_a_moment_that_does_not_commute_with_h(size, bound):
    """A ring of 30 sites differs from the infinite chain by tanh(β)^28."""
    boundary = size and "periodic"
    model = qpf.named_model("ising", lattice="chain", size=size, boundary=boundary, moment="X")
    found = qpf.certify(model, beta="1/80", eps=1e-5, quantity="susceptibility", bound=bound)
    assert found.value.contains(ising_chain("transverse", arb(1) / 80) * (size or 1))
    assert not found.value.contains(size or 1)  # which ⟨M²⟩ is


def test_a_curve_of_the_magnetisation_and_its_slope_in_a_field():
    model = qpf.named_model("ising", lattice="chain", h=2)
    quantities = [read_quantity(model, name) for name in ("magnetisation", "susceptibility", "energy")]
    curves = ProvenCurves(System(model), quantities, 8)
    for beta in (fmpq(1, 100), fmpq(-1, 40)):
        found, field = curves.at(beta), arb(2 * beta)
        root = (field.sinh() ** 2 + arb(-4 * beta).exp()).sqrt()
        truths = field.sinh() / root, field.cosh() * arb(-4 * beta).exp() / root**3
        for quantity, truth in zip(quantities, truths, strict=False):
            assert found[quantity].ball().contains(truth) and found[quantity].ball().rad() < 0.01
    assert quantities[0] in (past := curves.at(fmpq(1))) and quantities[1] not in past and curves.radius < 1


@pytest.mark.parametrize("name", ["energy", "entropy", "specific-heat"])
@pytest.mark.parametrize("bound", ["tree", "moments"])
def test_eps_binds_the_quantity_that_is_asked_for(name, bound, tmp_path):
    found = qpf.certify(RING, beta="1/100", eps=1e-9, quantity=name, bound=bound)
    assert found.value.rad() <= 1e-9 and found.value.contains(getattr(found, name.replace("-", "_")))
    found.save(tmp_path / "c.json")
    assert "meets eps" in qpf.verify(tmp_path / "c.json", coefficients=False).passed["accuracy"]


@pytest.mark.parametrize("name", REQUESTS)
@pytest.mark.parametrize("bound", ["moments", "best"])
def test_eps_is_met_outside_every_disc(name, bound):
    found = qpf.certify(
        RING, beta="-1/2", eps=1e-3, quantity=name, bound=bound, route="whole", **REQUESTS[name]
    )
    assert holds(found._claims.observable, diagonalised().quantity(found._quantity)(fmpq(-1, 2)))
    assert found.value.rad() <= 1e-3 and qpf.verify(found)


@pytest.mark.parametrize("name", REQUESTS)
@pytest.mark.parametrize("bound", ["tree", "moments"])
def test_every_value_of_an_uncertain_beta_is_held(name, bound):
    found = qpf.certify(RING, beta="[0.002 +/- 0.001]", order=5, quantity=name, bound=bound, **REQUESTS[name])
    truth = diagonalised().quantity(found._quantity)
    assert all(holds(found._claims.observable, truth(fmpq(k, 1000))) for k in (1, 3))


@functools.cache
def diagonalised():
    return Diagonalised(RING)


@functools.cache
def document(name, bound):
    found = qpf.certify(RING, beta="1/500", order=4, quantity=name, bound=bound, **REQUESTS[name])
    assert pickle.loads(pickle.dumps(found)) == found
    return json.loads(certificate_text(found))


@pytest.fixture
def verify(tmp_path):
    def on_document(content, **options):
        (tmp_path / "c.json").write_text(json.dumps(content))
        return qpf.verify(tmp_path / "c.json", **options)

    return on_document


@pytest.mark.parametrize("name", REQUESTS)
@pytest.mark.parametrize("bound", ["tree", "assisted", "moments", "whole"])
def test_a_false_claim_about_each_quantity_fails(verify, name, bound):
    original = document(name, bound)
    assert verify(original)
    assert verify(edited(original, ["quantity", "value"], moved_up)).failed_step == "enclosures"
    if bound in ("assisted", "whole"):  # one adds nothing to the tree's steps, and the other has no series
        return
    assert verify(original | {"eps": "1e-300"}).failed_step == "accuracy"
    assert verify(edited(original, ["quantity", "series"], [])).failed_step == "form"
    assert verify(edited(original, ["quantity", "series", 0], [])).failed_step == "form"
    for k in range(len(original["quantity"]["series"])):
        assert (
            verify(edited(original, ["quantity", "series", k], lambda c: c[:-1])).failed_step == "enclosures"
        )
        nudged = edited(
            original, ["quantity", "series", k, 3], lambda c: str(Fraction(c) + Fraction(1, 10**40))
        )
        assert verify(nudged).failed_step == "coefficients"


@pytest.mark.parametrize("bound", ["tree", "moments", "whole"])
@pytest.mark.parametrize(
    ("name", "path", "change"),
    [
        ("magnetisation", ["moment", "operators", 0, "entries", 0, 2], "0.51"),
        ("susceptibility", ["moment", "operators", 0, "entries", 0, 2], "0.49"),
        ("expectation", ["operators", 0, 0], [0, 2]),
        ("correlation", ["operators", 0, 0], [2]),
        ("structure-factor", ["wave_vector"], ["1/2"]),
        ("susceptibility", ["name"], "magnetisation"),
    ],
)
def test_a_claim_does_not_pass_for_another_quantity(verify, name, path, change, bound):
    assert not verify(edited(document(name, bound), ["quantity", *path], change))


@pytest.mark.parametrize(
    ("name", "bound", "path", "change"),
    [
        ("susceptibility", "tree", ["source", "radius"], times("1.01")),
        ("susceptibility", "tree", ["source", "strength"], times("1.1")),
        ("susceptibility", "tree", ["source", "strength"], times("-1")),
        ("structure-factor", "tree", ["source", "a"], times("1/2")),
        ("susceptibility", "assisted", ["source", "strength"], times("1.1")),
        ("structure-factor", "assisted", ["source", "strength"], times("1.1")),
        ("structure-factor", "assisted", ["source", "branches", 0], times("0.99")),
        ("susceptibility", "moments", ["fluctuation_rules", 0], ["0"]),
        ("susceptibility", "tree", [], lambda all: {key: all[key] for key in all.keys() - {"source"}}),
    ],
)
def test_a_false_witness_for_a_quantity_fails(verify, name, bound, path, change):
    assert verify(edited(document(name, bound), ["witnesses", *path], change)).failed_step == "witnesses"


def test_a_quantity_is_not_verified_at_a_complex_beta(verify):
    assert not verify(document("magnetisation", "tree") | {"beta": "1/500 + 1e-90j", "energy": None})


def test_no_value_in_the_quantity_gives_a_traceback(verify):
    for name in ("correlation", "structure-factor"):
        original = document(name, "moments")
        paths = [
            ["name"],
            ["value"],
            ["operators"],
            ["wave_vector"],
            ["moment"],
            ["series"],
            ["series", 0, 0],
        ]
        paths += [["operators", 0, 0, 0]] if name == "correlation" else [["moment", "components", 0, 0]]
        for path in paths:
            for value in (-1, 10**30, "x", [[]], [None], {}):
                with pytest.raises((qpf.QpfError, AssertionError)):
                    assert verify(edited(original, ["quantity", *path], value))


@pytest.mark.parametrize(
    "moment", ["Sx", qpf.Moment(direction=(1, 1, 0), g_factor=2), qpf.Moment(direction="powder")]
)
def test_the_moment_is_stored_and_named(moment, tmp_path):
    model = qpf.with_moment(RING, moment)
    found = qpf.certify(model, beta="1/20", order=4, quantity="susceptibility", bound="moments")
    found.save(tmp_path / "c.json")
    loaded = qpf.load_certificate(tmp_path / "c.json")
    assert loaded.model.description.moment == model.description.moment and qpf.verify(loaded)
    assert holds(loaded._claims.observable, Diagonalised(model).quantity(found._quantity)(fmpq(1, 20)))
    assert not holds(loaded._claims.observable, diagonalised().quantity(found._quantity)(fmpq(1, 20)))


@pytest.mark.parametrize("name", ["susceptibility-assisted", "correlation-moments", "structure-factor-tree"])
def test_a_file_of_format_version_2_still_verifies(name):
    """Released files must open for ever, so never write these again."""
    assert qpf.verify(Path(__file__).parent / "stored" / f"{name}-v2.json")


def test_the_refusal_names_a_beta_that_works_for_the_quantity():
    request = {"order": 2, "quantity": "susceptibility", "bound": "tree"}
    with pytest.raises(qpf.NotCertifiableError) as refusal:
        qpf.certify(CHAIN, beta=1, **request)
    largest = re.search(r"can be certified is (\S+),", str(refusal.value))[1]
    assert qpf.certify(CHAIN, beta=largest, **request).value.is_finite()


@pytest.mark.parametrize(
    ("options", "kind", "text"),
    [
        ({"quantity": "suceptibility"}, qpf.InputError, "did you mean"),
        ({"quantity": "expectation"}, qpf.InputError, "needs an operator"),
        ({"operator": "Z[0]"}, qpf.InputError, "an operator goes with"),
        ({"quantity": "energy", "beta": 0.01j}, qpf.NotCertifiableError, "real β"),
        ({"quantity": "magnetisation", "bound": "lemma"}, qpf.NotCertifiableError, "does not enclose"),
        ({"model": qpf.named_model("heisenberg", lattice="chain", spin="S")}, qpf.QpfError, "spin"),
    ],
)
def test_refusals(options, kind, text):
    with pytest.raises(kind, match=text):
        qpf.certify(**{"model": CHAIN, "beta": 0.01, "order": 2} | options)


def test_the_command_takes_the_options_of_series(capsys):
    words = "certify --model ising --lattice chain --beta 1/80 --eps 1e-6 --bound tree --quantity correlation"
    assert main([*words.split(), "--operator", "Z[0]", "--operator", "Z[2]"]) == 0
    out = capsys.readouterr().out
    middle, radius = map(float, re.search(r"\ncorrelation +(\S+) ± (\S+)", out).groups())
    assert abs(middle - float(ising_chain("correlation", arb(1) / 80))) <= radius and "Re⟨AB⟩" in out
