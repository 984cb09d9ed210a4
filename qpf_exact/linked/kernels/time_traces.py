"""The traces Tr(Hᵃ A Hᵇ B) of diagonal probes, and the connected correlator that follows from such traces.

The coefficient of uᵃ vᵇ has the index n(n + 1)/2 + b, where n = a + b.
"""

from typing import Any, NamedTuple

from qpf_exact.linked.jit.compiler import Array, inlined, kernel, subroutine, word
from qpf_exact.linked.jit.lanes import LANES, add, load, montgomery, multiply, short_product, splat, store

LAZY_BITS = 33  # a sum of products of residues is kept below its prime times 2 to this power


class SparseHamiltonian(NamedTuple):
    """H and the probes in the basis of states. Modulo a prime, `values` and `first` carry the radix twice."""

    columns: Array  # (states, slots), padded with −1
    values: Array  # (1 or 2, states, slots): the entries of H, and of its transpose unless that is the same
    first: Array  # (probes, states): the diagonal of each A
    second: Array  # (probes, states): the diagonal of each B
    prime: int  # 0 if the integers themselves fit in a word
    negated_inverse: int


class Reach(NamedTuple):
    """The states that one block of starting states reaches, nearest first, and the vectors on them."""

    states: Array  # (states,)
    position: Array  # (states,): in `states`, or −1
    ends: Array  # (order // 2 + 1,): how many states lie within each number of steps
    vectors: Array  # (sides × (order + 1) × states, LANES)
    products: Array  # (states + 1, LANES); the last row is scratch
    members: Array  # (probes, states): the positions at which each A is not zero
    member_ends: Array  # (probes, order // 2 + 1)


