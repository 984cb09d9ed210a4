"""Scratch objects that threads borrow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

Tool = TypeVar("Tool")


class Pool(Generic[Tool]):
    """A pool lends each thread a tool that is costly to make, or that learns from use."""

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

    def clear(self) -> None:
        """Let go of the tools that are not in use."""
        self._idle = []
