"""The bound that takes the best of each side, and the derivatives from convexity."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, arb, fmpq

from qpf_exact.bounds.assisted import Assisted
from qpf_exact.bounds.balls import meet, require
from qpf_exact.bounds.base import Bound, Enclosures, KnownSeries
from qpf_exact.bounds.quantities import Quantity
from qpf_exact.bounds.real_axis import sides
from qpf_exact.bounds.real_axis.boxes import LatticeBox
from qpf_exact.bounds.real_axis.channels import Channels
from qpf_exact.bounds.real_axis.convexity import Ceiling, Envelope, mean_between, sources_at
from qpf_exact.bounds.real_axis.entropy_inequality import EntropyInequality
from qpf_exact.bounds.real_axis.reflection import Reflection
from qpf_exact.bounds.rounding import Interval
from qpf_exact.bounds.sizes import natural_range
from qpf_exact.bounds.system import System
from qpf_exact.bounds.tails import Disc
from qpf_exact.bounds.tree import Tree
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision
from qpf_exact.model.numbers.scalars import Scalar

NOT_A_LATTICE = "the bound real-axis is for infinite lattices at real β"
_MOST_WITNESSES = 128


@dataclass(frozen=True)
class RealAxis(Bound):
    """Witnesses of any of the bounds that need no disc. Each side of log Z is the best that they give.

    Attributes:
        entropy_inequalities: Upper bounds, at this β or near it, and under sources.
        channels: Lower bounds.
        block: A lower bound.
        reflection: Either side or both.
        torus_betas: Where the reflection's torus is read.
        tree: A disc that holds β, if there is one.
        assisted: Another such.
    """

    entropy_inequalities: tuple[EntropyInequality, ...] = ()
    channels: tuple[Channels, ...] = ()
    block: LatticeBox | None = None
    reflection: Reflection | None = None
    torus_betas: tuple[fmpq, ...] = ()
    tree: Tree | None = None
    assisted: Assisted | None = None
    name = "real-axis"
    title = "the best bound on each side, with derivatives from convexity"
    uses_series = False

    def described(self) -> str:
        mirrors = "reflection positivity"
        above = ["the entropy inequality"] * bool(self.entropy_inequalities) + [mirrors] * bool(
            self.torus_betas
        )
        below = ["channels"] * any(step.old for each in self.channels for step in each.steps)
        below += ["blocks"] * bool(self.block or (self.channels and not below))
        below += [mirrors] * bool(self.reflection and self.reflection.strips)
        words = " and ".join(above) or "the least energy", " and ".join(below) or "the mean energy"
        return "from above by {}, from below by {}".format(*words) + ", and a disc" * bool(self.disc)

    def zero_free_radius(self) -> fmpq | None:
        return self.disc.radius if self.disc else None

    @property
    def disc(self) -> Disc | None:
        return self.assisted or self.tree

    def statement(self, per_site: bool) -> str:
        if self.disc:
            return self.disc.statement(per_site)
        return (
            "the enclosures hold in every translation-invariant equilibrium state; nothing about zeros of Z"
        )

    def confirm(self, system: System) -> None:
        require(system.per_site, NOT_A_LATTICE)
        counts = map(len, (self.entropy_inequalities, self.channels, self.torus_betas))
        require(
            max(counts) <= _MOST_WITNESSES, f"there are more than {_MOST_WITNESSES} witnesses of one kind"
        )
        require(not self.torus_betas or bool(self.reflection and self.reflection.torus), "there is no torus")
        require(not (self.tree and self.assisted), "there are two discs")
        if self.disc:
            self.disc.confirm(system)
        if self.reflection:
            self.reflection.confirm(system)
        for inequality in self.entropy_inequalities:
            if not inequality.source:
                sides.by_entropy(system, inequality)
        for channels in self.channels:
            sides.trial_state(system, channels)

    def enclose(
        self, system: System, beta: Scalar, coefficients: Sequence[Interval], precision: int
    ) -> Enclosures:
        require(not beta.imag, NOT_A_LATTICE)
        at, envelope = beta.enclosure().real, self.envelope(system)
        floor, ceiling = self.floor(system, beta), envelope.ceiling(at)
        require(floor <= ceiling, "the two sides of log Z contradict each other")
        found = Enclosures(acb(floor.union(ceiling)), envelope.energy(at, floor, ceiling))
        if self.disc is None:
            return found
        log_z, energy, variance = self.disc.enclose(system, beta, coefficients, precision)
        assert found.energy is not None
        energy = found.energy if energy is None else meet(found.energy, energy)
        return Enclosures(acb(meet(found.log_z.real, log_z.real)), energy, variance)

    def enclose_entropy(self, system: System, beta: Scalar, precision: int) -> arb:
        return self.envelope(system).entropy(beta.enclosure().real, self.floor(system, beta))

    def confirm_observable(self, system: System, quantity: Quantity) -> None:
        require(sides.source_of(system, quantity) is not None, f"the bound {self.name} does not enclose it")
        for inequality in self.entropy_inequalities:
            if inequality.source:
                sides.by_entropy(system, inequality, quantity)

    def enclose_observable(
        self, system: System, beta: Scalar, quantity: Quantity, series: KnownSeries, precision: int
    ) -> arb:
        ceilings = [
            (each.source, Ceiling(each.beta, sides.by_entropy(system, each, quantity)))
            for each in self.entropy_inequalities
            if each.source
        ]
        sources = sources_at(beta.enclosure().real, ceilings, system.log_dimension())
        # A source is on every site, or on one place in every cell.
        share = sides.cell_sites(system) if quantity.is_local else 1
        return share * mean_between(
            sources, self.floor(system, beta), natural_range(system, quantity) / share
        )

    def floor(self, system: System, beta: Scalar) -> arb:
        """Return a number that log Z per site is not below, at any β in its ball."""
        at = beta.enclosure().real
        found = [system.log_dimension() - at * system.mean_energy()]
        found += [
            entropy - at * energy for entropy, energy in (sides.trial_state(system, c) for c in self.channels)
        ]
        found += [sides.by_block(system, self.block, beta)] if self.block else []
        if self.reflection and self.reflection.strips:
            found.append(sides.by_strips(system, self.reflection, beta))
        return max(each.lower() for each in found if each.is_finite())

    def _ceilings(self, system: System) -> list[Ceiling]:
        with working_precision(DEFAULT_PRECISION):
            found = [
                Ceiling(e.beta, sides.by_entropy(system, e))
                for e in self.entropy_inequalities
                if not e.source
            ]
            if self.reflection:
                found += [Ceiling(at, sides.by_torus(system, self.reflection, at)) for at in self.torus_betas]
        return found

    def envelope(self, system: System) -> Envelope:
        low, high = system.energy_range
        return Envelope(self._ceilings(system), system.log_dimension(), arb(low).union(arb(high)))
