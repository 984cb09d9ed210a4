"""Square orders 18 and 20, each within an hour, with every task timed to project a run on many cores."""

import itertools
import os
import resource
import time
from concurrent.futures import ThreadPoolExecutor

import qpf_exact as qpf
from tests.benchmarks.measuring import compile_kernels, report
from tests.expansions.known import PUBLISHED

CORES = 256
DISPATCH_SECONDS = 1e-3  # assumed for each task


class TimedExecutor(ThreadPoolExecutor):
    """Tasks that are submitted before any of them ends form a wave, and the next wave waits for it."""

    def __init__(self):
        super().__init__(os.cpu_count())
        self.tasks, self._futures, self._wave = [], [], 0

    def submit(self, function, *arguments):
        if all(future.done() for future in self._futures):
            self._futures, self._wave = [], self._wave + 1
        self._futures.append(super().submit(self._timed, self._wave, function, *arguments))
        return self._futures[-1]

    def _timed(self, wave, function, work, *arguments):
        start = time.thread_time()
        result = function(work, *arguments)
        self.tasks.append((wave, work.__name__, time.thread_time() - start))
        return result


def measure(order):
    """The seconds in tasks, the sum of each wave's longest task, and the caller's own seconds."""
    model = qpf.named_model("heisenberg", lattice="square")
    foreseen = qpf.estimate(model, order)
    start, processor = time.perf_counter(), time.process_time()
    with TimedExecutor() as executor:
        found = qpf.series(model, order, executor=executor, cache=False)
    seconds, tasks = time.perf_counter() - start, sorted(executor.tasks)
    in_tasks = sum(task[2] for task in tasks)
    longest = sum(max(task[2] for task in wave) for _, wave in itertools.groupby(tasks, lambda task: task[0]))
    serial = time.process_time() - processor - in_tasks + len(tasks) * DISPATCH_SECONDS
    counting = sum(task[2] for task in tasks if task[1] == "_count")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    is_right = list(found.coefficients) == PUBLISHED["heisenberg", "square", "log-z"][: order + 1]
    figures = (
        f"{seconds:.0f} s | {megabytes:.0f} MB | {foreseen.seconds:.0f} s foreseen | {len(tasks)} tasks, "
        f"{in_tasks:.0f} s, of which {counting:.0f} s counting; the longest {max(t[2] for t in tasks):.1f} s"
    )
    report(f"Square, order {order}", f"{figures} | {serial:.1f} s serial", is_right and seconds <= 3600)
    return in_tasks, longest, serial


def main():
    compile_kernels()
    at_18, at_20 = measure(18), measure(20)
    at_22 = at_20[0] ** 2 / at_18[0], at_20[1] * 2, at_20[2] ** 2 / at_18[2]  # a task is split past 2 s
    for order, (in_tasks, longest, serial) in [(20, at_20), (22, at_22)]:
        seconds = in_tasks / CORES + longest + serial
        report(
            f"Projection: order {order}, {CORES} cores", f"{in_tasks:.0f} s in tasks | {seconds:.0f} s", True
        )
