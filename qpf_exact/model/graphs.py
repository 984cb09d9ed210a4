"""A list of bonds between labelled sites."""

import itertools
import numbers
import warnings
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from qpf_exact.errors import InputError, QpfWarning
from qpf_exact.model.finite import Term
from qpf_exact.model.garbage import collector_paused
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.syntax.conversion import is_sequence, to_scalar
from qpf_exact.model.syntax.messages import quoted, unknown


@dataclass(frozen=True, slots=True)
class NamedWeight:
    """This weight in a bonds file mentions names, and so waits for the model's parameters.

    Attributes:
        text: The weight as the file has it.
        names: The names that it mentions.
        place: The file, line and weight, with which an error message starts.
    """

    text: str
    names: tuple[str, ...] = field(compare=False)
    place: str = field(compare=False)

    def __repr__(self) -> str:
        return self.text


BondWeight: TypeAlias = fmpq | Scalar  # a Scalar only where it is not rational
UNIT_WEIGHT = fmpq(1)
_REPEATED_CHOICES = ("refuse", "add", "once")
_MOST_SHARED_WEIGHTS, _LONG_WEIGHT_BITS = 50_000, 400


class BondList(NamedTuple):
    """A graph, as `read_bonds` returns it and `named_model` takes it.

    Attributes:
        site_names: What the user calls the sites 0, 1, ….
        bonds: One (i, j, weight) for each bond. A rational weight is a `flint.fmpq`, and any other prints as
            its expression.

    Example:
        >>> from flint import fmpq
        >>> from qpf_exact import named_model
        >>> graph = BondList(("Cu1", "Cu2"), ((0, 1, fmpq(1, 2)),))
        >>> named_model("heisenberg", graph=graph).description.site_names
        ('Cu1', 'Cu2')
    """

    site_names: tuple[str, ...]
    bonds: tuple[tuple[int, int, BondWeight | NamedWeight], ...]

    def __repr__(self) -> str:
        return f"<Graph of {len(self.site_names)} sites and {len(self.bonds)} bonds>"


class BondRows(NamedTuple):
    """Bonds as the user listed them, held in columns because there may be millions.

    Attributes:
        labels: The different sites.
        ends: For each row, the places of its two sites in `labels`.
        weights: Each row's weight.
        place: A function that says, for a message, where the row with some index stands.
    """

    labels: list[Hashable]
    ends: NDArray[np.integer[Any]]
    weights: list[BondWeight | NamedWeight]
    place: Callable[[int], str]

    def place_of_label(self, index: int) -> str:
        """Return the place of the first row that names `labels[index]`."""
        return self.place(int((self.ends == index).any(axis=1).argmax()))


def to_graph(rows: Any) -> BondList:
    """Return the graph of rows (i, j) or (i, j, weight), or of a networkx graph."""
    if isinstance(rows, BondList):
        return rows
    if hasattr(rows, "nodes") and hasattr(rows, "edges"):
        return number_sites(_columns(rows.edges(data="weight", default=1), rows.nodes, "edge {}".format))
    if not isinstance(rows, Iterable) or isinstance(rows, str):
        raise InputError(
            f"graph must be rows (i, j) or (i, j, weight), or read_bonds(path), not {quoted(rows)}"
        )
    return number_sites(_columns(rows, (), "graph row {}".format))


def to_weight(value: object, place: str) -> BondWeight:
    """Return a real number as a weight. `place` starts an error message."""
    scalar = to_scalar(value, place)
    if scalar.imag:
        raise InputError(f"{place}: the weight {scalar} is not real, so the term would not be Hermitian")
    rational = scalar.rational()
    return scalar if rational is None else rational


def order_labels(labels: Iterable[Hashable]) -> list[Hashable]:
    """Return the different labels: whole numbers in rising order, others as they come."""
    found: list[Any] = list(dict.fromkeys(labels))
    if all(type(label) is int for label in found):
        found.sort()
        missing = next((label + 1 for label, after in itertools.pairwise(found) if after > label + 1), None)
        if missing is not None:
            message = (
                f"site {missing} is never named, so it is left out: the model has the {len(found)} sites "
                "that are named. A bond of weight 0 keeps a site."
            )
            warnings.warn(message, QpfWarning, stacklevel=2)
    return found


def number_sites(rows: BondRows, *, repeated: object = "refuse") -> BondList:
    """Return the graph whose sites are numbered in the order of `order_labels`."""
    labels = order_labels(rows.labels)
    if not labels:
        raise InputError("the graph has no bonds")
    numbers: Iterable[int] = range(len(labels))
    if labels != rows.labels:
        numbers = map({label: k for k, label in enumerate(labels)}.__getitem__, rows.labels)
    return BondList(tuple(map(str, labels)), checked_bonds(rows, list(numbers), repeated))


