"""Time and peak memory of a whole process, and a row of the report."""

import json
import os
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from typing import NamedTuple

from tests.expansions.known import PUBLISHED

QPF = [sys.executable, "-m", "qpf_exact"]
SHORTFALLS = []


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    errors: str

    @property
    def coefficients(self):
        return json.loads(self.output)["coefficients"]


def run(command, **environment):
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=os.environ | environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command} failed: {errors.read()}")
        return Run(
            seconds,
            usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
            output.read(),
            errors.read(),
        )


def series_command(arguments, *more):
    return [*QPF, "series", *arguments.split(), "--json", *more]


def series(arguments, *more):
    """With no cached results."""
    return run(series_command(arguments, "--no-cache", "--force", *more))


def compile_kernels():
    series("--model heisenberg --lattice square --order 14")


def agrees_with_published(measured, model, lattice, quantity="log-z"):
    known = PUBLISHED[model, lattice, quantity]
    return [Fraction(c) for c in measured.coefficients[: len(known)]] == known[: len(measured.coefficients)]


def report(name, figures, is_met):
    print(f"| {name} | {figures} |{'' if is_met else ' FALLS SHORT'}", flush=True)
    if not is_met:
        SHORTFALLS.append(name)
