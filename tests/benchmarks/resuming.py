"""kill -9 at ten random moments of one run; the baseline is the same run left alone."""

import os
import random
import subprocess
import tempfile
import time

from tests.benchmarks.measuring import compile_kernels, report, run, series_command

COMMAND = series_command("--model heisenberg --lattice square --order 18")


def main():
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        whole, again = (run(COMMAND, QPF_CACHE_DIR=folder) for _ in "12")
    rng, losses, agree = random.Random(1), [], whole.output == again.output
    for _ in range(10):
        with tempfile.TemporaryDirectory() as folder:
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            with subprocess.Popen(COMMAND, env=os.environ | {"QPF_CACHE_DIR": folder}, **quiet) as process:
                time.sleep(moment := rng.uniform(0, 0.95) * whole.seconds)
                process.kill()
            resumed = run(COMMAND, QPF_CACHE_DIR=folder)
        agree &= resumed.output == whole.output
        losses.append(moment + resumed.seconds - whole.seconds)
    figures = (
        f"{whole.seconds:.1f} s alone | {again.seconds:.1f} s once cached | at most {max(losses):.1f} s lost"
    )
    report("Square order 18, killed ten times", figures, agree and max(losses) <= 10)
