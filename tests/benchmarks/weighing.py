"""Flows and total spin beside traces and Pauli strings, and the cost of the checking mode."""

import random
import time

import numpy as np

import qpf_exact as qpf
from qpf_exact.expansions.compute import plan_of
from qpf_exact.linked.counting.lattice_constants import lattice_constants
from qpf_exact.linked.job import SeriesJob
from qpf_exact.linked.request import Settings
from qpf_exact.linked.runtime.cache import Cache
from qpf_exact.linked.runtime.context import RunContext
from qpf_exact.linked.runtime.records import Records
from qpf_exact.linked.runtime.workers import Workers
from qpf_exact.linked.weights.cluster import ClusterHamiltonian
from qpf_exact.progress import silent
from tests.benchmarks.measuring import report, series
from tests.linked.test_heisenberg_methods import by, random_bonds

GO = np.zeros(1, np.int64)
SAMPLE, GENERATED = 400, 60
# A lattice, an order, a quantity, and the least gain in speed.
JOBS = [
    ("square", 18, "log-z", 4),
    ("triangular", 15, "log-z", 4),
    ("cubic", 16, "log-z", 4),
    ("square", 15, "susceptibility", 4),
]


def classes(lattice, order, quantity):
    """Return a run's context, and its graphs in a random order."""
    step = plan_of(qpf.named_model("heisenberg", lattice=lattice), quantity, order, None, None).steps[0]
    settings = Settings("linked", True, 1, None, False, 128, np.inf, silent)
    context = RunContext(SeriesJob(step.model, step.request, settings).hamiltonian(order))
    records = Records(context.hamiltonian, Cache(enabled=False))
    graphs = sorted(lattice_constants(context, 1.0, records, Workers(None, silent))[0])
    random.Random(0).shuffle(graphs)
    return context, graphs


def seconds_at_once(context, graphs):
    start = time.process_time()
    assert len(context.methods.batches.weigh(graphs, lambda *_: None, GO)) == len(graphs)
    return time.process_time() - start


def seconds_by_general_methods(context, graphs):
    start = time.process_time()
    for graph in graphs:
        cluster = ClusterHamiltonian.of(context.hamiltonian, context.order, graph)
        _, calculation = context.methods.quickest(cluster, GO, ("flows", "total spin"))
        calculation.finish(calculation.part(0, 1, GO))
    return time.process_time() - start


def speed(jobs=JOBS):
    """Neither side's time includes subtraction."""
    for lattice, order, quantity, least in jobs:
        context, graphs = classes(lattice, order, quantity)
        for weigh in (seconds_at_once, seconds_by_general_methods):
            weigh(context, graphs[-20:])  # this loads the kernels
        new, old = (
            weigh(context, graphs[:SAMPLE]) for weigh in (seconds_at_once, seconds_by_general_methods)
        )
        figures = f"{1e3 * new / SAMPLE:.2f} ms a class against {1e3 * old / SAMPLE:.2f} ms"
        report(f"Weighing {lattice} {quantity} {order}", figures, old >= least * new)


def agreement(graphs=GENERATED):
    """Every connected part of each generated graph is weighed, in three ways."""
    agreeing = 0
    for seed in range(100, 100 + graphs):
        model = qpf.named_model("heisenberg", graph=random_bonds(seed, 10, 4))
        order, quantity = (10, "susceptibility") if seed % 2 else (12, "log-z")
        whole = qpf.series(model, order, quantity=quantity, route="whole", cache=False).coefficients
        agreeing += all(by(way, model, order, quantity=quantity) == whole for way in ("flows", "total-spin"))
    report("Generated graphs on which three methods agree", f"{agreeing} of {graphs}", agreeing == graphs)


def checking():
    arguments = "--model heisenberg --lattice square --order 19"
    series(arguments.replace("19", "12"), "--check")  # this compiles the kernels
    plain, checked = series(arguments), series(arguments, "--check")
    figures = f"{checked.seconds:.1f} s against {plain.seconds:.1f} s"
    report("Square 19 with --check", figures, checked.seconds <= 1.3 * plain.seconds)


def main():
    speed()
    agreement()
    checking()
