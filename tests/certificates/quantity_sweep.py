"""Every quantity by every bound on generated models, against their diagonalised matrices."""

import random
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from flint import fmpq

import qpf_exact as qpf
from qpf_exact.bounds import claims
from qpf_exact.bounds.quantities import FREE_ENERGY, FROM_LOG_Z, LOG_Z, Quantity, read_quantity
from qpf_exact.bounds.system import System
from qpf_exact.certificates.certifier import series_needed
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.provers import assisted
from qpf_exact.certificates.provers.discs import DiscProver
from qpf_exact.certificates.registry import PROVERS
from qpf_exact.certificates.supply import SeriesSupply
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.periodic import CellSite, CellTerm
from qpf_exact.model.syntax.conversion import to_hermitian
from tests.certificates.diagonalised import Diagonalised, holds

HIGHEST_ORDER = 6
REAL_BETAS = [fmpq(0), fmpq(1, 10**9), fmpq(1, 50), fmpq(-1, 7), fmpq(1, 2), fmpq(-3), fmpq(40)]
PARTS_OF_A_DISC = [fmpq(1), fmpq(-9, 10), fmpq(1, 2), fmpq(-1, 5), fmpq(1, 30), fmpq(1, 1000)]
MOMENTS = [
    *[None] * 2,
    "Sx",
    "2*Sy + Sz + 1/3",
    qpf.Moment(direction=(3, 0, 4)),
    qpf.Moment(direction="powder", g_tensor=[[2, 0, 0], [0, 1, 0], [0, 0, "1/2"]]),
]


def hermitian(choose, dims):
    """A small matrix of Gaussian integers: diagonal, sparse or dense."""
    size, density = int(np.prod(dims)), choose.choice([0, 0.2, 1])
    matrix = np.diag([complex(choose.randint(-2, 2)) for _ in range(size)])
    for row, column in zip(*np.triu_indices(size, 1), strict=True):
        if choose.random() < density:
            matrix[row, column] = complex(choose.randint(-1, 1), choose.randint(-1, 1))
            matrix[column, row] = matrix[row, column].conjugate()
    return matrix


def on_some_sites(choose, dims, widths):
    sites = choose.sample(range(len(dims)), min(len(dims), choose.choice(widths)))
    return tuple(sites), hermitian(choose, [dims[site] for site in sites])


def generated_model(choose):
    kind, boundary = choose.randrange(4), choose.choice(["open", "periodic"])
    if kind == 0:
        dims = choose.choice([[2], [3, 2], [2, 2, 2], [2, 3, 2], [2, 2, 2, 2], [4, 3]])
        return qpf.Model(
            dims, [on_some_sites(choose, dims, [1, 2, 2, 3]) for _ in range(choose.randint(1, 4))]
        )
    if kind == 1:
        lattice, size = choose.choice([("chain", 3), ("chain", 4), ("ladder", 2), ("square", (2, 2))])
        options = {
            "delta": choose.choice([1, 0, -2]),
            "h": choose.choice([0, 0, 2]),
            "J": choose.choice([1, -1]),
        }
        return qpf.named_model(
            "xxz", lattice=lattice, size=size, boundary=boundary if lattice == "chain" else "open", **options
        )
    shapes = choose.sample([(0, 1), (1, 0), (0,), (0, 2), (0, 2, 1)], choose.randint(1, 2))
    terms = [
        CellTerm(
            tuple(CellSite(0, (at,)) for at in shape), to_hermitian(hermitian(choose, dims), dims, "term")
        )
        for shape in shapes
        for dims in [[2] * len(shape)]
    ]
    chain = qpf.named_model("heisenberg", lattice="chain", size=kind + 1, boundary=boundary)
    return replace(chain, cell_terms=tuple(terms))


