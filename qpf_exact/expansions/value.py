"""A truncated series in β, with what it is a series of."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from qpf_exact.errors import InputError
from qpf_exact.expansions.coefficients import (
    Coefficient,
    Polynomial,
    Rational,
    real_values,
    scalar_to_sympy,
    to_coefficients,
)
from qpf_exact.expansions.display import html_tables, model_rows, number_text
from qpf_exact.expansions.field.quantities import BARE_FIELDS
from qpf_exact.expansions.field.value import BETA_FIELD, FreeSpins
from qpf_exact.model.finite import Description
from qpf_exact.model.numbers.scalars import Scalar
from qpf_exact.model.spin_tensors import casimir
from qpf_exact.model.syntax.conversion import to_count, to_scalar
from qpf_exact.model.syntax.spin_values import casimir_definition, casimir_name, spin_states


@dataclass(frozen=True, repr=False)
class Series:
    """A Series holds the coefficients of β⁰ … β^order of a quantity. `series` and `load_series` return one.

    Attributes:
        quantity: The name of the quantity, such as "log-z".
        per_site: Whether the values are per site. Otherwise they are totals.
        meaning: What the numbers are coefficients of, in words, with the moment where one matters.
        description: The Hamiltonian, the geometry and the moment, in words.
        symbols: The names in which the coefficients are polynomials. A spin S gives the symbol r = S(S+1).
        checks: A sentence on each check that its run passed or had to skip. It is empty without `check=True`.

    Example:
        >>> from qpf_exact import named_model, series
        >>> result = series(named_model("heisenberg", lattice="chain"), 3)
        >>> result.kind, [str(c) for c in result.coefficients]
        ('rational', ['0', '0', '3/32', '1/64'])
    """

    _values: tuple[Scalar, ...]
    quantity: str
    per_site: bool
    meaning: str
    description: Description
    symbols: tuple[str, ...]
    _is_irrational: bool = field(compare=False)  # whether the model is, even if these coefficients are not
    _precision: int = field(compare=False)
    _free_spins: FreeSpins | None = None
    checks: tuple[str, ...] = field(default=(), compare=False, kw_only=True)

    def __post_init__(self) -> None:
        # `meaning` names the sites that matter, and a stored series should not list a million others.
        object.__setattr__(self, "description", self.description._replace(site_names=()))

    @cached_property
    def coefficients(self) -> tuple[Coefficient, ...]:
        """The coefficients are Fractions, `flint.arb` balls or `Polynomial`s, as `kind` says."""
        symbolic = bool(self.symbols)
        return to_coefficients(
            self._values, symbolic=symbolic, balls=self._is_irrational, precision=self._precision
        )

    @property
    def order(self) -> int:
        """The highest power of β."""
        return len(self._values) - 1

    @property
    def exact_field(self) -> bool:
        """Whether the series is exact in a field h. Its powers of β are then taken at fixed βh."""
        return self._free_spins is not None

    @property
    def kind(self) -> str:
        """The kind of the coefficients: "rational", "ball" or "symbolic"."""
        first = self.coefficients[0]
        return (
            "rational"
            if isinstance(first, Rational)
            else "symbolic"
            if isinstance(first, Polynomial)
            else "ball"
        )

    def substitute(self, /, **values: object) -> Series:
        """Return the series with values in place of some or all of its symbols.

        Args:
            **values: A real number or an expression for each symbol that is to go. Where the spin is a letter
                such as S, giving S a value sets r = S(S+1). Where the series is exact in the field, giving
                x = βh a value sets every function of the field.

        Returns:
            The new series, whose description states the values.

        Example:
            >>> from qpf_exact import named_model, series
            >>> xxz = series(named_model("xxz", lattice="chain", delta="delta"), 3)
            >>> xxz.substitute(delta=1)
            <Series of log-z to order 3: 0, 0, 3/32, 1/64>
        """
        free = self._free_spins
        names = (*self.symbols, BETA_FIELD) if self._takes_beta_field else self.symbols
        scalars = real_values(self._with_casimirs(values), names)
        settings = "".join(f", with {name} = {value}" for name, value in scalars.items())
        if free is not None:
            free.check_values(scalars, self.symbols)
            free = free.substituted(scalars)
            scalars |= free.implied(scalars, scalars.get(BETA_FIELD) if self._takes_beta_field else None)
        introduced = {name for value in scalars.values() for name in value.symbols()}
        return replace(
            self,
            _values=tuple(value.substitute(scalars) for value in self._values),
            description=self.description._replace(hamiltonian=self.description.hamiltonian + settings),
            symbols=tuple(sorted(set(self.symbols) - set(scalars) | introduced)),
            _is_irrational=self._is_irrational
            or any(has_irrational_factor(each) for each in scalars.values()),
            _free_spins=free,
        )

    def truncated(self, order: int) -> Series:
        """Return the series cut short.

        Args:
            order: The highest power of β to keep, which is at most the series' own.

        Returns:
            The series through β^order.

        Example:
            >>> from qpf_exact import named_model, series
            >>> series(named_model("heisenberg", lattice="chain"), 4).truncated(2)
            <Series of log-z to order 2: 0, 0, 3/32>
        """
        if to_count(order, "order") > self.order:
            raise InputError(f"the series of {self.quantity} ends at order {self.order}, before {order}")
        return replace(self, _values=self._values[: order + 1])

    def to_sympy(self) -> Any:
        """Return the series for SymPy.

        Returns:
            A polynomial in the symbol `beta`, with no remainder term.

        Example:
            >>> from qpf_exact import named_model, series
            >>> series(named_model("heisenberg", lattice="chain"), 2).to_sympy()
            3*beta**2/32
        """
        import sympy

        beta = sympy.Dummy("beta") if "beta" in self.symbols else sympy.Symbol("beta")
        return sympy.Add(*(scalar_to_sympy(value) * beta**power for power, value in enumerate(self._values)))

    @property
    def _takes_beta_field(self) -> bool:
        """Whether the field is still open, and the symbol of βh is not one of the model's own."""
        if self._free_spins is None or not set(self._free_spins.ring.symbols) <= set(self.symbols):
            return False
        return BETA_FIELD not in self.symbols or BARE_FIELDS.get(self.quantity) == BETA_FIELD

    def _with_casimirs(self, values: dict[str, object]) -> dict[str, object]:
        """Return the values with r = S(S+1) in place of each spin S that the Hamiltonian leaves open."""
        found = dict(values)
        for letter, value in values.items():
            r = casimir_name(letter)
            if r in self.symbols and f"with {casimir_definition(letter)}" in self.description.hamiltonian:
                if r in values:
                    raise InputError(f"{casimir_definition(letter)}, so set either {letter} or {r}")
                found[r] = casimir(spin_states(to_scalar(value, f"the value of {letter}"), value))
                if letter not in self.symbols:
                    del found[letter]
        return found

    def __getstate__(self) -> dict[str, object]:
        return {
            name: value for name, value in vars(self).items() if name != "coefficients"
        }  # balls do not pickle

    def _repr_html_(self) -> str:
        rows = [("n", "coefficient of β^n"), *enumerate(map(number_text, self.coefficients))]
        checks = [("Check:", each) for each in self.checks]
        return html_tables([*model_rows(self.description), ("Series:", self.meaning), *checks], rows)

    def __repr__(self) -> str:
        return f"<Series of {self.quantity} to order {self.order}: {', '.join(map(str, self.coefficients))}>"


def at_fixed_field(series: Series, purpose: str) -> Series:
    """Return the series if its powers of β are taken at a fixed field h, as `purpose` needs."""
    if series.exact_field:
        raise InputError(
            f"{purpose} needs a series in β at a fixed field, and this one is exact in the field: its terms "
            "are taken at fixed βh. Compute it without --exact-field, with the field as a parameter of H"
        )
    return series


def has_irrational_factor(value: Scalar) -> bool:
    """Return whether a root, a constant such as π, or a ball occurs in it."""
    return any(unit.radicand > 1 for unit in value.parts) or any(
        a.function != "symbol" for a in value.atoms()
    )
