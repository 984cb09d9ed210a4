"""With a space group, the walk grows one cluster of each orbit, and tries one move of each orbit from it.

A site or a term is known by a key: its cell's number times ITEMS, plus its index in the cell. A translation
adds the same multiple of ITEMS to all keys. docs/proofs/counting.md proves that the counts are exact.
"""

from typing import NamedTuple

import numpy as np

from qpf_exact.linked.jit.compiler import Array, inlined, lowest_bit, subroutine, word
from qpf_exact.linked.kernels.canonical import MOST_TERMS
from qpf_exact.linked.kernels.stack import BEND, CORE, MOST_LEVELS, SITES, SYMMETRIES, TERM, Host, Stack

ITEMS = 1 << 16
_TRIAL, _KEPT = range(2)


class Images(NamedTuple):
    """Where a group's operations take a host. Operation 0 is the identity."""

    of_sites: Array  # (host sites, operations): keys
    of_terms: Array  # (host terms, operations): keys
    bends: Array  # (2 items, 2 items) int8: an invariant rank of two bonds' ends that meet at a site


class Orbits(NamedTuple):
    """The group's images, and one walk's scratch space. It has no operations if the walk uses no group."""

    of_sites: Array
    of_terms: Array
    bends: Array
    stabiliser: Array  # (levels, operations, 2): each operation that fixes a level, and its translation
    corner: Array  # (operations,): the key of the first cell of the cluster's image
    score: Array  # (operations,): the sum of that image's keys, taken from that corner
    keys: Array  # (2, terms): two sorted images


def new_orbits(images: Images | None) -> Orbits:
    """Return the scratch space for walks with these images, or with no group."""
    images = images or Images(*(np.zeros((0, 0), each) for each in (np.int64, np.int64, np.int8)))
    size = images.of_sites.shape[1]
    shapes = (MOST_LEVELS, size, 2), size, size, (2, MOST_TERMS)
    return Orbits(*images, *(np.empty(shape, np.int64) for shape in shapes))


@subroutine
def fix_start(orbits: Orbits, stack: Stack) -> None:
    """Find the stabiliser of the lone site at level 0."""
    start, size = stack.sites[0], 0
    for operation in range(len(orbits.score)):
        shift = orbits.of_sites[start, 0] - orbits.of_sites[start, operation]
        if shift & (ITEMS - 1) == 0:
            orbits.stabiliser[0, size, 0], orbits.stabiliser[0, size, 1] = operation, shift
            size += 1
    stack.levels[0, SYMMETRIES] = size


@inlined
def is_first_in_orbit(orbits: Orbits, stack: Stack, depth: int) -> bool:
    """Return whether no symmetry of this level lowers the term's key. Hand on those that fix the term."""
    size = word(1)
    if stack.levels[depth, SYMMETRIES] > 1:
        term, size = stack.levels[depth, TERM], word(0)
        for member in range(stack.levels[depth, SYMMETRIES]):
            operation, shift = orbits.stabiliser[depth, member, 0], orbits.stabiliser[depth, member, 1]
            rise = orbits.of_terms[term, operation] + shift - orbits.of_terms[term, 0]
            if rise < 0:
                return False
            if rise == 0:
                orbits.stabiliser[depth + 1, size, 0], orbits.stabiliser[depth + 1, size, 1] = (
                    operation,
                    shift,
                )
                size += 1
    stack.levels[depth + 1, SYMMETRIES] = size
    return True


@inlined
def _bend(host: Host, orbits: Orbits, one: int, other: int, site: int) -> int:
    row = 2 * (orbits.of_terms[one, 0] & (ITEMS - 1)) + (host.term_sites[one, 1] == site)
    column = 2 * (orbits.of_terms[other, 0] & (ITEMS - 1)) + (host.term_sites[other, 1] == site)
    return word(orbits.bends[row, column])  # type: ignore[no-any-return]


@inlined
def keeps_first_bend_least(host: Host, orbits: Orbits, stack: Stack, depth: int, sites: int) -> bool:
    """Return whether a cycle that is being sought from the lone site still has its least bend first."""
    levels, term = stack.levels, stack.levels[depth, TERM]
    least = levels[depth, BEND] = _bend(host, orbits, levels[depth - 1, TERM], term, stack.sites[depth])
    if sites == levels[depth, SITES]:
        levels[0, BEND] = _bend(host, orbits, term, levels[0, TERM], stack.sites[0])
        least = min(least, levels[0, BEND])
    return bool(least >= levels[1, BEND])


@inlined
def orbit_size(orbits: Orbits, stack: Stack, depth: int) -> int:
    """Return how many routes in each cell the one that ends at `depth` stands for."""
    core, operations = stack.levels[depth, CORE], len(orbits.score)
    if core > 0 and stack.levels[core, SYMMETRIES] == 1:
        return 2 * operations if depth > core else operations  # such an ear is taken in one direction only
    return operations // stack.levels[depth + 1, SYMMETRIES]  # type: ignore[no-any-return]


