"""A problem with what its tasks share. Only the problem travels to other processes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Generic, TypeVar

from qpf_exact.linked.hosts import Territory, territory
from qpf_exact.linked.problem import Problem
from qpf_exact.linked.surveyor import Surveyor

Tool = TypeVar("Tool")


class Pool(Generic[Tool]):
    """Lends each thread a tool that is costly to make, or that learns from use."""

    def __init__(self, make: Callable[[], Tool]) -> None:
        self._make = make
        self._idle: list[Tool] = []

    @contextmanager
    def borrow(self) -> Iterator[Tool]:
        try:
            tool = self._idle.pop()
        except IndexError:
            tool = self._make()
        yield tool
        self._idle.append(tool)


class Worksite:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.order = problem, problem.question.order
        self.trace_seconds: dict[object, float] = {}  # by the kinds of terms and of sites
        self.surveyors = Pool(lambda: Surveyor(problem.kind_table, problem.rule(self.order)))

    @cached_property
    def territory(self) -> Territory:
        return territory(self.problem, self.order)

    def __reduce__(self) -> tuple[type["Worksite"], tuple[Problem]]:
        return Worksite, (self.problem,)
