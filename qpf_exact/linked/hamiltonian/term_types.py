"""A cluster's colours say what a term is, what its sites carry, and which of its slots are alike."""

import enum
import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq

from qpf_exact.errors import LimitError
from qpf_exact.linked.hamiltonian.matrices import Matrix
from qpf_exact.linked.kernels.canonical import TypeTable
from qpf_exact.linked.kernels.catalogue import MOST_TERM_TYPES
from qpf_exact.model.operators import Operator

PROBE = -1  # the variable of the operator whose response is asked for; it does not count towards the order
_MOST_PERMUTED_SLOTS = 4


class Nature(enum.IntEnum):
    """A site's spin is given in one of these ways."""

    NUMERIC = enum.auto()
    CLASSICAL = enum.auto()
    SHARED = enum.auto()  # r = S(S+1) is a variable that sites share
    OWN = enum.auto()  # r is a variable of this site alone
    IN_FIELD = enum.auto()  # the spin is a number, and the series is exact in a field on it


class SiteSpin(NamedTuple):
    nature: Nature
    number: int = 0  # of states if the spin is numeric, of the variable if it is shared, else of its ladder


class Component(NamedTuple):
    variable: int
    matrix: Matrix


@dataclass(frozen=True, eq=False)
class Interaction:
    """This is Σ variable × matrix, give or take an operator of norm at most `radius` in variable 0."""

    dims: tuple[int, ...]
    components: tuple[Component, ...]
    radius: fmpq
    spin: SiteSpin | None  # of a site; a term has none
    number: int


@dataclass(frozen=True, eq=False)
class TermType:
    interaction: Interaction
    fields: tuple[Interaction, ...]  # what each of the term's sites carries
    symmetries: tuple[tuple[int, ...], ...]

    @property
    def is_root(self) -> bool:
        return any(component.variable == PROBE for component in self.interaction.components)


class TermTypeRegistry:
    """This makes equal matrices, interactions and term types one object, however a term lists its sites."""

    def __init__(self) -> None:
        self.term_types: list[TermType] = []
        self._matrix = functools.cache(Matrix)
        self._interactions: dict[tuple[object, ...], Interaction] = {}
        self._numbers: dict[tuple[Interaction, ...], int] = {}
        self._permuted = functools.cache(self._permute)
        self.place = functools.cache(self._place)

    def interaction(
        self,
        dims: tuple[int, ...],
        components: Sequence[tuple[int, Operator]],
        radius: fmpq | None = None,
        spin: SiteSpin | None = None,
    ) -> Interaction:
        radius = radius or fmpq(0)
        shared = tuple(Component(variable, self._matrix(operator)) for variable, operator in components)
        new = Interaction(dims, shared, radius, spin, len(self._interactions))
        return self._interactions.setdefault((dims, shared, radius.p, radius.q, spin), new)

    def _permute(self, interaction: Interaction, order: tuple[int, ...]) -> Interaction:
        components = [
            (variable, matrix.operator.permuted(order)) for variable, matrix in interaction.components
        ]
        return self.interaction(
            tuple(interaction.dims[slot] for slot in order), components, interaction.radius
        )

    def _place(self, interaction: Interaction, *fields: Interaction) -> tuple[int, tuple[int, ...]]:
        """Return the number of a term's type, and the order in which that type lists the term's sites."""
        slots = tuple(range(len(fields)))
        orders = list(itertools.permutations(slots)) if len(slots) <= _MOST_PERMUTED_SLOTS else [slots]
        forms = {order: (self._permuted(interaction, order), *(fields[k] for k in order)) for order in orders}
        chosen = min(orders, key=lambda order: [each.number for each in forms[order]])
        form = forms[chosen]
        if form not in self._numbers:
            symmetries = tuple(order for order in orders if forms[tuple(chosen[k] for k in order)] == form)
            self._numbers[form] = len(self.term_types)
            self.term_types.append(TermType(form[0], form[1:], symmetries))
        return self._numbers[form], chosen


def type_table(term_types: Sequence[TermType]) -> TypeTable:
    """Return the term types as the kernels read them."""
    if len(term_types) >= MOST_TERM_TYPES:
        raise LimitError(f"the model has more than {MOST_TERM_TYPES} different terms")
    width = max((len(term_type.fields) for term_type in term_types), default=2)

    def padded(rows: list[Sequence[int]]) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
        return np.array([[*row, *[0] * (width - len(row))] for row in rows], np.int64).reshape(-1, width)

    return TypeTable(
        np.array([len(term_type.fields) for term_type in term_types], np.int64),
        padded(
            [[min(images) for images in zip(*term_type.symmetries, strict=True)] for term_type in term_types]
        ),
        np.cumsum([0, *(len(term_type.symmetries) for term_type in term_types)], dtype=np.int64),
        padded([symmetry for term_type in term_types for symmetry in term_type.symmetries]),
        np.array([term_type.is_root for term_type in term_types], np.bool_),
    )