def generated_quantities(choose, model, is_powder):
    arguments = [
        ("susceptibility",),
        *[("magnetisation",)] * (not is_powder),
        ("expectation", on_some_sites(choose, model.dims, [1, 2, 3])),
        ("correlation", [on_some_sites(choose, model.dims, [1, 2]) for _ in range(2)]),
    ]
    if isinstance(model, qpf.LatticeModel):
        q = [
            fmpq(choose.randrange(7), n if wraps else 6)
            for n, wraps in zip(model.size, model.periodic, strict=True)
        ]
        arguments.append(("structure-factor", choose.choice([None, hermitian(choose, [2])]), q))
    return [LOG_Z, *(read_quantity(model, *each) for each in arguments)]


def run(seed):
    """The enclosures of one model, counted by (quantity, bound). A miss fails at once."""
    choose = random.Random(seed)
    # True weights for only a few sites are quick, and leave polymers of these small models to the trees.
    with mock.patch.object(assisted, "_LARGEST_BLOCK", choose.choice([2, 4, 8])):
        return _run(seed, choose)


def _run(seed, choose):
    counts = Counter()
    model, moment = generated_model(choose), choose.choice(MOMENTS)
    model = model if moment is None else qpf.with_moment(model, moment)
    system, exact = System(model), Diagonalised(model)
    supply = SeriesSupply(system, route="whole", jobs=1, cache=False)
    provers = [kind(system, supply) for kind in PROVERS]
    quantities = generated_quantities(choose, model, moment is MOMENTS[-1])
    for quantity in quantities:
        compared = [quantity] if quantity.is_observable else [*map(Quantity, FROM_LOG_Z), FREE_ENERGY]
        truths = {each: exact.quantity(each) for each in compared}
        for prover in provers:
            for goal, order in _cases(choose, prover, quantity):
                for each, found in _enclosures(prover, goal, order, compared).items():
                    truth = truths[each](goal.beta.rational())
                    assert holds(found, truth), (
                        seed,
                        each.name,
                        prover.bound.name,
                        goal.beta,
                        order,
                        found,
                        truth,
                    )
                    counts[each.name, prover.bound.name] += 1
    _assert_verifies(model, choose.choice(quantities[1:]), choose.choice(["tree", "moments", "whole"]))
    return counts


def _cases(choose, prover, quantity):
    def goal(beta):
        return Goal(
            prover.system, Scalar.of(beta), quantity, least_bits=choose.choice([16, 53, 128]), on_curve=True
        )

    if prover.obstacle(goal(fmpq(0))):
        return []
    if not isinstance(prover, DiscProver):
        orders = [HIGHEST_ORDER, choose.randrange(HIGHEST_ORDER)] if prover.bound.uses_series else [0]
        return [(goal(beta), order) for order in orders for beta in REAL_BETAS]
    try:
        edge = min(prover.reach(goal(fmpq(0))), fmpq(10))
    except qpf.NotCertifiableError:
        return []
    orders = [HIGHEST_ORDER, 0, *choose.sample(range(1, HIGHEST_ORDER), 2)]
    return [(goal(edge * part), order) for order in orders for part in PARTS_OF_A_DISC]


def _enclosures(prover, goal, order, compared):
    system, bits = goal.system, goal.precision
    series = {each: prover.series.coefficients(each, order, 128) for each in series_needed(prover, goal)}
    bound = prover.confirmed(goal, order, 128)
    if goal.quantity.is_observable:
        options = {"quantity": goal.quantity, "padded": False}
        return {goal.quantity: claims.derive_observable(system, bound, goal.beta, series, bits, **options)}
    found = claims.derive(system, bound, goal.beta, series, bits, padded=False)
    found = found._replace(observable=claims.free_energy_of(found.log_z, goal.beta, padded=False))
    return {each: found.of(each) for each in compared if found.of(each)}


def _assert_verifies(model, quantity, bound):
    found = qpf.certify(model, beta="1/5000", order=2, bound=bound, route="whole", **quantity.arguments())
    with tempfile.TemporaryDirectory() as folder:
        found.save(Path(folder, "certificate.json"))
        verdict = qpf.verify(Path(folder, "certificate.json"), coefficients=False)
    assert verdict, verdict.reason
