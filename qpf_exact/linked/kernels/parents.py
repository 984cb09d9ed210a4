"""Which moves can have made a class from its parent, and which are worth trying on it.

docs/proofs/counting.md proves that each cluster has a parent within the order, and the limits on ears.
"""

from qpf_exact.linked.jit.compiler import bit_count, lowest_bit, subroutine, word
from qpf_exact.linked.kernels.canonical import MOST_TERMS, Labelling
from qpf_exact.linked.kernels.leading_order import (
    NEVER,
    Rule,
    Shape,
    bridges_of,
    leading_order,
    leaves,
    span,
    touching,
)

_HASH_SUM_BITS = 56


@subroutine
def _sites_of(shape: Shape, members: int) -> int:
    sites = word(0)
    while members:
        sites |= shape.term_sites[lowest_bit(members)]
        members &= members - 1
    return sites  # type: ignore[no-any-return]


@subroutine
def _ear_through(shape: Shape, members: int, term: int) -> int:
    """Return what must go with a term, given as a mask, so that no leaf is left."""
    ear, more = word(0), term
    while more:
        ear |= more
        more = touching(shape, members & ~ear, leaves(shape, members & ~ear))
    return ear  # type: ignore[no-any-return]


@subroutine
def _bridge_count(shape: Shape, members: int) -> int:
    if not members:
        return 0
    cycles = span(shape, members)[1]
    return NEVER if cycles < 0 else bit_count(bridges_of(shape, members, cycles))


@subroutine
def spare_ears(rule: Rule, shape: Shape, members: int) -> None:
    """For each term of a cluster with no leaf, write its ear to `shape.moves`, or 0 if that is not spare.

    An ear is spare if its removal makes no new bridge, and leaves a cluster that the rule allows. A stem's
    terms get 0, since two ears may share a stem.
    """
    bridges = bridges_of(shape, members, span(shape, members)[1])
    for term in range(MOST_TERMS):
        shape.moves[term] = 0
    untried = members & ~bridges
    while untried:
        ear = _ear_through(shape, members, untried & -untried)
        untried &= ~ear
        if rule.keeps_only_blocks:
            is_spare = leading_order(rule, shape, members & ~ear) < NEVER
        else:
            is_spare = _bridge_count(shape, members & ~ear) <= bit_count(bridges)
        own = ear & ~bridges if is_spare else 0
        while own:
            shape.moves[lowest_bit(own)] = ear
            own &= own - 1


@subroutine
def spare_terms(rule: Rule, shape: Shape, members: int, own_order: int) -> None:
    """Write to `shape.moves` each term that can have been added last by itself, and 0 for the others."""
    candidates = touching(shape, members, leaves(shape, members)) if rule.grows_by_ears else members
    for term in range(MOST_TERMS):
        move = candidates & 1 << term
        shape.moves[term] = move if move and leading_order(rule, shape, members & ~move) <= own_order else 0


@subroutine
def last_added(work: Labelling, shape: Shape, terms: int) -> int:
    """Return the terms of the best-ranked of `shape.moves`. A shorter move always ranks higher."""
    chosen, best_rank = word(0), word(-1)
    for term in range(terms):
        rest = shape.moves[term]
        if rest:
            rank = (MOST_TERMS - bit_count(rest)) << _HASH_SUM_BITS
            while rest:
                rank += work.term_rank[work.best[lowest_bit(rest), 2]]
                rest &= rest - 1
            if rank >= best_rank:
                chosen, best_rank = (chosen if rank == best_rank else 0) | 1 << term, rank
    return chosen  # type: ignore[no-any-return]


@subroutine
def route_count(shape: Shape, members: int, chosen: int) -> int:
    """Count a cluster's best-ranked moves, each in both directions. One with no parent has one route."""
    length: int = bit_count(shape.moves[lowest_bit(chosen)])
    if length == bit_count(members):
        return 1
    moves = 0
    while chosen:
        chosen &= ~shape.moves[lowest_bit(chosen)]
        moves += 1
    return moves if length == 1 else 2 * moves


@subroutine
def ear_limits(shape: Shape, members: int, chosen: int) -> tuple[int, int, int]:
    """Return how long a new ear can be and still rank best, given the cluster's own spare ears.

    That is the limit for any ear; some sites at which an ear that closes on itself is exempt; and its limit.
    """
    shortest = shape.moves[lowest_bit(chosen)]
    inner = _sites_of(shape, shortest) & ~_sites_of(shape, members & ~shortest) & ~shape.root_sites[0]
    limit, loop_limit = bit_count(shortest), word(NEVER)
    if shortest == members and not shape.root_sites[0]:
        limit //= 2
    rest = members
    while rest:
        ear = shape.moves[lowest_bit(rest)]
        rest &= rest - 1
        if ear and not ear & shortest:
            loop_limit = min(loop_limit, bit_count(ear))
    return limit, inner, loop_limit


@subroutine
def leaf_sites(rule: Rule, shape: Shape, members: int, terms: int, sites: int) -> int:
    """Return the sites at which a bond to a new site keeps the cluster within the order."""
    growing = 0
    for site in range(sites):
        shape.term_sites[terms] = 1 << site | 1 << sites
        if leading_order(rule, shape, members | 1 << terms) <= rule.order:
            growing |= 1 << site
    return growing
