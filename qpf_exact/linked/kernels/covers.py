"""List the sets of a cluster's bonds that can be one part of a monomial that uses all. See flows.md."""

from typing import NamedTuple

from qpf_exact.linked.jit.compiler import Array, bit_count, inlined, lowest_bit, subroutine, word
from qpf_exact.linked.kernels.flow_moments import Flows

NEVER = 1000
# The rows of `Covers.table`. A set's moments are wanted from order LEAST to MOST, and order k is in row
# ORIGIN + k of the sums. The same three, with NUMERATOR added, are for the part that holds the derivative.
BONDS, COMPONENT, LEAST, MOST, ORIGIN = range(5)
NUMERATOR, TABLE_ROWS = 3, 8
CYCLES, BRIDGES, SITES, FIRST_COMPONENT = range(4)  # the entries of `Covers.facts`


class Covers(NamedTuple):
    """The sets of bonds, in rising order of their masks, and the scratch for finding them."""

    incident: Array  # (sites,): the bonds at each site
    paths: Array  # (sites,): the bonds from each site to the root of its tree, in the last forest grown
    roots: Array  # (sites,)
    facts: Array  # (4,): about the last forest grown
    needs: Array  # (bonds + 1, 3): the levels of the search
    table: Array  # (TABLE_ROWS, capacity)


@subroutine
def grow_forest(flows: Flows, covers: Covers, subset: int) -> None:
    """Find a spanning forest of these bonds, and the cycle that each other bond closes."""
    paths, left, seen, cycles, on_cycles, first = covers.paths, subset, 0, 0, 0, 0
    while left:
        root = flows.ends[lowest_bit(left), 0]
        paths[root], frontier, seen = 0, 1 << root, seen | 1 << root
        while frontier:
            site = lowest_bit(frontier)
            frontier &= frontier - 1
            covers.roots[site], bonds = root, covers.incident[site] & left
            left ^= bonds
            while bonds:
                bond = lowest_bit(bonds)
                bonds &= bonds - 1
                other = flows.ends[bond, 0] ^ flows.ends[bond, 1] ^ site
                if seen >> other & 1:
                    flows.cycles[cycles] = paths[site] ^ paths[other] | 1 << bond
                    on_cycles, cycles = on_cycles | flows.cycles[cycles], cycles + 1
                else:
                    paths[other] = paths[site] | 1 << bond
                    frontier, seen = frontier | 1 << other, seen | 1 << other
        first = first if first else subset ^ left
    covers.facts[CYCLES], covers.facts[BRIDGES] = cycles, subset ^ on_cycles
    covers.facts[SITES], covers.facts[FIRST_COMPONENT] = seen, first


@subroutine
def _most_excused(covers: Covers) -> int:
    """Return the greatest number of bridges between two sites of one tree."""
    most, sites, bridges = 0, covers.facts[SITES], covers.facts[BRIDGES]
    while sites:
        one = lowest_bit(sites)
        others = sites = sites & sites - 1
        while others:
            other = lowest_bit(others)
            others &= others - 1
            if covers.roots[one] == covers.roots[other]:
                most = max(most, bit_count((covers.paths[one] ^ covers.paths[other]) & bridges))
    return most


@inlined
def _is_lone(bonds: int, doubled: int) -> int:
    """Return 1 if a site with these bonds has one factor only, when those in `doubled` have two."""
    return 1 if bit_count(bonds) == 1 and not bonds & doubled else 0


@subroutine
def _list_candidates(flows: Flows, covers: Covers, bonds: int, sites: int, order: int, probes: int) -> int:
    """List each set that leaves few enough lone sites in it and in the rest. Return how many, or −1."""
    whole, table, needs, count = (1 << bonds) - 1, covers.table, covers.needs, 0
    grow_forest(flows, covers, whole)
    bridges = covers.facts[BRIDGES]
    spare = order - bonds - bit_count(bridges) + (_most_excused(covers) if probes else 0)
    bond, subset = bonds - 1, word(0)
    needs[bonds, 0], needs[bonds, 1], needs[bond, 2] = -probes, -probes, 0
    while bond < bonds:
        if needs[bond, 2] == 2:
            bond += 1
            continue
        subset = subset & ~(1 << bond) | needs[bond, 2] << bond
        needs[bond, 2] += 1
        plain, weighted = needs[bond + 1, 0], needs[bond + 1, 1]
        for end in range(2):
            at_site = covers.incident[flows.ends[bond, end]]
            if lowest_bit(at_site) == bond:
                plain += _is_lone(at_site & subset, 0) + _is_lone(at_site & ~subset, 0)
                weighted += _is_lone(at_site & subset, bridges) + _is_lone(at_site & ~subset, bridges)
        if plain > 2 * (order - bonds) or weighted > 2 * spare:
            continue
        if bond:
            needs[bond, 0], needs[bond, 1], needs[bond - 1, 2] = plain, weighted, 0
            bond -= 1
            continue
        grow_forest(flows, covers, subset)
        least, rest = bit_count(subset) + bit_count(covers.facts[BRIDGES]), whole ^ subset
        plain = weighted = 0
        for site in range(sites):
            plain += _is_lone(covers.incident[site] & rest, 0)
            weighted += _is_lone(covers.incident[site] & rest, bridges)
        left = order - bit_count(rest)
        probed = least - _most_excused(covers) if probes else least
        if probed + bit_count(rest & bridges) + (weighted + 1) // 2 <= left or (
            probes and least + max(0, plain - 1) // 2 <= left
        ):
            if count == table.shape[1]:
                return -1
            table[BONDS, count], table[COMPONENT, count] = subset, covers.facts[FIRST_COMPONENT]
            table[LEAST, count] = least
            table[NUMERATOR + LEAST, count] = NEVER if probes and not subset else probed
            count += 1
    return count


@subroutine
def list_covers(flows: Flows, covers: Covers, bonds: int, sites: int, order: int, probes: int) -> int:
    """Fill the table but for its origins. Return the number of sets, or −1 if they do not fit."""
    count, table, kept = _list_candidates(flows, covers, bonds, sites, order, probes), covers.table, 0
    for index in range(count):
        rest, plain, probed = (1 << bonds) - 1 ^ table[BONDS, index], NEVER, NEVER
        # A set that holds the rest has no smaller a mask.
        for other in range(position(table, count, rest), count):
            penalty = NEVER if rest & ~table[BONDS, other] else 0
            plain = min(plain, table[LEAST, other] + penalty)
            probed = min(probed, table[NUMERATOR + LEAST, other] + penalty)
        is_connected = table[COMPONENT, index] == table[BONDS, index]
        table[MOST, index] = order - probed
        table[NUMERATOR + MOST, index] = order - plain if is_connected else -1
    for index in range(count):
        if table[BONDS, index] and (
            table[LEAST, index] <= table[MOST, index]
            or table[NUMERATOR + LEAST, index] <= table[NUMERATOR + MOST, index]
        ):
            for row in range(TABLE_ROWS):
                table[row, kept] = table[row, index]
            kept += 1
    return -1 if count < 0 else kept


@subroutine
def position(table: Array, count: int, subset: int) -> int:
    """Return the first place in the table whose mask is at least `subset`, or else `count`."""
    low = 0
    while low < count:
        middle = (low + count) >> 1
        if table[BONDS, middle] < subset:
            low = middle + 1
        else:
            count = middle
    return low
