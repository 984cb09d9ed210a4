"""Measured data, and the forms in which people write them."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qpf_exact.errors import InputError
from qpf_exact.fitting.monomials import Floats
from qpf_exact.model.syntax.messages import unknown
from qpf_exact.units import CURIE_EMU

_Conversion = Callable[[Floats, Floats], Floats]  # of values, at these temperatures


class MeasuredForm(NamedTuple):
    """A way of writing χ, C or M, with the unit that a `Measurement` holds it in."""

    quantity: str
    symbol: str
    unit: str
    to_quantity: _Conversion = lambda values, _: values
    from_quantity: _Conversion = lambda values, _: values


FORMS = {
    "chi": MeasuredForm("susceptibility", "χ", "emu/mol"),
    "chiT": MeasuredForm("susceptibility", "χT", "emu K/mol", np.divide, np.multiply),
    "1/chi": MeasuredForm("susceptibility", "1/χ", "mol/emu", lambda y, _: 1 / y, lambda chi, _: 1 / chi),
    "mu-eff": MeasuredForm(
        "susceptibility",
        "μ_eff",
        "μ_B",
        lambda y, t: CURIE_EMU * y**2 / (3 * t),
        lambda chi, t: np.sqrt(3 * np.maximum(chi, 0) * t / CURIE_EMU),
    ),
    "C": MeasuredForm("specific-heat", "C", "J/(mol K)"),
    "C/T": MeasuredForm("specific-heat", "C/T", "J/(mol K²)", np.multiply, np.divide),
    "M": MeasuredForm("magnetisation", "M", "μ_B"),
}
_OTHER_NAMES = {"susceptibility": "chi", "specificheat": "C", "magnetisation": "M", "magnetization": "M"}


def form_name(given: object) -> str:
    """Return the key in `FORMS` that a user means, whatever its case and punctuation."""

    def folded(text: str) -> str:
        return text.lower().replace("χ", "chi").replace("μ", "mu").translate(dict.fromkeys(b" -_*"))

    name = ({folded(each): each for each in FORMS} | _OTHER_NAMES).get(folded(str(given)))
    if name is None:
        raise unknown("measured quantity", given, FORMS)
    return name


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """A Measurement is one set of measured points. `read_measurement` makes one from a file.

    All values are for a mole of sites, or for a mole of molecules if the model is finite. The arrays become
    NumPy arrays of floats, of one length.

    Attributes:
        temperatures: The temperatures in K; one number serves all points.
        values: What was measured.
        measured: "chi" in emu/mol, "chiT" in emu K/mol, "1/chi" in mol/emu, "mu-eff" in μ_B, "C" in
            J/(mol K), "C/T" in J/(mol K²), or "M" in μ_B. In a field, χ means M/H.
        fields: The applied fields in T; one number serves all points.
        errors: The standard errors of the values. Without them a fit estimates the noise.
        source: Where the data came from, and how they were read, for reports.
        is_unit_assumed: Whether nobody stated the unit. `fit` then asks about values that seem far too large.

    Example:
        >>> Measurement([100, 200, 300], [0.21, 0.29, 0.32], "chiT")
        <Measurement of χT in emu K/mol: 3 points from 100 to 300 K>
    """

    temperatures: Any
    values: Any
    measured: str = "chi"
    _: KW_ONLY
    fields: Any = 0.0
    errors: Any = None
    source: str = "the given data"
    is_unit_assumed: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "measured", form_name(self.measured))
        for name in ("values", "temperatures", "fields", "errors"):
            if name != "errors" or self.errors is not None:
                object.__setattr__(self, name, self._array(name))
        if self.measured in ("1/chi", "mu-eff") and self.values.min() <= 0:
            raise InputError(f"{FORMS[self.measured].symbol} must be positive, not {self.values.min():g}")
        if self.measured == "M" and not self.fields.any():
            raise InputError("a magnetisation needs the field at which it was measured")

    def __repr__(self) -> str:
        form, ends = FORMS[self.measured], f"{self.temperatures.min():g} to {self.temperatures.max():g} K"
        return f"<Measurement of {form.symbol} in {form.unit}: {len(self.values)} points from {ends}>"

    def _array(self, name: str) -> Floats:
        try:
            array = np.array(getattr(self, name), float)
        except (TypeError, ValueError):
            raise InputError(f"the {name} must be real numbers") from None
        if name == "values" and (array.ndim != 1 or not len(array)):
            raise InputError("the values must be a list of numbers, with at least one")
        if name != "values" and array.ndim and array.shape != self.values.shape:
            raise InputError(f"there are {len(self.values)} values, but {array.size} {name}")
        if not np.isfinite(array).all():
            raise InputError(f"the {name} must be finite numbers")
        if name in ("temperatures", "errors") and array.min() <= 0:
            raise InputError(f"the {name} must be positive, not {array.min():g}")
        return array if array.ndim else np.full(len(self.values), array)


def selected(data: Measurement, index: Any) -> Measurement:
    """Return some of the points."""
    arrays = {name: getattr(data, name) for name in ("temperatures", "values", "fields", "errors")}
    return replace(data, **{name: each[index] for name, each in arrays.items() if each is not None})


def runs(data: Measurement) -> tuple[bool, list[Any]]:
    """Return whether the field is what was swept, and each sweep's points from the coldest or weakest."""

    def labels(values: Floats) -> Any:
        ranked = np.sort(values)
        starts = ranked[1:][np.diff(ranked) > 0.01 * np.abs(ranked[1:]) + 1e-4]
        return np.searchsorted(starts, values, side="right")

    fields, temperatures = (
        len(set(np.log(np.abs(x) + 0.01) // 0.05)) for x in (data.fields, data.temperatures)
    )
    is_field_swept = fields > temperatures
    held, swept = (data.temperatures, data.fields) if is_field_swept else (data.fields, data.temperatures)
    held = labels(held)
    order = np.lexsort((swept, held))
    return is_field_swept, np.split(order, np.flatnonzero(np.diff(held[order])) + 1)
