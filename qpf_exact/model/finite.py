"""A finite spin system: sites with dimensions, and Hermitian terms on them."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from flint import fmpq
from numpy.typing import NDArray

from qpf_exact.errors import InputError
from qpf_exact.model.moments.definition import Moment, SiteMoments, to_moment
from qpf_exact.model.moments.resolution import ResolvedMoment, resolve_moment
from qpf_exact.model.moments.vectors import ParameterValues
from qpf_exact.model.operators import Operator
from qpf_exact.model.site_names import SiteNames
from qpf_exact.model.stand_ins import Spin
from qpf_exact.model.syntax.conversion import is_sequence, to_count, to_hermitian


class Term(NamedTuple):
    """A term is weight × operator on distinct sites. Rational multiples share their operator."""

    sites: tuple[int, ...]
    operator: Operator
    weight: fmpq


class Description(NamedTuple):
    """A description says in words what a model is. Every result carries one.

    Attributes:
        hamiltonian: The formula, with the parameters' values and the spins.
        geometry: The lattice or graph, and its boundary.
        moment: What a field couples to: the name of an operator that is summed over all sites, such as "Sz",
            or any other moment as it was given.
        site_names: The sites as the user wrote them. Empty means 0, 1, 2, …
        energy_unit: The unit of the couplings, "K", "meV" or "cm-1", if the model's file fixes one.
    """

    hamiltonian: str = "the sum of the given terms"
    geometry: str = "as given, with no boundary condition added"
    moment: str = "Sz"
    site_names: tuple[str, ...] = ()
    energy_unit: str | None = None


class Model:
    """A finite model: H = Σ terms, on the sites 0, 1, …

    Args:
        dims: The number of states of each site, which is 2S + 1 for a spin S.
        terms: Pairs (sites, matrix), each Hermitian. The first site is the leftmost Kronecker factor, and
            terms on the same sites add. Entries are int, Fraction, float, complex, str, SymPy or FLINT
            numbers.
        moment: What a field couples to, as a `Moment` or an operator expression. The default is Σ Sᶻ.

    Example:
        >>> model = Model(dims=[2, 2], terms=[((1,), [[1, 0], [0, -1]])])
        >>> model.dims, model.numpy_terms()[0][0]
        ((2, 2), (1,))
    """

    site_moments: SiteMoments | None = None  # None where `description.moment` is a plain name

    def __init__(
        self,
        dims: Iterable[int],
        terms: Iterable[tuple[Sequence[int], Any]] = (),
        *,
        moment: Moment | str | None = None,
    ) -> None:
        self.dims = tuple(to_count(dim, f"dims[{k}]", 1) for k, dim in enumerate(_listed(dims, "dims")))
        if not self.dims:
            raise InputError("dims is empty: a model needs a site")
        self.description = Description()
        self.local_terms = tuple(self._read_terms(_listed(terms, "terms")))
        if (given := to_moment(moment)) is not None:
            vars(self).update(vars(self._with_moment(given, self.dims, None)))

    @staticmethod
    def from_checked(
        dims: Sequence[int],
        terms: Iterable[Term],
        description: Description,
        site_moments: SiteMoments | None = None,
    ) -> Model:
        """Return a model for the package's own builders, which have checked its sites and terms.

        :meta private:
        """
        model = Model.__new__(Model)
        model.dims, model.local_terms, model.description = tuple(dims), tuple(terms), description
        model.site_moments = site_moments
        return model

    @property
    def site_count(self) -> int:
        """The number of sites."""
        return len(self.dims)

    def numpy_terms(self) -> list[tuple[tuple[int, ...], NDArray[Any]]]:
        """Return the terms in floating point.

        Returns:
            One pair for each term: its sites, and an array of the floats nearest to its entries.

        Example:
            >>> Model([2], [((0,), [["1/2", 0], [0, 0]])]).numpy_terms()[0][1].tolist()
            [[0.5, 0.0], [0.0, 0.0]]
        """
        scaled = {(term.operator, term.weight): None for term in self.local_terms}
        arrays = {(operator, weight): (operator * weight).to_numpy() for operator, weight in scaled}
        return [(term.sites, arrays[term.operator, term.weight].copy()) for term in self.local_terms]

    def operators(self) -> list[Operator]:
        """Return the different operators among the terms.

        :meta private:
        """
        return list(dict.fromkeys(term.operator for term in self.local_terms))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self.dims, self.local_terms) == (other.dims, other.local_terms)

    def __hash__(self) -> int:
        return hash((self.dims, self.local_terms))

    def __repr__(self) -> str:
        if len(self.dims) + sum(term.operator.size**2 for term in self.local_terms) > 2000:
            return f"<Model of {len(self.dims)} sites and {len(self.local_terms)} terms>"
        terms = [(term.sites, _rows(term.operator * term.weight)) for term in self.local_terms]
        return f"Model(dims={list(self.dims)}, terms={terms})"

    def _with_moment(self, moment: Moment, spins: Sequence[Spin], values: ParameterValues) -> Model:
        sites = SiteNames(len(self.dims), self.description.site_names)
        plain = self.site_moments.plain if self.site_moments else self.description.moment
        resolved = resolve_moment(moment, spins, sites, values, plain)
        split = functools.cache(Operator.split_scale)
        terms = [*self.local_terms, *(Term((site,), *split(each)[::-1]) for site, each in resolved.zeeman)]
        return Model.from_checked(self.dims, terms, described(self.description, resolved), resolved.moments)

    def _read_terms(self, terms: list[Any]) -> Iterable[Term]:
        shared: dict[Operator, Operator] = {}
        for index, term in enumerate(terms):
            if not is_sequence(term) or len(term) != 2:
                raise InputError(f"term {index} must be a pair (sites, matrix)")
        # `terms` keeps every matrix alive, so an id stands for one matrix throughout.
        known: dict[tuple[int, tuple[int, ...]], tuple[fmpq, Operator]] = {}
        for index, (given_sites, matrix) in enumerate(terms):
            sites = check_sites(given_sites, len(self.dims), f"term {index}")
            key = id(matrix), tuple(self.dims[site] for site in sites)
            if key not in known:
                weight, operator = to_hermitian(matrix, key[1], f"term {index} on {sites}").split_scale()
                known[key] = weight, shared.setdefault(operator, operator)
            yield Term(sites, known[key][1], known[key][0])


def described(description: Description, resolved: ResolvedMoment) -> Description:
    """Return the description of a model that has been given a moment."""
    return description._replace(
        hamiltonian=description.hamiltonian + resolved.clause, moment=resolved.moments.text
    )


def check_sites(given: Any, site_count: int, place: str) -> tuple[int, ...]:
    """Return the sites of one term, which must exist and be distinct."""
    if not is_sequence(given) or not len(given):
        raise InputError(f"{place}: the sites must be a tuple such as (0, 1) or (2,), not {given!r}")
    sites = tuple(site if type(site) is int else to_count(site, f"{place}: a site") for site in given)
    for site in sites:
        if not 0 <= site < site_count:
            raise InputError(f"{place}: unknown site {site}; the sites are 0 to {site_count - 1}")
    if len(set(sites)) < len(sites):
        raise InputError(f"{place}: a site is repeated in {sites}")
    return sites


def _listed(values: object, name: str) -> list[Any]:
    if not isinstance(values, Iterable) or isinstance(values, str):
        raise InputError(f"{name} must be a list, not {values!r}")
    return list(values)


def _rows(operator: Operator) -> list[list[str]]:
    indices = range(operator.size)
    return [[str(operator.entries.get((row, column), 0)) for column in indices] for row in indices]
