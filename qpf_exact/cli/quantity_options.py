"""The options that name a quantity."""

from typing import Annotated, Any

from typer import Option

from qpf_exact.cli.model_options import split_components

_QUANTITIES = (
    "log-z (the default), energy, entropy, specific-heat, magnetisation, susceptibility, expectation, "
    "correlation or structure-factor; for a series, also matsubara or frequency-moment."
)
_OPERATOR = "For expectation, or twice for correlation: 'Sz[0]*Sz[1]', or with a cell offset 'Sz[0, (1,0)]'."
_WAVE_VECTOR = "For structure-factor or dynamics, in units of the reciprocal lattice vectors."

QuantityName = Annotated[str | None, Option("--quantity", metavar="NAME", help=_QUANTITIES)]
Operators = Annotated[list[str] | None, Option("--operator", metavar="TEXT", help=_OPERATOR)]
WaveVector = Annotated[str | None, Option("--wave-vector", metavar="1/2,1/2", help=_WAVE_VECTOR)]
_POWER = (
    "For matsubara, L: 0 for m = 0, or else the term in (2πm)^(-2L). For frequency-moment, the power of ω."
)
FrequencyPower = Annotated[str | None, Option("--frequency-power", metavar="L", help=_POWER)]


def quantity_arguments(
    quantity: str | None, operators: list[str] | None, wave_vector: str | None
) -> dict[str, Any]:
    """Return the keywords that `series` and `certify` take for these options."""
    return {
        "quantity": quantity or "log-z",
        "operator": operators[0] if operators and len(operators) == 1 else operators or None,
        "wave_vector": None if wave_vector is None else split_components(wave_vector),
    }
