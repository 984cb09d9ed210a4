"""The test kit at full size: each wrong implementation in a fresh process, and a correct one under 50 seeds.

Run from the repository root: python -m tests.benchmarks.kit
"""

import subprocess
import sys
import time

from qpf_exact import testing
from tests.testing import implementations

SECONDS_ALLOWED = 30
SEEDS = 50


def causes_of(name):
    try:
        testing.check_log_z(implementations.WRONG[name][0])
    except testing.CheckFailure as failure:
        return failure.causes
    return ("MISSED",)


def main():
    if len(sys.argv) > 1:
        print(*causes_of(sys.argv[1]))
        return 0
    faults = 0
    for name, (_, cause) in implementations.WRONG.items():
        start = time.perf_counter()
        command = [sys.executable, "-m", "tests.benchmarks.kit", name]
        named = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
        seconds = time.perf_counter() - start
        is_good = cause in named and seconds < SECONDS_ALLOWED
        faults += not is_good
        print(f"{name:38} {seconds:5.1f} s  {', '.join(named)}{'' if is_good else '  FAULT'}", flush=True)
    times, cases = [], 0
    for seed in range(SEEDS):
        start = time.perf_counter()
        cases += testing.check_log_z(implementations.log_z, seed=seed).cases
        times.append(time.perf_counter() - start)
    print(f"correct NumPy passes {SEEDS} seeds, {cases} cases; {min(times):.1f} to {max(times):.1f} s each")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
