"""Curves in the laboratory's units. Every factor is exact or a ball, so an enclosure stays an enclosure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb, fmpq

from qpf_exact import units
from qpf_exact.bounds.rounding import Interval
from qpf_exact.errors import InputError
from qpf_exact.estimates.extrapolation import Spread
from qpf_exact.estimates.request import FORMS_OF_CHI, spelled_out
from qpf_exact.estimates.results import Curve, Curves, Point
from qpf_exact.expansions.coefficients import Rational
from qpf_exact.linked.field.rewriting import with_fields
from qpf_exact.model.finite import Model
from qpf_exact.model.general import SpinModel, checked_model, stand_in_of
from qpf_exact.model.moments.attached import site_moments
from qpf_exact.model.numbers.balls import DEFAULT_PRECISION, end_points, working_precision
from qpf_exact.model.syntax.conversion import to_scalar
from qpf_exact.model.syntax.messages import quoted, unknown

_SYSTEMS = {"cgs": "cgs", "emu/mol": "cgs", "si": "SI", "m3/mol": "SI", "m^3/mol": "SI", "m³/mol": "SI"}
_UNITS_OF_CHI = {
    "cgs": {"susceptibility": "emu/mol", "chiT": "emu K/mol", "1/chi": "mol/emu", "mu-eff": "μ_B"},
    "SI": {"susceptibility": "m³/mol", "chiT": "m³ K/mol", "1/chi": "mol/m³", "mu-eff": "μ_B"},
}
_STRONGEST_FIELD = 10**6


@dataclass(frozen=True)
class Laboratory:
    """What a user says about units. All but the convention ask for kelvins and moles."""

    energy_unit: str | None = None
    convention: str | None = None
    field: object = None
    unit: str | None = None

    def __post_init__(self) -> None:
        units.convention_name(self.convention)
        units.chosen_energy_unit(self.energy_unit, None)
        if self.unit is not None and str(self.unit).lower() not in _SYSTEMS:
            raise unknown("unit", self.unit, _UNITS_OF_CHI)

    @property
    def is_used(self) -> bool:
        return any(each is not None for each in (self.energy_unit, self.field, self.unit))

    def kelvins(self, model: SpinModel | None) -> fmpq:
        """Return the temperature, as the user counts it, that is 1 in the model's units."""
        return units.EXACT_KELVINS[self._energy_unit(model)] if self.is_used else fmpq(1)

    def prepared(self, model: SpinModel | None) -> SpinModel | None:
        """Return the model in its convention, and with the field's term."""
        if model is None:
            if self != Laboratory():
                raise InputError("units, a convention or a field need the model, not only a stored series")
            return None
        model = units.in_convention(checked_model(model), self.convention)
        if self.field is None or not (tesla := _tesla(self.field)):
            return model
        terms = stand_in_of(model)
        first, *others = site_moments(terms).components
        if others:
            raise InputError("a field needs one direction, not a powder: give --field-direction")
        strength = tesla * units.missing_g(model) * units.EXACT_KELVIN_PER_TESLA / self.kelvins(model)
        terms = with_fields(terms, [each * -strength for each in first])
        words = f"{terms.description.hamiltonian}; in a field of {float(tesla):.10g} T"
        description = terms.description._replace(hamiltonian=words)
        if isinstance(terms, Model):
            terms.description = description
            return units.with_terms(model, terms)
        return units.with_terms(model, replace(terms, description=description))

    def shown(self, found: Curves, model: SpinModel | None, names: Sequence[str] | None) -> Curves:
        """Return the curves that are named, forms of χ included, in the units that are asked for."""
        named = spelled_out(names) or list(found.curves)
        curves = {
            name: _form(name, found["susceptibility"]) if name in FORMS_OF_CHI else found[name]
            for name in named
        }
        reduced = replace(found, curves=curves)
        if not self.is_used:
            return reduced
        assert model is not None
        g, kelvins = units.missing_g(model), self.kelvins(model)
        converted = {
            name: _converted(curve, kelvins, *self._scale(name, g, kelvins)) for name, curve in curves.items()
        }
        amount = "sites" if found.per_site else "molecules, each the whole finite system"
        moment = f"the moment is a bare spin, so g = {g}" if g != 1 else "the moment is in μ_B as it stands"
        words = (
            f"couplings in {self._energy_unit(model)}, {units.convention_words(self.convention)}; T in K; "
            f"{moment}; a mole of {amount}"
        )
        return replace(found, curves=converted, units=words, reduced=reduced)

    def _energy_unit(self, model: SpinModel | None) -> str:
        return units.chosen_energy_unit(self.energy_unit, model.description.energy_unit if model else None)

    def _scale(self, name: str, g: int, kelvins: fmpq) -> tuple[Interval, str | None]:
        """Return the positive factor that converts a quantity, and its new unit."""
        system, gas = _SYSTEMS[str(self.unit or "cgs").lower()], units.EXACT_GAS_CONSTANT
        if name in ("susceptibility", "chiT", "1/chi"):
            with working_precision(2 * DEFAULT_PRECISION):
                ends = end_points(4 * arb.pi() / 10**6) if system == "SI" else (fmpq(1), fmpq(1))
            low, high = (x * units.EXACT_CURIE_EMU * g**2 / (1 if name == "chiT" else kelvins) for x in ends)
            factor = Interval(1 / high, 1 / low) if name == "1/chi" else Interval(low, high)
            return factor, _UNITS_OF_CHI[system][name]
        exact = dict.fromkeys(["energy", "free-energy"], (gas * kelvins, "J/mol"))
        exact |= dict.fromkeys(["entropy", "specific-heat"], (gas, "J/(mol K)"))
        exact |= dict.fromkeys(["magnetisation", "mu-eff"], (fmpq(g), "μ_B"))
        value, unit = exact.get(name, (fmpq(1), None))
        return Interval(value, value), unit


