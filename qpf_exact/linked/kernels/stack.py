"""The state of a walk through a host's clusters, and the steps that put a term on it or take one off.

Each level of the stack places one term. All of the state is in these arrays, so a walk can pause and go on.
"""

from typing import NamedTuple

import numpy as np

from qpf_exact.linked.jit.compiler import Array, inlined, subroutine, word
from qpf_exact.linked.kernels.canonical import MOST_SITES, MOST_SLOTS, MOST_TERMS

FAR = 1 << 14
MOST_LEVELS = MOST_TERMS + 2
# The columns of `Stack.levels`. CORE is the level of the last whole cluster, lower while an ear is open.
# The terms from CURSOR to END at the site ORIGIN are tried next, and then those at the positions UNVISITED.
CLASS, CORE, SITES, TERM, ORIGIN, CURSOR, END, UNVISITED, SEEKS_EARS, UNDO = range(10)
# SYMMETRIES counts the operations that fix the level. NODE is an open ear's place in the catalogue, or 0.
# BEND is the rank of the bend at the level's newest site, while the first cycle is sought with a group.
SYMMETRIES, NODE, BEND = range(10, 13)
# The entries of `Stack.place`. HEIGHT counts the levels in use, and LOGGED the rows of the undo log.
HEIGHT, ROOTS_TAKEN, ROOT, LOGGED = range(4)
ANY_TERM = -1  # as the ROOT: every term at the starting site may come first


class Host(NamedTuple):
    """The hypergraph in which clusters are counted."""

    type_of_term: Array  # (terms,)
    term_sites: Array  # (terms, slots), padded with −1
    incident_start: Array  # (sites + 1,) into `incident`
    incident: Array  # the terms at each site; root terms are left out
    neighbour: Array  # beside `incident`: the term's other site, if it is a pair
    site_cell: Array  # (sites, open directions)
    open_size: Array  # (open directions,): a cluster counts once for each place where it fits


class Stack(NamedTuple):
    """Sites and terms are numbered by arrival; a level maps those numbers to its class's positions."""

    place: Array  # (4,)
    arrival: Array  # (host sites,), −1 outside the cluster
    is_placed: Array  # (host terms,)
    distance: Array  # (host sites,) to the cluster, while its ears are sought
    undo: Array  # (capacity, 2): a site and its distance before
    sites: Array  # (sites,) by arrival
    levels: Array  # (levels, 13)
    position: Array  # (levels, sites) by arrival
    site_at: Array  # (levels, sites) by position
    term_at: Array  # (levels, terms) by canonical index
    box: Array  # (levels, open directions, 2): the least and greatest cell