@kernel
def add_time_traces(
    matrix: SparseHamiltonian, reach: Reach, starts: Array, order: int, traces: Array, stop: Array
) -> None:
    """Add the diagonal entries of `starts` (blocks, LANES) to `traces` (As, Bs, coefficients).

    A short block is padded with −1. With one side, only the coefficients with b ≤ a are filled.
    """
    for block in range(len(starts)):
        if stop[0]:
            return
        _explore(matrix, reach, starts[block])
        for side in range(len(matrix.values)):
            _raise(matrix, reach, starts[block], side, order)
        for total in range(order + 1):
            for b in range(total // 2 + 1 if len(matrix.values) == 1 else total + 1):
                _contract(matrix, reach, starts[block], order, total - b, b, traces)
        for place in range(reach.ends[order // 2]):
            reach.position[reach.states[place]] = -1


@inlined
def _times(matrix: SparseHamiltonian, left: Any, right: Any) -> Any:
    if matrix.prime:
        return montgomery(short_product(left, right), splat(matrix.prime), splat(matrix.negated_inverse))
    return multiply(left, right)


@inlined
def _scaled(matrix: SparseHamiltonian, vector: Any, factor: int) -> Any:
    if factor == 1 and not matrix.prime:
        return vector
    return _times(matrix, vector, splat(factor))


@subroutine
def _explore(matrix: SparseHamiltonian, reach: Reach, starts: Array) -> None:
    """Search breadth first. A state more than half the order away cannot be returned from."""
    count, done = word(0), word(0)
    for state in starts:
        if state >= 0:
            reach.states[count], reach.position[state] = state, count
            count += 1
    reach.ends[0] = count
    for steps in range(1, len(reach.ends)):
        for place in range(done, reach.ends[steps - 1]):
            for slot in range(matrix.columns.shape[1]):
                column = matrix.columns[reach.states[place], slot]
                if column >= 0 and reach.position[column] < 0:
                    reach.states[count], reach.position[column] = column, count
                    count += 1
        done, reach.ends[steps] = reach.ends[steps - 1], count
    for probe in range(len(matrix.first)):
        count, done = word(0), word(0)
        for steps in range(len(reach.ends)):
            for place in range(done, reach.ends[steps]):
                reach.members[probe, count] = place
                count += matrix.first[probe, reach.states[place]] != 0
            done, reach.member_ends[probe, steps] = reach.ends[steps], count


@subroutine
def _raise(matrix: SparseHamiltonian, reach: Reach, starts: Array, side: int, order: int) -> None:
    """Apply H again and again. Power a is needed only within min(a, order − a) steps of the starts."""
    size = reach.ends[order // 2]
    row = side * (order + 1) * size
    for place in range(reach.ends[0]):
        store(reach.vectors, row + place, splat(0))
        reach.vectors[row + place, place] = 1
    for power in range(1, order + 1):
        known = reach.ends[min(power - 1, order - power + 1)]
        for place in range(reach.ends[min(power, order - power)]):
            state, total = reach.states[place], splat(0)
            for slot in range(matrix.columns.shape[1]):
                column = matrix.columns[state, slot]
                if column < 0:
                    break
                if 0 <= reach.position[column] < known:
                    vector = load(reach.vectors, row + reach.position[column])
                    total = add(total, _scaled(matrix, vector, matrix.values[side, state, slot]))
            if matrix.prime:
                total = montgomery(total, splat(matrix.prime), splat(matrix.negated_inverse))
            store(reach.vectors, row + size + place, total)
        row += size


@subroutine
def _contract(
    matrix: SparseHamiltonian, reach: Reach, starts: Array, order: int, a: int, b: int, traces: Array
) -> None:
    size, steps, scratch = reach.ends[order // 2], min(a, b), len(reach.products) - 1
    left, right = ((len(matrix.values) - 1) * (order + 1) + a) * size, b * size
    for place in range(reach.ends[steps]):
        product = _times(matrix, load(reach.vectors, left + place), load(reach.vectors, right + place))
        store(reach.products, place, product)
    index = (a + b) * (a + b + 1) // 2 + b
    for one in range(len(matrix.first)):
        total = splat(0)
        for member in range(reach.member_ends[one, steps]):
            place = reach.members[one, member]
            factor = matrix.first[one, reach.states[place]]
            total = add(total, _scaled(matrix, load(reach.products, place), factor))
        store(reach.products, scratch, total)
        if matrix.prime:
            for lane in range(LANES):
                reach.products[scratch, lane] %= matrix.prime
        for other in range(len(matrix.second)):
            entry = traces[one, other, index]
            for lane in range(reach.ends[0]):
                entry += reach.products[scratch, lane] * matrix.second[other, starts[lane]]
            traces[one, other, index] = entry % matrix.prime if matrix.prime else entry


@kernel
def connect(series: Array, primes: Array, order: int) -> None:
    """Turn the residues of tr(exp(uH) A exp(vH) B) into those of the connected correlator, in place.

    `series` is (As, Bs, coefficients, lanes), and the last A and the last B are the identity.
    """
    ones, others = series.shape[0] - 1, series.shape[1] - 1
    for one in range(ones + 1):
        for other in range(others + (one < ones)):
            _subtract_product(series[one, other], series[one, other], series[ones, others], 1, primes, order)
    for one in range(ones):
        for other in range(others):
            _subtract_product(series[one, other], series[one, others], series[ones, other], 0, primes, order)


@subroutine
def _subtract_product(
    target: Array, left: Array, right: Array, least: int, primes: Array, order: int
) -> None:
    """Subtract left × right, without the orders of `right` below `least`. If target is left, this divides."""
    for total in range(order + 1):
        for b in range(total + 1):
            index, any_bits = total * (total + 1) // 2 + b, word(0)
            for lane in range(len(primes)):
                target[index, lane] %= primes[lane]
                any_bits |= left[index, lane]
            for more in range(least, order - total + 1 if any_bits else 0):
                source, goal = more * (more + 1) // 2, (total + more) * (total + more + 1) // 2 + b
                for step in range(more + 1):
                    for lane in range(len(primes)):
                        value = target[goal + step, lane] - left[index, lane] * right[source + step, lane]
                        target[goal + step, lane] = value + (value >> 63 & primes[lane] << LAZY_BITS)
            for lane in range(len(primes) if least == 0 else 0):
                target[index, lane] %= primes[lane]
