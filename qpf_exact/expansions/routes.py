"""The routes to a series behind one interface, and the refusal of work that would not finish."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from qpf_exact.errors import InputError, TimeLimitError
from qpf_exact.expansions.recipes import Step, Values
from qpf_exact.model.conversion import to_scalar
from qpf_exact.polymers import coefficients as paper
from qpf_exact.progress import Progress

ROUTES = ("auto", "linked", "paper", "whole")


class Settings(NamedTuple):
    route: str
    prune: bool
    jobs: int | None
    precision: int
    max_seconds: float
    progress: Progress


class Job(Protocol):
    def seconds(self, order: int) -> float: ...

    def run(self) -> list[Values]: ...


class _PaperJob:
    def __init__(self, step: Step, settings: Settings) -> None:
        if step.question.probe_power:
            raise InputError("the route 'paper' gives log-z, energy, entropy and specific-heat only")
        self._step, self._settings = step, settings

    def seconds(self, order: int) -> float:
        return paper.estimate_seconds(self._step.model, order)

    def run(self) -> list[Values]:
        model, question, _ = self._step
        precision, progress = self._settings.precision, self._settings.progress
        found = paper.log_coefficients(model, question.order, precision=precision, progress=progress)
        return [[to_scalar(value, "a coefficient") for value in found]]


def plan(step: Step, settings: Settings) -> Job:
    if settings.route == "paper":
        return _PaperJob(step, settings)
    from qpf_exact.linked import engine, workers  # Numba takes a third of a second to load

    return engine.Job(
        step.model,
        step.question,
        route=settings.route,
        prune=settings.prune,
        precision=settings.precision,
        patience=settings.max_seconds,
        workers=workers.Workers(settings.jobs or workers.available_cores(), settings.progress),
    )


def answer(steps: Sequence[Step], order: int, settings: Settings) -> list[Values]:
    """Each step's finished series, unless the first one's estimate says that they will take too long."""
    first = plan(steps[0], settings)
    extra = steps[0].question.order - order

    def seconds(at_order: int) -> float:
        return first.seconds(at_order + extra) * len(steps)

    if settings.max_seconds < math.inf and (estimate := seconds(order)) > settings.max_seconds:
        in_reach = max(0, bisect.bisect_right(range(order), settings.max_seconds, key=seconds) - 1)
        raise TimeLimitError(
            f"order {order} would take {in_words(estimate)}, past the limit of {settings.max_seconds:g} s. "
            f"Order {in_reach} is in reach. To try anyway, use --force (max_seconds=None in Python).",
            estimate,
            in_reach,
        )
    return [step.finish((plan(step, settings) if index else first).run()) for index, step in enumerate(steps)]


def in_words(seconds: float) -> str:
    """An estimate, to the one or two figures that it deserves."""
    if seconds == math.inf:
        return "more time or memory than can be estimated"
    units = [("years", 3.156e7), ("days", 86400), ("hours", 3600), ("minutes", 60)]
    name, length = next((unit for unit in units if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"about {float(f'{seconds / length:.2g}'):g} {name}"
