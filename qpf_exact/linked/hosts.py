"""The hypergraphs in which clusters are counted: a finite system, or enough of a lattice round one cell."""

import math
from typing import NamedTuple

import numpy as np

from qpf_exact.errors import LimitError
from qpf_exact.linked.kernels.compiler import Array
from qpf_exact.linked.kernels.first_order import BRIDGES
from qpf_exact.linked.kernels.walk import Host
from qpf_exact.linked.problem import Problem
from qpf_exact.linked.system import Repetition

_MOST_PATCH_TERMS = 30_000_000
_NO_OPEN_DIRECTIONS = np.zeros((0, 0), np.int32), np.zeros(0, np.int64)


class Territory(NamedTuple):
    """A host, and the terms to grow clusters from: one array for each count that is wanted."""

    host: Host
    starts: list[Array]


def territory(problem: Problem, order: int) -> Territory:
    if problem.system.repetition is not None:
        return _patch(problem, problem.system.repetition, order)
    numbers = np.arange(len(problem.term_kind))
    ordinary = len(numbers) - len(problem.roots)
    host = host_of(len(problem.fields), problem.term_kind, problem.term_sites, numbers[:ordinary])
    if problem.question.observables:
        return Territory(host, [numbers[root : root + 1] for root in numbers[ordinary:]])
    return Territory(host, [numbers])


def host_of(
    site_count: int,
    term_kind: Array,
    term_sites: Array,
    ordinary: Array,
    open_directions: tuple[Array, Array] = _NO_OPEN_DIRECTIONS,
) -> Host:
    """`ordinary` lists the terms that are not roots."""
    ends = term_sites[ordinary].ravel()
    by_site = ends.argsort(kind="stable")
    start = ends[by_site].searchsorted(np.arange(site_count + 1))
    incident = ordinary[by_site // term_sites.shape[1]].astype(np.int32)
    return Host(term_kind, term_sites, start.astype(np.int32), incident, *open_directions)


def _patch(problem: Problem, repetition: Repetition, order: int) -> Territory:
    """Terms are numbered cell by cell, so that translation keeps their order."""
    offsets = np.take_along_axis(repetition.term_cells, problem.term_slots[:, :, None], axis=1)
    returns = problem.rule_name >= BRIDGES and problem.question.moment_power < 2
    spans = np.ptp(offsets, axis=1).max(axis=0, initial=0)
    radii = spans * (order // 2 + 2 if returns else order + 1)
    for axis, size in repetition.open_sizes.items():
        radii[axis] = min(radii[axis], size + spans[axis])
    shape, basis, terms = 2 * radii + 1, len(problem.fields), len(problem.term_kind)
    count = math.prod(shape.tolist())
    if count * max(terms, basis) > _MOST_PATCH_TERMS:
        raise LimitError(f"order {order} reaches too far in this lattice")
    cells = np.indices(shape.tolist(), np.int32).reshape(len(shape), count).T
    strides = np.array([math.prod(shape[axis + 1 :].tolist()) for axis in range(len(shape))], np.int64)
    fits = np.ones((count, terms), np.bool_)
    for axis, length in enumerate(shape):
        along, at = offsets[:, :, axis], cells[:, axis, None]
        fits &= (at + along.min(axis=1) >= 0) & (at + along.max(axis=1) < length)
    cell, term = fits.nonzero()
    sites = (cell[:, None] + (offsets @ strides)[term]) * basis + problem.term_sites[term]
    sites[problem.term_sites[term] < 0] = -1
    site_cell = np.ascontiguousarray(cells[:, list(repetition.open_sizes)].repeat(basis, axis=0))
    open_directions = site_cell, np.array(list(repetition.open_sizes.values()), np.int64)
    numbers = np.arange(len(term))
    host = host_of(count * basis, problem.term_kind[term], sites.astype(np.int32), numbers, open_directions)
    return Territory(host, [numbers[cell == count // 2]])
