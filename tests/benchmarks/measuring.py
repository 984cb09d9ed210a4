"""Time and peak memory of a whole process, and a row of the report."""

import json
import os
import subprocess
import sys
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


# A child's peak memory starts at its parent's, so a small process in between starts and measures it.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def run(command, **settings):
    """Python may keep its bytecode, as it does for an installed package."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | settings
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *command]
    done = subprocess.run(launch, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise RuntimeError(f"{command} failed: {done.stderr}")
    return Run(*map(float, done.stderr.split()[-2:]), done.stdout, done.stderr)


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
