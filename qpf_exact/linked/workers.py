"""Threads that run kernels while the caller's thread shows progress and listens for Ctrl-C."""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from qpf_exact.linked.kernels.compiler import Array, is_compiling
from qpf_exact.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

COMPILING = "compiling the kernels (only the first run waits for this)"
_REPORT_SECONDS = 0.1


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    jobs: int
    progress: Progress

    def run(
        self,
        stage: str,
        function: Callable[[Task, Array], Result],
        tasks: Sequence[Task],
        costs: Sequence[float] | None = None,
    ) -> Iterator[tuple[Task, Result]]:
        """Yield each task with `function(task, stop)` as it ends, the costliest started first.

        Kernels return early once `stop[0]` is set, which happens only when their results are no longer read.
        """
        costs = costs or [1.0] * len(tasks)
        waiting = sorted(range(len(tasks)), key=costs.__getitem__)
        stop = np.zeros(1, np.int64)
        ended: queue.SimpleQueue[tuple[int, Result] | BaseException] = queue.SimpleQueue()
        taking = threading.Lock()

        def work() -> None:
            try:
                while not stop[0]:
                    with taking:
                        if not waiting:
                            return
                        index = waiting.pop()
                    ended.put((index, function(tasks[index], stop)))
            except BaseException as error:
                ended.put(error)

        done, total, left, reported = 0.0, sum(costs) or 1.0, len(tasks), time.monotonic()
        try:
            for _ in range(min(self.jobs, len(tasks))):
                threading.Thread(target=work, daemon=True).start()  # daemon: Ctrl-C need not wait for LLVM
            while left:
                if time.monotonic() - reported >= _REPORT_SECONDS:
                    reported = time.monotonic()
                    self.progress(*((COMPILING, None) if is_compiling() else (stage, min(1.0, done / total))))
                try:
                    outcome = ended.get(timeout=_REPORT_SECONDS)
                except queue.Empty:
                    continue
                if isinstance(outcome, BaseException):
                    raise outcome
                done, left = done + costs[outcome[0]], left - 1
                yield tasks[outcome[0]], outcome[1]
        finally:
            stop[0] = 1

    def call(self, stage: str, function: Callable[[Array], Result]) -> Result:
        """`function(stop)`, on another thread."""
        return next(self.run(stage, lambda _, stop: function(stop), [None]))[1]
