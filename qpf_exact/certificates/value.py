"""A certificate: a model, its series, a bound with its witnesses, and what they prove at one β."""

import os
from dataclasses import dataclass
from fractions import Fraction

from flint import acb, arb

from qpf_exact.bounds.claims import bits_for, free_energy_of
from qpf_exact.bounds.rounding import Interval
from qpf_exact.certificates.record import CertificateRecord
from qpf_exact.certificates.writing import certificate_text
from qpf_exact.expansions.coefficients import Rational
from qpf_exact.expansions.display import html_tables, model_rows
from qpf_exact.model.files import write_file
from qpf_exact.model.numbers.balls import working_precision


@dataclass(frozen=True, repr=False)
class Certificate(CertificateRecord):
    """Proven enclosures at one β: totals for a finite system, and per site for an infinite lattice.

    `certify` makes one, and `load_certificate` reads one from a file. It can be pickled.

    Attributes:
        model: The model that the enclosures are about.
        order: The highest power of β in the stated series.
        per_site: Whether the model is an infinite lattice.

    Example:
        >>> from qpf_exact import certify, named_model
        >>> result = certify(named_model("ising", lattice="chain"), beta="1/20", eps=1e-9, bound="tree")
        >>> result.bound, result.per_site, result.log_z.real.str(8, radius=False)
        ('tree', True, '0.69439666')
        >>> result.energy.str(4, radius=False)
        '-0.04996'
    """

    @property
    def bound(self) -> str:
        """The name of the theorem that the enclosures rest on."""
        return self._witnesses.name

    @property
    def coefficients(self) -> tuple[Fraction | arb, ...]:
        """The coefficients c_0 … c_order of log(Z/dim)."""
        return tuple(c.ball() if isinstance(c, Interval) else Rational.of(c) for c in self._coefficients)

    @property
    def log_z(self) -> acb:
        """A ball around log Z, on the branch continuous from β = 0 unless `statement` says otherwise."""
        return acb(*(part.ball() for part in self._claims.log_z))

    @property
    def z(self) -> acb | None:
        """A ball around Z, however large. An infinite lattice has none."""
        with working_precision(bits_for(self._claims.log_z)):
            return None if self.per_site else self.log_z.exp()

    @property
    def free_energy(self) -> arb | None:
        """A ball around −log Z / β. It is None unless β is real and not 0."""
        return _ball(free_energy_of(self._claims.log_z, self._beta, padded=False))

    @property
    def energy(self) -> arb | None:
        """A ball around ⟨H⟩. Like the next two, it is None where the bound does not prove it."""
        return _ball(self._claims.energy)

    @property
    def entropy(self) -> arb | None:
        """A ball around the entropy, log Z + β⟨H⟩."""
        return _ball(self._claims.entropy)

    @property
    def specific_heat(self) -> arb | None:
        """A ball around the specific heat, β²(⟨H²⟩ − ⟨H⟩²)."""
        return _ball(self._claims.specific_heat)

    @property
    def quantity(self) -> str:
        """The name of the quantity that was asked for."""
        return self._quantity.name

    @property
    def value(self) -> arb:
        """A ball around the quantity that was asked for; for log Z, around its real part."""
        interval = self._claims.of(self._quantity)
        assert interval is not None
        return interval.ball()

    @property
    def radius(self) -> Fraction | None:
        """The radius of the zero-free disc, if the bound proves one."""
        radius = self._witnesses.zero_free_radius()
        return None if radius is None else Rational.of(radius)

    @property
    def statement(self) -> str:
        """What the bound proves besides the enclosures, such as where Z has no zero."""
        return self._witnesses.statement(self.per_site)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON file that `load_certificate` and `verify` read.

        Args:
            path: The file to write. One that exists is replaced.

        Example:
            >>> import pathlib, tempfile
            >>> from qpf_exact import certify, named_model, verify
            >>> result = certify(named_model("ising", graph=[(0, 1)]), beta=1, order=2)
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     result.save(pathlib.Path(folder, "bond.json"))
            ...     bool(verify(pathlib.Path(folder, "bond.json")))
            True
        """
        write_file(path, certificate_text(self).encode("ascii"))

    def _label(self) -> str:
        """Return the words that stand beside `value`."""
        name = {"log-z": "log Z", "susceptibility": "susceptibility Tχ"}.get(self.quantity, self.quantity)
        return name.replace("-", " ") + " per site" * (self.per_site and not self._quantity.is_local)

    def _facts(self) -> list[tuple[str, object]]:
        """Return the rows that head a report."""
        quantity, bound = self._quantity, self._witnesses
        meaning = [("Quantity:", quantity.meaning(self.model))] if quantity.is_observable else []
        proof = [("Bound:", f"{bound.name} ({bound.described()})"), ("Proven:", self.statement)]
        return [*model_rows(self.model.description), *meaning, ("β:", self._beta), *proof]

    def _repr_html_(self) -> str:
        each = " per site" if self.per_site else ""
        balls = {self._label(): self.value} if self._quantity.is_observable else {}
        balls |= {f"log Z{each}": self.log_z, "Z": self.z, f"free energy{each}": self.free_energy}
        balls |= {f"energy{each}": self.energy}
        balls |= {f"entropy{each}": self.entropy, f"specific heat{each}": self.specific_heat}
        rows = [(name, ball.str(20)) for name, ball in balls.items() if ball is not None]
        return html_tables(self._facts(), [("quantity", "lies in"), *rows])

    def __repr__(self) -> str:
        ball = self.log_z if self.quantity == "log-z" else self.value
        return f"<Certificate: {self._label()} in {ball.str(20)} at β = {self._beta}, by {self.bound}>"


def _ball(interval: Interval | None) -> arb | None:
    return None if interval is None else interval.ball()
