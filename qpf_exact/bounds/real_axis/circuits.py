"""A periodic circuit of channels that add sites, and the plan by which its local states are found."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qpf_exact.bounds.balls import require
from qpf_exact.bounds.real_axis.cell import Cell, Fits, LatticeTerm, Shift, Site, moved, shift_between
from qpf_exact.errors import LimitError

MOST_STEPS, MOST_NODES, MOST_CLASSES = 200, 5000, 1000

Moment = tuple[int, Shift]
"""One application of a channel: the number of the step, and the translation. They happen in rising order."""


@dataclass(frozen=True)
class CircuitStep:
    """A channel that acts on the `old` sites and adds the `new` ones, repeated with the circuit's periods.

    Attributes:
        watched: Further sites, which the channel leaves alone. Its gain in entropy is measured with them.
        matrix: Which of the circuit's matrices is V in ρ → V(ρ ⊗ 1)V†. It acts on old and new, in that order.
    """

    new: tuple[Site, ...]
    old: tuple[Site, ...]
    watched: tuple[Site, ...]
    matrix: int

    @property
    def touched(self) -> tuple[Site, ...]:
        return self.old + self.new


class Marginal(NamedTuple):
    """The state of a node with all but some slots traced out, and the slots that it takes in another node."""

    node: int
    kept: tuple[int, ...]
    slots: tuple[int, ...]


class StateNode(NamedTuple):
    """The product of some marginals, after the channel of a step, if any, has acted at `step_slots`."""

    sites: tuple[Site, ...]
    factors: tuple[Marginal, ...]
    step: int | None
    step_slots: tuple[int, ...]


class Superlattice:
    """The translations that the rows of a lower triangular matrix generate."""

    def __init__(self, periods: tuple[tuple[int, ...], ...], cell: Cell) -> None:
        size = cell.directions
        is_square = len(periods) == size and all(len(row) == size for row in periods)
        is_triangular = is_square and all(
            row[k] > 0 and not any(row[k + 1 :]) for k, row in enumerate(periods)
        )
        require(is_triangular, "the periods are not a lower triangular matrix with a positive diagonal")
        self.periods, self.cells = periods, math.prod(row[k] for k, row in enumerate(periods))
        self.site_count = self.cells * len(cell.dims)
        self._reduced: dict[Site, Site] = {}
        if self.site_count > MOST_CLASSES:
            raise LimitError(f"a circuit has at most {MOST_CLASSES} sites in a period")

    def reduced(self, site: Site) -> Site:
        """Return the one translate of the site that lies in one of the `shifts`' cells."""
        if site not in self._reduced:
            cell = list(site[:-1])
            for k, row in reversed(list(enumerate(self.periods))):
                times = cell[k] // row[k]
                cell = [at - times * step for at, step in zip(cell, row, strict=True)]
            self._reduced[site] = (*cell, site[-1])
        return self._reduced[site]

    def shifts(self) -> Iterator[Shift]:
        """Yield one cell from each class."""
        return itertools.product(*(range(row[k]) for k, row in enumerate(self.periods)))


