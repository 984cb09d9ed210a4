"""What every bound is: witnesses that can be confirmed, and the enclosures that follow from them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from flint import acb, arb, fmpq

from qpf_exact.bounds.balls import meet as meet
from qpf_exact.bounds.balls import require as require
from qpf_exact.bounds.balls import within as within
from qpf_exact.bounds.quantities import Quantity
from qpf_exact.bounds.rounding import Interval
from qpf_exact.bounds.system import System
from qpf_exact.errors import NotCertifiableError
from qpf_exact.model.numbers.scalars import Scalar

KnownSeries = Mapping[Quantity, Sequence[Interval]]
"""The coefficients of LOG_Z and of some observables. An observable's may end at a lower order."""


class Enclosures(NamedTuple):
    """Balls around log Z and, at real β, its derivatives −⟨H⟩ and ⟨H²⟩ − ⟨H⟩², as energy and variance."""

    log_z: acb
    energy: arb | None = None
    variance: arb | None = None


class Bound(ABC):
    """A theorem together with its witnesses, which are the fields of a frozen dataclass.

    This is the half of a bound that `verify` trusts, so it holds no search. The other half is a Prover.

    Attributes:
        name: What the user types after `--bound`, and what a certificate file stores.
        title: A few words on the theorem.
        uses_series: Whether `enclose` reads the coefficients, so that a higher order narrows it.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    uses_series: ClassVar[bool] = True

    @abstractmethod
    def confirm(self, system: System) -> None:
        """Check the theorem's hypotheses with no search, or raise NotCertifiableError."""

    @abstractmethod
    def enclose(
        self, system: System, beta: Scalar, coefficients: Sequence[Interval], precision: int
    ) -> Enclosures:
        """Return the conclusion for confirmed witnesses. The caller has set the working precision."""

    @abstractmethod
    def statement(self, per_site: bool) -> str:
        """Return in words what is proven besides the enclosures, such as where Z has no zero."""

    def described(self) -> str:
        """Return the words that follow the name in a report, which may depend on the witnesses."""
        return self.title

    def zero_free_radius(self) -> fmpq | None:
        """Return the radius of the disc in which the bound proves that Z has no zero, if it does."""
        return None

    def warning(self) -> str | None:
        """Return what a user must be told about the enclosures, if anything."""
        return None

    def enclose_entropy(self, system: System, beta: Scalar, precision: int) -> arb | None:
        """Return a ball around the entropy at a real β, if the bound has a better one than log Z + β⟨H⟩."""
        return None

    @classmethod
    def series_for(cls, system: System, quantity: Quantity) -> tuple[Quantity, ...]:
        """Return the observables whose series `enclose_observable` reads, besides that of log Z."""
        return (quantity,) if cls.uses_series and quantity.is_observable else ()

    def confirm_observable(self, system: System, quantity: Quantity) -> None:  # noqa: B027
        """Check the further hypotheses that an observable needs, if there are any, as `confirm` does."""

    def enclose_observable(
        self, system: System, beta: Scalar, quantity: Quantity, series: KnownSeries, precision: int
    ) -> arb:
        """Return a ball around an observable at a real β, as `enclose` does for log Z."""
        raise NotCertifiableError(f"the bound {self.name} does not enclose the {quantity.name}")
