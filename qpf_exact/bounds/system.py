"""What the bounds need to know of a model, found without writing a large lattice out."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

from flint import arb, fmpq

from qpf_exact.bounds.blocks import Block, PlacedTerm, connected_parts, make_block
from qpf_exact.bounds.diagonalisation.solver import Solver
from qpf_exact.bounds.rounding import Interval, above, below, check_magnitude
from qpf_exact.bounds.spectra import Spectra, Spectrum, affordable
from qpf_exact.errors import InputError, LimitError
from qpf_exact.model.finite import Model
from qpf_exact.model.general import with_matrices
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.periodic import AnyModel, LatticeModel, as_finite
from qpf_exact.progress import Progress, silent

LARGEST_TERM, WIDEST_TERM = 2**14, 32
_MOST_SAMPLED_TERMS = 500_000
_MOST_SITES_FOR_COMPONENTS = 1000  # of a lattice; a Model is written out already
_LARGEST_COMPONENT = 2**18
_MOST_PLACEMENTS = 20_000_000
_STAR_SIZES = (128, 16, 1)

_Result = TypeVar("_Result")

Groups = dict[tuple[int, ...], list[PlacedTerm]]
"""Terms, under the set of sites that they act on."""


class MergedTerms(NamedTuple):
    """H as one term on each set of sites. Terms that are equal operators share a kind."""

    edges: list[tuple[tuple[int, ...], int]]  # sites, kind
    widths: list[int]  # the number of sites of each kind
    spectra: list[Spectrum]  # of each kind


class System:
    """A model, with a sample that has every neighbourhood of a site that the model has.

    Site x of `sample` stands for `copies[x]` sites of the model. On an infinite lattice the copies add
    up to one, so that every total here is per site. `padded` widens the levels, so that what follows
    from them also holds what a verifier derives from unpadded ones, with another machine's floats.
    `jobs` is the number of threads for a series that a bound itself computes.
    """

    def __init__(
        self, model: AnyModel, progress: Progress = silent, *, padded: bool = True, jobs: int | None = None
    ) -> None:
        model = with_matrices(model, "a proven bound")
        symbols = sorted({name for operator in model.operators() for name in operator.symbols()})
        if symbols:
            raise InputError(f"a bound needs numbers: give a value to {', '.join(symbols)}")
        if any(op.size > LARGEST_TERM or len(op.dims) > WIDEST_TERM for op in model.operators()):
            raise LimitError(f"a bound takes terms of at most {LARGEST_TERM} states and {WIDEST_TERM} sites")
        for operator in model.operators():
            progress("reading the terms", None)
            for value in operator.entries.values():
                check_magnitude(value, "an entry of a term")
        self.model, self.progress, self.spectra = model, progress, Spectra(progress)
        self.padded, self.jobs = padded, jobs
        self.per_site = model.site_count is None
        self.sites = model.site_count or 1
        self.sample, self.copies = (
            (model, [fmpq(1)] * model.site_count) if isinstance(model, Model) else _sampled(model)
        )
        self._hypergraphs: dict[bool, MergedTerms] = {}
        self._remembered: dict[Hashable, Any] = {}
        self.solver = Solver(progress, padded=padded)

    def remembered(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """Return a fact about the system, computing it only the first time that `key` is asked for."""
        if key not in self._remembered:
            self._remembered[key] = compute()
        return cast(_Result, self._remembered[key])

    def beside(self, model: AnyModel) -> "System":
        """Return the system of another model, with the same settings."""
        return System(model, self.progress, padded=self.padded, jobs=self.jobs)

    def log_dimension(self) -> arb:
        return sum((arb(dim).log() * count for dim, count in self._dimension_counts.items()), arb(0))

    def mean_energy(self) -> arb:
        """Return the normalised trace of H, which is −c₁."""
        totals = dict.fromkeys(self.sample.operators(), fmpq(0))
        for sites, operator, weight in self.sample.local_terms:
            totals[operator] += weight * self.copies[sites[0]]
        return sum((operator.mean().enclosure().real * total for operator, total in totals.items()), arb(0))

    def hypergraph(self, *, folded: bool) -> MergedTerms:
        """Return the merged terms. If `folded`, wider terms share out the one-site terms on their sites."""
        folded = folded and self.has_fields
        if folded not in self._hypergraphs:
            groups = _folded(self._groups) if folded else self._groups
            kinds: dict[Block, int] = {}
            edges = [
                (sites, kinds.setdefault(self._block(sites, terms), len(kinds)))
                for sites, terms in groups.items()
            ]
            spectra = self.spectra.of(kinds)
            vanishing = {kind for kind, spectrum in enumerate(spectra) if spectrum.is_zero()}
            edges = [edge for edge in edges if edge[1] not in vanishing]
            self._hypergraphs[folded] = MergedTerms(edges, [len(block.dims) for block in kinds], spectra)
        return self._hypergraphs[folded]

    @cached_property
    def has_fields(self) -> bool:
        return any(len(sites) == 1 for sites in self._groups)

    @cached_property
    def energy_range(self) -> Interval:
        """An interval around the spectrum of H, from each site's equal share of its terms."""
        shares: list[list[list[PlacedTerm]]] = [[] for _ in self.sample.dims]
        for sites, terms in self._groups.items():
            share = [(places, operator, weight / len(sites)) for places, operator, weight in terms]
            for site in sites:
                shares[site].append(share)
        for largest in _STAR_SIZES:
            counts: dict[Block, fmpq] = {}
            for site, copies in enumerate(self.copies):
                self.progress("bounding the spectrum", site / len(self.copies))
                for star in self._stars(site, shares[site], largest):
                    counts[star] = counts.get(star, 0) + copies
            if affordable(counts):
                break
        low = high = fmpq(0)
        with working_precision(DEFAULT_PRECISION):
            for spectrum, count in zip(self.spectra.of(counts), counts.values(), strict=True):
                low += count * (below(spectrum.mean) + spectrum.low)
                high += count * (above(spectrum.mean) + spectrum.high)
        return Interval(low, high)

    @cached_property
    def components(self) -> Counter[Block] | None:
        """The parts of a finite system that no term joins, or None if one is too large for a matrix."""
        parts = self.parts()
        return None if parts is None else Counter({blocks[0]: count for blocks, count in parts.items()})

    def parts(self, *sums: Sequence[PlacedTerm]) -> Counter[tuple[Block, ...]] | None:
        """Return H and each of the sums on every part that no term of theirs joins, like `components`."""
        is_lattice = isinstance(self.model, LatticeModel)
        if self.per_site or (is_lattice and self.sites > _MOST_SITES_FOR_COMPONENTS):
            return None
        model = as_finite(self.model)
        kept = [[term for term in terms if term[1] and term[2]] for terms in (model.local_terms, *sums)]
        parts = connected_parts(model.site_count, (term[0] for terms in kept for term in terms))
        dims = [[model.dims[site] for site in part] for part in parts]
        if any(len(each) > WIDEST_TERM or math.prod(each) > _LARGEST_COMPONENT for each in dims):
            return None
        part_of = {site: k for k, part in enumerate(parts) for site in part}
        inside: list[list[list[PlacedTerm]]] = [[[] for _ in parts] for _ in kept]
        for by_part, terms in zip(inside, kept, strict=True):
            for term in terms:
                by_part[part_of[term[0][0]]].append(term)
        found = Counter(zip(*(map(make_block, parts, dims, each) for each in inside), strict=True))
        return None if any(len(h.pieces) * h.size > _MOST_PLACEMENTS for h, *_ in found) else found

    @cached_property
    def _groups(self) -> Groups:
        groups: Groups = {}
        for term in self.sample.local_terms:
            if term.operator and term.weight:
                groups.setdefault(tuple(sorted(term.sites)), []).append(term)
        return groups

    @cached_property
    def _dimension_counts(self) -> dict[int, fmpq]:
        counts: dict[int, fmpq] = {}
        for dim, copies in zip(self.sample.dims, self.copies, strict=True):
            counts[dim] = counts.get(dim, 0) + copies
        return counts

    def _block(self, sites: Iterable[int], terms: list[PlacedTerm]) -> Block:
        sites = list(sites)
        return make_block(sites, [self.sample.dims[site] for site in sites], terms)

    def _stars(self, centre: int, shares: list[list[PlacedTerm]], largest: int) -> Iterator[Block]:
        """Yield the centre's shares, in blocks of at most `largest` states where a share allows."""
        sites: dict[int, None] = {centre: None}
        terms: list[PlacedTerm] = []
        for share in shares:
            own = dict.fromkeys(share[0][0])
            if terms and math.prod(max(2, self.sample.dims[site]) for site in sites | own) > largest:
                yield self._block(sites, terms)
                sites, terms = {centre: None}, []
            sites, terms = sites | own, terms + share
        yield self._block(sites, terms)


