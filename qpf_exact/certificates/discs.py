"""Every zero-free disc that applies to a model, side by side."""

from dataclasses import dataclass
from fractions import Fraction

from flint import acb, arb

from qpf_exact.bounds.system import System
from qpf_exact.certificates.costs import WholeCost
from qpf_exact.certificates.search.nearest_zero import Zero, nearest_zero
from qpf_exact.certificates.search.widest import DISC_NAMES, widest_disc
from qpf_exact.errors import NotCertifiableError
from qpf_exact.expansions.coefficients import Rational
from qpf_exact.model.finite import Description
from qpf_exact.model.periodic import AnyModel
from qpf_exact.progress import Progress, silent

_SECONDS_FOR_A_ZERO = 5.0


@dataclass(frozen=True)
class Radii:
    """Z ≠ 0 for complex |β| up to each radius in `discs`; `inapplicable` says why a bound is not there."""

    discs: dict[str, Fraction]
    inapplicable: dict[str, str]
    description: Description
    _zero: Zero | None

    @property
    def radius(self) -> Fraction:
        """The widest."""
        return max(self.discs.values())

    @property
    def lemma(self) -> Fraction | None:
        """The paper's, which needs terms on at most two sites."""
        return self.discs.get("lemma")

    @property
    def nearest_zero(self) -> acb | None:
        """For a small system, holds a zero of Z whose modulus is in `zero_distance`."""
        return self._zero and acb(self._zero.real.ball(), self._zero.imag.ball())

    @property
    def zero_distance(self) -> arb | None:
        """For a small system, holds the least |β| at which Z vanishes."""
        return self._zero and self._zero.modulus.ball()


def radius(model: AnyModel, *, progress: Progress = silent) -> Radii:
    """The radii of the proven zero-free discs, rounded down, and for a small system the nearest true zero.

    >>> from qpf_exact import named_model
    >>> found = radius(named_model("heisenberg", graph=[(0, 1)]))
    >>> {name: round(float(value), 3) for name, value in found.discs.items()}
    {'lemma': 0.024, 'tree': 0.446}
    >>> found.nearest_zero.str(6, radius=False)  # log 3 + πi
    '1.09861 + 3.14159j'
    """
    system = System(model, progress)
    discs: dict[str, Fraction] = {}
    inapplicable = {}
    for name in DISC_NAMES:
        try:
            discs[name] = Rational.of(widest_disc(system, name).radius)
        except NotCertifiableError as error:
            inapplicable[name] = str(error)
    if not discs:
        raise NotCertifiableError("; ".join(inapplicable.values()))
    is_small = WholeCost(system).of_levels() <= _SECONDS_FOR_A_ZERO
    return Radii(discs, inapplicable, model.description, nearest_zero(system) if is_small else None)
