"""Check what a fit is asked to do, before any costly work."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from qpf_exact.errors import InputError
from qpf_exact.estimates.temperatures import read_temperatures
from qpf_exact.expansions.compute import series
from qpf_exact.fitting.measurement import FORMS, Measurement, selected
from qpf_exact.fitting.monomials import FloatPolynomials
from qpf_exact.fitting.parameters import (
    CHI0,
    CORRECTIONS,
    G_FACTOR,
    IMPURITY,
    THETA,
    Unknown,
    model_unknowns,
    symbols_of,
)
from qpf_exact.model.general import SpinModel, spins_of
from qpf_exact.model.stand_ins import GeneralSpin
from qpf_exact.model.syntax.messages import quoted, unknown
from qpf_exact.units import CURIE_EMU, common_g, missing_g

_TOO_LARGE = 8.0  # times the Curie constant; an SI value taken for cgs is 4π too large


class FitRequest:
    """The checked arguments of `fit`.

    Attributes:
        data: The measurements, within the wanted temperatures.
        names: The varied parameters, in the user's order.
        symbols: Those that are the model's.
        unknowns: The symbols with their roles, and then the varied corrections.
        corrections: The starting or fixed values of g, χ₀, the impurity and θ.
        own_g: The g factor that the model's moment holds already; None if it is not one number.
    """

    def __init__(
        self,
        model: SpinModel,
        data: Measurement | Iterable[Measurement],
        vary: str | Iterable[str] | None,
        values: Mapping[str, object] | None,
        temperatures: object,
    ) -> None:
        self.data = [_within(each, temperatures) for each in _listed(data)]
        for spin in spins_of(model):
            if isinstance(spin, GeneralSpin) and spin.casimir is not None and spin.casimir.symbols():
                raise InputError(
                    f"a fit needs a number for the spin {spin.name}, as with --set {spin.name}=3/2"
                )
        open_names = symbols_of(model)
        known = [*open_names, *(name for name in CORRECTIONS if name not in open_names)]
        self.names = _varied(vary, open_names, known)
        given = _numbers(values or {}, known)
        self.symbols = [name for name in self.names if name in open_names]
        self.own_g = common_g(model)
        if self.own_g is None and G_FACTOR in (*self.names, *given):
            raise InputError(
                "this model's moment has no single g factor, so g-factor has no meaning. Write its g "
                "factors as parameters, as in --g-factor g1,g2, and vary those"
            )
        g = missing_g(model) * (self.own_g or 1.0)
        self.corrections = {G_FACTOR: g, CHI0: 0.0, IMPURITY: 0.0, THETA: 0.0}
        self.corrections |= {name: value for name, value in given.items() if name not in open_names}
        if self.corrections[G_FACTOR] <= 0 or self.corrections[IMPURITY] < 0:
            raise InputError("g-factor must be positive, and impurity must not be negative")
        self.unknowns = model_unknowns(model, self.symbols, given)
        self.unknowns += [Unknown(x, x, self.corrections[x]) for x in self.names if x not in open_names]
        if (count := sum(len(each.values) for each in self.data)) < len(self.names) + 2:
            raise InputError(
                f"{len(self.names)} parameters need at least {len(self.names) + 2} points, not {count}"
            )
        self._check_sizes(model)

    def has(self, correction: str) -> bool:
        """Return whether a correction is varied, or has a value."""
        return bool(self.corrections[correction]) or any(each.role == correction for each in self.unknowns)

    def _check_sizes(self, model: SpinModel) -> None:
        """Ask about a susceptibility of no stated unit that is far larger than the model's spins allow."""
        start = np.array([each.start for each in self.unknowns[: len(self.symbols)]])
        free = FloatPolynomials(series(model, 0, quantity="susceptibility")._values, self.symbols).at(start)[
            0
        ]
        curie = CURIE_EMU * free * (self.corrections[G_FACTOR] / (self.own_g or 1)) ** 2
        for each in self.data:
            form, hottest = FORMS[each.measured], each.temperatures.argmax()
            product = (form.to_quantity(each.values, each.temperatures) * each.temperatures)[hottest]
            if each.is_unit_assumed and product > _TOO_LARGE * curie > 0:
                raise InputError(
                    f"{each.source}? Then χT at {each.temperatures[hottest]:g} K is {product / curie:.3g} "
                    "times that of the model's free spins. If the column is χT, say --measured chiT; if it "
                    f"is SI, say --unit 'SI cm3/mol'; if all is right, say --unit '{form.unit}'"
                )


def _listed(data: object) -> list[Measurement]:
    listed: list[Any] = list(data) if isinstance(data, Iterable) and not isinstance(data, str) else [data]
    if not listed or not all(isinstance(each, Measurement) for each in listed):
        raise InputError(
            "the data must be a Measurement, such as read_measurement returns, or a list of them"
        )
    return listed


def _within(data: Measurement, temperatures: object) -> Measurement:
    if temperatures is None:
        return data
    ends = temperatures.split(":") if isinstance(temperatures, str) else temperatures
    if not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError(
            f"the temperatures to fit are LOW:HIGH, as in 50:300 or 50:, not {quoted(temperatures)}"
        )
    low, high = (
        limit if str(end).strip() in ("", "None", "0") else float(read_temperatures([end])[0])
        for end, limit in zip(ends, (0.0, math.inf), strict=True)
    )
    if not (inside := (low <= data.temperatures) & (data.temperatures <= high)).any():
        raise InputError(f"no point lies between {low:g} and {high:g} K in {data.source}")
    return selected(data, inside)


def _varied(vary: str | Iterable[str] | None, symbols: list[str], known: list[str]) -> list[str]:
    names = list(
        dict.fromkeys(
            symbols if vary is None else vary.replace(",", " ").split() if isinstance(vary, str) else vary
        )
    )
    for name in names:
        if name not in known:
            raise unknown(
                "parameter to vary", name, known, "A model's parameter must be a symbol, and occur in it."
            )
    if fixed := [name for name in symbols if name not in names]:
        raise InputError(f"the symbol {fixed[0]} has no value: set it in the model, or vary it")
    if not names:
        raise InputError("there is nothing to vary: keep a parameter of the model a symbol, or vary g-factor")
    return names


def _numbers(values: Mapping[str, object], known: list[str]) -> dict[str, float]:
    found = {}
    for name, value in values.items():
        if name not in known:
            raise unknown("parameter", name, known)
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"the value of {name} must be a real number, not {quoted(value)}")
        found[name] = float(value)
    return found
