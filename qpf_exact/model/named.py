"""`named_model`: a Hamiltonian that has a name, on a lattice or a graph."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qpf_exact.errors import InputError
from qpf_exact.model.families import FAMILIES, Family, FamilyPart, join_formulas
from qpf_exact.model.finite import Description, Model, Term
from qpf_exact.model.general import SpinModel, build_model
from qpf_exact.model.graphs import UNIT_WEIGHT, BondList, BondWeight, to_graph, weighted_terms
from qpf_exact.model.lattices import Lattice, named_lattice, repeat_cell
from qpf_exact.model.moments.attached import attach_moment
from qpf_exact.model.moments.definition import Moment, names_in_moment, to_moment
from qpf_exact.model.named_couplings import coupling_names, weighted_bonds
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.periodic import AnyModel, CellSite, CellTerm
from qpf_exact.model.site_names import SiteNames
from qpf_exact.model.stand_ins import Spin, added, least_dim
from qpf_exact.model.syntax.expressions import names_in, parse_operator
from qpf_exact.model.syntax.messages import unknown
from qpf_exact.model.syntax.parameters import resolve_parameters, state_values
from qpf_exact.model.syntax.spin_values import read_spins, spin_parameters, state_spins

_OperatorOf = Callable[[str, tuple[Spin, ...]], Operator]  # of a class of bonds, or "site", on these spins


def named_model(
    name: str,
    *,
    lattice: str | None = None,
    size: Any = None,
    boundary: Any = None,
    graph: Any = None,
    spin: object = "1/2",
    moment: Moment | str | None = None,
    **parameters: object,
) -> SpinModel:
    """Return a named Hamiltonian on a built-in lattice or on a graph.

    Each bond counts once. `qpf models` lists the further terms, such as J2, J3, … for further neighbours::

        heisenberg  J Σ S·S − h Σ Sᶻ
        xxz         J Σ (SˣSˣ + SʸSʸ + delta SᶻSᶻ) − h Σ Sᶻ
        xyz         Σ (Jx SˣSˣ + Jy SʸSʸ + Jz SᶻSᶻ) − h Σ Sᶻ
        ising       −J Σ σᶻσᶻ − h Σ σᶻ − g Σ σˣ, where σ = 2S
        kitaev      K Σ SᵞSᵞ on the honeycomb's bonds γ = x, y, z

    Args:
        name: One of the names above.
        lattice: The name of a built-in lattice; `qpf lattices` lists them.
        size: The number of cells along each direction, as "10x10" or a tuple. With none, the lattice is
            infinite.
        boundary: "open" (the default) or "periodic", or one of them for each direction.
        graph: In place of a lattice: rows (i, j) or (i, j, weight), a networkx graph, or `read_bonds(path)`.
        spin: A number such as "3/2"; the letter "S", which makes coefficients polynomials in r = S(S+1); or
            "classical". A list, or a dict by site name, gives one for each site of the graph or unit cell.
            The letters "S1" and "S2" give the symbols r1 and r2.
        moment: What the field h couples to, as a `Moment` or an operator expression, in place of Σ Sᶻ.
        **parameters: Couplings, and the names in a graph's weights. Each is a number, a SymPy expression, or
            text. Its own name as text keeps a parameter a symbol.

    Returns:
        A `LatticeModel`, or for a graph a `Model`. It is a `GeneralSpinModel` if a spin is a letter,
        classical, or too large for matrices.

    Example:
        >>> named_model("heisenberg", lattice="square", J2="J2")  # doctest: +NORMALIZE_WHITESPACE
        <LatticeModel: J Σ S·S + J2 Σ_second S·S, with J = 1, J2 a symbol, spin 1/2;
         infinite square lattice>
    """
    if graph is not None and lattice is None and (size is not None or boundary is not None):
        raise InputError("a size and a boundary belong to a lattice, not to a graph")
    family, place, sites, couplings, values, pieces = named_parts(
        name, lattice, graph, spin, moment, parameters
    )
    moment = to_moment(moment)
    if moment is not None and any(piece.coupling == "-h" for piece in pieces):
        if moment.field is not None:
            raise InputError("give the field either as the parameter h or in the moment")
        moment, pieces = replace(moment, field=values["h"]), [p for p in pieces if p.coupling != "-h"]
    formula = _formula(pieces, [*couplings, *sorted(names_in_moment(moment) & values.keys())], values)
    operator_of = functools.cache(functools.partial(_operator, pieces, values))
    classes, plain = list(dict.fromkeys(piece.where for piece in pieces)), family.moment

    def build(spins: Sequence[Spin]) -> AnyModel:
        description = Description(f"{formula}, {state_spins(spins)}", moment=plain)
        model: AnyModel
        if isinstance(place, Lattice):
            terms, dims = _cell_terms(place, classes, spins, operator_of), list(map(least_dim, spins))
            model = repeat_cell(place, dims, terms, description, size=size, boundary=boundary)
        else:
            model = _on_graph(
                place, {x: values[x] for x in couplings}, classes, spins, operator_of, description
            )
        return attach_moment(model, moment, spins, values)

    return build_model(read_spins(spin, sites, values), build)


class NamedParts(NamedTuple):
    """A named Hamiltonian whose parameters have their values, and whose operators are still to be built."""

    family: Family
    place: Lattice | BondList
    sites: SiteNames
    couplings: list[str]  # the names in a graph's weights
    values: dict[str, Scalar]
    pieces: list[FamilyPart]  # those whose coupling is not 0


def named_parts(
    name: str, lattice: str | None, graph: Any, spin: object, moment: object, parameters: Mapping[str, object]
) -> NamedParts:
    """Check the arguments of `named_model`, and return what they mean."""
    family = FAMILIES.get(str(name).strip().lower())
    if family is None:
        raise unknown("model", name, FAMILIES)
    if (lattice is None) == (graph is None):
        raise InputError("a named model needs either a lattice or a graph")
    place = to_graph(graph) if lattice is None else named_lattice(lattice)
    if isinstance(place, Lattice):
        family, couplings = family.with_shells(place, parameters), []
        sites = SiteNames(len(place.positions), (), place.dimension)
    else:
        couplings = coupling_names((bond[2] for bond in place.bonds), parameters, family.names_on_a_graph())
        family = family.without(couplings) if couplings else family
        sites = SiteNames(len(place.site_names), place.site_names)
    defaults = {**family.defaults, **spin_parameters(spin, family.defaults, parameters)}
    in_moment = names_in_moment(to_moment(moment))
    if "g" in in_moment and "g" not in couplings:
        raise InputError(
            "g is a named model's transverse field, so give the moment's g another name, such as g1"
        )
    values = resolve_parameters(defaults, parameters, in_moment)
    return NamedParts(family, place, sites, couplings, values, _checked_pieces(family, values, place))


def _checked_pieces(
    family: Family, values: Mapping[str, Scalar], place: Lattice | BondList
) -> list[FamilyPart]:
    for name in family.defaults:
        if values[name].imag:
            raise InputError(f"parameter {name} must be real for H to be Hermitian, not {values[name]}")
    pieces, cell = family.present(values), place if isinstance(place, Lattice) else None
    for piece in pieces:
        if piece.where not in ("site", "first") and not (cell and cell.has_class(piece.where)):
            owner = f"the {cell.name} lattice" if cell else "a graph"
            raise InputError(
                f"the term {piece.formula} needs bonds of class {piece.where}, which {owner} lacks"
            )
    return pieces


def _operator(
    pieces: list[FamilyPart], values: Mapping[str, Scalar], where: str, spins: tuple[Spin, ...]
) -> Operator:
    by_letter = dict(zip("ij", spins, strict=False))
    texts = (f"({piece.coupling})*({piece.expression})" for piece in pieces if piece.where == where)
    parsed = (parse_operator(text, lambda label: (label, by_letter[label]), values) for text in texts)
    return functools.reduce(
        added, (each.on({letter: least_dim(spin) for letter, spin in by_letter.items()}) for each in parsed)
    )


def _formula(pieces: list[FamilyPart], further: list[str], values: Mapping[str, Scalar]) -> str:
    used = [name for p in pieces for text in (p.coupling, p.expression) for name in sorted(names_in(text))]
    stated = state_values({name: values[name] for name in used + further})
    return join_formulas([piece.formula for piece in pieces]) + stated


def _cell_terms(
    cell: Lattice, classes: list[str], spins: Sequence[Spin], operator_of: _OperatorOf
) -> list[CellTerm]:
    singles = [(CellSite(basis, (0,) * cell.dimension),) for basis in range(len(spins))]
    return [
        CellTerm(sites, operator_of(where, tuple(spins[site.basis] for site in sites)))
        for where in classes
        for sites in (singles if where == "site" else [bond.sites for bond in cell.bonds_of(where)])
    ]


def _on_graph(
    graph: BondList,
    couplings: Mapping[str, Scalar],
    classes: list[str],
    spins: Sequence[Spin],
    operator_of: _OperatorOf,
    description: Description,
) -> Model:
    count, is_uniform = len(spins), len(set(spins)) == 1
    terms: list[Term] = []
    for where in classes:
        singles = (((site,), UNIT_WEIGHT) for site in range(count))
        placements = singles if where == "site" else weighted_bonds(graph.bonds, couplings)
        if is_uniform:  # millions of bonds need not be sorted
            terms += weighted_terms(operator_of(where, (spins[0],) * (1 + (where != "site"))), placements)
            continue
        by_spins: dict[tuple[Spin, ...], list[tuple[tuple[int, ...], BondWeight]]] = {}
        for placement in placements:
            by_spins.setdefault(tuple(spins[site] for site in placement[0]), []).append(placement)
        for on, group in by_spins.items():
            terms += weighted_terms(operator_of(where, on), group)
    weighted = "weighted " if any(weight != UNIT_WEIGHT for _, _, weight in graph.bonds) else ""
    geometry = (
        f"graph of {count} sites and {len(graph.bonds)} {weighted}bonds, with no boundary condition added"
    )
    is_plain = graph.site_names == tuple(map(str, range(count)))
    described = description._replace(geometry=geometry, site_names=() if is_plain else graph.site_names)
    return Model.from_checked(list(map(least_dim, spins)), terms, described)