def new_stack(sites: int, terms: int, open_directions: int, order: int) -> Stack:
    """Return a stack for a host of at most this size. A walk that ends leaves it ready for the next."""
    return Stack(
        np.zeros(4, np.int64),
        np.full(sites, -1, np.int8),
        np.zeros(terms, np.bool_),
        np.full(sites, FAR, np.int16),
        np.empty((sites * (min(order // 2, MOST_TERMS) + 2), 2), np.int32),
        np.empty(MOST_SITES + MOST_SLOTS, np.int64),
        np.empty((MOST_LEVELS, 13), np.int64),
        np.empty((MOST_LEVELS, MOST_SITES), np.int64),
        np.empty((MOST_LEVELS, MOST_SITES), np.int64),
        np.empty((MOST_LEVELS, MOST_TERMS), np.int64),
        np.empty((MOST_LEVELS, open_directions, 2), np.int64),
    )


@inlined
def plant(host: Host, stack: Stack, start: int, root: int) -> None:
    """Put the starting site alone at level 0. The only term that is tried there is the root, if any."""
    stack.place[ROOT] = root
    stack.sites[0], stack.arrival[start], stack.position[0, 0], stack.site_at[0, 0] = start, 0, 0, start
    for axis in range(len(host.open_size)):
        stack.box[0, axis, 0] = stack.box[0, axis, 1] = host.site_cell[start, axis]
    for column in range(stack.levels.shape[1]):
        stack.levels[0, column] = 0
    stack.levels[0, SITES] = stack.levels[0, UNVISITED] = stack.levels[0, SYMMETRIES] = 1


@inlined
def push(stack: Stack, depth: int, sites: int) -> None:
    """Place the term that is being tried at `depth`, with its new sites."""
    stack.is_placed[stack.levels[depth, TERM]] = True
    for arrival in range(stack.levels[depth, SITES], sites):
        stack.arrival[stack.sites[arrival]] = arrival
    stack.levels[depth + 1, SITES], stack.levels[depth + 1, UNDO] = sites, stack.place[LOGGED]


@inlined
def pop(stack: Stack, depth: int) -> None:
    """Leave the level `depth`: restore the distances, and take off the term and sites that led to it."""
    for row in range(stack.place[LOGGED] - 1, stack.levels[depth, UNDO] - 1, -1):
        stack.distance[stack.undo[row, 0]] = stack.undo[row, 1]
    stack.place[LOGGED] = stack.levels[depth, UNDO]
    if depth:
        stack.is_placed[stack.levels[depth - 1, TERM]] = False
    for arrival in range(stack.levels[depth - 1, SITES] if depth else 0, stack.levels[depth, SITES]):
        stack.arrival[stack.sites[arrival]] = -1


@inlined
def relabel(relabellings: Array, place: int, stack: Stack, core: int, level: int) -> None:
    """Fill the maps of `level` from those of `core`, by the relabelling of the move between them."""
    old_sites, sites = stack.levels[core, SITES], stack.levels[level, SITES]
    for arrival in range(sites):
        position = relabellings[place + (stack.position[core, arrival] if arrival < old_sites else arrival)]
        stack.position[level, arrival], stack.site_at[level, position] = position, stack.sites[arrival]
    for index in range(level):
        term = stack.term_at[core, index] if index < core else stack.levels[index, TERM]
        stack.term_at[level, relabellings[place + sites + index]] = term


@inlined
def placements(host: Host, stack: Stack, depth: int, sites: int) -> int:
    """Widen the box by the new sites, and count the places where it fits between the open edges."""
    count = 1
    for axis in range(len(host.open_size)):
        low, high = stack.box[depth, axis, 0], stack.box[depth, axis, 1]
        for arrival in range(stack.levels[depth, SITES], sites):
            cell = word(host.site_cell[stack.sites[arrival], axis])
            low, high = min(low, cell), max(high, cell)
        stack.box[depth + 1, axis, 0], stack.box[depth + 1, axis, 1] = low, high
        count *= max(0, host.open_size[axis] - (high - low))
    return count


@subroutine
def measure_distances(host: Host, stack: Stack, sites: int, radius: int) -> int:
    """Lower the distances to those from the cluster, out to `radius`. Return the number of terms scanned.

    The undo log is also the queue of this breadth-first search.
    """
    head = logged = stack.place[LOGGED]
    scanned = 0
    for arrival in range(sites):
        site = stack.sites[arrival]
        if stack.distance[site] > 0:
            stack.undo[logged, 0], stack.undo[logged, 1] = site, stack.distance[site]
            stack.distance[site] = 0
            logged += 1
    while head < logged and stack.distance[stack.undo[head, 0]] < radius:
        site = stack.undo[head, 0]
        further = stack.distance[site] + 1
        head += 1
        for index in range(host.incident_start[site], host.incident_start[site + 1]):
            other = host.neighbour[index]
            scanned += 1
            if stack.distance[other] > further:
                stack.undo[logged, 0], stack.undo[logged, 1] = other, stack.distance[other]
                stack.distance[other] = further
                logged += 1
    stack.place[LOGGED] = logged
    return scanned
