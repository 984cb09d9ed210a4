"""Which branches of the search a walk takes, and what it writes down on the way."""

from typing import NamedTuple

import numpy as np

from qpf_exact.linked.jit.compiler import Array, inlined, mix
from qpf_exact.linked.kernels.stack import CLASS, MOST_LEVELS, SITES, Stack

COUNT_CARRY = 1 << 62
# The entries of `Tally.totals`: rows listed, all steps, the sites of all moves learnt, and classes counted.
LISTED, STEPS, LEARNT_SITES, MET = range(4)


class Dealing(NamedTuple):
    """At each level the branches are dealt out like cards into `hands`, and the walk plays one of them."""

    hands: Array  # (levels,)
    hand: Array  # (levels,): −1 takes no branch
    first_counted: int  # the clusters that end above this level are another walk's to count


class Tally(NamedTuple):
    """What a walk has found so far."""

    counts: Array  # (classes, 2): count = counts[0] + COUNT_CARRY · counts[1]
    met: Array  # (classes,): it begins with the classes whose count is not 0
    dealt: Array  # (levels,): the branches met at each level that has several hands
    steps: Array  # (levels,): the work at each level
    totals: Array  # (4,)


class Listing(NamedTuple):
    """One row for each cluster. The columns past a cluster's own terms and sites hold rubbish."""

    classes: Array  # (rows,) int32: the number of the cluster's class
    placements: Array  # (rows,) int64: the places where it fits between open edges, or else 1
    terms: Array  # (rows, most terms) int32: the host's terms, in the canonical order of the class
    sites: Array  # (rows, most sites) int32: the host's sites, likewise


def new_tally(classes: int) -> Tally:
    """Return an empty tally with room for this many classes."""
    shapes = (classes, 2), classes, MOST_LEVELS, MOST_LEVELS, 4
    return Tally(*(np.zeros(shape, np.int64) for shape in shapes))


def empty(tally: Tally) -> None:
    """Make the tally empty again, in a time that does not depend on its room."""
    tally.counts[tally.met[: tally.totals[MET]]] = 0
    tally.dealt[:] = tally.steps[:] = tally.totals[:] = 0


def widened(tally: Tally, classes: int) -> Tally:
    """Return the same tally with room for this many classes."""
    wider = new_tally(classes)
    wider.counts[: len(tally.counts)], wider.met[: len(tally.met)] = tally.counts, tally.met
    return Tally(wider.counts, wider.met, tally.dealt, tally.steps, tally.totals)


def new_listing(rows: int, terms: int, sites: int) -> Listing:
    """Return a listing with room for `rows` clusters of at most this size."""
    classes, placements = np.zeros(rows, np.int32), np.zeros(rows, np.int64)
    return Listing(classes, placements, np.zeros((rows, terms), np.int32), np.zeros((rows, sites), np.int32))


@inlined
def takes_branch(dealing: Dealing, tally: Tally, depth: int) -> bool:
    """Deal the next branch. Each round starts at a random hand, lest it keep step with the lattice."""
    hands = dealing.hands[depth]
    if hands == 1:
        return True
    number = tally.dealt[depth]
    tally.dealt[depth] += 1
    return bool((number + mix(number // hands, depth)) % hands == dealing.hand[depth])


@inlined
def add_steps(tally: Tally, depth: int, steps: int) -> None:
    """Record work that was done at one level."""
    tally.steps[depth] += steps
    tally.totals[STEPS] += steps


@inlined
def count_cluster(tally: Tally, number: int, placements: int) -> None:
    """Add a cluster's placements to the count of its class."""
    if placements and not tally.counts[number, 0] | tally.counts[number, 1]:
        tally.met[tally.totals[MET]] = number
        tally.totals[MET] += 1
    tally.counts[number, 0] += placements
    if tally.counts[number, 0] >= COUNT_CARRY:
        tally.counts[number, 0] -= COUNT_CARRY
        tally.counts[number, 1] += 1


@inlined
def list_cluster(listing: Listing, tally: Tally, stack: Stack, level: int, placements: int) -> None:
    """Append the cluster at this level of the stack."""
    row = tally.totals[LISTED]
    tally.totals[LISTED] += 1
    listing.classes[row], listing.placements[row] = stack.levels[level, CLASS], placements
    for index in range(level):
        listing.terms[row, index] = stack.term_at[level, index]
    for position in range(stack.levels[level, SITES]):
        listing.sites[row, position] = stack.site_at[level, position]
