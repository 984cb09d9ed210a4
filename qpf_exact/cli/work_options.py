"""The options that say how much a command may compute, and how it prints.

A command declares a parameter `work: WorkOptions` and passes on `work.jobs` and `work.time_limit`.
"""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from qpf_exact.errors import InputError

_CONVENTION = "J, -J or -2J: the factor 1, -1 or -2 on each term that joins sites. [default: H as written]"
Convention = Annotated[str | None, Option("--convention", metavar="-2J", help=_CONVENTION)]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
Precision = Annotated[
    int, Option("--precision", metavar="BITS", help="Bits of the balls, where there are any.")
]


@dataclass(frozen=True)
class WorkOptions:
    jobs: Annotated[
        int | None, Option("--jobs", min=1, metavar="N", help="Threads. [default: all cores]")
    ] = None
    max_seconds: Annotated[
        float, Option("--max-seconds", metavar="S", help="Refuse a job that is estimated to take longer.")
    ] = 7200.0
    force: Annotated[bool, Option("--force", help="Run however long it takes.")] = False
    no_cache: Annotated[bool, Option("--no-cache", help="Neither use nor keep cached results.")] = False

    def __post_init__(self) -> None:
        if not self.max_seconds > 0:
            raise InputError(f"--max-seconds must be positive, not {self.max_seconds}")

    @property
    def time_limit(self) -> float | None:
        """The library's `max_seconds`."""
        return None if self.force else self.max_seconds
