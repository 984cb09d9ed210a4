"""Visit each cluster of a host that is within the order exactly once, and count it under its class.

This is reverse search. A move is kept only if the class says that it can come last, and if among such
moves it holds the largest term number. With a space group it counts routes instead; see `orbits`.
"""

from qpf_exact.linked.jit.compiler import Array, inlined, kernel, word
from qpf_exact.linked.kernels.canonical import MOST_SITES, MOST_TERMS, TypeTable
from qpf_exact.linked.kernels.catalogue import (
    GROWTH_SITES,
    LOOP_LIMIT,
    REJECTED,
    RIVALS,
    TARGET,
    Catalogue,
    learn_move,
)
from qpf_exact.linked.kernels.leading_order import Rule
from qpf_exact.linked.kernels.moves import (
    beats_rivals,
    is_at_root,
    look_up_move,
    next_bond,
    next_ear_term,
    next_origin,
    next_single_term,
    seek_ears,
    write_move,
)
from qpf_exact.linked.kernels.orbits import (
    Orbits,
    fix_start,
    is_first_in_orbit,
    keeps_first_bend_least,
    orbit_size,
    represents_orbit,
)
from qpf_exact.linked.kernels.stack import (
    ANY_TERM,
    CLASS,
    CORE,
    CURSOR,
    END,
    HEIGHT,
    NODE,
    ORIGIN,
    ROOT,
    ROOTS_TAKEN,
    SEEKS_EARS,
    SITES,
    UNVISITED,
    Host,
    Stack,
    placements,
    plant,
    pop,
    push,
    relabel,
)
from qpf_exact.linked.kernels.tally import (
    LEARNT_SITES,
    LISTED,
    STEPS,
    Dealing,
    Listing,
    Tally,
    add_steps,
    count_cluster,
    list_cluster,
    takes_branch,
)

# After OUT_OF_ROOM and LISTING_FULL, make room and call again: the walk goes on where it paused.
DONE, OUT_OF_ROOM, LISTING_FULL, TOO_LARGE, STOPPED, _GOING = range(6)
# A step is about the work of scanning one term. These are what the other pieces of work are worth.
_BRANCH_STEPS, _MOVE_STEPS, _RELABELLED_SITE_STEPS, _IMAGE_STEPS = 8, 6, 2, 1
LEARNT_SITE_STEPS = 300


@kernel
def walk(
    host: Host,
    term_types: TypeTable,
    rule: Rule,
    book: Catalogue,
    stack: Stack,
    orbits: Orbits,
    dealing: Dealing,
    tally: Tally,
    listing: Listing,
    roots: Array,
    most_steps: int,
    stop: Array,
) -> int:
    """Count the dealt clusters that grow from these terms, and list them if the listing has rows.

    With a space group, `roots` are sites, one of each orbit.
    """
    has_group = len(orbits.score) > 0
    depth, status = stack.place[HEIGHT] - 1, word(_GOING)
    while status == _GOING:
        if depth < 0:
            if stack.place[ROOTS_TAKEN] == len(roots):
                stack.place[HEIGHT] = stack.place[ROOTS_TAKEN] = 0
                return DONE
            root = word(roots[stack.place[ROOTS_TAKEN]])
            if has_group:
                plant(host, stack, root, word(ANY_TERM))
                fix_start(orbits, stack)
            else:
                plant(host, stack, word(host.term_sites[root, 0]), root)
            stack.place[ROOTS_TAKEN] += 1
            depth = word(0)
        sites, stem = _next_branch(host, term_types, rule, book, stack, tally, depth)
        if not sites:
            pop(stack, depth)
            depth -= 1
            if stop[0] or tally.totals[STEPS] + LEARNT_SITE_STEPS * tally.totals[LEARNT_SITES] > most_steps:
                status = STOPPED
            continue
        if sites >= MOST_SITES or depth + 1 >= MOST_TERMS:
            return TOO_LARGE
        core, places = stack.levels[depth, CORE], placements(host, stack, depth, sites)
        if (
            has_group
            and core == 0
            and depth > 0
            and not keeps_first_bend_least(host, orbits, stack, depth, sites)
        ):
            continue
        if (
            not places
            or not is_first_in_orbit(orbits, stack, depth)
            or not takes_branch(dealing, tally, depth)
        ):
            continue
        if stack.levels[depth, SEEKS_EARS] and sites > stack.levels[depth, SITES]:
            _lengthen_ear(host, stack, depth, sites)
            depth += 1
            continue
        row = look_up_move(host, term_types, book, stack, depth)
        add_steps(tally, depth + 1, _MOVE_STEPS)
        if row < 0:
            write_move(host, term_types, book, stack, depth)
            row = learn_move(term_types, rule, book, stack.levels[core, CLASS], depth + 1 - core, sites)
            tally.totals[LEARNT_SITES] += sites
        if row < 0:
            stack.levels[depth, CURSOR] -= 1  # the same branch is tried again, and dealt to the same hand
            tally.dealt[depth] -= 1
            status = OUT_OF_ROOM
            continue
        target, rivals = book.table[row, TARGET], book.table[row, RIVALS]
        if target == REJECTED or not (has_group or beats_rivals(stack, depth, stem, rivals)):
            continue
        if has_group and core == 0:
            add_steps(tally, depth + 1, _IMAGE_STEPS * len(orbits.score))
            if not represents_orbit(orbits, stack, depth, sites, stem, rivals):
                continue
        if depth < dealing.first_counted:
            places = 0
        elif has_group:
            places = orbit_size(orbits, stack, depth)
        count_cluster(tally, target >> 32, places)
        is_listed = places > 0 and len(listing.classes) > 0
        if not is_listed and not book.classes[target >> 32, GROWTH_SITES]:
            continue
        if has_group and core > 0 and not represents_orbit(orbits, stack, depth, sites, stem, rivals):
            continue
        _place_cluster(book, stack, tally, depth, sites, target)
        depth += 1
        if is_listed:
            list_cluster(listing, tally, stack, depth, places)
            if tally.totals[LISTED] == len(listing.classes):
                status = LISTING_FULL
    stack.place[HEIGHT] = depth + 1
    return int(status)


