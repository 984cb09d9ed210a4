"""Large finite systems, each within 60 s and 2 GB; the baseline for growth is a tenth of the sites."""

import random
import shutil
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import networkx as nx
from flint import fmpq

import qpf_exact
from tests.benchmarks.measuring import QPF, compile_kernels, report, run, series
from tests.expansions.known import transverse_field_chain

RANDOM = random.Random(1)


def different_couplings(count):
    couplings = {}
    while len(couplings) < count:
        couplings[Fraction(RANDOM.randint(1, 999), RANDOM.randint(1, 999))] = None
    return list(couplings)


def grid(width, height):
    return list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(width, height)).edges)


def heisenberg(folder, rows, order):
    path = folder / "bonds.txt"
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    return series(f"--model heisenberg --order {order}", "--graph", str(path))


def ising_chain(folder, sites, order):
    """The run, and whether it equals the free-fermion answer."""
    values = different_couplings(2 * sites - 1)
    couplings, fields = values[sites:], values[:sites]
    path = folder / "chain.toml"
    path.write_text(
        f"sites = {sites}\n"
        f'[[terms]]\noperator = "-Z[i]*Z[j]"\nsites = {[[k, k + 1] for k in range(sites - 1)]}\n'
        f"weights = {list(map(str, couplings))}\n"
        f'[[terms]]\noperator = "-X[i]"\nsites = "all"\nweights = {list(map(str, fields))}\n'
    )
    measured = series(f"--order {order}", str(path))
    expected = [fmpq(c.numerator, c.denominator) for c in transverse_field_chain(couplings, fields, order)]
    return measured, list(map(fmpq, measured.coefficients)) == expected


def row(name, measured, is_right=True):
    is_met = is_right and measured.seconds <= 60 and measured.megabytes <= 2000
    report(name, f"{measured.seconds:.1f} s | {measured.megabytes:.0f} MB", is_met)


def growth(name, small, large):
    ratios = large.seconds / small.seconds, large.megabytes / small.megabytes
    report(f"Ten times the sites: {name}", "{:.1f} times | {:.1f} times".format(*ratios), max(ratios) <= 12)


def main():
    compile_kernels()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        square = heisenberg(folder, grid(100, 100), 10)
        agrees = square.coefficients == series(_square(10, "--size 100x100 --boundary open")).coefficients
        row("100×100 open square, bonds file, order 10", square, agrees)
        graphs = [nx.random_regular_graph(3, sites, seed=1) for sites in (10_000, 100_000)]
        regular = [heisenberg(folder, graph.edges, 10) for graph in graphs]
        row("Random 3-regular graph, 100,000 sites, order 10", regular[1])
        edges = grid(32, 32)
        bonds = [(*edge, value) for edge, value in zip(edges, different_couplings(len(edges)), strict=True)]
        row("32×32, every coupling different, order 8", heisenberg(folder, bonds, 8))
        row("Transverse-field Ising chain, 2,000 sites, order 10", *ising_chain(folder, 2000, 10))
        growth("3-regular graph", *regular)
        growth("square lattice", square, heisenberg(folder, grid(100, 1000), 10))
    for size in ("", "--size 1000x1000 --boundary open", "--size 1000x1000 --boundary periodic"):
        row(f"Square lattice, order 16 {size}", series(_square(16, size)))
    start_up()


def _square(order, size=""):
    return f"--model heisenberg --lattice square {size} --order {order}"


def start_up():
    """The first run is of a copy of the package that has no compiled kernels."""
    with tempfile.TemporaryDirectory() as name:
        source = Path(qpf_exact.__file__).parent
        shutil.copytree(source, Path(name, source.name), ignore=shutil.ignore_patterns("*.code"))
        command = [sys.executable, "-P", *QPF[1:], "series", *_square(12).split()]
        first = run(command, PYTHONPATH=name, QPF_CACHE_DIR=name)
    helped, small = run([*QPF, "--help"]), series(_square(8, "--size 4x4 --boundary periodic"))
    for name, measured, is_met in [
        ("`qpf --help`", helped, helped.seconds <= 0.5),
        ("A small job: 4×4 periodic, order 8", small, small.seconds <= 2),
        ("The first run, with compilation", first, first.seconds <= 45 and "compiling" in first.errors),
    ]:
        report(name, f"{measured.seconds:.2f} s | {measured.megabytes:.0f} MB", is_met)
