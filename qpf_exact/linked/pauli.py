"""The weight of a cluster of qubits as a sum over products of Pauli strings that use every term.

This needs no Hilbert space and no subtraction. It wins when the cluster is large and near its first order.
"""

import functools
import itertools
import math

import numpy as np
from flint import fmpq

from qpf_exact.linked import modular
from qpf_exact.linked.fragments import Fragment, Group, Monomial
from qpf_exact.linked.kernels import pauli_cumulants, pauli_products
from qpf_exact.linked.kernels.compiler import Array
from qpf_exact.linked.kernels.lanes import LANES
from qpf_exact.linked.kernels.pauli_cumulants import MOST_FACTORS
from qpf_exact.linked.kinds import Interaction
from qpf_exact.linked.matrices import PauliLabels, common_measure
from qpf_exact.linked.traces import Weight
from qpf_exact.linked.worksite import Pool

_MOST_SLOTS = 4
_MOST_ROWS = 1 << 22
_RELABELLINGS = [(0, *images) for images in itertools.permutations((1, 2, 3))][1:]
_workspaces = Pool(pauli_cumulants.new_workspace)


class _Expansion:
    """An interaction's Pauli strings, and how each relabelling of X, Y, Z that fixes it permutes them."""

    def __init__(self, interaction: Interaction) -> None:
        terms = [
            (component, labels, coefficient)
            for component, (_, matrix) in enumerate(interaction.components)
            for labels, coefficient in matrix.pauli_expansion.items()
        ]
        self.components = [component for component, _, _ in terms]
        self.labels: list[PauliLabels] = [labels for _, labels, _ in terms]
        self.coefficients = [coefficient for _, _, coefficient in terms]
        self.images: dict[tuple[int, ...], list[int]] = {}
        index = {term[:2]: position for position, term in enumerate(terms)}
        for relabelling in _RELABELLINGS:
            images = [
                index.get((part, tuple(relabelling[k] for k in labels)), -1) for part, labels, _ in terms
            ]
            if -1 not in images and [self.coefficients[image] for image in images] == self.coefficients:
                self.images[relabelling] = images
        self.masks = functools.cache(self._masks)

    def _masks(self, sites: tuple[int, ...]) -> list[list[int]]:
        """The flips and the signs of each string, on these sites."""
        return [
            [
                sum((label >> bit & 1) << site for label, site in zip(labels, sites, strict=True))
                for labels in self.labels
            ]
            for bit in (0, 1)
        ]


_expansion = functools.lru_cache(maxsize=1024)(_Expansion)


def applies_to(fragment: Fragment) -> bool:
    return (
        set(fragment.dims) == {2}
        and fragment.order + fragment.probe_power <= MOST_FACTORS
        and not fragment.problem.is_rounded
        and 0 < max((len(sites) for _, sites in fragment.terms), default=0) <= _MOST_SLOTS
    )


def string_count(group: Group) -> int:
    return len(_expansion(group.interaction).labels)


def is_dense(fragment: Fragment) -> bool:
    """Whether some term has so many strings that their products are as good as random."""
    return any(string_count(group) > 3 for group in fragment.groups)


def _closing_order(fragment: Fragment) -> list[Group]:
    """The groups in an order that finishes sites early, since only a finished site can rule a product out."""
    terms = len(fragment.terms)
    unused = [0] * len(fragment.dims)
    for group in fragment.groups[:terms]:
        for site in group.sites:
            unused[site] += 1
    # What a term adds to the open sites, less a bonus for each site that it finishes.
    price = [-3 if count == 1 else 2 for count in unused]
    waiting, ordered = fragment.groups[:terms], []
    while waiting:
        prices = [sum(map(price.__getitem__, group.sites)) for group in waiting]
        ordered.append(waiting.pop(prices.index(min(prices))))
        for site in ordered[-1].sites:
            unused[site] -= 1
            price[site] = -6 if unused[site] == 1 else -1
            if not unused[site] and fragment.groups[terms + site].variables:
                ordered.append(fragment.groups[terms + site])
    return ordered


