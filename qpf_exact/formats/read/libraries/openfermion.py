"""OpenFermion's QubitOperator, and the text that it prints."""

import re
from collections.abc import Mapping
from typing import Any

from qpf_exact.errors import InputError
from qpf_exact.formats.read.documents import ModelDocument, ModelSettings
from qpf_exact.formats.read.libraries.pauli_strings import pauli_model
from qpf_exact.model.finite import Model
from qpf_exact.model.general import SpinModel, with_moment
from qpf_exact.model.syntax.conversion import to_scalar
from qpf_exact.model.syntax.expressions import NOT_FINITE, names_in, parse_scalar
from qpf_exact.model.syntax.grammar import TYPOGRAPHY
from qpf_exact.model.syntax.messages import located, quoted
from qpf_exact.model.syntax.parameters import resolve_parameters, state_values

_COMMENT = re.compile(r"#.*")
_HEADER = re.compile(r"\s*+(\w++):")
_FIRST_TERM = re.compile(r"\s*+(?:\w+Operator:|[^=\[\]\n]*+\[\s*+(?:\]|[XYZ][0-9]+[\s\]]|[0-9]+\^))")
_TERM = re.compile(r"([^\[\]]*+)\[([^\[\]]*+)\]")
_FACTOR = re.compile(r"([XYZ])([0-9]{1,18})")
_FERMIONS = "Map fermions to qubits first, as with openfermion.jordan_wigner."


def from_openfermion(operator: Any, *, qubits: int | None = None) -> Model:
    """Return the model of an OpenFermion operator. Qubit k is site k.

    Args:
        operator: A `QubitOperator` whose sum is Hermitian, or the text that it prints.
        qubits: How many qubits there are, which such an operator does not know. By default the highest that
            it names is the last. Each idle one past that adds log 2 to log Z.

    Returns:
        The model, whose magnetic moment is Σ σᶻ.

    Example:
        >>> from_openfermion("0.5 [X0 X1] + 0.5 [Y0 Y1] - 1.0 []", qubits=3).dims
        (2, 2, 2)
    """
    if isinstance(operator, str):
        return read_pauli_text(operator, {}, qubits)
    if getattr(operator, "actions", None) not in (("X", "Y", "Z"), ("Z",)):
        kind = type(operator).__name__
        raise InputError(f"from_openfermion needs a QubitOperator or its text, not {kind}. {_FERMIONS}")
    strings = [
        ([(int(qubit), letter) for qubit, letter in term], to_scalar(value, f"term {quoted(term)}"))
        for term, value in operator.terms.items()
    ]
    return pauli_model(strings, qubits, "from OpenFermion")


def is_pauli_text(text: str) -> bool:
    """Return whether a file starts as OpenFermion's text does, which no model file can."""
    return bool(_FIRST_TERM.match(_COMMENT.sub("", text)))


def build(text: str, settings: ModelSettings) -> SpinModel:
    """Return the model of a file of OpenFermion's text."""
    settings.refuse_a_size()
    model = read_pauli_text(text, settings.parameters)
    return model if settings.moment is None else with_moment(model, settings.moment)


def translate(text: str, settings: ModelSettings) -> ModelDocument:
    """Return OpenFermion's text as a model file, with a term for each Pauli string."""
    qubits = read_pauli_text(text, settings.parameters).site_count
    symbols: set[str] = set()
    products: dict[frozenset[int], list[str]] = {}  # strings on the same qubits are Hermitian only together
    for _, coefficient, factors in _written_terms(_COMMENT.sub("", text).translate(TYPOGRAPHY)):
        symbols |= names_in(coefficient)
        acting = [_factor(word) for word in factors.split()]
        product = "*".join(f"{letter}[{qubit}]" for qubit, letter in acting) or "Id[0]"
        number = coefficient if re.fullmatch(r"-?[\w.]+", coefficient) else f"({coefficient})"
        products.setdefault(frozenset(qubit for qubit, _ in acting), []).append(f"{number}*{product}")
    terms = [{"operator": " + ".join(each)} for each in products.values()]
    return ModelDocument({"sites": qubits, "moment": "Z", "symbols": sorted(symbols), "terms": terms})


def read_pauli_text(text: str, parameters: Mapping[str, object], qubits: int | None = None) -> Model:
    """Return the model of terms such as `0.5 [X0 Z1]`. A name is a symbol, unless `parameters` sets it."""
    terms = _written_terms(_COMMENT.sub("", text).translate(TYPOGRAPHY))
    names: dict[str, str] = {}
    for coefficient, line in {coefficient: line for line, coefficient, _ in reversed(terms)}.items():
        with located(f"line {line}"):
            names |= {name: name for name in names_in(coefficient) if name.lower() not in NOT_FINITE}
    values = resolve_parameters(dict(sorted(names.items())), parameters)
    strings = []
    for line, coefficient, factors in terms:
        with located(f"line {line}"):
            strings.append(([_factor(word) for word in factors.split()], parse_scalar(coefficient, values)))
    return pauli_model(strings, qubits, f"in OpenFermion's text{state_values(values)}")


def _written_terms(text: str) -> list[tuple[int, str, str]]:
    """Return each term's line, coefficient and factors."""
    header = _HEADER.match(text)
    if header and header[1] not in ("QubitOperator", "IsingOperator"):
        raise InputError(f"this is the text of a {quoted(header[1])}, not of a QubitOperator. {_FERMIONS}")
    terms: list[tuple[int, str, str]] = []
    at = header.end() if header else 0
    line = 1 + text.count("\n", 0, at)
    while term := _TERM.match(text, at):
        line += term[1].count("\n")
        written = term[1].strip()
        if terms and not written.startswith(("+", "-")):
            raise InputError(
                f"line {line}: terms are joined by + or −, but {quoted(term[0].strip())} has neither"
            )
        coefficient = written.removeprefix("+").strip().removesuffix("*")
        terms.append((line, coefficient + "1" * (coefficient.strip() in ("", "-")), term[2]))
        at, line = term.end(), line + term[2].count("\n")
    if rest := text[at:].strip():
        line += text.count("\n", at, text.index(rest, at))
        raise InputError(f"line {line}: expected a term such as 0.5 [X0 Z1], not {quoted(rest)}")
    return terms


def _factor(word: str) -> tuple[int, str]:
    if match := _FACTOR.fullmatch(word):
        return int(match[2]), match[1]
    hint = f". {_FERMIONS}" if word[0].isdigit() else ""
    raise InputError(f"a factor is X, Y or Z and a qubit's number, as in X0, not {quoted(word)}{hint}")