class CircuitPlan:
    """The states that the circuit's entropy and energy need, each found from earlier ones.

    Attributes:
        nodes: The states.
        gains: For each step, the node of its sites after it. The product of the node's factors is before it.
        energies: Each term of one period, with a node and the slots where it stands.
    """

    def __init__(self, cell: Cell, lattice: Superlattice, steps: Sequence[CircuitStep], fits: Fits) -> None:
        """Check the circuit, and plan with no state on sites that `fits` refuses."""
        if len(steps) > MOST_STEPS:
            raise LimitError(f"a circuit has at most {MOST_STEPS} steps")
        self._fits, self._lattice, self._steps, self._depth = fits, lattice, steps, 0
        self._touching: dict[Site, list[tuple[int, Site]]] = {}
        self._sources: list[set[Moment]] = []  # the steps with no old site that each step depends on
        self._known: dict[tuple[tuple[Site, ...], int | None], int] = {}
        self.nodes: list[StateNode] = []
        origin, end = (0,) * cell.directions, (len(steps), ())
        for number, step in enumerate(steps):
            self._add(cell, step, (number, origin))
        require(len(self._touching) == lattice.site_count, "the circuit never adds some site")
        self.gains = [self._after(step.new + step.watched, (k, origin))[0] for k, step in enumerate(steps)]
        self.energies: list[tuple[LatticeTerm, int, tuple[int, ...]]] = []
        for term, shift in itertools.product(cell.terms, lattice.shifts()):
            if not fits(term.sites):
                raise LimitError("a term is too large for the states of a circuit")
            factors = self._factors(moved(term.sites, shift), moved(term.sites, shift), end)
            if len(factors) == 1:
                self.energies.append((term, factors[0].node, factors[0].kept))
            else:
                self.nodes.append(StateNode(term.sites, factors, None, ()))
                self.energies.append((term, len(self.nodes) - 1, tuple(range(len(term.sites)))))

    def _add(self, cell: Cell, step: CircuitStep, moment: Moment) -> None:
        cell.check_sites(step.touched + step.watched)
        reduced = self._lattice.reduced
        is_apart = len(set(map(reduced, step.touched))) == len(step.touched)
        require(is_apart, "two translates of a channel share a site")
        exist = all(reduced(site) in self._touching for site in step.old + step.watched)
        require(exist, "a step uses a site that no earlier step has added")
        is_fresh = bool(step.new) and not any(reduced(site) in self._touching for site in step.new)
        require(is_fresh, "a step adds no site, or one that is there already")
        self._sources.append(set().union(*(self._sources_of(site, moment) for site in step.old)) or {moment})
        if len(self._sources[-1]) > MOST_NODES:
            raise LimitError("a channel of the circuit depends on too many others")
        for site in step.touched:
            self._touching.setdefault(reduced(site), []).append((moment[0], site))

    def _last(self, site: Site, before: Moment) -> Moment:
        """Return the last channel that touches the site before this moment."""
        touching = self._touching[self._lattice.reduced(site)]
        return max(each for number, at in touching if (each := (number, shift_between(at, site))) < before)

    def _sources_of(self, site: Site, before: Moment) -> set[Moment]:
        number, shift = self._last(site, before)
        return {(k, tuple(map(operator.add, at, shift))) for k, at in self._sources[number]}

    def _factors(self, sites: Sequence[Site], among: Sequence[Site], before: Moment) -> tuple[Marginal, ...]:
        """Return the state of the sites as a product over groups that share no channel."""
        groups: list[tuple[set[Moment], list[Site]]] = []
        for site in sites:
            sources, members = self._sources_of(site, before), [site]
            for group in [each for each in groups if each[0] & sources]:
                groups.remove(group)
                sources, members = sources | group[0], members + group[1]
            groups.append((sources, members))
        factors = []
        for _, members in groups:
            members.sort(key=among.index)
            node, kept = self._after(members, max(self._last(site, before) for site in members))
            factors.append(Marginal(node, kept, tuple(map(among.index, members))))
        return tuple(factors)

    def _after(self, sites: Sequence[Site], moment: Moment) -> tuple[int, tuple[int, ...]]:
        """Return a node that holds the sites just after this moment, and their slots in it."""
        (number, shift), step = moment, self._steps[moment[0]]
        sites = moved(sites, [-at for at in shift])
        region = tuple(
            sorted(step.touched + step.watched)
        )  # its node is needed anyway, so it serves if it can
        if (region, number) not in self._known or not set(region).issuperset(sites):
            region = tuple(sorted({*sites, *step.touched}))
        if (region, number) not in self._known:
            if not self._fits(region) or len(self.nodes) > MOST_NODES or self._depth > MOST_STEPS:
                raise LimitError("the states of the circuit are too large or too many")
            earlier = [site for site in region if site not in step.new]
            self._depth += 1
            factors = self._factors(earlier, region, (number, (0,) * len(shift)))
            self._depth -= 1
            self._known[region, number] = len(self.nodes)
            self.nodes.append(StateNode(region, factors, number, tuple(map(region.index, step.touched))))
        return self._known[region, number], tuple(map(region.index, sites))
