"""python -m proofs_checks [WORD ...]: report on the checks whose names hold a WORD, or on all."""

import argparse
import sys

from proofs_checks.framework import discover
from proofs_checks.report import print_report


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m proofs_checks", description="Check each step of each proof."
    )
    parser.add_argument("words", nargs="*", default=[""], help="run only the checks whose names hold one")
    words = parser.parse_args().words
    chosen = {
        heading: kept
        for heading, checks in discover().items()
        if (kept := [each for each in checks if any(word in each.name for word in words)])
    }
    if not chosen:
        parser.error(f"no check's name holds {' or '.join(words)}")
    return 0 if print_report(chosen) else 1


if __name__ == "__main__":
    sys.exit(main())
