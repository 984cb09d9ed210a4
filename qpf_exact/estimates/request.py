"""Which curves a user asks for, and of what."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from qpf_exact.bounds.quantities import QUANTITY_NAMES
from qpf_exact.errors import InputError
from qpf_exact.model.finite import Description
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.syntax.conversion import to_scalar
from qpf_exact.model.syntax.messages import quoted, unknown

USUAL = ("energy", "entropy", "specific-heat", "susceptibility")
ONLY_IF_NAMED = ("log-z", "free-energy")
FROM_LOG_Z = (*USUAL[:3], *ONLY_IF_NAMED)
BY_ENTROPY = (*FROM_LOG_Z, "susceptibility")
IN_A_FIELD = (*BY_ENTROPY, "magnetisation")
QUANTITIES = tuple(sorted(QUANTITY_NAMES, key=ONLY_IF_NAMED.__contains__))
LOCAL = ("expectation", "correlation")
WITH_OPERATORS = (*LOCAL, "structure-factor")
FORMS_OF_CHI = {"chiT": "χT", "1/chi": "1/χ", "mu-eff": "μ_eff"}

_SHORT_NAMES = {"chi": "susceptibility", "C": "specific-heat", "M": "magnetisation"}
_METHODS = ("pade", "entropy")
_EXPONENTS = 0.05, 20
_LARGEST = 1e280


class LowTemperatureLaw(NamedTuple):
    """What the entropy method assumes: the ground-state energy, if given, and C ∝ T^exponent or a gap."""

    ground_energy: float | None
    exponent: float | None


def read_law(method: str, ground_energy: object, exponent: object, gapped: bool) -> LowTemperatureLaw | None:
    """Return the assumptions of the entropy method, or None for plain Padé approximants."""
    if (name := str(method).lower().replace("é", "e")) not in _METHODS:
        raise unknown("method", method, _METHODS)
    if name == "pade":
        if ground_energy is not None or exponent is not None or gapped:
            raise InputError("a ground-state energy, an exponent or a gap goes with --method entropy")
        return None
    if (exponent is None) != bool(gapped):
        raise InputError(
            "the entropy method needs one law at low temperatures: --exponent A if C ∝ T^A, or else --gapped"
        )
    law = LowTemperatureLaw(_real(ground_energy, "the ground-state energy"), _real(exponent, "the exponent"))
    if law.exponent is not None and not _EXPONENTS[0] <= law.exponent <= _EXPONENTS[1]:
        raise InputError(
            f"the exponent must be from {_EXPONENTS[0]} to {_EXPONENTS[1]}, not {law.exponent:g}"
        )
    return law


def _real(given: object, name: str) -> float | None:
    if given is None:
        return None
    value = to_scalar(given, name)
    if not (value.symbols() or value.imag):
        with working_precision(DEFAULT_PRECISION):
            if abs(number := float(value.enclosure().real)) < _LARGEST:
                return number
    raise InputError(f"{name} must be a real number within ±1e280, not {quoted(given)}")


class CurveRequest(NamedTuple):
    """The arguments of `thermo` that say what to compute, and with what means."""

    order: int | None
    quantities: Sequence[str] | None
    operator: Any
    wave_vector: Any
    jobs: int | None
    cache: bool
    law: LowTemperatureLaw | None = None
    estimates_only: bool = False

    def names(self) -> list[str]:
        """Return the quantities that are named, or that a wave vector implies; none means the usual ones."""
        given = ["susceptibility" if name in FORMS_OF_CHI else name for name in spelled_out(self.quantities)]
        names = list(dict.fromkeys(given or ["structure-factor"] * (self.wave_vector is not None)))
        if self.law and names and set(names).isdisjoint(BY_ENTROPY):
            raise InputError(f"the entropy method gives {', '.join(BY_ENTROPY)}, but not the {names[0]}")
        if self.wave_vector is not None and "structure-factor" not in names:
            raise InputError("a wave vector goes with the quantity structure-factor")
        if self.operator is not None and set(names).isdisjoint(WITH_OPERATORS):
            raise InputError(
                "an operator goes with the quantity expectation, correlation or structure-factor"
            )
        return names

    def arguments(self, name: str) -> dict[str, Any]:
        """Return the operator and the wave vector of one quantity, as `series` takes them."""
        if name == "structure-factor":
            is_taken = any(each in LOCAL for each in self.names())
            return {"operator": None if is_taken else self.operator, "wave_vector": self.wave_vector}
        return {"operator": self.operator if name in LOCAL else None, "wave_vector": None}


def spelled_out(quantities: Sequence[str] | None) -> list[str]:
    """Return the different quantities that a user names, each under its full name."""
    given = [quantities] if isinstance(quantities, str) else quantities or []
    names = list(dict.fromkeys(_SHORT_NAMES.get(name, name) for name in given))
    for name in names:
        if name not in (*QUANTITIES, *FORMS_OF_CHI):
            raise unknown("quantity", name, (*QUANTITIES, *FORMS_OF_CHI))
    return names


def series_name(quantity: str) -> str:
    """Return the name of the series that a curve comes from."""
    return "log-z" if quantity in FROM_LOG_Z else quantity


def moment_of(quantity: str, meaning: str | None, description: Description) -> str | None:
    """Return the moment that a quantity is for. `meaning` says if a structure factor has another operator."""
    is_of_the_moment = quantity == "structure-factor" and "the given operator" not in (meaning or "")
    return description.moment if is_of_the_moment or quantity in ("magnetisation", "susceptibility") else None
