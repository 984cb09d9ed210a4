"""python -m tests.benchmarks [PART ...]. Run it with nothing else on the machine."""

import sys

from tests.benchmarks import (
    any_spin,
    baseline,
    bonds,
    dynamics,
    entropy_method,
    exact_field,
    finite_systems,
    fitting,
    forecasts,
    kernel_modes,
    kit,
    lattices,
    measuring,
    observables,
    peers,
    readers,
    real_axis,
    refit,
    resuming,
    spectra,
    speed,
    weighing,
)

USUAL = {
    "finite": finite_systems.main,
    "lattices": lattices.main,
    "peers": peers.main,
    "spectra": spectra.main,
}
LONG = {
    "any-spin": any_spin.main,
    "any-spin-record": any_spin.record,
    "baseline": baseline.main,
    "bonds": bonds.main,
    "kernel-modes": kernel_modes.main,
    "kit": kit.main,
    "alps": kit.alps,
    "dynamics": dynamics.main,
    "dynamics-record": dynamics.record,
    "dynamics-xx": dynamics.xx_chain,
    "entropy-method": entropy_method.main,
    "exact-field": exact_field.main,
    "exact-field-record": exact_field.record,
    "fit-coverage": fitting.coverage,
    "fit-molecule": fitting.molecule,
    "forecasts": forecasts.main,
    "refit": refit.main,
    "resuming": resuming.main,
    "scaling": speed.scaling,
    "speed": speed.main,
    "threads": speed.threads,
    "reach": lattices.reach,
    "readers": readers.main,
    "real-axis": real_axis.main,
    "real-axis-best": real_axis.best,
    "real-axis-figure": real_axis.figure,
    "real-axis-known": real_axis.known,
    "weighing": weighing.main,
    "observables": observables.main,
}

if __name__ == "__main__":
    parts = USUAL | LONG
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(f"the parts are {', '.join(parts)}; without any, {', '.join(USUAL)} run")
    for name in sys.argv[1:] or USUAL:
        parts[name]()
    sys.exit(1 if measuring.SHORTFALLS else 0)
