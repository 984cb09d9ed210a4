"""Fits: whether the errors cover the truth, how long a large molecule takes, and three measured samples.

python -m tests.benchmarks fit-coverage
python -m tests.benchmarks fit-molecule
python -m tests.benchmarks.fitting FOLDER    (the folder of the samples, which are not ours to ship)
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qpf_exact as qpf
from tests.benchmarks.loop_algorithm import t_chi, torus_bonds
from tests.benchmarks.measuring import QPF, SHORTFALLS, compile_kernels, report, run

CURIE = 0.3751481  # N μB²/kB in emu K/mol
SEEDS, POINTS, NOISE = 40, 40, 0.005


class Magnet(NamedTuple):
    lattice: str
    two_s: int
    truth: dict
    torus: tuple
    offsets: dict
    temperatures: tuple
    sweeps: int


_SQUARE = {"J": [(1, 0), (0, 1)], "J2": [(1, 1), (1, -1)]}
# Monte Carlo needs a model with no frustration, so J2 is ferromagnetic.
MAGNETS = {
    "spin-1/2 chain": Magnet(
        "chain", 1, {"J": 120, "g-factor": 2.15}, (256,), {"J": [(1,)]}, (15, 300), 20_000
    ),
    "spin-5/2 J1-J2 chain": Magnet(
        "chain", 5, {"J": 8, "J2": -2, "g-factor": 2}, (128,), {"J": [(1,)], "J2": [(2,)]}, (12, 300), 10_000
    ),
    "spin-5/2 J1-J2 square lattice": Magnet(
        "square", 5, {"J": 4, "J2": -1, "g-factor": 2}, (12, 12), _SQUARE, (20, 300), 10_000
    ),
}


def monte_carlo(magnet):
    """Return temperatures, χ in emu/mol, and the root mean square of its relative errors."""
    couplings = {offset: magnet.truth[name] for name, offsets in magnet.offsets.items() for offset in offsets}
    bonds, temperatures = torus_bonds(magnet.torus, couplings), np.geomspace(*magnet.temperatures, POINTS)
    found = np.array([t_chi(bonds, magnet.two_s, t, magnet.sweeps, k) for k, t in enumerate(temperatures)])
    chi = CURIE * magnet.truth["g-factor"] ** 2 * found[:, 0] / temperatures
    return temperatures, chi, np.sqrt(np.mean((found[:, 1] / found[:, 0]) ** 2))


def coverage(seeds=SEEDS):
    for name, magnet in MAGNETS.items():
        temperatures, chi, own_error = monte_carlo(magnet)
        symbols = {each: each for each in magnet.offsets}
        model = qpf.named_model("heisenberg", lattice=magnet.lattice, spin=f"{magnet.two_s}/2", **symbols)
        order, pulls, errors = None, [], []
        for seed in range(seeds):
            noisy = chi * (1 + NOISE * np.random.default_rng(seed).normal(size=POINTS))
            found = qpf.fit(
                model, qpf.Measurement(temperatures, noisy), list(magnet.truth), order=order, values={"J": 1}
            )
            order = found.order
            errors.append([found.parameters[each].error for each in magnet.truth])
            pulls.append(
                [
                    (found.parameters[x].value - true) / found.parameters[x].error
                    for x, true in magnet.truth.items()
                ]
            )
        for parameter, pull, error in zip(
            magnet.truth, np.array(pulls).T, np.median(errors, axis=0), strict=True
        ):
            inside, spread = np.sum(np.abs(pull) <= 2), np.median(np.abs(pull))
            figures = (
                f"{inside} of {seeds} within two errors; usual error {error:.2g}; "
                f"median miss {spread:.2f} errors; order {order}; Monte Carlo good to {own_error:.2%}"
            )
            # 95% of 40 seeds falls below 35 once in seventy trials. Errors that are too wide fail as well.
            report(
                f"{name}, {parameter} = {magnet.truth[parameter]}",
                figures,
                inside >= 0.875 * seeds and spread > 0.4,
            )


def molecule():
    """A ring of 12 spins 1/2 with alternating couplings, against Monte Carlo for the same ring."""
    temperatures, truth = np.geomspace(10, 300, 30), {"Ja": 100, "Jb": 60}
    bonds = [(k, (k + 1) % 12, "Ja" if k % 2 else "Jb") for k in range(12)]
    known = [(i, j, truth[name]) for i, j, name in bonds]
    chi = [CURIE * 4 * 12 * t_chi(known, 1, t, 200_000)[0] / t for t in temperatures]
    start = time.perf_counter()
    found = qpf.fit(
        qpf.named_model("heisenberg", graph=bonds), qpf.Measurement(temperatures, chi), [*truth, "g-factor"]
    )
    seconds = time.perf_counter() - start
    is_right = all(abs(found.parameters[name].value / true - 1) < 0.02 for name, true in truth.items())
    report(
        "ring of 4,096 states",
        f"{found!r} in {seconds:.0f} s",
        is_right and found.order is None and seconds < 120,
    )


EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
_CHROMIUM = (
    "--model heisenberg --lattice chain --spin 2 --mass 26.6 --molar-mass 202.99 --diamagnetic 393.3e-6"
)
SAMPLES = [
    ("d-nit2.exp", [EXAMPLES / "dimer.toml"], "--measured chiT --vary J g-factor", 460),
    ("copper-nitrate.txt", [EXAMPLES / "alternating-chain.toml"], "--vary J alpha g-factor", 5.13),
    ("mpms-crcl2-pyrimidine.dat", [], f"{_CHROMIUM} --vary J g-factor", None),
    ("mpms-crcl2-pyrimidine.dat", [], f"{_CHROMIUM} --vary J g-factor impurity", None),
    (
        "mpms-crcl2-pyrimidine.dat",
        [],
        f"{_CHROMIUM} --set J=0 --vary theta g-factor --temperatures 150:",
        None,
    ),
]


def samples(folder):
    compile_kernels()
    plots = Path(tempfile.mkdtemp(prefix="fits-"))
    for k, (name, model, options, published) in enumerate(SAMPLES):
        files = ["--data", Path(folder, name), "--plot", plots / f"{k}.png", *model]
        done = run([*QPF, "fit", *map(str, files), *options.split(), "--no-cache", "--json"])
        found = json.loads(done.output)["parameters"]
        values = ", ".join(
            f"{x} = {float(each['value']):.4g} ± {float(each['error']):.2g}" for x, each in found.items()
        )
        is_near = published is None or abs(float(found["J"]["value"]) / published - 1) < 0.05
        report(name, f"{values}; {done.seconds:.0f} s", is_near and done.seconds < 120)
    print(f"The plots are in {plots}.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    samples(sys.argv[1])
    sys.exit(1 if SHORTFALLS else 0)
