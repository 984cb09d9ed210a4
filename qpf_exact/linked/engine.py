"""Choose how to answer a question, say how long it will take, and answer it."""

import math

from qpf_exact.errors import InputError, LimitError
from qpf_exact.linked.disorder import with_own_couplings
from qpf_exact.linked.forecast import Forecast
from qpf_exact.linked.kernels.traces import MOST_STATES
from qpf_exact.linked.problem import Colouring, Problem
from qpf_exact.linked.pruning import strongest_rule
from qpf_exact.linked.questions import Question
from qpf_exact.linked.system import system_of
from qpf_exact.linked.totals import linked_totals
from qpf_exact.linked.whole import WholeSystem
from qpf_exact.linked.workers import Workers
from qpf_exact.model.gauge import rationalising_gauge
from qpf_exact.model.periodic import AnyModel, as_finite
from qpf_exact.model.scalars import ZERO, Scalar

_WORTH_COMPARING_SECONDS = 0.05
_MOST_SITES_SPLIT = 2000  # a larger model is seldom made of small separate parts


class Job:
    """One question about one model. The series leave out the mean of H, and so c_1 of log Z."""

    def __init__(
        self,
        model: AnyModel,
        question: Question,
        *,
        route: str,
        prune: bool,
        precision: int,
        patience: float,
        workers: Workers,
    ) -> None:
        """`route` is "linked", "whole" or "auto". Planning stops once the job is well within `patience` seconds."""
        self._model, self._question, self._workers = model, question, workers
        self._precision, self._patience = precision, patience
        self._gauge = rationalising_gauge(model.operators())
        self._linked: tuple[Problem, Forecast] | None = None
        self._whole: WholeSystem | None = None
        if route == "whole":
            if model.site_count is None:
                raise InputError("the route 'whole' needs a finite system; give the lattice a size")
            self._whole = self._whole_system()
            if self._whole.seconds(question.order) == math.inf:
                raise LimitError(
                    f"the route 'whole' cannot hold this system: its limit is {MOST_STATES} states "
                    "in a connected part, and fewer without a conserved charge"
                )
            return
        self._linked = self._plan_linked(prune)
        is_small = model.site_count is not None and model.site_count <= _MOST_SITES_SPLIT
        if route == "auto" and is_small and self._linked_seconds(question.order) > _WORTH_COMPARING_SECONDS:
            self._whole = self._whole_system()

    def seconds(self, order: int) -> float:
        """A rough estimate for any order up to the question's."""
        return min(self._linked_seconds(order), self._whole_seconds(order)) / self._workers.jobs

    def run(self) -> list[list[Scalar]]:
        """The coefficients of the powers of β: one list, or one for each observable."""
        order = self._question.order
        if self._whole and self._whole_seconds(order) < self._linked_seconds(order):
            problem, totals = self._whole.problem, self._whole.totals()
        else:
            assert self._linked is not None
            problem, forecast = self._linked
            totals = linked_totals(problem, self._workers, forecast.times(order).counting)
        if self._question.observables:
            sums = [[ZERO] * (order + 1) for _ in self._question.observables]
            for (index, factor), total in zip(problem.roots, totals, strict=True):
                sums[index] = [known + value * factor for known, value in zip(sums[index], total, strict=True)]
            totals = sums
        return [[-value if power % 2 else value for power, value in enumerate(total)] for total in totals]

    def _linked_seconds(self, order: int) -> float:
        if self._linked is None:
            return math.inf
        forecast = self._linked[1]
        return self._workers.call("planning", lambda _: forecast.times(order).total)

    def _whole_seconds(self, order: int) -> float:
        return self._whole.seconds(order) if self._whole else math.inf

    def _colouring(self, model: AnyModel, prune: bool) -> Colouring:
        system = system_of(model, self._question.order, traceless=prune)
        rule = strongest_rule(system, has_probes=self._question.probe_power > 0)
        return Colouring(self._question, system, rule, self._gauge, self._precision)

    def _whole_system(self) -> WholeSystem:
        return WholeSystem(self._colouring(as_finite(self._model), False).with_shared_variables(), self._workers)

    def _plan_linked(self, prune: bool) -> tuple[Problem, Forecast]:
        colouring = self._colouring(self._model, prune)
        if (problem := with_own_couplings(colouring)) is not None:
            forecast = self._forecast(problem)
            times = self._workers.call("planning", lambda _: forecast.times(self._question.order))
            if times.weighing <= times.if_shared:
                return problem, forecast
        problem = colouring.with_shared_variables()
        return problem, self._forecast(problem)

    def _forecast(self, problem: Problem) -> Forecast:
        return self._workers.call("planning", lambda stop: Forecast(problem, self._patience, stop))
