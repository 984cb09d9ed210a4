"""Evaluate each class's weight on the couplings of each of its embeddings, and add up."""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qpf_exact.linked import costs
from qpf_exact.linked.evaluation import ProductTree, arithmetic_for
from qpf_exact.linked.fragments import Fragment
from qpf_exact.linked.kernels.compiler import Array
from qpf_exact.linked.kinds import PROBE
from qpf_exact.linked.records import Records, describe
from qpf_exact.linked.splitting import TASK_SECONDS
from qpf_exact.linked.surveyor import Cluster, Share, shares_of
from qpf_exact.linked.traces import Weight, add_multiple
from qpf_exact.linked.workers import Stage, Workers
from qpf_exact.linked.worksite import Worksite

_MOST_LISTED = 400_000


class _Task(NamedTuple):
    """The clusters of one share of one count, or else the lone sites."""

    group: int
    share: Share | None


class EmbeddingSums:
    def __init__(
        self,
        site: Worksite,
        weights: dict[Cluster, Weight],
        of_sites: dict[int, Weight],
        embeddings: list[int],
    ) -> None:
        """`embeddings` gives the number of clusters for each of the territory's sets of starting terms."""
        assert site.problem.couplings is not None
        self._given = site, weights, of_sites, embeddings
        self._site, self._couplings, self._of_sites, self._embeddings = (
            site,
            site.problem.couplings,
            of_sites,
            embeddings,
        )
        self._arithmetic = arithmetic_for(site.problem, self._couplings, max(embeddings, default=0))
        self._trees = {cluster: ProductTree(weight) for cluster, weight in weights.items() if weight}
        self._width = max((cluster.term_count + cluster.site_count for cluster in weights), default=0)
        self._columns = functools.cache(self._variable_columns)

    def __reduce__(self) -> tuple[type["EmbeddingSums"], tuple[Any, ...]]:
        return EmbeddingSums, self._given

    def totals(self, records: Records, workers: Workers) -> list[Weight]:
        """Each count's sum, as a polynomial in −β."""
        (host, all_starts), couplings = self._site.territory, self._couplings
        nodes = sum(len(tree.steps) for tree in self._trees.values()) / max(1, len(self._trees))
        seconds = 1e-7 + nodes * costs.coupling_seconds(couplings, self._site.order)
        per_task = min(_MOST_LISTED, max(1, TASK_SECONDS / seconds))
        tasks = [_Task(0, None)] if self._of_sites else []
        for group, (starts, count) in enumerate(zip(all_starts, self._embeddings, strict=True)):
            tasks += (
                [_Task(group, share) for share in shares_of(starts, math.ceil(count / per_task))]
                if count
                else []
            )

        def compute(missing: list[_Task]) -> Iterator[tuple[_Task, Weight]]:
            stage = Stage("summing over embeddings", len(missing))
            return workers.run(stage, EmbeddingSums._evaluate, self, missing, [1.0] * len(missing))

        results: Iterator[tuple[_Task, Weight | None]] = compute(tasks)  # nothing runs until it is read
        # A symbol or a ball has no value to put in a key.
        if records.store.is_open and all(value.rational() is not None for value in couplings.values):
            fields = [describe(field) for field in dict.fromkeys(self._site.problem.fields)]
            model = records.key(
                *host, *couplings[1:], couplings.values, fields, self._site.problem.system.dims
            )
            results = records.resumed(tasks, lambda task: records.key(model, *(task.share or ())), compute)
        totals: list[Weight] = [{} for _ in all_starts]
        for task, share in results:
            add_multiple(totals[task.group], share or {}, 1)
        return totals

    def _evaluate(self, task: _Task, stop: Array) -> Weight:
        total: Weight = {}
        if task.share is None:
            numbers = np.array([field.number for field in self._site.problem.fields])
            for number, weight in self._of_sites.items():
                on_sites = self._couplings.of_sites[numbers == number]
                add_multiple(total, self._arithmetic.evaluate(ProductTree(weight), on_sites), 1)
            return total
        with self._site.surveyors.borrow() as surveyor:
            host = self._site.territory.host
            for cluster, terms, sites in surveyor.list_embeddings(host, task.share, self._width, stop):
                if not stop[0] and (tree := self._trees.get(cluster)):
                    add_multiple(
                        total, self._arithmetic.evaluate(tree, self._couplings_on(cluster, terms, sites)), 1
                    )
        return total

    def _couplings_on(self, cluster: Cluster, terms: Array, sites: Array) -> Array:
        """The index (embeddings, variables) of each variable's value."""
        (term, term_part), (site, site_part) = self._columns(cluster)
        of_terms, of_sites = self._couplings.of_terms, self._couplings.of_sites
        joined = np.hstack([of_terms[terms[:, term], term_part], of_sites[sites[:, site], site_part]])
        return np.ascontiguousarray(joined)

    def _variable_columns(self, cluster: Cluster) -> list[Array]:
        """The term and component of each of the terms' variables, then the same for the sites'."""
        groups = Fragment.of(self._site.problem, 0, cluster).groups
        return [
            np.array(
                [
                    (k, part)
                    for k, group in enumerate(some)
                    for part, v in enumerate(group.variables)
                    if v != PROBE
                ],
                np.int64,
            )
            .reshape(-1, 2)
            .T
            for some in (groups[: cluster.term_count], groups[cluster.term_count :])
        ]