class PauliJob:
    def __init__(self, fragment: Fragment) -> None:
        self._fragment = fragment
        groups = _closing_order(fragment)
        expansions = [_expansion(group.interaction) for group in groups]
        relabellings = [each for each in _RELABELLINGS if all(each in e.images for e in set(expansions))]
        images: list[list[int]] = [[] for _ in relabellings]
        flips, signs, group_of, table = [], [], list[int](), []
        self._variables: list[int] = []
        self._coefficients: list[fmpq] = []
        last_group = {site: index for index, group in enumerate(groups) for site in group.sites}
        uses_after = sum(group.least_uses for group in groups)
        for index, (group, expansion) in enumerate(zip(groups, expansions, strict=True)):
            first, uses_after = len(group_of), uses_after - group.least_uses
            finished = sum(1 << site for site in group.sites if last_group[site] == index)
            table.append((first, group.least_uses, uses_after, finished))
            group_flips, group_signs = expansion.masks(group.sites)
            flips += group_flips
            signs += group_signs
            group_of += [index] * len(group_flips)
            self._variables += [group.variables[component] for component in expansion.components]
            self._coefficients += expansion.coefficients
            for row, relabelling in zip(images, relabellings, strict=True):
                row += [first + image for image in expansion.images[relabelling]]
        self._strings = pauli_products.Strings(
            np.array(flips, np.int64),
            np.array(signs, np.int64),
            np.array(self._variables) < 0,
            np.array([*group_of, len(groups)], np.int64),
            np.array(table, np.int64),
            np.array(images, np.int64).reshape(len(images), len(flips)),
        )

    def products(self, most_rows: int, most_steps: int, stop: Array) -> Array | None:
        """One row for each product to sum over, or None if there are too many."""
        strings, fragment = len(self._variables), self._fragment
        rows = np.empty((min(most_rows, _MOST_ROWS, (_MOST_ROWS << 6) // strings), strings + 1), np.int8)
        scratch = np.empty((strings + 1, pauli_products.STATE_WIDTH), np.int64), np.empty(strings, np.int64)
        count = pauli_products.list_products(
            self._strings, fragment.order, fragment.probe_power, rows, *scratch, most_steps, stop
        )
        return None if count < 0 else rows[:count]

    def weight(self, rows: Array, stop: Array) -> Weight | None:
        """The sum over these products, or None if one is too large for the kernel."""
        if not len(rows):
            return {}
        monomials, bins = self._monomials(rows)
        scale = common_measure(self._coefficients)
        integers = [int(coefficient / scale) for coefficient in self._coefficients]
        # A cumulant of k factors is at most k^k, and degree! times a monomial's sum is an integer.
        degree = self._fragment.order + self._fragment.probe_power
        moduli = modular.lane_moduli((degree * sum(map(abs, integers))) ** degree)
        sums = [np.zeros((len(monomials), LANES), np.int64) for _ in moduli.batches]
        for primes, total in zip(moduli.batches, sums, strict=True):
            tables = modular.lane_constants(primes), _inverse_factorials(primes)
            residues = pauli_cumulants.Residues(*tables, modular.to_montgomery(integers, primes))
            with _workspaces.borrow() as work:
                if not pauli_cumulants.add_cumulants(self._strings, rows, bins, residues, work, total, stop):
                    return None
        weight = {}
        for monomial, of_primes in zip(monomials, moduli.from_montgomery(sums), strict=True):
            factorial = math.factorial(sum(monomial))
            if (value := moduli.rebuild([each * factorial for each in of_primes])) and (
                sum(monomial) > 1 or monomial[-1]
            ):
                weight[monomial] = scale ** sum(monomial) * fmpq(value, factorial)
        return weight

    def _monomials(self, rows: Array) -> tuple[list[Monomial], Array]:
        """The different monomials, and which of them each row belongs to."""
        count = self._fragment.variable_count
        selects = np.eye(count, dtype=np.int8)[self._variables]
        powers = np.ascontiguousarray(rows[:, :-1] @ selects)
        keys = (
            powers.astype(np.int64) @ 32 ** np.arange(count)
            if count <= 12
            else powers.view(f"V{count}").ravel()
        )
        _, firsts, bins = np.unique(keys, return_index=True, return_inverse=True)
        return [tuple(each) for each in powers[firsts].tolist()], bins


@functools.lru_cache(maxsize=256)
def _inverse_factorials(primes: tuple[int, ...]) -> Array:
    product = math.prod(primes)
    return modular.to_montgomery(
        [pow(math.factorial(k), -1, product) for k in range(MOST_FACTORS + 1)], primes
    )
