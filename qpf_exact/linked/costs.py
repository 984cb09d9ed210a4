"""Rough times, in seconds on one core of the benchmark machine. They choose methods and never results."""

import math

from qpf_exact.linked.fragments import Fragment
from qpf_exact.linked.kernels.lanes import LANES
from qpf_exact.linked.kernels.traces import MOST_STATES, NORM_BITS
from qpf_exact.linked.problem import Couplings
from qpf_exact.linked.traces import MOST_BYTES, Integers

WALK_STEP = 8e-9
CLASS_OVERHEAD = 4e-4
PAULI_STEP = 4e-9
PYTHON_STEP = 3e-7
_VECTOR_STEP = 0.9e-9
_MATRIX_STEP = 2e-8


def pauli_row_seconds(fragment: Fragment) -> float:
    """A product's cost grows with its closed subsets, and so with the cycles that its factors form."""
    factors = fragment.order + fragment.probe_power
    return 1.5e-7 * 1.13**factors * 1.8 ** max(0, factors - len(fragment.dims))


def own_monomials(fragment: Fragment) -> float:
    """About how many monomials in the terms' own couplings use every term."""
    variables, choices = fragment.variable_count - 1, 1
    for group in fragment.groups:
        choices *= math.comb(len(group.variables) + group.least_uses - 1, group.least_uses) if group.least_uses else 1
    excess = max(0, fragment.order - sum(group.least_uses for group in fragment.groups))
    return _capped(choices * math.comb(variables + excess, excess))


def trace_seconds(fragment: Fragment, symmetries: int = 1) -> float:
    """Infinite if the traces do not fit in memory."""
    if fragment.states > MOST_STATES:
        return math.inf
    integers, order, probes = Integers(fragment), fragment.order, fragment.probe_power
    variables = max(1, len({variable for variable, _, _ in fragment.pieces} - {fragment.variable_count - 1}))
    half, probe_factor = (order + probes + 1) // 2, probes + 1
    vectors = _capped(math.comb(variables + half, half) - 1) * probe_factor
    splits = _capped(math.comb(2 * variables + order, order)) * math.comb(probes + 2, 2)
    if fragment.problem.couplings is not None:
        divisors = (1 + order / variables) ** variables if variables < order else 2.0**order
        splits = min(splits, own_monomials(fragment) * divisors)
        vectors = min(vectors, own_monomials(fragment) * divisors / 4)
    products = 1.5 * splits / (order + 1) if variables > 1 else order * probe_factor**2 / (1 + probes / 2)
    widest = max(1.0, vectors * variables / (variables + half))

    matrices = {matrix for _, matrix, _ in fragment.pieces}
    entries = variables + sum(matrix.off_diagonal_density for _, matrix, _ in fragment.pieces)
    step = math.gcd(*(matrix.charge_step for matrix in matrices))
    sector = fragment.states / (step or math.sqrt(1 + math.pi * sum(dim * dim - 1 for dim in fragment.dims) / 3))
    if entries == variables:
        sector = 1
    sides = 1 if integers.matrices.is_symmetric else 2
    if 1.4 * sides * sector * (16 * LANES * widest + 12 * integers.row_entries) > MOST_BYTES:
        return math.inf
    bits = math.log2(max(2, sum(integers.norms)))
    passes = 1.0
    if half * bits >= NORM_BITS or not integers.matrices.is_real:
        passes = 1.2 * math.ceil(((order + probes) * bits + math.log2(fragment.states) + 20) / integers.prime_bits)
    pushed = fragment.states / (symmetries * (2 if integers.flips else 1))
    rows = pushed * max(1.0, sector / LANES)
    kernel = rows * (sides * vectors * (entries + 2) + (3 + 8 / sector) * products) * _VECTOR_STEP
    setup = fragment.states * len(fragment.pieces) * sides * _MATRIX_STEP
    return CLASS_OVERHEAD + passes * (kernel + setup + 1e-5) + splits * PYTHON_STEP * (1 + order * bits / 1000)


def _capped(count: int) -> float:
    return float(min(count, 10**100))


def coupling_seconds(couplings: Couplings, order: int) -> float:
    """For one monomial on one embedding."""
    sample = [value.rational() for value in couplings.values[:64]]
    rationals = [value for value in sample if value is not None]
    if len(rationals) < len(sample):
        return 2e-5 if any(value.symbols() for value in couplings.values[:64]) else 1e-6
    bits = math.lcm(*(int(value.q) for value in rationals)).bit_length() + max(value.height_bits() for value in rationals)
    return min(2e-6, 6e-9 * (1 + bits * order // 400))


def shared_seconds(fragment: Fragment) -> float:
    """For a fragment with couplings of its own: its traces if it had numbers in their place."""
    rows = _capped(fragment.states) * max(1.0, _capped(fragment.states) / LANES / 4)
    passes = 1 + fragment.order // 4
    return 3 * CLASS_OVERHEAD + rows * passes * fragment.order * len(fragment.pieces) * _VECTOR_STEP / 4
