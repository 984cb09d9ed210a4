"""log tr exp of a fragment, from exact traces over its Hilbert space."""

import functools
import itertools
import math
from typing import Any

import numpy as np
from flint import fmpq

from qpf_exact.errors import LimitError
from qpf_exact.linked import modular
from qpf_exact.linked.fragments import Fragment, Monomial
from qpf_exact.linked.kernels import traces as kernel
from qpf_exact.linked.kernels.compiler import Array
from qpf_exact.linked.kernels.lanes import LANES, MONTGOMERY_RADIX
from qpf_exact.linked.matrices import Matrix, all_parts, common_measure, norm_bound
from qpf_exact.linked.moment_plans import multinomial, plan_for
from qpf_exact.linked.rational_balls import RationalBall

Weight = dict[Monomial, Any]  # a polynomial with fmpq coefficients, or RationalBall ones in a rounded problem

MOST_BYTES = 3 << 29  # for one thread's vectors


def add_multiple(total: Weight, weight: Weight, multiple: int) -> None:
    for monomial, value in weight.items():
        total[monomial] = value * multiple + total.get(monomial, 0)


class IntegerMatrices:
    """Each variable's matrices as Gaussian integers times the variable's scale, in compressed rows."""

    def __init__(self, used: tuple[tuple[int, Matrix], ...], shifted_below: int) -> None:
        """Variables below `shifted_below` may lose a constant, which changes only log Z's linear terms."""
        entries = [matrix.shifted_entries if v < shifted_below else matrix.entries for v, matrix in used]
        self.scales: dict[int, fmpq] = {}
        self.flip_signs: dict[int, int] = {}
        for (variable, matrix), each in zip(used, entries, strict=True):
            self.scales[variable] = common_measure([self.scales.get(variable, fmpq(0)), *all_parts(each)])
            agrees = self.flip_signs.get(variable, matrix.flip_sign) == matrix.flip_sign
            self.flip_signs[variable] = matrix.flip_sign * agrees
        self.is_real = all(matrix.is_real for _, matrix in used)
        self.is_symmetric = all(matrix.is_symmetric for _, matrix in used)
        self.norm = {
            key: int(norm_bound(each) / self.scales[key[0]]) for key, each in zip(used, entries, strict=True)
        }
        self.first_row = dict(
            zip(used, itertools.accumulate((m.size for _, m in used), initial=0), strict=False)
        )
        self.widest_row = dict.fromkeys(used, 0)
        starts, columns, self._values = [], list[int](), []
        for side in range(1 if self.is_symmetric else 2):
            starts.append([len(columns)])
            for key, each in zip(used, entries, strict=True):
                rows: list[list[tuple[int, tuple[fmpq, fmpq]]]] = [[] for _ in range(key[1].size)]
                for position, value in each.items():
                    rows[position[side]].append((position[1 - side], value))
                for row in rows:
                    columns += [column for column, _ in row]
                    self._values += [[int(part / self.scales[key[0]]) for part in value] for _, value in row]
                    starts[side].append(len(columns))
                self.widest_row[key] = max(self.widest_row[key], *map(len, rows))
        self.row_start, self.columns = np.array(starts, np.int64), np.array(columns, np.int64)

    def values(self, prime: int) -> Array:
        """The entries as they are if `prime` is 0, else as residues in Montgomery form."""
        if not prime:
            return np.array([real for real, _ in self._values], np.int64)
        root = modular.imaginary_unit(prime)
        return np.array(
            [(real + root * imag) * MONTGOMERY_RADIX % prime for real, imag in self._values], np.int64
        )


_integer_matrices = functools.lru_cache(maxsize=256)(IntegerMatrices)


class Integers:
    """A fragment in integers: a bound on each variable's norm, and whether words can hold its vectors."""

    def __init__(self, fragment: Fragment) -> None:
        self.pieces = sorted(fragment.pieces, key=lambda piece: piece[0])
        keys = [(variable, matrix) for variable, matrix, _ in self.pieces]
        # A shift would blur a rounded problem's balls, and undo the vanishing moments of own couplings.
        may_shift = fragment.problem.couplings is None and not fragment.problem.is_rounded
        shifted_below = fragment.variable_count - 1 if may_shift else 0
        self.matrices = _integer_matrices(tuple(dict.fromkeys(keys)), shifted_below)
        self.norms = [0] * fragment.variable_count
        for key in keys:
            self.norms[key[0]] += self.matrices.norm[key]
        self.row_entries = 1 + sum(self.matrices.widest_row[key] for key in keys)
        self.flips = all(self.matrices.flip_signs.values())
        # A row's sum, of `row_entries` residues below p times ones below 2p, must stay below p · 2^32.
        states_bits = fragment.states.bit_length()
        self.prime_bits = min(31 - self.row_entries.bit_length(), kernel.NORM_BITS - 1 - states_bits)

    def bound(self, monomial: Monomial) -> int:
        """A bound on the 1-norm of each row and column of V(monomial)."""
        return multinomial(monomial) * math.prod(map(pow, self.norms, monomial))


