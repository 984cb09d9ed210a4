"""Find the next term that can extend the cluster on the stack, and recognise the move that it completes.

A move adds one term, or an ear: a path that leaves the cluster and ends on it or on itself. An ear that
ends on itself is a cycle on a stem.
"""

import numpy as np

from qpf_exact.linked.jit.compiler import Array, inlined, lowest_bit, subroutine, word
from qpf_exact.linked.kernels.canonical import MOST_TERMS, POSITION_BITS, TypeTable, position_at
from qpf_exact.linked.kernels.catalogue import (
    EAR_BUDGET,
    EAR_LIMIT,
    KEY,
    LEAF_SITES,
    LOOP_LIMIT,
    LOOP_SITES,
    SHORTEST_CYCLE,
    TARGET,
    Catalogue,
    find,
    move_key,
)
from qpf_exact.linked.kernels.leading_order import Rule
from qpf_exact.linked.kernels.stack import (
    ANY_TERM,
    CLASS,
    CORE,
    CURSOR,
    END,
    FAR,
    NODE,
    ORIGIN,
    ROOT,
    SEEKS_EARS,
    SITES,
    SYMMETRIES,
    TERM,
    UNVISITED,
    Host,
    Stack,
    measure_distances,
)


@inlined
def _needs_distances(rule: Rule, core: int, entry: Array) -> bool:
    """Return whether an ear's tip must stay near the cluster, with a limit that makes this matter."""
    return entry[LOOP_LIMIT] >= 4 and (core == 0 or (rule.charges_bridges and rule.free_insertions < 2))


@inlined
def is_at_root(stack: Stack, depth: int) -> bool:
    """Return whether the root is the only term that may be tried at this level."""
    return depth == 0 and bool(stack.place[ROOT] != ANY_TERM)


@inlined
def next_origin(host: Host, stack: Stack, depth: int) -> None:
    """Point the cursor at the terms of the next site that has not been visited."""
    level = stack.levels[depth]
    site = level[ORIGIN] = stack.site_at[depth, lowest_bit(level[UNVISITED])]
    level[UNVISITED] &= level[UNVISITED] - 1
    level[CURSOR] = host.incident_start[site]
    level[END] = level[CURSOR] + 1 if is_at_root(stack, depth) else host.incident_start[site + 1]