@inlined
def _next_branch(
    host: Host, term_types: TypeTable, rule: Rule, book: Catalogue, stack: Stack, tally: Tally, depth: int
) -> tuple[int, int]:
    """Choose the next term at this level: single terms at each site in turn, and then ears at each site.

    Return the number of sites with that term's, or 0 if none is left, and the length of its ear's stem.
    """
    level = stack.levels[depth]
    entry = book.classes[stack.levels[level[CORE], CLASS]]
    sites, stem, steps = word(0), word(0), word(_BRANCH_STEPS)
    while not sites:
        cursor = level[CURSOR]
        if cursor < level[END]:
            if level[SEEKS_EARS]:
                sites, stem = next_ear_term(host, rule, stack, depth, entry)
            elif rule.grows_by_ears and depth > 0:
                sites = next_bond(host, stack, depth, entry)
            else:
                sites = next_single_term(host, term_types, stack, depth)
            steps += level[CURSOR] - cursor
        elif level[UNVISITED]:
            next_origin(host, stack, depth)
            steps += _BRANCH_STEPS
        elif (
            level[SEEKS_EARS]
            or entry[LOOP_LIMIT] < 2
            or (is_at_root(stack, depth) and _is_root(host, term_types, stack))
        ):
            break
        else:
            steps += 2 * seek_ears(host, rule, stack, depth, entry)
    add_steps(tally, depth, steps)
    return sites, stem


@inlined
def _is_root(host: Host, term_types: TypeTable, stack: Stack) -> bool:
    """Return whether the first term is an observable, which is never part of an ear."""
    return bool(term_types.is_root[host.type_of_term[stack.place[ROOT]]])


@inlined
def _lengthen_ear(host: Host, stack: Stack, depth: int, sites: int) -> None:
    """Place a term of an ear that is still open. The next level tries only the terms at its tip."""
    push(stack, depth, sites)
    level, tip = stack.levels[depth + 1], stack.sites[sites - 1]
    level[CORE], level[SEEKS_EARS], level[UNVISITED], level[ORIGIN] = stack.levels[depth, CORE], 1, 0, tip
    level[CURSOR], level[END], level[NODE] = host.incident_start[tip], host.incident_start[tip + 1], 0


@inlined
def _place_cluster(book: Catalogue, stack: Stack, tally: Tally, depth: int, sites: int, target: int) -> None:
    """Put the new cluster on the stack, in the canonical order of its class."""
    child = target >> 32
    push(stack, depth, sites)
    level = stack.levels[depth + 1]
    level[CLASS], level[CORE], level[UNVISITED] = child, depth + 1, book.classes[child, GROWTH_SITES]
    level[SEEKS_EARS] = level[CURSOR] = level[END] = 0
    relabel(book.relabellings, target & 0xFFFFFFFF, stack, stack.levels[depth, CORE], depth + 1)
    add_steps(tally, depth + 1, _RELABELLED_SITE_STEPS * sites)