def _folded(groups: Groups) -> Groups:
    degrees = Counter(site for sites in groups if len(sites) > 1 for site in sites)
    folded: Groups = {
        sites: terms for sites, terms in groups.items() if len(sites) == 1 and sites[0] not in degrees
    }
    for sites, terms in groups.items():
        if len(sites) > 1:
            fields = (field for site in sites for field in groups.get((site,), ()))
            folded[sites] = terms + [
                (at, operator, weight / degrees[at[0]]) for at, operator, weight in fields
            ]
    return folded


def _sampled(lattice: LatticeModel) -> tuple[Model, list[fmpq]]:
    """Return a small lattice whose middle cell stands for all the cells that were cut out."""
    reaches = [term.spans() for term in lattice.cell_terms] or [[0] * lattice.dimension]
    spans = [max(axis) for axis in zip(*reaches, strict=True)]
    periodic = lattice.periodic if lattice.size else (True,) * lattice.dimension
    enough = [(2 if wraps else 4) * span + 1 for span, wraps in zip(spans, periodic, strict=True)]
    lengths = lattice.size or enough
    size = tuple(map(min, lengths, enough))
    if math.prod(size) * (len(lattice.cell_terms) + len(lattice.cell_dims)) > _MOST_SAMPLED_TERMS:
        raise LimitError("the terms of this lattice reach too far to list the surroundings of a site")
    sample = replace(lattice, size=size, periodic=periodic).listed
    along = [
        [1 + (length - kept) * (at == kept // 2) for at in range(kept)]
        for length, kept in zip(lengths, size, strict=True)
    ]
    total = 1 if lattice.size else sample.site_count
    return sample, [
        fmpq(math.prod(cell), total) for cell in itertools.product(*along) for _ in lattice.cell_dims
    ]
