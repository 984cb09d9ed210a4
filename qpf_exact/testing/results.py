"""How a check ends: a report, a failure, or no decision."""

from dataclasses import dataclass

from qpf_exact.errors import QpfError
from qpf_exact.model.finite import Model


@dataclass(frozen=True)
class Report:
    """A check that passed: on how many `cases`, and on how many states at most.

    >>> print(Report("log Z", 170, 1024))
    log Z: right on 170 cases of up to 1024 states
    """

    subject: str
    cases: int
    most_states: int

    def __str__(self) -> str:
        states = (
            self.most_states if self.most_states < 10**9 else f"about 2^{self.most_states.bit_length() - 1}"
        )
        return f"{self.subject}: right on {self.cases} cases of up to {states} states"


class CheckFailure(AssertionError):
    """The function is wrong on `model` at `beta`, which is None for a series.

    `got` and `expected` are text, `causes` are the short names of the likely causes, and `snippet`
    makes the call again.
    """

    model: Model
    beta: float | complex | None
    got: str
    expected: str
    causes: tuple[str, ...]
    snippet: str


class InconclusiveError(QpfError):
    """Nothing was found wrong, but on some case no reference was tight enough to decide."""
