"""The colours of clusters: what a term is, what its sites carry, and which of its slots are alike."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq

from qpf_exact.errors import LimitError
from qpf_exact.linked.kernels.canonical import KindTable
from qpf_exact.linked.kernels.catalogue import MOST_KINDS
from qpf_exact.linked.matrices import Matrix
from qpf_exact.model.operators import Operator

PROBE = -1  # the variable of the operator whose response is asked for; it does not count towards the order
_MOST_PERMUTED_SLOTS = 4


class Component(NamedTuple):
    variable: int
    matrix: Matrix


@dataclass(frozen=True, eq=False)
class Interaction:
    """Σ variable × matrix, give or take an unknown operator of norm at most `radius` in variable 0."""

    dims: tuple[int, ...]
    components: tuple[Component, ...]
    radius: fmpq
    number: int


@dataclass(frozen=True, eq=False)
class Kind:
    interaction: Interaction
    fields: tuple[Interaction, ...]  # what each of the term's sites carries
    symmetries: tuple[tuple[int, ...], ...]

    @property
    def is_root(self) -> bool:
        return any(component.variable == PROBE for component in self.interaction.components)


class KindRegistry:
    """Gives equal matrices, interactions and kinds one object, however a term lists its sites."""

    def __init__(self) -> None:
        self.kinds: list[Kind] = []
        self._matrix = functools.cache(Matrix)
        self._interactions: dict[tuple[object, ...], Interaction] = {}
        self._numbers: dict[tuple[Interaction, ...], int] = {}
        self._permuted = functools.cache(self._permute)
        self.place = functools.cache(self._place)

    def interaction(
        self, dims: tuple[int, ...], components: Sequence[tuple[int, Operator]], radius: fmpq | None = None
    ) -> Interaction:
        radius = radius or fmpq(0)
        shared = tuple(Component(variable, self._matrix(operator)) for variable, operator in components)
        new = Interaction(dims, shared, radius, len(self._interactions))
        return self._interactions.setdefault((dims, shared, radius.p, radius.q), new)

    def _permute(self, interaction: Interaction, order: tuple[int, ...]) -> Interaction:
        components = [
            (variable, matrix.operator.permuted(order)) for variable, matrix in interaction.components
        ]
        return self.interaction(
            tuple(interaction.dims[slot] for slot in order), components, interaction.radius
        )

    def _place(self, interaction: Interaction, *fields: Interaction) -> tuple[int, tuple[int, ...]]:
        """The number of a term's kind, and the order in which that kind lists the term's sites."""
        slots = tuple(range(len(fields)))
        orders = list(itertools.permutations(slots)) if len(slots) <= _MOST_PERMUTED_SLOTS else [slots]
        forms = {order: (self._permuted(interaction, order), *(fields[k] for k in order)) for order in orders}
        chosen = min(orders, key=lambda order: [each.number for each in forms[order]])
        form = forms[chosen]
        if form not in self._numbers:
            symmetries = tuple(order for order in orders if forms[tuple(chosen[k] for k in order)] == form)
            self._numbers[form] = len(self.kinds)
            self.kinds.append(Kind(form[0], form[1:], symmetries))
        return self._numbers[form], chosen


def kind_table(kinds: Sequence[Kind]) -> KindTable:
    """The kinds as the kernels read them."""
    if len(kinds) >= MOST_KINDS:
        raise LimitError(f"the model has more than {MOST_KINDS} different terms")
    width = max((len(kind.fields) for kind in kinds), default=2)

    def padded(rows: list[Sequence[int]]) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
        return np.array([[*row, *[0] * (width - len(row))] for row in rows], np.int64).reshape(-1, width)

    return KindTable(
        np.array([len(kind.fields) for kind in kinds], np.int64),
        padded([[min(images) for images in zip(*kind.symmetries, strict=True)] for kind in kinds]),
        np.cumsum([0, *(len(kind.symmetries) for kind in kinds)], dtype=np.int64),
        padded([symmetry for kind in kinds for symmetry in kind.symmetries]),
        np.array([kind.is_root for kind in kinds], np.bool_),
    )
