"""What the engine can be asked. Importing this loads no kernel."""

from typing import NamedTuple

from qpf_exact.model.operators import Operator

Observable = tuple[tuple[int, ...], Operator]


class Question(NamedTuple):
    """The series through `order` of log(Z/dim), or of one of two derivatives.

    With `moment`, of the λ^`moment_power` term of log Tr exp(−βH + λ Σ moment).
    With `observables`, which need a finite model, of the expectation of each.
    """

    order: int
    moment: str | None = None
    moment_power: int = 0
    observables: tuple[Observable, ...] = ()

    @property
    def probe_power(self) -> int:
        return 1 if self.observables else self.moment_power
