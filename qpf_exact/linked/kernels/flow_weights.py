"""The weights of a batch of spin-1/2 Heisenberg clusters, with no subtraction. See docs/proofs/flows.md.

A weight is the part of a quotient N/Z that uses every bond. The numerator N is x dZ/dx for log Z, and the
trace with a pair of probes for the susceptibility.
"""

from qpf_exact.linked.jit.compiler import Array, bit_count, inlined, kernel, lowest_bit, subroutine, word
from qpf_exact.linked.jit.lanes import load, store
from qpf_exact.linked.kernels.canonical import POSITION_BITS
from qpf_exact.linked.kernels.covers import (
    BONDS,
    BRIDGES,
    COMPONENT,
    CYCLES,
    LEAST,
    MOST,
    NUMERATOR,
    ORIGIN,
    SITES,
    Covers,
    grow_forest,
    list_covers,
    position,
)
from qpf_exact.linked.kernels.diagram_memo import COPY, LETTER, MOST_FACTORS, ONE_SITE, OTHER_SITE
from qpf_exact.linked.kernels.flow_moments import Flows, add_moments
from qpf_exact.linked.kernels.mean_signs import MINUS_ONE, WHOLE, Diagram, add_to, may_go_on
from qpf_exact.linked.kernels.residues import times

_POSITION_MASK = (1 << POSITION_BITS) - 1


@subroutine
def _read_bonds(flows: Flows, covers: Covers, packs: Array, start: int, bonds: int) -> int:
    """Number the bonds along a depth-first walk, so that like pieces get like diagrams. Count the sites."""
    incident, trail, left, depth, sites = covers.incident, covers.paths, (1 << bonds) - 1, 0, 0
    for site in range(len(incident)):
        incident[site] = 0
    trail[0] = packs[start] & _POSITION_MASK
    while left:
        site, others = trail[depth], left
        while others:
            pack = packs[start + lowest_bit(others)]
            one, other = pack & _POSITION_MASK, pack >> POSITION_BITS
            if site in (one, other):
                bond = bonds - bit_count(left)
                flows.ends[bond, 0], flows.ends[bond, 1] = one, other
                incident[one] |= 1 << bond
                incident[other] |= 1 << bond
                left, sites = left ^ others & -others, max(sites, max(one, other) + 1)
                trail[depth + 1] = one ^ other ^ site
                break
            others &= others - 1
        depth += 1 if others else -1
    return sites


@inlined
def _place_rows(table: Array, count: int) -> int:
    """Give each set its rows of the sums, after those of the scratch, and return the number of rows."""
    rows = MOST_FACTORS
    for index in range(count):
        for part in range(0, 2 * NUMERATOR, NUMERATOR):
            table[part + ORIGIN, index] = rows - table[part + LEAST, index]
            rows += max(0, table[part + MOST, index] + 1 - table[part + LEAST, index])
    return rows


@subroutine
def _add_product(
    numbers: Array, sums: Array, table: Array, part: int, target: int, one: int, other: int
) -> None:
    """Add the product of a part of the set `one` and the moments of `other` to that part of `target`.

    A product with a numerator is subtracted.
    """
    most = table[part + MOST, target]
    for order in range(
        table[part + LEAST, one], min(table[part + MOST, one], most - table[LEAST, other]) + 1
    ):
        value = load(sums, table[part + ORIGIN, one] + order)
        if part:
            value = times(numbers, value, load(numbers, MINUS_ONE))
        for more in range(table[LEAST, other], min(table[MOST, other], most - order) + 1):
            product = times(numbers, value, load(sums, table[ORIGIN, other] + more))
            add_to(numbers, sums, table[part + ORIGIN, target] + order + more, product)


@subroutine
def _add_probed(flows: Flows, diagram: Diagram, covers: Covers, sums: Array, index: int) -> None:
    """Add the traces with σ·σ on each pair of sites to the numerator of a set, whose forest is grown."""
    table, sites, factors = covers.table, covers.facts[SITES], diagram.factors
    subset, cycles = table[BONDS, index], covers.facts[CYCLES]
    most, origin = table[NUMERATOR + MOST, index], table[NUMERATOR + ORIGIN, index]
    while sites:
        one = lowest_bit(sites)
        others = sites = sites & sites - 1
        while others:
            other = lowest_bit(others)
            others &= others - 1
            factors[0, ONE_SITE], factors[0, OTHER_SITE] = one, other
            factors[0, LETTER], factors[0, COPY] = 1, 1
            path = covers.paths[one] ^ covers.paths[other]
            add_moments(flows, diagram, subset, cycles, path, most, sums, origin)