def _tesla(given: object) -> fmpq:
    value = to_scalar(given, "the field").rational()
    if value is None or abs(value) > _STRONGEST_FIELD:
        raise InputError(
            f"the field must be a number of tesla, up to {_STRONGEST_FIELD}, not {quoted(given)}"
        )
    return value


def _exact(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def _times(point: Point, factor: Interval) -> Point:
    products = [end * each for end in point.enclosure or () for each in factor]
    estimate = point.estimate and Spread(*(value * float(factor.low) for value in point.estimate))
    return Point(point.temperature, Interval(min(products), max(products)) if products else None, estimate)


def _converted(curve: Curve, kelvins: fmpq, factor: Interval, unit: str | None) -> Curve:
    def converted(point: Point) -> Point:
        return _times(point, factor)._replace(temperature=Rational.of(_exact(point.temperature) * kelvins))

    peak = curve.peak and converted(curve.peak)
    return replace(curve, points=tuple(map(converted, curve.points)), peak=peak, unit=unit)


def _form(name: str, chi: Curve) -> Curve:
    """Return Tχ, 1/χ or √(3Tχ), with k_B = 1."""

    def formed(point: Point) -> Point:
        if name == "1/chi":
            return _inverse(point)
        factor = _exact(point.temperature) * (3 if name == "mu-eff" else 1)
        point = _times(point, Interval(factor, factor))
        return _root(point) if name == "mu-eff" else point

    return replace(chi, label=FORMS_OF_CHI[name], points=tuple(map(formed, chi.points)), peak=None)


def _inverse(point: Point) -> Point:
    """Return the inverse of as much as is clear of 0."""
    ends, spread = point.enclosure, point.estimate
    return Point(
        point.temperature,
        Interval(1 / ends.high, 1 / ends.low) if ends and ends.low > 0 else None,
        Spread(1 / spread.median, 1 / spread.high, 1 / spread.low)
        if spread and spread.low > 1e-280
        else None,
    )


def _root(point: Point) -> Point:
    """Return the square root of a quantity that is never negative."""
    ends, spread = point.enclosure, point.estimate
    if ends:
        with working_precision(2 * DEFAULT_PRECISION):
            low, high = (end_points(arb(max(end, fmpq(0))).sqrt()) for end in ends)
        ends = Interval(low[0], high[1])
    return Point(point.temperature, ends, spread and Spread(*(max(value, 0) ** 0.5 for value in spread)))
