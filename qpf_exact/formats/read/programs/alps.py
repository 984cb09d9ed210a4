"""A graph or lattice of ALPS, with the Hamiltonian that ALPS calls "spin".

H = Σ [Jz# SᶻSᶻ + Jxy# (SˣSˣ + SʸSʸ) + K# (S·S)²] + Σ [−h# Sᶻ − Gamma# Sˣ + D# (Sᶻ)²], where # is the type of
the edge or vertex. Each edge counts once.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from qpf_exact.errors import InputError
from qpf_exact.formats.read.documents import ModelDocument, ModelSettings, spin_entry, unprimed
from qpf_exact.formats.read.programs.alps_graphs import read_graph
from qpf_exact.formats.read.programs.bond_tables import BondGroup, bond_tables
from qpf_exact.formats.read.programs.xml_tree import parse_xml

_SITE_TERMS = {"h": "-{}*Sz[i]", "Gamma": "-{}*Sx[i]", "D": "{}*Sz[i]^2"}
_ALPS_NAME = re.compile(r"(?:J|Jz|Jxy)(?:p|[0-9]*)|(?:K|h|Gamma|D|local_S)[0-9]*")


def recognises(text: str) -> bool:
    """Return whether the text is XML."""
    return text.lstrip().startswith("<")


def translate(text: str, settings: ModelSettings) -> ModelDocument:
    """Return the model file of a graph or lattice, with the parameters that the caller sets."""
    given = unprimed(settings.parameters)
    graph = read_graph(parse_xml(text), settings.select, given)
    names = [str(vertex) for vertex in range(1, len(graph.types) + 1)]
    chooser = _Chooser(given)
    groups = []
    for kind in sorted({kind for kind, _ in graph.edges}):
        pairs = [pair for own, pair in graph.edges if own == kind]
        groups.append(BondGroup(f"type{kind}", _bond_operator(kind, chooser), pairs))
    couplings = list(chooser.parameters)
    tables = bond_tables(groups, names, graph.lattice)
    kinds = sorted(set(graph.types))
    sites: dict[str, list[str]] = {}
    operators = {kind: _site_operator(kind, chooser) for kind in kinds}
    for name, kind in zip(names, graph.types, strict=True):
        sites.setdefault(operators[kind], []).append(name)
    tables["terms"] += [
        {"operator": x, "sites": own if len(sites) > 1 else "all"} for x, own in sites.items()
    ]
    spin, spin_names = _spins(kinds, settings.spin, given)
    for name in given:
        is_helper = any(name in re.findall(r"\w+", given[other]) for other in given if other != name)
        if _ALPS_NAME.fullmatch(name) and name not in (*chooser.parameters, *spin_names) and not is_helper:
            raise InputError(
                f"the parameter {name} would have no effect: no edge or vertex has its type, or another "
                f"overrides it. In use are {', '.join(chooser.parameters)}"
            )
    aliases = [(name, f"type{kind}") for name, kind in zip(names, graph.types, strict=True)]
    table = {
        "title": f"ALPS's spin model on {graph.name or 'a graph'}, with each edge once",
        "spin": spin_entry(spin, aliases, [f"type{kind}" for kind in kinds]),
        "parameters": chooser.parameters,
    }
    unset = couplings if given.keys().isdisjoint(chooser.parameters) else []
    return ModelDocument(table | tables, unset=unset, absorbed=[*graph.used, *spin_names], has_primes=True)


class _Chooser:
    """A _Chooser follows ALPS's chains of defaults, and collects the parameters at which they end."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = given
        self.parameters: dict[str, str] = {}

    def first(self, *names: str) -> str | None:
        """Return the first of the names that the caller has set."""
        name = next((name for name in names if name in self._given), None)
        if name is not None:
            self.parameters[name] = self._given[name]
        return name

    def first_or_last(self, *names: str) -> str:
        """Return the same or, if the caller has set none, the last name, whose value is then 0."""
        name = self.first(*names) or names[-1]
        self.parameters.setdefault(name, "0")
        return name


def _bond_operator(kind: int, chooser: _Chooser) -> str:
    marks = {0: [""], 1: ["p"]}.get(kind, [])  # plain J is for type 0 alone, and J' for type 1
    isotropic = [*(f"J{mark}" for mark in marks), f"J{kind}"]
    along, across = (
        chooser.first_or_last(f"{name}{kind}", *(name + mark for mark in marks), *isotropic)
        for name in ("Jz", "Jxy")
    )
    operator = f"{along}*S[i].S[j]"
    if along != across:
        operator = f"{along}*Sz[i]*Sz[j] + {across}*(Sx[i]*Sx[j] + Sy[i]*Sy[j])"
    biquadratic = chooser.first(f"K{kind}", *["K"] * (kind == 0))
    return f"{operator} + {biquadratic}*(S[i].S[j])^2" if biquadratic else operator


def _site_operator(kind: int, chooser: _Chooser) -> str:
    names = {x: (chooser.first_or_last if x == "h" else chooser.first)(f"{x}{kind}", x) for x in _SITE_TERMS}
    return " + ".join(_SITE_TERMS[x].format(name) for x, name in names.items() if name).replace("+ -", "- ")


def _spins(kinds: Sequence[int], spin: Any, given: Mapping[str, str]) -> tuple[Any, list[str]]:
    """Return the spins, which ALPS's own parameters local_S and local_S# may give, and those that do."""
    chooser = _Chooser(given)
    names = {kind: chooser.first(f"local_S{kind}", "local_S") for kind in kinds}
    if not chooser.parameters:
        return spin, []
    if spin is not None:
        raise InputError(f"give the spins either with --spin or with {next(iter(chooser.parameters))}")
    return {f"type{k}": given[name] if name else "1/2" for k, name in names.items()}, list(chooser.parameters)
