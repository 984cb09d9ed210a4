"""Infinite lattices past every disc: widths, times and known values."""

import json
import re
import tempfile
import time
from fractions import Fraction
from functools import partial
from pathlib import Path

import qpf_exact as qpf
from qpf_exact.model.lattices import built_in_lattices
from tests.benchmarks.measuring import QPF, report, run
from tests.certificates import solved_lattices as solved

SAWTOOTH = str(Path(__file__).parents[2] / "docs/examples/sawtooth.toml")
FIGURE = "docs/images/square-heisenberg.png"
ROWS = [  # the model, T, and the widths of log Z and of the energy
    ("--lattice chain", "1", 1e-6, 2e-3),
    ("--lattice chain", "1/4", 1e-3, None),
    ("--lattice square", "2", 3e-5, 0.015),
    ("--lattice square", "1", 3e-3, 0.12),
    ("--lattice square", "1/2", 0.1, None),
    ("--lattice chain --set J=-1", "1", 1e-6, None),
    ("--lattice chain --set h=1", "1", 1e-5, None),
    (f"{SAWTOOTH} --set J2=1", "1", 1e-3, None),
    ("--lattice kagome", "1", 0.04, None),
    ("--lattice triangular", "1", 0.06, None),
    ("--lattice kagome", "1", 5e-3, None),
]


def width(ends):
    return float(Fraction(ends[1]) - Fraction(ends[0]))


def main():
    with tempfile.TemporaryDirectory() as folder:
        for model, temperature, of_log_z, of_energy in ROWS:
            path, name = f"{folder}/certificate.json", model.removeprefix(f"{Path(SAWTOOTH).parent}/")
            given = [*["--model", "heisenberg"] * model.startswith("--"), *model.split(), "--no-cache"]
            built = run(
                [
                    *QPF,
                    "certify",
                    *given,
                    "--temperature",
                    temperature,
                    "--eps",
                    str(of_log_z / 2),
                    "-o",
                    path,
                ]
            )
            found, checked = json.loads(Path(path).read_text()), run([*QPF, "verify", path])
            widths = width(found["log_z"]["real"]), width(found["energy"])
            figures = f"{widths[0]:.1e} | {widths[1]:.1e} | {built.seconds:.0f} s | {checked.seconds:.0f} s"
            is_met = widths[0] <= of_log_z and widths[1] <= (of_energy or widths[1])
            report(
                f"{name}, T = {temperature}",
                figures,
                is_met and built.seconds < 300 and checked.seconds < 120,
            )


def figure():
    """Draw the README's figure."""
    curve = "thermo --model heisenberg --lattice square --order 14 --quantity energy --quantity entropy"
    drawn = run([*QPF, *curve.split(), "--temperatures", "0.5:20", "--no-cache", "--plot", FIGURE])
    report("a plot of the square lattice from T = 1/2 to 20", f"{drawn.seconds:.0f} s", drawn.seconds < 300)


def best():
    """The narrowest log Z of each built-in lattice at T = J, as the refusal of a smaller eps names it."""
    for lattice in built_in_lattices():
        started, model = time.process_time(), qpf.named_model("heisenberg", lattice=lattice)
        try:
            qpf.certify(model, beta=1, eps=1e-20, max_seconds=None)
        except qpf.NotCertifiableError as refusal:
            eps = re.search(r"reaches is eps = (\S+)\.", str(refusal))[1]
            seconds = time.process_time() - started
            report(lattice, f"{2 * float(eps):.1e} | {seconds:.0f} s of processor time", seconds < 300)


def known():
    """Solved models from T = 1/10 up, and the reference values."""

    def certified(name, lattice, beta, order=12, **couplings):
        return qpf.certify(qpf.named_model(name, lattice=lattice, **couplings), beta=beta, order=order)

    solutions = [
        (
            "Onsager",
            solved.onsager,
            partial(certified, "ising", "square"),
            (0.2, 0.4, 0.44, 0.45, 0.5, 1, 10),
        ),
        ("XX chain", solved.xx_chain, partial(certified, "xxz", "chain", delta=0), (0.5, 1, 3, 10)),
        (
            "XX chain in a field",
            partial(solved.xx_chain, field=0.5),
            partial(certified, "xxz", "chain", delta=0, h="1/2"),
            (0.5, 1, 3, 10),
        ),
        (
            "critical Ising chain",
            partial(solved.transverse_ising_chain, field=1),
            partial(certified, "ising", "chain", g=1),
            (0.5, 1, 3, 10),
        ),
    ]
    for name, log_z, certify, betas in solutions:
        found = [(certify(beta), beta) for beta in betas]
        widths = ", ".join(f"{2 * float(each.log_z.real.rad()):.0e} at β = {beta}" for each, beta in found)
        report(name, widths, all(solved.holds_solution(each, log_z, beta) for each, beta in found))
    for temperature, *values in solved.BETHE:
        found = certified("heisenberg", "chain", 1 / Fraction(temperature))
        is_held = all(
            map(partial(solved.holds, slack=2e-8), (found.log_z.real, found.energy, found.entropy), values)
        )
        report(f"Bethe, T = {temperature}", found.log_z.real.str(10), is_held)
    for lattice, values in solved.PADE.items():
        for beta, value in zip(("1/2", 1, 2), values, strict=True):
            ball = certified("heisenberg", lattice, beta).log_z.real
            report(
                f"{lattice}, β = {beta}",
                ball.str(6, more=True),
                solved.holds(ball, float(value), 10.0 ** (2 - len(value))),
            )
