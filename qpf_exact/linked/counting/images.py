"""Write out what a space group does to a patch, as the walk reads it."""

import math
from typing import NamedTuple

import numpy as np

from qpf_exact.linked.counting.patch import LatticePatch
from qpf_exact.linked.counting.space_group import Operation
from qpf_exact.linked.jit.compiler import Array
from qpf_exact.linked.kernels.orbits import ITEMS, Images
from qpf_exact.linked.kernels.stack import Host

_HASH_PRIME = 1_000_003
_MOST_IMAGES = 30_000_000
_LARGEST_KEY = 1 << 54  # the walk adds up the keys of a cluster's terms


class SymmetricPatch(NamedTuple):
    """A patch's images, and one site of each orbit to grow clusters from."""

    images: Images
    starts: Array


def symmetric_patch(patch: LatticePatch, group: list[Operation]) -> SymmetricPatch | None:
    """Return the patch under the group, or None if there is no group or the tables would be too large."""
    if not group or len(group) * (len(patch.site_in_cell) + len(patch.term_in_cell)) > _MOST_IMAGES:
        return None
    matrices, items, shifts = (np.stack(each) for each in zip(*group, strict=True))
    reach = abs(matrices).sum(axis=2).max(axis=0) * int(abs(patch.cells).max(initial=0))
    reach += abs(shifts).max(axis=(0, 1))
    # The walk compares images that it has translated, so cell numbers must tell apart their differences too.
    lengths = [8 * each + 1 for each in reach.tolist()]
    if math.prod(lengths) * ITEMS > _LARGEST_KEY or items.shape[1] > ITEMS:
        return None
    strides = np.array([ITEMS * math.prod(lengths[:axis]) for axis in range(len(lengths))], np.int64)
    of_cells, of_items = patch.cells @ (strides @ matrices).T, (shifts @ strides + items).T
    basis = len(patch.site_in_cell) // len(patch.cells)
    of_sites = of_cells.repeat(basis, axis=0) + of_items[patch.site_in_cell]
    of_terms = of_cells[patch.host.term_sites[:, 0] // basis] + of_items[basis + patch.term_in_cell]
    middle = patch.middle
    starts = middle * basis + np.unique(items[:, :basis].min(axis=0))
    bends = _bends(
        patch.host, of_sites, of_terms, range(middle * basis, (middle + 1) * basis), items.shape[1]
    )
    return SymmetricPatch(
        Images(np.ascontiguousarray(of_sites), np.ascontiguousarray(of_terms), bends), starts
    )


def _bends(host: Host, of_sites: Array, of_terms: Array, sites: range, items: int) -> Array:
    """Rank the ways in which two bonds meet, the rarest first. Any ranks that the group keeps would do."""
    rows, columns, labels = [], [], []
    for site in sites:
        terms = host.incident[host.incident_start[site] : host.incident_start[site + 1]]
        ends = 2 * (of_terms[terms, 0] % ITEMS) + (host.term_sites[terms, 1] == site)
        seen = (of_terms[terms] - of_sites[site]) % _HASH_PRIME
        hashes = (seen * seen + 1) % _HASH_PRIME * (seen + 2) % _HASH_PRIME
        one, other = (~np.eye(len(terms), dtype=np.bool_)).nonzero()
        rows.append(ends[one])
        columns.append(ends[other])
        labels.append((hashes @ hashes.T)[one, other])  # a sum over the whole group, so an invariant
    _, kinds, frequencies = np.unique(np.concatenate(labels), return_inverse=True, return_counts=True)
    ranks = frequencies.argsort(kind="stable").argsort()
    bends = np.zeros((2 * items, 2 * items), np.int8)
    bends[np.concatenate(rows), np.concatenate(columns)] = ranks[kinds] * 128 // max(128, len(ranks))
    return bends
