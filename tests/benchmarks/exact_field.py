"""log Z of Heisenberg models, exact in the field, each under 4 GB. Its limits must be the known ones."""

import tempfile
from fractions import Fraction

import qpf_exact as qpf
from qpf_exact.expansions.field.quantities import quantity_series
from tests.benchmarks.measuring import report, series
from tests.expansions.known import PUBLISHED
from tests.expansions.magnons import one_magnon, slopes_at_saturation

BONDS_FOR_A_SITE = {"chain": 1, "square": 2, "kagome": 2, "triangular": 3}


def has_known_limits(found, lattice, spin):
    """With no field, log Z and χ are the published ones. At saturation only the mean field is left, and
    one magnon gives the first correction to it.
    """
    saturated = (0, -BONDS_FOR_A_SITE[lattice] * Fraction(spin) ** 2, *[0] * (found.order - 1))
    chi = quantity_series("susceptibility", found._values, found._free_spins)
    at_zero = {
        "log-z": found.substitute(t=0).coefficients,
        "susceptibility": [qpf.Polynomial(each).substitute(t=0, u=1) for each in chi],
    }
    model = qpf.named_model("heisenberg", lattice=lattice, spin=spin)
    for quantity, ours in at_zero.items():
        known = PUBLISHED.get(("heisenberg", lattice, quantity)) if spin == "1/2" else None
        known = known or qpf.series(model, found.order, quantity=quantity, cache=False).coefficients
        if list(ours[: len(known)]) != list(known[: len(ours)]):
            return False
    if slopes_at_saturation(found, spin) != one_magnon(model, spin, found.order):
        return False
    return found.substitute(t=1).coefficients == saturated


def row(lattice, order, seconds, spin="1/2"):
    with tempfile.TemporaryDirectory() as folder:
        model = f"--model heisenberg --lattice {lattice} --spin {spin}"
        measured = series(f"{model} --order {order} --exact-field -o {folder}/series.json")
        is_right = has_known_limits(qpf.load_series(f"{folder}/series.json"), lattice, spin)
    figures = f"{order} | {measured.seconds:.1f} s | {measured.megabytes:.0f} MB"
    report(
        f"{lattice}, spin {spin}",
        figures,
        is_right and measured.seconds <= seconds and measured.megabytes <= 4000,
    )


def main():
    series("--model heisenberg --lattice chain --order 12 --exact-field")  # compiles the kernels
    for lattice, order in ("chain", 16), ("square", 12), ("kagome", 12), ("triangular", 10):
        row(lattice, order, 120)
    row("square", 10, 120, spin="1")
    row("square", 8, 120, spin="5/2")


def record():
    row("square", 16, 3600)
