"""Seeded unit cells with mixed dimensions, complex entries, and terms of one to three sites."""

import math
import random

from flint import fmpq

from qpf_exact.model.finite import Description
from qpf_exact.model.numbers.scalars import IMAGINARY, Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import CellSite, CellTerm, LatticeModel


def generated_cell(seed):
    chance = random.Random(seed)
    directions, dims = (
        chance.choice((1, 1, 2, 2, 3)),
        tuple(chance.choices((2, 2, 3), k=chance.choice((1, 1, 2)))),
    )
    is_complex, modulus = chance.random() < 0.4, chance.choice((100, 2, 1))
    terms = []
    for width in (2, *chance.choices((1, 2, 2, 3), k=chance.randint(1, 2))):
        sites = set()
        while len(sites) < width:
            sites.add(
                CellSite(chance.randrange(len(dims)), tuple(chance.choices((-1, 0, 0, 1), k=directions)))
            )
        sites = tuple(chance.sample(sorted(sites), width))
        shape = Operator([dims[site.basis] for site in sites], {})
        entries = {}
        for _ in range(2 * math.prod(shape.dims)):
            row, column = chance.randrange(shape.size), chance.randrange(shape.size)
            if (sum(shape.digits(row)) - sum(shape.digits(column))) % modulus == 0:
                value = Scalar.of(fmpq(chance.randint(-4, 4), 8))
                entries[row, column] = value + IMAGINARY * fmpq(chance.randint(-2, 2) * is_complex, 8)
        half = Operator(shape.dims, entries)
        terms.append(CellTerm(sites, half + half.adjoint()))
    places = ((fmpq(0),) * directions,) * len(dims)
    return LatticeModel(dims, tuple(terms), places, None, (False,) * directions, Description())
