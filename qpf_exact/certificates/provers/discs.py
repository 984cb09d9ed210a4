"""What the provers of zero-free discs share: one search for every β, and an error known beforehand."""

from abc import abstractmethod

from flint import arb, fmpq

from qpf_exact.bounds.base import require
from qpf_exact.bounds.rounding import above
from qpf_exact.bounds.tails import Disc
from qpf_exact.certificates.goal import Goal
from qpf_exact.certificates.provers.base import Prover
from qpf_exact.errors import NotCertifiableError
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, working_precision

CONSTANT_RADIUS = fmpq(10) ** 100  # stands for the whole plane when H is a constant


class DiscProver(Prover):
    """The prover of a Disc. `radius` lists every one that is registered."""

    @abstractmethod
    def find_widest(self) -> Disc:
        """Return the widest disc that the search finds, or raise NotCertifiableError with the reason."""

    def widest(self, goal: Goal | None = None) -> Disc:
        """Return the widest confirmed disc, whether or not it holds the goal's β."""
        found = self.system.remembered(type(self), self._found)
        if isinstance(found, str):
            raise NotCertifiableError(found)
        return found

    def search(self, goal: Goal, order: int, precision: int) -> Disc:
        disc = self.widest(goal)
        require(goal.modulus <= disc.radius, "β is outside the disc")
        return disc

    def error_at(self, goal: Goal, order: int) -> fmpq | None:
        """Return the error that cutting the series at `order` leaves, or None if it has no bound."""
        disc = self.search(goal, order, DEFAULT_PRECISION)
        with working_precision(DEFAULT_PRECISION):
            error = self._tail(disc, goal, order)
            # The floor keeps the exact end of a tail such as 1e-100000 short.
            return None if error is None else above(error.max(arb(goal.allowed_error or 0) / 2**100))

    def reach(self, goal: Goal) -> fmpq:
        """Return the largest |β| at which the goal's quantity has an enclosure."""
        return self.widest(goal).radius

    def _tail(self, disc: Disc, goal: Goal, order: int) -> arb | None:
        tail = disc.tail(self.system, goal.modulus, order)
        errors = {"log-z": tail * (arb(2).sqrt() if goal.beta.imag else 1)}
        if goal.modulus:
            errors["free-energy"] = tail / goal.modulus
        if tails := disc.tails_of_derivatives(self.system, goal.modulus, order):
            errors["energy"], errors["specific-heat"] = tails[0], tails[1] * goal.modulus**2
            errors["entropy"] = tail + tails[0] * goal.modulus
        return errors.get(goal.quantity.name)

    def _found(self) -> Disc | str:
        """Return the disc, or the reason why there is none."""
        try:
            with working_precision(DEFAULT_PRECISION):
                disc = self.find_widest()
            self.confirm(disc)
        except NotCertifiableError as error:
            return str(error)
        return disc