@inlined
def seek_ears(host: Host, rule: Rule, stack: Stack, depth: int, entry: Array) -> int:
    """Visit the cluster's sites once more, now to start ears. Return the number of terms scanned."""
    level = stack.levels[depth]
    level[SEEKS_EARS], level[UNVISITED] = (
        1,
        (1 << level[SITES]) - 1 if entry[EAR_LIMIT] > 1 else entry[LOOP_SITES],
    )
    if not _needs_distances(rule, depth, entry):
        return 0
    return measure_distances(host, stack, level[SITES], min(entry[EAR_BUDGET] // 2, MOST_TERMS))


@inlined
def next_bond(host: Host, stack: Stack, depth: int, entry: Array) -> int:
    """Advance to a leaf's bond or a chord. Return the sites with its own, or 0 if there is none."""
    level = stack.levels[depth]
    sites: int = level[SITES]
    own = word(stack.arrival[level[ORIGIN]])
    takes_leaves = entry[LEAF_SITES] >> stack.position[depth, own] & 1
    passed = own if entry[EAR_BUDGET] else sites  # a chord is taken at its earlier site
    for cursor in range(level[CURSOR], level[END]):
        other = np.uint32(host.neighbour[np.uint64(cursor)])
        arrival = word(stack.arrival[other])
        if (arrival > passed and not stack.is_placed[host.incident[cursor]]) or (
            takes_leaves and arrival < 0
        ):
            level[CURSOR], level[TERM], stack.sites[sites] = cursor + 1, host.incident[cursor], other
            return sites + 1 if arrival < 0 else sites
    level[CURSOR] = level[END]
    return 0


@inlined
def next_single_term(host: Host, term_types: TypeTable, stack: Stack, depth: int) -> int:
    """Advance to any term that is not yet placed. Return the sites with its own, or 0 if there is none."""
    level = stack.levels[depth]
    old_sites: int = level[SITES]
    for cursor in range(level[CURSOR], level[END]):
        term = stack.place[ROOT] if is_at_root(stack, depth) else word(host.incident[cursor])
        if stack.is_placed[term]:
            continue
        sites, first_met = old_sites, word(-1)
        for slot in range(term_types.arity[host.type_of_term[term]]):
            site = word(host.term_sites[term, slot])
            if stack.arrival[site] < 0:
                stack.sites[sites], sites = site, sites + 1
            elif first_met < 0:
                first_met = site
        if first_met == level[ORIGIN]:  # a term on several of the cluster's sites is taken at the first
            level[CURSOR], level[TERM] = cursor + 1, term
            return sites
    level[CURSOR] = level[END]
    return 0


@inlined
def _skip_far_sites(host: Host, stack: Stack, cursor: int, end: int, way_back: int) -> int:
    """Pass over terms that lead further than `way_back` from the cluster. A dense graph's time goes here."""
    while cursor < end:
        other = np.uint32(host.neighbour[np.uint64(cursor)])  # an unsigned index needs no test of its sign
        if stack.arrival[other] >= 0 or stack.distance[other] <= way_back:
            break
        cursor += 1
    return cursor


@inlined
def _way_back(rule: Rule, stack: Stack, depth: int, entry: Array) -> int:
    """Return how far from the cluster the ear's next site may be, or −1 if the ear must close now."""
    core = stack.levels[depth, CORE]
    origin = stack.position[core, stack.arrival[stack.levels[core, ORIGIN]]]
    limit = entry[LOOP_LIMIT] if entry[LOOP_SITES] >> origin & 1 else entry[EAR_LIMIT]
    length = depth - core + 1
    if length >= limit:
        return -1
    if not _needs_distances(rule, core, entry):
        return FAR
    return (entry[EAR_BUDGET] if limit > SHORTEST_CYCLE else limit) - length  # type: ignore[no-any-return]


@inlined
def _may_close(rule: Rule, stack: Stack, depth: int, entry: Array, term: int, arrival: int) -> bool:
    """Return whether to close the ear by this term, on the site that came at `arrival`.

    An ear is met from both ends. Only one of them is kept, unless a symmetry may exchange them.
    """
    core = stack.levels[depth, CORE]
    start, stem = word(stack.arrival[stack.levels[core, ORIGIN]]), arrival + 1 - stack.levels[core, SITES]
    takes_both = bool(stack.levels[core, SYMMETRIES] > 1 if core else stack.place[ROOT] == ANY_TERM)
    if stem <= 0 and arrival != start:
        is_forward = stack.position[core, start] < stack.position[core, arrival]
        return depth - core < entry[EAR_LIMIT] and (takes_both or is_forward)
    if (rule.keeps_only_blocks and core > 0) or (stem > 0 and core == 0):
        return False
    return takes_both or stack.levels[core + max(stem, 0), TERM] < term


@inlined
def next_ear_term(host: Host, rule: Rule, stack: Stack, depth: int, entry: Array) -> tuple[int, int]:
    """Advance to a term that starts, lengthens or closes an ear on the class `entry`.

    Return the sites with its own, or 0 if there is none, and the length of the stem of an ear that it closes.
    """
    level, root, at_root = stack.levels[depth], stack.place[ROOT], is_at_root(stack, depth)
    core, sites, way_back = level[CORE], level[SITES], _way_back(rule, stack, depth, entry)
    cursor, end = level[CURSOR] - 1, level[END]
    while True:
        cursor = cursor + 1 if at_root else _skip_far_sites(host, stack, cursor + 1, end, way_back)
        if cursor == end:
            break
        other = host.term_sites[root, 1] if at_root else host.neighbour[cursor]
        arrival = word(stack.arrival[other])
        if at_root and stack.distance[other] > way_back:
            continue
        term = root if at_root else word(host.incident[cursor])
        if stack.is_placed[term] or (core == 0 and term < root):
            continue
        if arrival < 0:
            stack.sites[sites], sites = other, sites + 1
        elif depth == core or not _may_close(rule, stack, depth, entry, term, arrival):
            continue
        level[CURSOR], level[TERM] = cursor + 1, term
        return sites, max(0, arrival + 1 - stack.levels[core, SITES])
    level[CURSOR] = level[END]
    return word(0), word(0)


@inlined
def _pack(host: Host, term_types: TypeTable, stack: Stack, depth: int, term: int) -> int:
    """Return the positions of a term's sites in the class that is growing. New sites follow by arrival."""
    core, fresh = stack.levels[depth, CORE], stack.levels[depth, SITES]
    term_type, pack = word(host.type_of_term[term]), word(0)
    for slot in range(term_types.arity[term_type]):
        position = word(stack.arrival[host.term_sites[term, slot]])
        if position < 0:
            position, fresh = fresh, fresh + 1
        elif position < stack.levels[core, SITES]:
            position = stack.position[core, position]
        pack |= position << (POSITION_BITS * slot)
    if term_types.arity[term_type] == 2 and term_types.slot_orbit[term_type, 1] == 0:
        pack = min(pack, position_at(pack, 0) << POSITION_BITS | position_at(pack, 1))  # one move, not two
    return pack  # type: ignore[no-any-return]


@inlined
def look_up_move(host: Host, term_types: TypeTable, book: Catalogue, stack: Stack, depth: int) -> int:
    """Return the table's row for the move that ends at `depth`, or −1 if it is new."""
    levels, core, known = stack.levels, stack.levels[depth, CORE], depth
    while known > core and levels[known, NODE] == 0:
        known -= 1
    node, row = levels[known, NODE] if known > core else levels[core, CLASS], word(0)
    for level in range(known, depth + 1):
        term = levels[level, TERM]
        key = move_key(node, word(host.type_of_term[term]), level == depth)
        row = find(book.table, key, _pack(host, term_types, stack, depth, term))
        if book.table[row, KEY] == 0:
            return -1
        node = levels[level + 1, NODE] = book.table[row, TARGET]
    return row  # type: ignore[no-any-return]


@subroutine
def write_move(host: Host, term_types: TypeTable, book: Catalogue, stack: Stack, depth: int) -> None:
    """Write the move that ends at `depth` to `book.move`."""
    core = stack.levels[depth, CORE]
    for index in range(depth + 1 - core):
        term = stack.levels[core + index, TERM]
        book.move[index, 0] = host.type_of_term[term]
        book.move[index, 1] = _pack(host, term_types, stack, depth, term)


@inlined
def beats_rivals(stack: Stack, depth: int, stem: int, rivals: int) -> bool:
    """Return whether the move holds a larger term than each of the others that could have come last."""
    core, largest = stack.levels[depth, CORE], 0
    for index in range(core + stem, depth + 1):
        largest = max(largest, stack.levels[index, TERM])
    while rivals and stack.term_at[core, lowest_bit(rivals)] < largest:
        rivals &= rivals - 1
    return not rivals
