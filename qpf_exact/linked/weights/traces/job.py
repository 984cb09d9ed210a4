"""This module finds log tr exp of a cluster from exact traces over its Hilbert space."""

import math
from typing import Any

import numpy as np
from flint import fmpq

from qpf_exact.errors import LimitError
from qpf_exact.linked.jit.compiler import Array, prepared
from qpf_exact.linked.jit.lanes import LANES
from qpf_exact.linked.kernels import traces as kernel
from qpf_exact.linked.weight import RationalBall, Weight
from qpf_exact.linked.weights import modular
from qpf_exact.linked.weights.cluster import ClusterHamiltonian, Powers, multinomial
from qpf_exact.linked.weights.traces.integers import Integers
from qpf_exact.linked.weights.traces.plans import plan_for

MOST_BYTES = 3 << 29  # for one thread's vectors


class TraceJob:
    """The traces of one cluster. The work can be split into parts, whose results add."""

    def __init__(self, cluster: ClusterHamiltonian) -> None:
        if cluster.states > kernel.MOST_STATES:
            raise LimitError(
                f"order {cluster.order} needs traces over {len(cluster.dims)} sites, "
                f"which have more than the {kernel.MOST_STATES} states that we can hold"
            )
        self._cluster, self._integers = cluster, Integers(cluster)
        integers, self._flips = self._integers, self._integers.flips
        self._plan = plan = plan_for(cluster, integers.matrices.sides == 1)
        if cluster.states * plan.most_products >> 30:  # each adds up to 2^32 to a word
            raise LimitError(f"order {cluster.order} has too many products of different couplings")
        largest = max([*integers.norms, *map(integers.bound, plan.vectors)])
        self._moduli = None
        if largest >> kernel.NORM_BITS or not integers.matrices.is_real:
            bound = cluster.states * max(map(integers.bound, plan.traces), default=1)
            self._moduli = modular.moduli(integers.prime_bits, bound.bit_length())

    def share(self, part: int, parts: int, stop: Array) -> Weight:
        """Return this part's share of the traces, by the index of the prime and of the trace."""
        if not (self._plan.traces and self._integers.pieces):
            return {}
        pieces = self._pieces()
        sectors = self._sectors(pieces)
        return dict(
            np.ndenumerate(self._traces(pieces, sectors, self._workspace(sectors), part, parts, stop))
        )

    def _traces(
        self,
        pieces: kernel.Pieces,
        sectors: kernel.Sectors,
        work: kernel.TraceWorkspace,
        part: int,
        parts: int,
        stop: Array,
    ) -> Array:
        """Return one share of the traces (primes, traces) over these sectors."""
        primes, plan = self._moduli.primes if self._moduli else [0], self._plan
        sums = np.zeros((len(primes), 4 * len(plan.traces), LANES), np.int64)
        # Whole primes are shared out while there are enough, so that no matrix is written twice.
        splits = 1 if len(primes) >= 2 * parts else parts
        for index in range(len(primes)) if splits > 1 else range(part, len(primes), parts):
            prime = primes[index]
            modulus = np.array([prime, prime and modular.negated_inverse(prime)], np.int64)
            values = self._integers.matrices.values(prime)
            arguments = pieces, values, modulus, sectors, plan.program, work, sums[index]
            kernel.add_traces(*arguments, part % splits, splits, stop)
        limbs = sums.sum(axis=2).reshape(len(primes), -1, 4).astype(object)
        coarse = 2 * kernel.COARSE_SHIFT
        return np.asarray(limbs @ np.array([1, 1 << 32, 1 << coarse, 1 << coarse + 32], object))

    def logarithm(self, total: Weight) -> Weight:
        """Return the plan's target terms of log tr exp(Σ variable × operator), from the sum of all parts.

        Linear terms without the probe are left out.
        """
        cluster, plan, matrices = self._cluster, self._plan, self._integers.matrices
        primes = range(len(self._moduli.primes) if self._moduli else 1)
        residues = [
            [int(total.get((prime, index), 0)) for prime in primes] for index in range(len(plan.traces))
        ]
        exact = [self._moduli.rebuild(each) if self._moduli else each[0] for each in residues]
        odd = [v for v, sign in matrices.flip_signs.items() if sign < 0 and self._flips]
        # Scaling each variable by the number of states keeps the normalised traces integers.
        traces: list[Any] = [
            0 if sum([monomial[v] for v in odd]) % 2 else trace * cluster.states ** (sum(monomial) - 1)
            for monomial, trace in zip(plan.traces, exact, strict=True)
        ]
        if radius := cluster.radius:
            traces = [self._widened(*each, radius) for each in zip(plan.traces, traces, strict=True)]
        cumulants = plan.cumulants(traces)
        scales = [matrices.scales.get(v, fmpq(0)) / cluster.states for v in range(cluster.variable_count)]
        weight = {}
        for monomial in plan.targets:
            cumulant = cumulants[plan.index[monomial]]
            if (radius or cumulant) and (sum(monomial) > 1 or monomial[cluster.probe]):
                scale = math.prod([scales[v] ** power for v, power in enumerate(monomial) if power])
                weight[cluster.monomial(monomial)] = cumulant * (scale / math.factorial(sum(monomial)))
        return weight

    def _widened(self, monomial: Powers, trace: int, radius: fmpq) -> RationalBall:
        """Return a ball for the trace of every operator within `radius` of variable 0's."""
        norm, power = self._integers.norms[0], monomial[0]
        growth = (norm + radius / self._integers.matrices.scales[0]) ** power - norm**power
        others = multinomial(monomial) * math.prod(map(pow, self._integers.norms[1:], monomial[1:]))
        return RationalBall(fmpq(trace), growth * others * self._cluster.states ** sum(monomial))

    def _pieces(self) -> kernel.Pieces:
        pieces, matrices, dims = self._integers.pieces, self._integers.matrices, self._cluster.dims
        width = max((len(sites) for _, _, sites in pieces), default=1)
        variables = np.array([variable for variable, _, _ in pieces], np.int64)
        pieces_of_kernel = kernel.Pieces(
            np.array(dims, np.int64),
            np.array([math.prod(dims[site + 1 :]) for site in range(len(dims))], np.int64),
            variables.searchsorted(np.arange(self._cluster.variable_count + 1)),
            np.array([sites + (-1,) * (width - len(sites)) for _, _, sites in pieces], np.int64).reshape(
                -1, width
            ),
            np.array([matrices.first_row[variable, matrix] for variable, matrix, _ in pieces], np.int64),
            *matrices.rows,
        )
        return prepared(pieces_of_kernel)

    def _sectors(self, pieces: kernel.Pieces) -> kernel.Sectors:
        states = self._cluster.states
        sectors = kernel.Sectors(*(np.empty(size, np.int32) for size in (states, states + 1, states, states)))
        scratch = np.empty((3, states), np.int64)
        count = kernel.find_sectors(pieces, self._cluster.automorphisms(), self._flips, sectors, scratch)
        return sectors._replace(start=sectors.start[: count + 1])

    def _workspace(self, sectors: kernel.Sectors) -> kernel.TraceWorkspace:
        rows, sides = int(np.diff(sectors.start).max()), self._integers.matrices.sides
        entries, vectors = sides * rows * self._integers.row_entries, sides * rows * self._plan.slots
        if 8 * LANES * vectors + 12 * entries > MOST_BYTES:
            raise LimitError(
                f"the traces for order {self._cluster.order} need more than {MOST_BYTES >> 20} MiB"
            )
        spare = np.empty((vectors + 1) * LANES, np.int64)
        skipped = -spare.ctypes.data % 64 // 8  # a vector that straddles cache lines costs twice the loads
        return kernel.TraceWorkspace(
            np.empty((sides * self._cluster.variable_count, rows + 1), np.int32),
            np.empty(entries, np.int32),
            np.empty(entries, np.int64),
            spare[skipped : skipped + vectors * LANES].reshape(vectors, LANES),
            np.empty((1, LANES), np.int64),
            np.empty(LANES, np.int64),
        )
