"""python -m tests.benchmarks [PART ...]. Run it with nothing else on the machine."""

import sys

from tests.benchmarks import finite_systems, lattices, peers, resuming

USUAL = {
    "finite": finite_systems.main,
    "lattices": lattices.main,
    "peers": peers.main,
    "threads": lattices.threads,
}
LONG = {"resuming": resuming.main, "reach": lattices.reach, "records": lattices.records}

if __name__ == "__main__":
    parts = USUAL | LONG
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(f"the parts are {', '.join(parts)}; without any, {', '.join(USUAL)} run")
    sys.exit(0 if all([parts[name]() for name in sys.argv[1:] or USUAL]) else 1)  # noqa: C419  every part runs
