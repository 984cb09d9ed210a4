"""kill -9 at random moments; the baseline is the same run left alone."""

import os
import random
import subprocess
import tempfile
import time

from tests.benchmarks.measuring import compile_kernels, report, run, series_command

RANDOM = random.Random(1)


def after_kills(order, moments):
    """The output of a run that is killed and restarted at each of these moments, and the time in all."""
    command = series_command(f"--model heisenberg --lattice square --order {order}")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with tempfile.TemporaryDirectory() as folder:
        for moment in moments:
            with subprocess.Popen(command, env=os.environ | {"QPF_CACHE_DIR": folder}, **quiet) as process:
                time.sleep(moment)
                process.kill()
        resumed = run(command, QPF_CACHE_DIR=folder)
    return resumed.output, sum(moments) + resumed.seconds


def separate_runs():
    expected, alone = after_kills(17, [])
    runs = [after_kills(17, [RANDOM.uniform(0, 0.95) * alone]) for _ in range(10)]
    lost = max(seconds for _, seconds in runs) - alone
    agree = all(output == expected for output, _ in runs)
    report(
        "Square 17, ten runs, each killed once", f"{alone:.1f} s | at most {lost:.1f} s", agree and lost <= 10
    )


def one_long_run():
    """Ten losses in one run stand out from the noise in its time, as a single loss would not."""
    expected, alone = after_kills(18, [])
    output, seconds = after_kills(18, [RANDOM.uniform(0.06, 0.2) * alone for _ in range(10)])
    lost = (seconds - alone) / 10
    report(
        "Square 18, killed ten times",
        f"{alone:.1f} s | {lost:.1f} s on average",
        output == expected and lost <= 10,
    )


def main():
    compile_kernels()
    separate_runs()
    one_long_run()
