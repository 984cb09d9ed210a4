"""The Hamiltonians that have names, each as a sum of pieces with default couplings."""

import re
import warnings
from collections.abc import Collection, Mapping
from typing import NamedTuple

from qpf_exact.errors import QpfWarning
from qpf_exact.model.lattices import FURTHER_SHELLS, Lattice
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.syntax.expressions import names_in, parse_scalar
from qpf_exact.model.syntax.messages import located


class FamilyPart(NamedTuple):
    """A part is coupling × Σ expression, over the sites or a class of bonds. `formula` is for people."""

    where: str
    coupling: str
    expression: str
    formula: str


class Family(NamedTuple):
    """A named Hamiltonian is the sum of its pieces."""

    pieces: tuple[FamilyPart, ...]
    defaults: Mapping[str, str]
    moment: str = "Sz"

    def present(self, values: Mapping[str, Scalar]) -> list[FamilyPart]:
        """Return the pieces whose coupling is not 0."""
        return [piece for piece in self.pieces if parse_scalar(piece.coupling, values)]

    def with_shells(self, cell: Lattice, given: Mapping[str, object]) -> "Family":
        """Return the family with the further shells that `given` mentions, each made like the second."""
        asked: dict[int, bool] = {}  # whether the shell's classes are set apart
        helpers = self._helpers(given)
        for name in given:
            # Either case matches, so that the refusal of j3 can suggest J3.
            match = re.fullmatch("[Jj]([0-9]{1,2})([A-Za-z]?)", name)
            if not match or int(match[1]) not in FURTHER_SHELLS:
                continue
            if name not in helpers:
                asked[int(match[1])] = asked.get(int(match[1]), False) or bool(match[2])
            elif name.startswith("J"):
                message = (
                    f"{name} is only a name inside another parameter's value here, and adds no bonds. "
                    f"To have both, give the value another name, as in x=1, J2=2*x, {name}=x."
                )
                warnings.warn(message, QpfWarning, stacklevel=3)
        at = 1 + [piece.where for piece in self.pieces].index("second")
        second, pieces, defaults = self.pieces[at - 1], list(self.pieces[:at]), dict(self.defaults)
        for number, is_split in sorted(asked.items()):
            whole = f"J{number}"
            names = {kind: whole + kind[-1] for kind in (cell.split_shell(number) if is_split else ())}
            defaults |= {whole: "0"} | dict.fromkeys(names.values(), whole)
            for kind, name in (names or {FURTHER_SHELLS[number]: whole}).items():
                formula = second.formula.replace("J2 Σ_second", f"{name} Σ_{kind}")
                pieces.append(
                    FamilyPart(kind, second.coupling.replace("J2", name), second.expression, formula)
                )
        return self._replace(pieces=(*pieces, *self.pieces[at:]), defaults=defaults)

    def _helpers(self, given: Mapping[str, object]) -> list[str]:
        """Return the family's own parameters that are given, and every name that their values lead to."""
        names = [name for name in given if name in self.defaults]
        for name in names:
            if isinstance(value := given.get(name), str):
                with located(f"parameter {name}"):
                    names += names_in(value) - set(names)
        return names

    def names_on_a_graph(self) -> set[str]:
        """Return the parameters of the pieces that a graph can have."""
        kept = (piece for piece in self.pieces if piece.where in ("first", "site"))
        return {name for piece in kept for name in names_in(f"{piece.coupling} + {piece.expression}")}

    def without(self, names: Collection[str]) -> "Family":
        """Return the family that leaves these names to a graph's weights. Without J, its factor is 1."""
        pieces = []
        for piece in self.pieces:
            if "J" in names and piece.coupling[1:] == "J":
                formula = piece.formula.replace("J Σ", "Σ")
                pieces.append(piece._replace(coupling=piece.coupling.replace("J", "1"), formula=formula))
            elif (names_in(piece.coupling) - {"J"}).isdisjoint(names):
                pieces.append(piece)
        # Kx follows the family's K, and must not follow a graph's.
        defaults = {
            x: self.defaults["K"] if text == "K" and "K" in names else text
            for x, text in self.defaults.items()
        }
        return self._replace(pieces=tuple(pieces), defaults=defaults | {name: name for name in names})