@subroutine
def _find_moments(
    flows: Flows, diagram: Diagram, covers: Covers, sums: Array, count: int, probes: int
) -> None:
    """Fill in Z and N for each set."""
    table, numbers = covers.table, diagram.numbers
    for index in range(count):
        subset, piece, origin = table[BONDS, index], table[COMPONENT, index], table[ORIGIN, index]
        is_wanted = table[LEAST, index] <= table[MOST, index]
        if piece != subset:
            one, other = position(table, count, piece), position(table, count, subset ^ piece)
            _add_product(numbers, sums, table, word(0), index, one, other)
            continue
        grow_forest(flows, covers, subset)
        if is_wanted:
            add_moments(
                flows, diagram, subset, covers.facts[CYCLES], word(0), table[MOST, index], sums, origin
            )
        if probes:
            _add_probed(flows, diagram, covers, sums, index)
        else:
            for order in range(table[LEAST, index], table[MOST, index] + 1):
                derivative = times(numbers, load(sums, origin + order), load(numbers, WHOLE + order))
                store(sums, table[NUMERATOR + ORIGIN, index] + order, derivative)


@subroutine
def _divide(
    numbers: Array, sums: Array, table: Array, count: int, order: int, whole: int, bridges: int
) -> None:
    """Turn each numerator into the quotient. The first rows of `sums` are scratch."""
    for index in range(count):
        subset, origin = table[BONDS, index], table[NUMERATOR + ORIGIN, index]
        least, most = table[NUMERATOR + LEAST, index], table[NUMERATOR + MOST, index]
        if least > most:
            continue
        if most - least >= 2:  # the moments within the set multiply its own quotient
            for more in range(most - least + 1):
                store(sums, more, load(numbers, WHOLE))
            for other in range(index + 1):
                if not table[BONDS, other] & ~subset:
                    for more in range(table[LEAST, other], min(table[MOST, other], most - least) + 1):
                        add_to(numbers, sums, more, load(sums, table[ORIGIN, other] + more))
            for known in range(least, most - 1):
                value = times(numbers, load(sums, origin + known), load(numbers, MINUS_ONE))
                for more in range(2, most - known + 1):
                    add_to(numbers, sums, origin + known + more, times(numbers, value, load(sums, more)))
        for other in range(count):
            union = subset | table[BONDS, other]
            needed = bit_count(whole ^ union) + bit_count(bridges & ~union)
            if least + table[LEAST, other] + needed <= order and union != subset:
                target = position(table, count, union)
                if target < count and table[BONDS, target] == union:
                    _add_product(numbers, sums, table, word(NUMERATOR), target, index, other)


@kernel
def weigh_by_flows(
    flows: Flows,
    diagram: Diagram,
    covers: Covers,
    sums: Array,
    packs: Array,
    clusters: Array,
    order: int,
    probes: int,
    quotients: Array,
) -> None:
    """Write the quotient of each cluster to `quotients` (rows, LANES), which starts as zeros.

    A row of `clusters` holds the start and the number of its bonds in `packs`, the row of `quotients` for
    order 0, the lowest order that has a row, and the steps that it may take. The last is left negative if
    the cluster was given up.
    """
    table, numbers = covers.table, diagram.numbers
    for cluster in range(len(clusters)):
        bonds = clusters[cluster, 1]
        sites = _read_bonds(flows, covers, packs, clusters[cluster, 0], bonds)
        count = list_covers(flows, covers, bonds, sites, order, probes)
        rows = _place_rows(table, count)
        diagram.steps_left[0] = clusters[cluster, 4] if count >= 0 and rows <= len(sums) else -1
        if may_go_on(diagram, count * count // 16) and count:
            for row in range(rows):
                store(sums, row, load(numbers, WHOLE))
            _find_moments(flows, diagram, covers, sums, count, probes)
            whole = table[BONDS, count - 1]
            grow_forest(flows, covers, whole)
            _divide(numbers, sums, table, count, order, whole, covers.facts[BRIDGES])
            for power in range(max(clusters[cluster, 3], table[NUMERATOR + LEAST, count - 1]), order + 1):
                value = load(sums, table[NUMERATOR + ORIGIN, count - 1] + power)
                store(quotients, clusters[cluster, 2] + power, value)
        clusters[cluster, 4] = diagram.steps_left[0]
