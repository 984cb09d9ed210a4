"""The entropy method on the Heisenberg chain, beside the Bethe ansatz and plain Padé approximants."""

import math

from qpf_exact import named_model, series, thermo
from tests.benchmarks.measuring import report
from tests.estimates.test_entropy_method import BETHE, CHAIN, GROUND, worst_error

# Lattice, J, spin, order, law, and a ground-state energy: exact, or the commonly quoted numerical one.
SEARCHES = [
    ("chain", 1, "1/2", 20, {"exponent": 1}, 1 / 4 - math.log(2)),
    ("chain", -1, "1/2", 16, {"exponent": "1/2"}, -1 / 4),
    ("chain", 1, "1", 12, {"gapped": True}, -1.4015),
    ("square", 1, "1/2", 13, {"exponent": 2}, -0.6694),
    ("square", -1, "1/2", 13, {"exponent": 1}, -1 / 2),
    ("kagome", 1, "1/2", 14, {"exponent": 2}, -0.4386),
]


def main():
    stored = [series(CHAIN, 20), series(CHAIN, 16, quantity="susceptibility")]
    common = {"series": stored, "temperatures": list(BETHE), "estimates_only": True}
    plain = thermo(CHAIN, **common)
    for origin, ground in [("given", GROUND), ("searched", None)]:
        found = thermo(CHAIN, **common, method="entropy", exponent=1, ground_energy=ground)
        for name, target in [("specific-heat", 0.01), ("susceptibility", 0.02)]:
            error = worst_error(found, name)
            figures = f"{error:.2%} off down to T = J/4; plain Padé {worst_error(plain, name):.2%}"
            report(f"Chain {name}, order {found[name].order}, e0 {origin}", figures, error < target)
    for lattice, coupling, spin, order, law, known in SEARCHES:
        model = named_model("heisenberg", lattice=lattice, J=coupling, spin=spin)
        found = thermo(
            model, order, temperatures=[1], quantities="energy", method="entropy", estimates_only=True, **law
        )
        ground = found["energy"].ground_energy
        name = f"e0 of {lattice}, J = {coupling}, spin {spin}, order {order}"
        report(name, f"{ground:.4f} for {known:.4f}", abs(ground / known - 1) < 0.05)
