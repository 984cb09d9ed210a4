"""The pruning rules: a lower bound on the first order at which a cluster's weight can be non-zero.

Sets of terms and of sites are bit masks. The sites of a root term count as one site that is never a leaf.
docs/proofs/pruning.md proves each rule.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from qpf_exact.linked.jit.compiler import Array, bit_count, inlined, lowest_bit, subroutine
from qpf_exact.linked.kernels.canonical import MOST_SITES, MOST_TERMS, Labelling, TypeTable, position_at

NEVER = 1 << 30


class Rule(NamedTuple):
    """A pruning rule at one order, as the kernels read it."""

    charges_leaves: bool
    grows_by_ears: bool
    charges_bridges: bool
    keeps_only_blocks: bool
    order: int
    free_insertions: int  # one-site probes, which do not count towards the order
    widest_term: int


class Pruning(Enum):
    """The pruning rules, each given by what it may assume.

    Attributes:
        charges_leaves: A site in only one term needs a further factor, since partial traces vanish.
        grows_by_ears: All terms are pairs, so a cluster with no leaf is made from another by adding a path.
        charges_bridges: A symmetry makes each bridge occur twice, unless it lies between two probes.
        keeps_only_blocks: The weight of a cluster with a cut site is zero.
    """

    UNPRUNED = False, False, False, False
    LONE_SITES = True, False, False, False
    LEAVES = True, True, False, False
    BRIDGES = True, True, True, False
    BLOCKS = True, True, True, True

    def __init__(self, *assumptions: bool) -> None:
        self.charges_leaves, self.grows_by_ears, self.charges_bridges, self.keeps_only_blocks = assumptions

    def at(self, order: int, free_insertions: int, widest_term: int) -> Rule:
        """Return this rule for a series through `order`."""
        return Rule._make((*self.value, order, free_insertions, widest_term))


UNPRUNED, LONE_SITES, LEAVES, BRIDGES, BLOCKS = Pruning


class Shape(NamedTuple):
    """A cluster as masks."""

    term_sites: Array  # (terms + 1,), with room for one trial term
    root_sites: Array  # (1,)
    tree_path: Array  # (sites + 1,): the terms between each site and the top of a spanning tree
    cycles: Array  # (terms + 1,): the fundamental cycles of that tree
    moves: Array  # (terms,): for each term, the move that can have added it last, or 0


def new_shape() -> Shape:
    sizes = MOST_TERMS + 1, 1, MOST_SITES + 1, MOST_TERMS + 1, MOST_TERMS
    return Shape(*(np.zeros(size, np.int64) for size in sizes))


@subroutine
def read_shape(term_types: TypeTable, work: Labelling, shape: Shape, terms: int) -> int:
    """Fill `shape` from the canonical form. Return the terms other than the root."""
    members = shape.root_sites[0] = 0
    for term in range(terms):
        term_type, sites = work.best[term, 0], 0
        for slot in range(term_types.arity[term_type]):
            sites |= 1 << position_at(work.best[term, 1], slot)
        shape.term_sites[term] = sites
        if term_types.is_root[term_type]:
            shape.root_sites[0] = sites
        else:
            members |= 1 << term
    return members


@inlined
def leaves(shape: Shape, members: int) -> int:
    """Return the sites that lie in exactly one term."""
    once, twice = 0, shape.root_sites[0]
    while members:
        sites = shape.term_sites[lowest_bit(members)]
        members &= members - 1
        twice |= once & sites
        once |= sites
    return once & ~twice  # type: ignore[no-any-return]


@inlined
def touching(shape: Shape, members: int, sites: int) -> int:
    """Return the terms that act on any of these sites."""
    found = 0
    while members:
        term = lowest_bit(members)
        members &= members - 1
        if shape.term_sites[term] & sites:
            found |= 1 << term
    return found


@subroutine
def span(shape: Shape, members: int) -> tuple[int, int]:
    """Grow a spanning tree. Return the sites reached and the number of cycles, or −1 if not connected."""
    reached = (
        shape.root_sites[0] if shape.root_sites[0] else 1 << lowest_bit(shape.term_sites[lowest_bit(members)])
    )
    for site in range(len(shape.tree_path)):
        shape.tree_path[site] = 0
    cycles = 0
    while members:
        batch = touching(shape, members, reached)
        if not batch:
            return reached, -1
        members &= ~batch
        while batch:
            term = lowest_bit(batch)
            batch &= batch - 1
            sites = shape.term_sites[term]
            known = lowest_bit(sites & reached)
            other = lowest_bit(sites & ~(1 << known))
            if sites & ~reached:
                shape.tree_path[other] = shape.tree_path[known] | 1 << term
            else:
                shape.cycles[cycles] = (shape.tree_path[known] ^ shape.tree_path[other]) | 1 << term
                cycles += 1
            reached |= sites
    return reached, cycles


@inlined
def bridges_of(shape: Shape, members: int, cycles: int) -> int:
    """Return the terms that lie on none of the cycles that `span` has just found."""
    for cycle in range(cycles):
        members &= ~shape.cycles[cycle]
    return members


@subroutine
def leading_order(rule: Rule, shape: Shape, members: int) -> int:
    """Return the rule's bound for these terms; NEVER if they are not connected or contribute at no order."""
    if not members:
        return 0
    size: int = bit_count(members)
    reached, cycles = span(shape, members)
    if cycles < 0:
        return NEVER
    if not rule.charges_leaves:
        return size
    if not rule.charges_bridges:
        uncovered: int = max(0, bit_count(leaves(shape, members)) - rule.free_insertions)
        if rule.grows_by_ears:
            return size + min(uncovered, size)
        return size + (uncovered + rule.widest_term - 1) // rule.widest_term
    if rule.keeps_only_blocks:
        block = shape.cycles[0] if cycles else 0
        for _ in range(cycles):
            for cycle in range(cycles):
                if shape.cycles[cycle] & block:
                    block |= shape.cycles[cycle]
        return 2 if size == 1 else size if block == members else NEVER
    bridges, between_probes = bridges_of(shape, members, cycles), 0
    while rule.free_insertions == 2 and reached:
        path = shape.tree_path[lowest_bit(reached)]
        reached &= reached - 1
        others = reached
        while others:
            between_probes = max(
                between_probes, bit_count((path ^ shape.tree_path[lowest_bit(others)]) & bridges)
            )
            others &= others - 1
    return size + bit_count(bridges) - between_probes  # type: ignore[no-any-return]
