"""The certified band of each curve: from the spectrum where that is in reach, and else from the series."""

from collections.abc import Container, Mapping, Sequence

from flint import fmpq

from qpf_exact.bounds.quantities import Quantity
from qpf_exact.bounds.rounding import Interval
from qpf_exact.bounds.system import System
from qpf_exact.bounds.whole import components_of
from qpf_exact.certificates import registry
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.proven_curves import ProvenCurves
from qpf_exact.certificates.supply import SeriesSupply
from qpf_exact.errors import InputError, LimitError, TimeLimitError
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.time_limit import TimeLimit

_SECONDS_BESIDE_A_SERIES = 300.0  # that diagonalisation may take when the user has asked for a series


def solvable(system: System, quantities: Mapping[str, Quantity], with_series: Container[str]) -> list[str]:
    """Return the quantities to take from the spectrum. Refuse one that has neither that nor a series."""
    sharp = [kind(system, SeriesSupply(system)) for kind in registry.PROVERS if kind.is_sharp]
    limit, names = TimeLimit(None, system.progress), []
    for name, quantity in quantities.items():
        goal = Goal(system, Scalar.of(0), quantity, on_curve=True)
        seconds = min((each.seconds(goal) for each in sharp if not each.obstacle(goal)), default=None)
        if name in with_series:
            if seconds is None or seconds > min(_SECONDS_BESIDE_A_SERIES, limit.remaining / 2):
                continue
        elif seconds is None:
            reason = "an infinite lattice cannot be" if system.per_site else "the system is too large to be"
            raise InputError(
                f"the {name} needs a model and an order, or a stored series: {reason} diagonalised"
            )
        else:
            try:
                limit.require(seconds, f"diagonalising the Hamiltonian for the {name}")
            except TimeLimitError as error:
                advice = "With an order, the curves come from the series instead"
                raise TimeLimitError(f"{error}. {advice}", error.estimated_seconds, 0) from None
        names.append(name)
    return names


def energy_scales(system: System) -> tuple[float, float]:
    """Return the lowest excitation energy of a solved system, and the widest spectrum for each site."""
    gaps, widths = [], []
    with working_precision(DEFAULT_PRECISION):
        for block in components_of(system):
            ground, *others = system.solver.levels(block).balls
            gaps += [float(each - ground) for each in others if each > ground][:1]
            widths += [float(each - ground) / len(block.dims) for each in others[-1:] if each > ground]
    if not all(1e-270 < width < 1e270 for width in widths):
        raise LimitError("the couplings are too large or too small for floats; change their unit")
    return min(gaps, default=1.0), max(widths, default=1.0)


class Band:
    """The enclosures of some curves at any temperature, each found once.

    Attributes:
        names: The bounds that are used.
        radius: The largest β at which a disc gives an enclosure, where that matters.
    """

    def __init__(self, quantities: Mapping[str, Quantity], parts: list[ProvenCurves]) -> None:
        self._quantities, self._parts = quantities, parts
        self._found: dict[fmpq, dict[str, Interval]] = {}
        self.names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        self.radius = max((part.radius for part in parts if part.radius), default=None)

    def expect(self, temperatures: Sequence[fmpq]) -> None:
        """Say where the band will be read, so that one search can serve all the temperatures."""
        for part in self._parts:
            part.expect([1 / each for each in temperatures])

    def at(self, temperature: fmpq) -> dict[str, Interval]:
        """Return the enclosure of each curve that has one."""
        if temperature not in self._found:
            beta = 1 / temperature
            proven = {key: value for part in self._parts for key, value in part.at(beta).items()}
            found = {name: proven[each] for name, each in self._quantities.items() if each in proven}
            if "susceptibility" in found:  # the bounds enclose Tχ
                found["susceptibility"] = Interval(*(end * beta for end in found["susceptibility"]))
            self._found[temperature] = found
        return self._found[temperature]
