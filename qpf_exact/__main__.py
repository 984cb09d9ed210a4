"""`python -m qpf_exact` is the command `qpf`."""

import sys

from qpf_exact.cli import main

if __name__ == "__main__":
    sys.exit(main())