@inlined
def represents_orbit(orbits: Orbits, stack: Stack, depth: int, sites: int, stem: int, rivals: int) -> bool:
    """Return whether the new cluster is the one of its orbit to grow. If it is, find its stabiliser."""
    core = stack.levels[depth, CORE]
    if core > 0 and not rivals and stack.levels[core, SYMMETRIES] == 1:
        return True
    return _is_standard(orbits, stack, depth, sites, stem, rivals)


@subroutine
def _is_standard(orbits: Orbits, stack: Stack, depth: int, sites: int, stem: int, rivals: int) -> bool:
    """Return whether the route is the chosen one in some least image. If it is, find the stabiliser."""
    least = _score_images(orbits, stack, depth + 1)
    has_least = is_chosen = False
    for operation in range(len(orbits.score)):
        if orbits.score[operation] == least:
            _sort_image(orbits, stack, depth + 1, operation, word(_TRIAL))
            excess = _compare_images(orbits, depth + 1) if has_least else -1
            if excess < 0:
                has_least, is_chosen = True, False
                for index in range(depth + 1):
                    orbits.keys[_KEPT, index] = orbits.keys[_TRIAL, index]
            if excess <= 0 and stack.levels[depth, CORE] == 0:
                is_chosen |= _starts_first(orbits, stack, depth, sites, operation)
            elif excess <= 0:
                is_chosen |= _comes_last(orbits, stack, depth, stem, rivals, operation)
    if is_chosen:
        _fix_cluster(orbits, stack, depth + 1)
    return is_chosen


@subroutine
def _score_images(orbits: Orbits, stack: Stack, terms: int) -> int:
    """Fill in each image's corner and score, and return the least score."""
    corner, score = orbits.corner, orbits.score
    for operation in range(len(score)):
        corner[operation], score[operation] = 1 << 62, 0
    for index in range(terms):
        keys = orbits.of_terms[stack.levels[index, TERM]]
        for operation in range(len(score)):
            corner[operation] = min(corner[operation], keys[operation])
            score[operation] += keys[operation]
    least = word(1 << 62)
    for operation in range(len(score)):
        corner[operation] &= -ITEMS
        score[operation] -= terms * corner[operation]
        least = min(least, score[operation])
    return least  # type: ignore[no-any-return]


@subroutine
def _sort_image(orbits: Orbits, stack: Stack, terms: int, operation: int, row: int) -> None:
    for index in range(terms):
        key, place = orbits.of_terms[stack.levels[index, TERM], operation] - orbits.corner[operation], index
        while place > 0 and orbits.keys[row, place - 1] > key:
            orbits.keys[row, place] = orbits.keys[row, place - 1]
            place -= 1
        orbits.keys[row, place] = key


@subroutine
def _compare_images(orbits: Orbits, terms: int) -> int:
    index = 0
    while index < terms - 1 and orbits.keys[_TRIAL, index] == orbits.keys[_KEPT, index]:
        index += 1
    return orbits.keys[_TRIAL, index] - orbits.keys[_KEPT, index]  # type: ignore[no-any-return]


@subroutine
def _starts_first(orbits: Orbits, stack: Stack, depth: int, sites: int, operation: int) -> bool:
    """Return whether, in one image, a single term or a cycle was made by the chosen route."""
    levels, first = stack.levels, stack.sites[min(depth, 1)]
    for arrival in range(sites):
        is_rival = depth == 0 or levels[arrival, BEND] == levels[1, BEND]
        if is_rival and orbits.of_sites[stack.sites[arrival], operation] < orbits.of_sites[first, operation]:
            return False
    keys = orbits.of_terms
    return depth == 0 or bool(keys[levels[0, TERM], operation] < keys[levels[1, TERM], operation])


@subroutine
def _comes_last(orbits: Orbits, stack: Stack, depth: int, stem: int, rivals: int, operation: int) -> bool:
    """Return whether, in one image, the route is the chosen one among those that lead to the cluster."""
    core, keys = stack.levels[depth, CORE], orbits.of_terms
    first, last = stack.levels[core + stem, TERM], stack.levels[depth, TERM]
    is_chosen = stack.levels[core, SYMMETRIES] == 1 or keys[first, operation] <= keys[last, operation]
    largest = keys[last, operation]
    for index in range(core + stem, depth):
        largest = max(largest, keys[stack.levels[index, TERM], operation])
    while rivals and keys[stack.term_at[core, lowest_bit(rivals)], operation] < largest:
        rivals &= rivals - 1
    return bool(is_chosen) and not rivals


@subroutine
def _fix_cluster(orbits: Orbits, stack: Stack, level: int) -> None:
    """Find the stabiliser of the cluster at `level`, whose images have been scored."""
    size, is_sorted = word(0), False
    for operation in range(len(orbits.score)):
        if orbits.score[operation] != orbits.score[0]:
            continue
        if operation:
            if not is_sorted:
                _sort_image(orbits, stack, level, word(0), word(_KEPT))
                is_sorted = True
            _sort_image(orbits, stack, level, operation, word(_TRIAL))
            if _compare_images(orbits, level):
                continue
        orbits.stabiliser[level, size, 0] = operation
        orbits.stabiliser[level, size, 1] = orbits.corner[0] - orbits.corner[operation]
        size += 1
    stack.levels[level, SYMMETRIES] = size
