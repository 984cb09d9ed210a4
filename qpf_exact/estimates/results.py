"""What `thermo` and `sweep` return."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from qpf_exact.bounds.rounding import Interval
from qpf_exact.estimates.extrapolation import Spread
from qpf_exact.model.finite import Description


class Point(NamedTuple):
    """One quantity at one temperature.

    Attributes:
        temperature: The exact temperature, with k_B = 1, or in K if units were asked for.
        enclosure: The exact rational ends of an interval that holds the true value, or None.
        estimate: The `median`, `low` and `high` of the approximants, which prove nothing. It is None
            where they give none, and where the enclosure rules theirs out.

    Example:
        >>> from qpf_exact import Model, thermo
        >>> (point,) = thermo(Model([2]), temperatures=[4])["susceptibility"].points  # Curie's 1/(4T)
        >>> point.temperature, float(point.certified), point.estimate
        (Fraction(4, 1), 0.0625, None)
    """

    temperature: Fraction
    enclosure: Interval | None
    estimate: Spread | None

    @property
    def certified(self) -> arb | None:
        """A ball that holds the true value, or None."""
        return self.enclosure and self.enclosure.ball()


@dataclass(frozen=True)
class Curve:
    """One quantity against temperature.

    Attributes:
        label: The quantity's name, as a heading or an axis shows it.
        order: The order of the series behind the estimates, or None if no series was computed.
        points: The values, by rising temperature.
        peak: The highest inner maximum of a specific heat, susceptibility or structure factor, if one is
            found. Its temperature is an estimate.
        approximants: The number of Padé approximants that give the estimates.
        left_out: The number of further ones that had a pole in range, or were otherwise unsound.
        is_solved: Whether the enclosures come from the proven spectrum.
        moment: The moment that the quantity is for, if it depends on one.
        meaning: The operators of an expectation, correlation or structure factor, in words.
        method: How the estimates were made: "pade", "pade-exact-field" or "entropy". None if there are none.
        ground_energy: The ground-state energy that the entropy method was given, or found, in the unit of the
            couplings.
        unit: The unit of the values, if they are in the laboratory's units and have one.

    Example:
        >>> from qpf_exact import named_model, thermo
        >>> dimer = named_model("heisenberg", graph=[(0, 1)])
        >>> curve = thermo(dimer, temperatures="0.1:10")["susceptibility"]
        >>> curve.is_solved, curve.moment, round(float(curve.peak.temperature), 3)
        (True, 'Sz', 0.624)
    """

    label: str
    order: int | None
    points: tuple[Point, ...]
    peak: Point | None
    approximants: int
    left_out: int
    is_solved: bool = False
    moment: str | None = None
    meaning: str | None = None
    method: str | None = None
    ground_energy: float | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Curves:
    """The curves of one model. `curves["energy"]` is short for `curves.curves["energy"]`.

    Attributes:
        description: The Hamiltonian, the geometry and the moment, in words.
        per_site: Whether values are per site, as on an infinite lattice, or totals. An expectation or a
            correlation is neither.
        curves: The curve of each quantity.
        bounds: The names of the theorems behind the enclosures.
        caveat: Anything that the enclosures rest on unchecked.
        notes: Sentences on what the estimates assume.
        estimates_only: Whether the enclosures were skipped on request.
        units: If the laboratory's units were asked for, the convention and what a mole counts, in words.
        reduced: In that case, the same curves in the model's own units, with k_B = 1.

    Example:
        >>> from qpf_exact import named_model, thermo
        >>> found = thermo(named_model("heisenberg", graph=[(0, 1)]))
        >>> list(found.curves), found.bounds
        (['energy', 'entropy', 'specific-heat', 'susceptibility'], ('whole',))
    """

    description: Description
    per_site: bool
    curves: dict[str, Curve]
    bounds: tuple[str, ...]
    caveat: str | None
    notes: tuple[str, ...] = ()
    estimates_only: bool = False
    units: str | None = None
    reduced: "Curves | None" = None

    def __getitem__(self, quantity: str) -> Curve:
        return self.curves[quantity]


@dataclass(frozen=True)
class Sweep:
    """The curves of a model at each of several values of one parameter.

    Attributes:
        description: The model in words, at one of the values or with the parameter as a letter.
        parameter: The parameter's name.
        results: For each value, in rising order, the curves at the same temperatures.
        unit: "T" for a sweep of the field in tesla, and else None.

    Example:
        >>> from qpf_exact import named_model, sweep
        >>> found = sweep(lambda J: named_model("ising", graph=[(0, 1)], J=J), "J", [1, 2], temperatures=[1])
        >>> round(float(found.results[2]["energy"].points[0].certified), 4)  # −2 tanh 2
        -1.9281
    """

    description: Description
    parameter: str
    results: dict[Fraction, Curves]
    unit: str | None = None
