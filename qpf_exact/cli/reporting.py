"""What a command tells its user on stderr: progress, warnings and errors."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qpf_exact.progress import Progress

QUIET_SECONDS = 1.5
SECONDS_BETWEEN_LINES = 10.0
_TICK_SECONDS = 0.1


def say(message: str) -> None:
    """One line on stderr. Control characters, which may come from a user's file, are escaped."""
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    print(f"qpf: {text}", file=sys.stderr, flush=True)


def show_warning(message: Warning | str, *_details: object, **_more: object) -> None:
    say(f"warning: {message}")


def time_left(seconds: float, done_then: float, done: float | None) -> str:
    """For the stage, from its own rate; nothing until enough of it has been seen.

    >>> time_left(30, 0.0, 0.25), time_left(30, 0.0, 0.1), time_left(1, 0.0, 0.5)
    ('; about 90 s more for this stage', '; about 4 min more for this stage', '')
    """
    if done is None or seconds < 3 or done - done_then < 0.02:
        return ""
    left = seconds * (1 - done) / (done - done_then)
    unit, length = ("h", 3600) if left > 3 * 3600 else ("min", 60) if left > 120 else ("s", 1)
    return f"; about {left / length:.0f} {unit} more for this stage"


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A progress callback: silent for a quick job, then a bar on a terminal, or else occasional lines."""
    display = _Display()
    # A thread of its own shows a stage, such as compilation, that never calls back while it lasts.
    thread = threading.Thread(target=display.run, daemon=True)
    thread.start()
    try:
        yield display.update
    finally:
        display.finished.set()
        thread.join()


class _Display:
    def __init__(self) -> None:
        self.finished = threading.Event()
        self._state: tuple[str, float | None] = ("working", None)
        self._start = time.monotonic()
        self._stage_start = self._start, 0.0  # when the stage was first heard of, and its fraction then

    def update(self, stage: str, fraction: float | None) -> None:
        if stage != self._state[0] or (fraction or 0) < self._stage_start[1]:
            self._stage_start = time.monotonic(), fraction or 0.0
        self._state = stage, fraction

    def _clock(self, fraction: float | None, elapsed: float) -> str:
        began, done_then = self._stage_start
        return f"{elapsed:.0f} s{time_left(time.monotonic() - began, done_then, fraction)}"

    def run(self) -> None:
        if not self.finished.wait(QUIET_SECONDS):
            self._draw_bar() if sys.stderr.isatty() else self._print_lines()

    def _ticks(self) -> Iterator[tuple[str, float | None, float]]:
        while True:
            yield *self._state, time.monotonic() - self._start
            if self.finished.wait(_TICK_SECONDS):
                return

    def _print_lines(self) -> None:
        announced: set[str] = set()
        due = 0.0
        for stage, fraction, elapsed in self._ticks():
            if elapsed >= due or (fraction is None and stage not in announced):
                done = "" if fraction is None else f": {fraction:.0%}"
                say(f"{stage}{done} ({self._clock(fraction, elapsed)})")
                announced.add(stage)
                due = elapsed + max(SECONDS_BETWEEN_LINES, elapsed / 10)

    def _draw_bar(self) -> None:
        from rich import console, progress

        columns: list[Any] = [
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.fields[clock]}"),
        ]
        terminal = console.Console(stderr=True)
        with progress.Progress(*columns, console=terminal, transient=True, redirect_stdout=False) as bar:
            tasks = [bar.add_task("", total=total, visible=False, clock="") for total in (1, None)]
            for stage, fraction, elapsed in self._ticks():
                shown, hidden = tasks[::-1] if fraction is None else tasks
                bar.update(hidden, visible=False)
                clock = self._clock(fraction, elapsed)
                bar.update(shown, description=stage, completed=fraction or 0, clock=clock, visible=True)
