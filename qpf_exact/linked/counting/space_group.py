"""Find the symmetries of a Hamiltonian from its coloured terms: maps of the sites that keep every term type.

Any subgroup serves for counting, so the search may give up, and it drops what would make the group too large.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from qpf_exact.linked.hamiltonian.colouring import ColouredHamiltonian
from qpf_exact.linked.jit.compiler import Array

MOST_OPERATIONS = 4096
_MOST_TERMS, _MOST_ENTRIES, _LONGEST_OFFSET = 2000, 1_000_000, 1000
_TRIALS, _TRIALS_FOR_A_TERM = 3000, 40

Cell = tuple[int, ...]


class Operation(NamedTuple):
    """A symmetry. The cell's sites and then its terms are its *items*; a term lies in its first site's cell.

    Item k of the cell c goes to item `items[k]` of the cell `matrix @ c + shifts[k]`. Symmetries that differ
    by a translation are one operation, for which `shifts[0]` is 0.
    """

    matrix: Array  # (directions, directions)
    items: Array  # (items,)
    shifts: Array  # (items, directions)

    def after(self, first: "Operation") -> "Operation":
        """Return the operation that applies `first` and then this one."""
        shifts = first.shifts @ self.matrix.T + self.shifts[first.items]
        return Operation(self.matrix @ first.matrix, self.items[first.items], shifts - shifts[0])

    def key(self) -> bytes:
        """Return bytes that are equal only for equal operations."""
        return b"".join(each.tobytes() for each in self)


class _Flag(NamedTuple):
    """A term with its sites in one of the orders that its type allows, seen from one of those sites."""

    term: int
    sites: tuple[int, ...]
    cells: tuple[Cell, ...]  # relative to the site from which it is seen
    own_cell: Cell


class _Partial(NamedTuple):
    """A map of the first few terms of the search. It is copied and never changed."""

    sites: dict[int, tuple[int, Cell]]  # where each site goes, from the cell in which the search met it
    flags: tuple[tuple[_Flag, Cell], ...]  # where each term goes, and the cell from which that is seen
    rows: tuple[Cell, ...]  # translations, each followed by its image, in echelon form


def search_seconds(hamiltonian: ColouredHamiltonian) -> float:
    """Estimate the time to find the group. A count that is quicker than this does without it."""
    return 0.03 + 3e-6 * min(len(hamiltonian.type_of_term), _MOST_TERMS) ** 2


@functools.lru_cache(maxsize=4)
def space_group(hamiltonian: ColouredHamiltonian) -> list[Operation]:
    """Return a group of operations, the identity first, or no operations where counting can use none."""
    repetition, terms = hamiltonian.normal_form.repetition, len(hamiltonian.type_of_term)
    if hamiltonian.request.observables or not 0 < terms <= _MOST_TERMS:
        return []
    offsets = np.zeros((*hamiltonian.term_sites.shape, 0), np.int64)
    if repetition is not None:
        if repetition.open_sizes or abs(repetition.term_cells).max(initial=0) > _LONGEST_OFFSET:
            return []
        offsets = np.take_along_axis(repetition.term_cells, hamiltonian.term_slots[:, :, None], axis=1)
    search = _Search(hamiltonian, offsets)
    group = search.group() if search.is_connected else []
    return group if len(group) > 1 else []


class _Search:
    """This maps the terms one at a time, each of which shares a site with an earlier one."""

    def __init__(self, hamiltonian: ColouredHamiltonian, offsets: Array) -> None:
        self._site_count, self._types = len(hamiltonian.fields), hamiltonian.type_of_term.tolist()
        self._origin: Cell = (0,) * offsets.shape[2]
        self._flags: dict[tuple[int, int, int], list[_Flag]] = {}  # by site, term type and slot
        at_site: list[list[tuple[int, _Flag]]] = [[] for _ in hamiltonian.fields]
        for term, (sites, cells) in enumerate(
            zip(hamiltonian.term_sites.tolist(), offsets.tolist(), strict=True)
        ):
            for order in hamiltonian.term_types[self._types[term]].symmetries:
                for slot, seen_from in enumerate(order):
                    relative = [_minus(each, cells[seen_from]) for each in cells]
                    flag = _Flag(
                        term, tuple(sites[k] for k in order), tuple(relative[k] for k in order), relative[0]
                    )
                    self._flags.setdefault((sites[seen_from], self._types[term], slot), []).append(flag)
                    at_site[sites[seen_from]].append((slot, flag))
        self._cell_of, self._steps = {0: self._origin}, list[tuple[int, _Flag]]()
        self._order_terms(at_site)
        self.is_connected = len(self._cell_of) == self._site_count
        self._trials = _TRIALS + _TRIALS_FOR_A_TERM * len(self._types)

    def _order_terms(self, at_site: list[list[tuple[int, _Flag]]]) -> None:
        """Go breadth first, but take a term as soon as it closes a loop, since that rules out wrong maps."""
        waiting, taken = list(at_site[0]), set[int]()
        for first in waiting:
            closing = [first]
            for slot, flag in closing:
                if flag.term in taken:
                    continue
                taken.add(flag.term)
                self._steps.append((slot, flag))
                for site, cell in zip(flag.sites, flag.cells, strict=True):
                    if site not in self._cell_of:
                        self._cell_of[site] = _plus(self._cell_of[flag.sites[slot]], cell)
                        waiting += at_site[site]
                        closing += [at for at in at_site[site] if self._cell_of.keys() >= set(at[1].sites)]

    def group(self) -> list[Operation]:
        """Find generators along a chain of stabilisers, from the smallest up, and multiply them out."""
        identity = [self._start(0)]
        for _, flag in self._steps:
            identity.append(
                next(each for each in self._extensions(identity[-1]) if each.flags[-1][0] == flag)
            )
        unit = self._operation(identity[-1])
        assert unit is not None
        group, generators = {unit.key(): unit}, list[Operation]()
        most = min(MOST_OPERATIONS, _MOST_ENTRIES // len(unit.items))

        def add(partial: _Partial) -> None:
            nonlocal group
            found = self._completed(partial)
            if found and found.key() not in group and (larger := _closure(group, [*generators, found], most)):
                group = larger
                generators.append(found)

        for partial, (_, flag) in reversed(list(zip(identity, self._steps, strict=False))):
            for other in self._extensions(partial):
                if other.flags[-1][0] != flag and self._trials > 0:
                    add(other)
        for site in range(1, self._site_count):
            if self._trials > 0 and all(each.items[0] != site for each in group.values()):
                add(self._start(site))
        return list(group.values())

    def _start(self, site: int) -> _Partial:
        return _Partial({0: (site, self._origin)}, (), ())

    def _completed(self, partial: _Partial) -> Operation | None:
        """Return the first operation that agrees with the partial map, unless the trials run out."""
        stack = [iter([partial])]
        while stack and self._trials > 0:
            if (longer := next(stack[-1], None)) is None:
                stack.pop()
            elif len(longer.flags) < len(self._steps):
                self._trials -= 1
                stack.append(self._extensions(longer))
            elif found := self._operation(longer):
                return found
        return None

    def _extensions(self, partial: _Partial) -> Iterator[_Partial]:
        """Yield the ways to map the next term that contradict nothing so far."""
        slot, flag = self._steps[len(partial.flags)]
        source = self._cell_of[flag.sites[slot]]
        site, target = partial.sites[flag.sites[slot]]
        used = {each.term for each, _ in partial.flags}
        for image in self._flags.get((site, self._types[flag.term], slot), ()):
            if image.term in used:
                continue
            sites, rows = partial.sites, partial.rows
            for old, old_cell, new, new_cell in zip(*flag[1:3], *image[1:3], strict=True):
                if old not in sites:
                    if any(new == taken for taken, _ in sites.values()):
                        break
                    sites = sites | {old: (new, _plus(target, new_cell))}
                    continue
                translation = _minus(_plus(source, old_cell), self._cell_of[old])
                row = translation + _minus(_plus(target, new_cell), sites[old][1])
                if sites[old][0] != new or (more := _with_row(rows, row)) is None:
                    break
                rows = more
            else:
                yield _Partial(sites, (*partial.flags, (image, target)), rows)

    def _operation(self, whole: _Partial) -> Operation | None:
        """Return the operation, if it maps the lattice of translations onto itself."""
        size, rows = len(self._origin), whole.rows
        matrix = np.eye(size, dtype=np.int64)
        for unit in matrix.tolist():  # a direction along which no terms lead stays as it is
            rows = _with_row(rows, tuple(unit + unit)) or rows
        if len(rows) < size:
            return None
        if size:
            old, new = (fmpq_mat([list(row[at : at + size]) for row in rows]) for at in (0, size))
            solved = old.solve(new).transpose()
            if abs(solved.det()) != 1 or any(entry.q != 1 for entry in solved.entries()):
                return None
            matrix = np.array([int(entry.p) for entry in solved.entries()], np.int64).reshape(size, size)
        moves = {site: (self._cell_of[site], *image) for site, image in whole.sites.items()}
        for (slot, flag), (image, target) in zip(self._steps, whole.flags, strict=True):
            source = _plus(self._cell_of[flag.sites[slot]], flag.own_cell)
            item = self._site_count + image.term
            moves[self._site_count + flag.term] = source, item, _plus(target, image.own_cell)
        sources, items, targets = (
            np.array(column, np.int64) for column in zip(*map(moves.get, range(len(moves))), strict=True)
        )
        shifts = targets - sources @ matrix.T
        return Operation(matrix, items, shifts - shifts[0])


def _closure(
    group: dict[bytes, Operation], generators: list[Operation], most: int
) -> dict[bytes, Operation] | None:
    """Return the group that the generators make, coset by coset of a subgroup, or None if it is too large."""
    larger, cosets = dict(group), [next(iter(group.values()))]
    for coset in cosets:
        for generator in generators:
            if (product := generator.after(coset)).key() not in larger:
                if len(larger) + len(group) > most:
                    return None
                cosets.append(product)
                larger |= {each.key(): each for each in map(product.after, group.values())}
    return larger


def _with_row(rows: tuple[Cell, ...], row: Cell) -> tuple[Cell, ...] | None:
    """Add a translation and its image. Return None if no invertible linear map agrees with all of them."""
    half = len(row) // 2
    for known in rows:
        pivot = next(axis for axis in range(half) if known[axis])
        row = tuple(a * known[pivot] - b * row[pivot] for a, b in zip(row, known, strict=True))
    if any(row[:half]) != any(row[half:]):
        return None
    return (*rows, tuple(each // math.gcd(*row) for each in row)) if any(row) else rows


def _plus(one: Cell, other: Cell) -> Cell:
    return tuple(map(int.__add__, one, other))


def _minus(one: Cell, other: Cell) -> Cell:
    return tuple(map(int.__sub__, one, other))
