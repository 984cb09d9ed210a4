"""Infinite lattices, each within 2 minutes and 4 GB, and equal to the published series where we quote one."""

import json

from tests.benchmarks.measuring import agrees_with_published, compile_kernels, report, series
from tests.expansions.known import PUBLISHED

HEISENBERG = {"chain": 24, "square": 16, "kagome": 16, "triangular": 13, "cubic": 13, "pyrochlore": 12}
ROWS = [  # model, further options, lattice, order, quantity
    *(("heisenberg", "", lattice, order, "log-z") for lattice, order in HEISENBERG.items()),
    ("heisenberg", "", "square", 13, "susceptibility"),
    ("heisenberg", "", "triangular", 11, "susceptibility"),
    ("heisenberg", "--spin 1", "square", 10, "log-z"),
    ("heisenberg", "--spin 1", "pyrochlore", 9, "log-z"),
    ("heisenberg", "--symbol J --symbol J2", "square", 9, "log-z"),
    ("xxz", "--symbol delta --symbol h", "square", 10, "log-z"),
    *(
        ("ising", "", *where, quantity)
        for where in (("square", 20), ("cubic", 16))
        for quantity in ("log-z", "susceptibility")
    ),
    ("ising", "--symbol g", "square", 12, "log-z"),
]


def arguments(model, options, lattice, order, quantity):
    return f"--model {model} {options} --lattice {lattice} --order {order} --quantity {quantity}"


def measure(row):
    model, options, lattice, order, quantity = row
    measured = series(arguments(*row))
    is_quoted = not options and (model, lattice, quantity) in PUBLISHED
    is_right = not is_quoted or agrees_with_published(measured, model, lattice, quantity)
    estimate = series(arguments(*row), "--dry-run")
    foreseen = float(json.loads(estimate.output)["seconds"])
    is_foreseen = measured.seconds < 5 or 1 / 3 <= foreseen / measured.seconds <= 3
    name = f"{f'{model} {options}'.strip()}, {quantity} | {lattice} {order}"
    figures = f"{measured.seconds:.1f} s | {measured.megabytes:.0f} MB | {foreseen:.2g} s"
    report(
        name,
        figures,
        is_right and is_foreseen and measured.seconds <= 120 and measured.megabytes <= 4000,
    )


def main():
    compile_kernels()
    for row in ROWS:
        measure(row)


def reach():
    """The highest order within a second and within a minute, for the whole command, and the highest run."""
    compile_kernels()
    for model, options, lattice, order, quantity in [ROWS[k] for k in (0, 1, 2, 3, 4, 6, 8, 12)]:
        times, order = {}, order * 2 // 3
        while not times or times[order - 1] < 25:
            times[order] = series(arguments(model, options, lattice, order, quantity)).seconds
            order += 1
        within = [
            max((n for n, seconds in times.items() if seconds <= limit), default=None) for limit in (1, 60)
        ]
        figures = f"{within[0]} | {within[1]} | {order - 1}, in {times[order - 1]:.0f} s"
        report(f"{f'{model} {options}'.strip()}, {quantity} | {lattice}", figures, True)
