"""What the engine can be asked, and what it says of the cost. Importing this module loads no kernel."""

from typing import Any, NamedTuple

from qpf_exact.linked.field.free_spins import Ladder
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.operators import Operator
from qpf_exact.model.stand_ins import Spin
from qpf_exact.progress import Progress

Observable = tuple[tuple[int, ...], Operator]
Casimir = Scalar | None  # r = S(S+1), as a number or a symbol; None for a classical unit vector
Moments = list[list[Scalar]]  # the series in β of each frequency moment, the k-th through order − k


class Probes(NamedTuple):
    """The operators A and B of a dynamical correlator. Their gauged entries are Gaussian rationals."""

    first: tuple[Observable, ...]
    second: tuple[Observable, ...]
    spins: tuple[Spin, ...]  # of each site of the finite model or of the unit cell
    is_everywhere: bool  # whether each of those sites has an A and a B; if not, there is one of each


class SitePair(NamedTuple):
    """The site of A, the site of B, and the offset of B's cell from A's."""

    first: int
    second: int
    offset: tuple[int, ...]


class SeriesRequest(NamedTuple):
    """A request for the series through `order` of log(Z/dim), or of one of two derivatives.

    With `moment`, it asks for the λ^`moment_power` term of log Tr exp(−βH + λ Σ moment).
    With `observables`, which need a finite model, it asks for the expectation of each.
    With `spins`, the matrices are stand-ins: only their expansions in spherical tensors count.
    With `ladders`, whose sums every term conserves, it asks for log ⟨exp(−βH)⟩ of free spins in a field.
    With `probes`, it asks for the `Moments` of their correlator at each `SitePair`.
    `moment`, `spins` and `ladders` have one entry for each site of the finite model or of the unit cell.
    """

    order: int
    moment: tuple[Operator, ...] = ()
    moment_power: int = 0
    observables: tuple[Observable, ...] = ()
    spins: tuple[Casimir, ...] = ()
    ladders: tuple[Ladder, ...] = ()
    probes: Probes | None = None

    @property
    def probe_power(self) -> int:
        return 1 if self.observables else self.moment_power


class Settings(NamedTuple):
    """The options that say how a series is computed. None of them changes an exact coefficient."""

    route: str
    prune: bool
    jobs: int | None
    executor: Any
    cache: bool
    precision: int
    max_seconds: float  # infinite if there is no limit
    progress: Progress
    checks: list[str] | None = None  # in the checking mode, each check adds a sentence


class Estimate(NamedTuple):
    """What a series will cost with nothing cached. Every figure is an estimate, and may be infinite.

    Attributes:
        route: The route that would be taken: "linked", "whole" or "paper".
        seconds: The time on `jobs` threads.
        jobs: The number of threads that share the work.
        classes: The number of different graphs, each of which is weighed once.
        clusters: The number of clusters to count; for each cell, on a lattice that is not written out.
        memory_bytes: The peak memory.

    Example:
        >>> from qpf_exact import estimate, named_model
        >>> estimate(named_model("heisenberg", lattice="chain"), 6).route
        'linked'
    """

    route: str
    seconds: float
    jobs: int
    classes: float
    clusters: float
    memory_bytes: float
