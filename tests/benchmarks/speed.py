"""The longest quick series beside a released commit, and how their work spreads over threads and workers."""

import heapq
import itertools
import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import qpf_exact as qpf
from tests.benchmarks.baseline import ROOT, released_code, timed
from tests.benchmarks.measuring import compile_kernels, report, series
from tests.expansions.known import PUBLISHED

ROWS = [  # with the least gain that is wanted
    ("square", 18, "log-z", 3),
    ("triangular", 15, "log-z", 3),
    ("cubic", 16, "log-z", 3),
    ("square", 15, "susceptibility", 3),
    ("cubic", 17, "log-z", 5),
    ("square", 20, "log-z", 5),
]
TORUS = "--model heisenberg --lattice square --size 8x8 --boundary periodic --order 16"
WORKERS = 256
DISPATCH_SECONDS = 1e-3  # assumed for each task


def main():
    with released_code() as released:
        for lattice, order, quantity, wanted in ROWS:
            arguments = f"--model heisenberg --lattice {lattice} --order {order} --quantity {quantity}"
            old, new = timed(released, arguments), timed(ROOT, arguments)
            gain = old.seconds / new.seconds
            figures = f"{old.seconds:.1f} s | {new.seconds:.1f} s | {gain:.1f} times | {new.megabytes:.0f} MB"
            report(
                f"{lattice} {order}, {quantity}",
                figures,
                gain >= wanted and old.coefficients == new.coefficients,
            )
    torus = timed(ROOT, TORUS)
    report("8×8 torus, order 16", f"{torus.seconds:.1f} s | {torus.megabytes:.0f} MB", torus.seconds <= 60)


def threads():
    compile_kernels()
    for order in (16, 18, 20):
        one, two = (series(f"--model heisenberg --lattice square --order {order}", "--jobs", n) for n in "12")
        gain = one.seconds / two.seconds
        figures = f"{one.seconds:.1f} s | {two.seconds:.1f} s | {gain:.2f} times"
        report(
            f"Square order {order}, one thread and two", figures, gain >= 1.85 and one.output == two.output
        )
    # Two cores may share their circuits or their clock, so this is the most that threads could gain.
    arguments = "--model heisenberg --lattice square --order 18 --jobs 1"
    alone = series(arguments).seconds
    with ThreadPoolExecutor(2) as pool:
        together = max(each.seconds for each in pool.map(series, [arguments] * 2))
    figures = f"{alone:.1f} s | {together:.1f} s | {2 * alone / together:.2f} times"
    report("One process, and two separate ones at once", figures, True)


class TimedExecutor(ThreadPoolExecutor):
    """Times each task. Those submitted before the last one ends form a wave, which the next awaits."""

    def __init__(self):
        super().__init__(1)
        self.waves, self._last = [], None

    def submit(self, function, *arguments):
        if self._last is None or self._last.done():
            self.waves.append([])
        self._last = super().submit(self._timed, self.waves[-1], function, *arguments)
        return self._last

    def _timed(self, wave, function, *arguments):
        start = time.thread_time()
        result = function(*arguments)
        wave.append(time.thread_time() - start)
        return result


def shared_out(wave, workers):
    """Return the time of a wave whose tasks go, in turn, to the worker that is free first."""
    ends = [0.0] * workers
    for seconds in wave:
        heapq.heapreplace(ends, ends[0] + seconds + DISPATCH_SECONDS)
    return max(ends)


def scaling(order=20):
    """Cut the work as for 256 workers, with the cache on, and time each piece on one core."""
    compile_kernels()
    model = qpf.named_model("heisenberg", lattice="square")
    qpf.series(model, 12, cache=False)
    with tempfile.TemporaryDirectory() as os.environ["QPF_CACHE_DIR"], TimedExecutor() as executor:
        process, caller = time.process_time(), time.thread_time()
        found = qpf.series(model, order, executor=executor, jobs=WORKERS)
        process, caller = time.process_time() - process, time.thread_time() - caller
    del os.environ["QPF_CACHE_DIR"]
    tasks = list(itertools.chain(*executor.waves))
    serial = process - sum(tasks)
    is_right = list(found.coefficients) == PUBLISHED["heisenberg", "square", "log-z"][: order + 1]
    figures = f"{len(tasks)} tasks in {len(executor.waves)} waves, {sum(tasks):.1f} s"
    figures += f", the longest {max(tasks):.2f} s"
    report(f"Square order {order}", figures, is_right)
    report("The calling thread", f"{caller:.2f} s | {caller / process:.2%}", caller < 0.01 * process)
    report("With planning, all that is outside the tasks", f"{serial:.2f} s | {serial / process:.2%}", True)
    for workers in (2, 16, 64, WORKERS):
        in_tasks = sum(shared_out(wave, workers) for wave in executor.waves)
        figures = f"{in_tasks:.1f} s in tasks, {sum(tasks) / workers / in_tasks:.0%} busy"
        figures += f" | {in_tasks + serial:.1f} s in all"
        report(f"Projection: {workers} workers", figures, True)