def _exchange(sign: str, expression: str, formula: str) -> tuple[FamilyPart, ...]:
    minus = "−" if sign == "-" else ""
    return (
        FamilyPart("first", f"{sign}J", expression, f"{minus}J Σ {formula}"),
        FamilyPart("second", f"{sign}J2", expression, f"{minus}J2 Σ_second {formula}"),
        FamilyPart("rung", f"{sign}(Jrung - J)", expression, f"{minus}(Jrung − J) Σ_rung {formula}"),
        FamilyPart("dimer", f"{sign}(Jdimer - J)", expression, f"{minus}(Jdimer − J) Σ_dimer {formula}"),
    )


_AXES = {"x": "Sˣ", "y": "Sʸ", "z": "Sᶻ"}
_CROSS = {"x": "SʸSᶻ − SᶻSʸ", "y": "SᶻSˣ − SˣSᶻ", "z": "SˣSʸ − SʸSˣ"}
_UNIT_VECTORS = {"x": "1, 0, 0", "y": "0, 1, 0", "z": "0, 0, 1"}
_HEISENBERG = _exchange("+", "S[i].S[j]", "S·S")
_XXZ = _exchange("+", "Sx[i]*Sx[j] + Sy[i]*Sy[j] + delta*Sz[i]*Sz[j]", "(SˣSˣ + SʸSʸ + delta SᶻSᶻ)")
_XYZ = tuple(FamilyPart("first", f"J{a}", f"S{a}[i]*S{a}[j]", f"J{a} Σ {s}{s}") for a, s in _AXES.items())
_ISING = (
    *_exchange("-", "Z[i]*Z[j]", "σᶻσᶻ"),
    FamilyPart("site", "-h", "Z[i]", "−h Σ σᶻ"),
    FamilyPart("site", "-g", "X[i]", "−g Σ σˣ"),
)
_FURTHER = (
    *(FamilyPart(a, f"K{a}", f"S{a}[i]*S{a}[j]", f"K{a} Σ_{a} {s}{s}") for a, s in _AXES.items()),
    FamilyPart("first", "Jq", "(S[i].S[j])^2", "Jq Σ (S·S)²"),
    *(
        FamilyPart("first", f"D{a}", f"vector({unit}).cross(S[i], S[j])", f"D{a} Σ ({_CROSS[a]})")
        for a, unit in _UNIT_VECTORS.items()
    ),
    FamilyPart("site", "D", "Sz[i]^2", "D Σ (Sᶻ)²"),
    FamilyPart("site", "-h", "Sz[i]", "−h Σ Sᶻ"),
    FamilyPart("site", "-g", "Sx[i]", "−g Σ Sˣ"),
)
_COMMON = {"J": "1", "J2": "0", "Jrung": "J", "Jdimer": "J", "h": "0", "g": "0"}
_FURTHER_DEFAULTS = dict.fromkeys(["K", "Jq", "D", "Dx", "Dy", "Dz"], "0") | {f"K{a}": "K" for a in _AXES}

FAMILIES = {
    "heisenberg": Family(_HEISENBERG + _FURTHER, _COMMON | _FURTHER_DEFAULTS),
    "xxz": Family(_XXZ + _FURTHER, _COMMON | {"delta": "1"} | _FURTHER_DEFAULTS),
    "xyz": Family(
        (*_XYZ, _HEISENBERG[1], *_FURTHER),
        {"Jx": "1", "Jy": "1", "Jz": "1", "J2": "0", "h": "0", "g": "0"} | _FURTHER_DEFAULTS,
    ),
    "ising": Family(_ISING, _COMMON, moment="Z"),
    "kitaev": Family(_HEISENBERG + _FURTHER, _COMMON | _FURTHER_DEFAULTS | {"J": "0", "K": "1"}),
}


def join_formulas(formulas: list[str]) -> str:
    """Return the sum of the pieces' formulas."""
    return " + ".join(formulas).replace("+ −", "− ") or "0"
