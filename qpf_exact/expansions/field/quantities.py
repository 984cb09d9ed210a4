"""The six thermodynamic quantities in a field, each from the coefficients of log Z.

The series is in β at fixed x = βh, so a derivative in β at fixed h has a second part, in x.
"""

from collections.abc import Sequence

from qpf_exact.expansions.field.value import BETA_FIELD, FIELD, FreeSpins
from qpf_exact.model.numbers.scalars import Scalar, symbol

MEANINGS = {
    "log-z": "log(Z/dim) − {free}",
    "energy": "the energy ⟨H − hM⟩",
    "entropy": "the entropy − log dim − {free}",
    "specific-heat": "the specific heat at constant field",
    "magnetisation": "the magnetisation ⟨M⟩",
    "susceptibility": "the susceptibility Tχ = β⁻² ∂²log Z/∂h²",
}
BARE_FIELDS = {"energy": FIELD, "entropy": BETA_FIELD, "specific-heat": BETA_FIELD}


def derivatives(log_z: Sequence[Scalar], free: FreeSpins, count: int) -> list[list[Scalar]]:
    """Return the series of log Z and of its first `count` derivatives in βh, which include the free spins."""
    found = [list(log_z)]
    for _ in range(count):
        found.append([free.derivative(value) for value in found[-1]])
        if len(found) == 2:
            found[1][0] += free.moment()
    return found


def quantity_series(quantity: str, log_z: Sequence[Scalar], free: FreeSpins) -> list[Scalar]:
    """Return a quantity's series. That of the energy ends one order before that of log Z."""
    count = {"log-z": 0, "specific-heat": 2, "susceptibility": 2}.get(quantity, 1)
    found, x = derivatives(log_z, free, count), symbol(BETA_FIELD)
    if quantity == "energy":
        return [log_z[n + 1] * -(n + 1) - symbol(FIELD) * found[1][n] for n in range(len(log_z) - 1)]
    if quantity == "entropy":
        return [value * (1 - n) - x * moment for n, (value, moment) in enumerate(zip(*found, strict=True))]
    if quantity == "specific-heat":
        return [
            value * (n * (n - 1)) + x * moment * (2 * n) + x * x * variance
            for n, (value, moment, variance) in enumerate(zip(*found, strict=True))
        ]
    return found[-1]