class TraceJob:
    """The work can be split into parts, whose results add."""

    def __init__(self, fragment: Fragment) -> None:
        if fragment.states > kernel.MOST_STATES:
            raise LimitError(
                f"order {fragment.order} needs traces over {len(fragment.dims)} sites, "
                f"which have more than the {kernel.MOST_STATES} states that we can hold"
            )
        self._fragment, self._integers = fragment, Integers(fragment)
        integers = self._integers
        self._plan = plan = plan_for(fragment, integers.matrices.is_symmetric)
        if fragment.states * plan.most_products >> 30:  # each adds up to 2^32 to a word
            raise LimitError(f"order {fragment.order} has too many products of different couplings")
        largest = max([*integers.norms, *map(integers.bound, plan.vectors)])
        self._moduli = None
        if largest >> kernel.NORM_BITS or not integers.matrices.is_real:
            bound = fragment.states * max(map(integers.bound, plan.moments), default=1)
            self._moduli = modular.moduli(integers.prime_bits, bound.bit_length())

    def traces(self, part: int, parts: int, stop: Array) -> Weight:
        """This part's share of the traces, by the index of the prime and of the moment."""
        primes, plan = self._moduli.primes if self._moduli else [0], self._plan
        sums = np.zeros((len(primes), 4 * len(plan.moments), LANES), np.int64)
        if plan.moments:
            pieces = self._pieces()
            sectors = self._sectors(pieces)
            work = self._workspace(sectors)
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
        return dict(np.ndenumerate(limbs @ np.array([1, 1 << 32, 1 << coarse, 1 << coarse + 32], object)))

    def logarithm(self, traces: Weight) -> Weight:
        """The plan's target terms of log tr exp(Σ variable × operator), from the sum of all parts.

        Linear terms without the probe are left out.
        """
        fragment, plan, matrices = self._fragment, self._plan, self._integers.matrices
        primes = range(len(self._moduli.primes) if self._moduli else 1)
        residues = [[int(traces[prime, index]) for prime in primes] for index in range(len(plan.moments))]
        exact = [self._moduli.rebuild(each) if self._moduli else each[0] for each in residues]
        odd = [v for v, sign in matrices.flip_signs.items() if sign < 0 and self._integers.flips]
        # Scaling each variable by the number of states keeps the normalised moments integers.
        moments: list[Any] = [
            0 if sum([monomial[v] for v in odd]) % 2 else trace * fragment.states ** (sum(monomial) - 1)
            for monomial, trace in zip(plan.moments, exact, strict=True)
        ]
        if radius := fragment.radius:
            moments = [self._widened(*each, radius) for each in zip(plan.moments, moments, strict=True)]
        cumulants = plan.cumulants(moments)
        scales = [matrices.scales.get(v, fmpq(0)) / fragment.states for v in range(fragment.variable_count)]
        weight = {}
        for monomial in plan.targets:
            cumulant = cumulants[plan.index[monomial]]
            if (radius or cumulant) and (sum(monomial) > 1 or monomial[-1]):
                scale = math.prod([scales[v] ** power for v, power in enumerate(monomial) if power])
                weight[monomial] = cumulant * (scale / math.factorial(sum(monomial)))
        return weight

    def _widened(self, monomial: Monomial, moment: int, radius: fmpq) -> RationalBall:
        """A ball for the moment of every operator within `radius` of variable 0's."""
        norm, power = self._integers.norms[0], monomial[0]
        growth = (norm + radius / self._integers.matrices.scales[0]) ** power - norm**power
        others = multinomial(monomial) * math.prod(map(pow, self._integers.norms[1:], monomial[1:]))
        return RationalBall(fmpq(moment), growth * others * self._fragment.states ** sum(monomial))

    def _pieces(self) -> kernel.Pieces:
        pieces, matrices, dims = self._integers.pieces, self._integers.matrices, self._fragment.dims
        width = max((len(sites) for _, _, sites in pieces), default=1)
        variables = np.array([variable for variable, _, _ in pieces], np.int64)
        return kernel.Pieces(
            np.array(dims, np.int64),
            np.array([math.prod(dims[site + 1 :]) for site in range(len(dims))], np.int64),
            variables.searchsorted(np.arange(self._fragment.variable_count + 1)),
            np.array([sites + (-1,) * (width - len(sites)) for _, _, sites in pieces], np.int64).reshape(
                -1, width
            ),
            np.array([matrices.first_row[variable, matrix] for variable, matrix, _ in pieces], np.int64),
            matrices.row_start,
            matrices.columns,
        )

    def _sectors(self, pieces: kernel.Pieces) -> kernel.Sectors:
        states = self._fragment.states
        sectors = kernel.Sectors(*(np.empty(size, np.int32) for size in (states, states + 1, states, states)))
        scratch = np.empty((3, states), np.int64)
        count = kernel.find_sectors(
            pieces, self._fragment.automorphisms(), self._integers.flips, sectors, scratch
        )
        return sectors._replace(start=sectors.start[: count + 1])

    def _workspace(self, sectors: kernel.Sectors) -> kernel.Workspace:
        rows, sides = int(np.diff(sectors.start).max()), len(self._integers.matrices.row_start)
        entries, vectors = sides * rows * self._integers.row_entries, sides * rows * self._plan.slots
        if 8 * LANES * vectors + 12 * entries > MOST_BYTES:
            raise LimitError(
                f"the traces for order {self._fragment.order} need more than {MOST_BYTES >> 20} MiB"
            )
        spare = np.empty((vectors + 1) * LANES, np.int64)
        skipped = -spare.ctypes.data % 64 // 8  # a vector that straddles cache lines costs twice the loads
        return kernel.Workspace(
            np.empty((sides * self._fragment.variable_count, rows + 1), np.int32),
            np.empty(entries, np.int32),
            np.empty(entries, np.int64),
            spare[skipped : skipped + vectors * LANES].reshape(vectors, LANES),
            np.empty((1, LANES), np.int64),
            np.empty(LANES, np.int64),
        )
