"""What a run keeps in the store, under which keys, and in what form."""

import base64
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from flint import fmpq, fmpz

from qpf_exact.linked.kernels.compiler import Array
from qpf_exact.linked.kinds import Interaction
from qpf_exact.linked.problem import Problem
from qpf_exact.linked.rational_balls import RationalBall
from qpf_exact.linked.store import Store, digest
from qpf_exact.linked.surveyor import Cluster
from qpf_exact.linked.traces import Weight

Task = TypeVar("Task")
Result = TypeVar("Result")


class Records:
    """A weight's key holds the interactions and the cluster but no lattice, so lattices share weights."""

    def __init__(self, problem: Problem, store: Store) -> None:
        self._problem, self.store = problem, store

    def key(self, *parts: object) -> bytes:
        """Of what depends on the problem's kinds, on its order and on these arrays or plain values."""
        return digest(self._kinds, b"%d" % self._problem.question.order, *map(_as_bytes, parts))

    def weight(self, cluster: Cluster, sort: str) -> Weight | None:
        """One of a higher order serves too."""
        order = self._problem.question.order
        stored = self.store.is_open and self.store.get(digest(self._kinds, sort.encode(), cluster.code))
        if not stored or stored[0] < order:
            return None
        return {
            monomial: value
            for monomial, value in decode_weight(stored[1]).items()
            if sum(monomial[:-1]) <= order
        }

    def keep_weight(self, cluster: Cluster, weight: Weight, sort: str) -> None:
        if self.store.is_writable:
            key = digest(self._kinds, sort.encode(), cluster.code)
            self.store.put(key, "weights", [self._problem.question.order, encode_weight(weight)])

    def resumed(
        self,
        tasks: Sequence[Task],
        key_of: Callable[[Task], bytes],
        compute: Callable[[list[Task]], Iterable[tuple[Task, Weight | None]]],
    ) -> Iterator[tuple[Task, Weight | None]]:
        """Each task's share of some sum, from the store or else computed and stored."""
        missing = []
        for task in tasks:
            if self.store.is_open and (stored := self.store.get(key_of(task))) is not None:
                yield task, decode_weight(stored)
            else:
                missing.append(task)
        for task, share in compute(missing):
            if share is not None and self.store.is_writable:
                self.store.put(key_of(task), "shares", encode_weight(share))
            yield task, share

    @cached_property
    def _kinds(self) -> bytes:
        problem = self._problem
        kinds = [
            (describe(kind.interaction), *map(describe, kind.fields), kind.symmetries)
            for kind in problem.kinds
        ]
        variables = len(problem.values) if problem.couplings is None else "own"
        settings = problem.rule_name, problem.question.probe_power, problem.is_rounded
        return digest(_as_bytes((settings, variables, kinds)))


def describe(interaction: Interaction) -> str:
    components = [(variable, sorted(matrix.entries.items())) for variable, matrix in interaction.components]
    return repr((interaction.dims, components, interaction.radius))


def encode_weight(weight: Weight) -> list[Any]:
    return [
        [
            monomial,
            *map(_text, (value.midpoint, value.radius) if isinstance(value, RationalBall) else (value,)),
        ]
        for monomial, value in weight.items()
    ]


def decode_weight(rows: list[Any]) -> Weight:
    return {
        tuple(monomial): RationalBall(*map(fmpq, texts)) if len(texts) == 2 else fmpq(texts[0])
        for monomial, *texts in rows
    }


def encode_counts(counts: Counter[Cluster]) -> list[Any]:
    codes = base64.b64encode(
        _narrowed(np.frombuffer(b"".join(each.code for each in counts), np.int64))
    ).decode()
    return [codes, [(each.term_count, *each[1:], count) for each, count in counts.items()]]


def decode_counts(stored: list[Any]) -> Counter[Cluster]:
    narrow = base64.b64decode(stored[0])
    codes, start = np.frombuffer(narrow[1:], f"<u{narrow[0]}").astype(np.int64).tobytes(), 0
    counts: Counter[Cluster] = Counter()
    for terms, sites, first_order, count in stored[1]:
        counts[Cluster(codes[start : start + 16 * terms], sites, first_order)] = count
        start += 16 * terms
    return counts


def _narrowed(values: Array) -> bytes:
    """The width of the narrowest type that holds the values, and then the values."""
    width = np.min_scalar_type(int(values.max(initial=0))).itemsize
    return bytes([width]) + values.astype(f"<u{width}").tobytes()


def _text(value: fmpq | int) -> str:
    return str(fmpz(value) if isinstance(value, int) else value)


def _as_bytes(part: object) -> bytes:
    if isinstance(part, np.ndarray):
        return repr(part.shape).encode() + part.astype("<i8").tobytes()
    return part if isinstance(part, bytes) else repr(part).encode()
