"""This code beside a released commit, which git supplies. Each row must be equal, and no slower."""

import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import networkx as nx

from tests.benchmarks import finite_systems, lattices
from tests.benchmarks.measuring import report, run, series_command

RELEASE = "b1c1986"
NOISE, START_UP_NOISE = 1.25, 0.15  # a factor, and seconds
ROOT = Path(__file__).parents[2]


def finite_rows(folder):
    edges = finite_systems.grid(32, 32)
    couplings = finite_systems.different_couplings(len(edges))
    for name, bonds, order in [
        ("100×100 open square, bonds file", finite_systems.grid(100, 100), 10),
        ("3-regular graph of 100,000 sites", nx.random_regular_graph(3, 100_000, seed=1).edges, 10),
        ("32×32, every coupling different", [(*e, c) for e, c in zip(edges, couplings, strict=True)], 8),
    ]:
        path = folder / "bonds.txt"
        path.write_text("".join(" ".join(map(str, bond)) + "\n" for bond in bonds))
        yield f"{name}, order {order}", f"--model heisenberg --graph {path} --order {order}"
    for size, order in (("1000x1000", 16), ("4x4", 8)):
        torus = f"--model heisenberg --lattice square --size {size} --boundary periodic"
        yield f"{size} torus, order {order}", f"{torus} --order {order}"


def timed(code, arguments):
    """-P keeps the working folder out of Python's path, so that `code` alone decides what runs."""
    command = [sys.executable, "-P", *series_command(arguments, "--no-cache", "--force")[1:]]
    return run(command, PYTHONPATH=str(code))


def compare(name, arguments, released):
    """A row that is short, or looks slower, is run twice, so that compiling kernels does not count."""
    old, new = (timed(code, arguments) for code in (released, ROOT))
    if min(old.seconds, new.seconds) < 4 or new.seconds > NOISE * old.seconds:
        old, new = min(old, timed(released, arguments)), min(new, timed(ROOT, arguments))
    is_met = old.coefficients == new.coefficients and new.seconds <= NOISE * old.seconds + START_UP_NOISE
    report(name, f"{old.seconds:.1f} s | {new.seconds:.1f} s | {new.megabytes:.0f} MB", is_met)


@contextmanager
def released_code():
    """Yield a folder with the released code, once both it and this code have compiled their usual kernels."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.run(
            ["git", "archive", RELEASE, "qpf_exact"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", name], input=archive.stdout, check=True)
        for code in (folder, ROOT):
            timed(code, "--model heisenberg --lattice square --order 14")
        yield folder


def main():
    with released_code() as folder:
        for model, options, lattice, order, quantity in lattices.ROWS:
            title = f"{f'{model} {options}'.strip()}, {quantity}, {lattice} {order}"
            compare(title, lattices.arguments(model, options, lattice, order, quantity), folder)
        for title, arguments in finite_rows(folder):
            compare(title, arguments, folder)