def checked_bonds(
    rows: BondRows, numbers: Sequence[int], repeated: object
) -> tuple[tuple[int, int, BondWeight | NamedWeight], ...]:
    """Return (i, j, weight) for each bond, where `rows.labels[k]` is site `numbers[k]`.

    A row that bonds a site to itself is refused, and `repeated` settles those that repeat a bond.
    """
    if repeated not in _REPEATED_CHOICES:
        raise unknown("choice for repeated bonds", repeated, _REPEATED_CHOICES)
    starts, ends = rows.ends.T.astype(np.int64)
    for k in np.flatnonzero(starts == ends)[:1].tolist():
        raise InputError(
            f"{rows.place(k)}: site {quoted(rows.labels[starts[k]])} is bonded to itself. Remove the row; "
            "a term on one site is a field, or a term of a model file."
        )
    weights = rows.weights
    if repeated != "add":
        pairs = np.minimum(starts, ends) * len(rows.labels) + np.maximum(starts, ends)
        _, first_rows, pair_of_row = np.unique(pairs, return_index=True, return_inverse=True)
        earliest = first_rows[pair_of_row]
        is_new = earliest == np.arange(len(pairs))
        for k, first in zip(np.flatnonzero(~is_new).tolist(), earliest[~is_new].tolist(), strict=True):
            if repeated == "refuse" or weights[first] != weights[k]:
                raise InputError(f"{rows.place(k)}: {_repeat_message(rows, k, first)}")
        starts, ends, weights = (
            starts[is_new],
            ends[is_new],
            list(itertools.compress(weights, is_new.tolist())),
        )
    shared = np.array(numbers, object)  # so that all the bonds of a site hold one int
    with collector_paused():
        return tuple(zip(shared[starts], shared[ends], weights, strict=True))


@collector_paused()
def weighted_terms(
    operator: Operator, placements: Iterable[tuple[tuple[int, ...], BondWeight]]
) -> list[Term]:
    """Return a Hermitian operator on each tuple of sites, times a real weight. Zero terms are left out."""
    if not operator:
        return []
    terms = []
    scale, shared = operator.split_scale()
    # Equal weights are mostly one object. Each is kept beside its product, so that its id stays its own.
    products: dict[int, tuple[BondWeight, fmpq, Operator]] = {}
    irrational: dict[Scalar, tuple[fmpq, Operator]] = {}
    for sites, weight in placements:
        product = products.get(id(weight))
        if product is None:
            if isinstance(weight, Scalar):
                factor = weight.parts[min(weight.parts)]
                rest = weight * (1 / factor)
                if rest not in irrational:
                    irrational[rest] = (operator * rest).split_scale()
                product = products[id(weight)] = weight, factor * irrational[rest][0], irrational[rest][1]
            else:
                product = weight, scale * weight, shared
                if len(products) < _MOST_SHARED_WEIGHTS or weight.height_bits() > _LONG_WEIGHT_BITS:
                    products[id(weight)] = product
        if product[1]:
            terms.append(Term(sites, product[2], product[1]))
    return terms


def _repeat_message(rows: BondRows, row: int, earlier: int) -> str:
    start, end = (rows.labels[k] for k in rows.ends[row])
    how = "again" if rows.ends[row, 0] == rows.ends[earlier, 0] else "in both directions"
    once = "" if rows.weights[row] != rows.weights[earlier] else ", or 'once' counts the bond once"
    return (
        f"the bond {quoted(start)}–{quoted(end)} is listed {how} (first at {rows.place(earlier)}). "
        "Keep one row, or settle it for a whole file with --repeated-bonds (`repeated` in read_bonds "
        f"and in a model file): 'add' sums the rows{once}."
    )


def _columns(rows: Iterable[Any], labels: Iterable[Hashable], place: Callable[[int], str]) -> BondRows:
    index = {label: k for k, label in enumerate(labels)}
    ends: list[int] = []
    weights: list[BondWeight | NamedWeight] = []
    for k, row in enumerate(rows):
        start, end, weight = _read_row(row, k)
        ends += index.setdefault(start, len(index)), index.setdefault(end, len(index))
        weights.append(weight)
    return BondRows(list(index), np.array(ends, np.int64).reshape(-1, 2), weights, place)


def _read_row(row: Any, index: int) -> tuple[Hashable, Hashable, BondWeight | NamedWeight]:
    if not (type(row) is tuple or is_sequence(row)) or len(row) not in (2, 3):
        raise InputError(f"graph row {index} must be (i, j) or (i, j, weight), not {quoted(row)}")
    weight = UNIT_WEIGHT if len(row) == 2 else row[2]
    if not isinstance(weight, fmpq | NamedWeight):
        weight = to_weight(weight, f"graph row {index}")
    return _read_label(row[0], index), _read_label(row[1], index), weight


def _read_label(label: Any, index: int) -> Hashable:
    if type(label) is int or isinstance(label, str):
        return label
    if isinstance(label, numbers.Real) and float(label).is_integer():  # an array with weights holds floats
        return int(float(label))
    if isinstance(label, tuple) and all(isinstance(part, Hashable) for part in label):
        return label
    raise InputError(f"graph row {index}: a site is a whole number or a name, not {quoted(label)}")
