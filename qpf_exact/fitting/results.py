"""What a fit returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from qpf_exact.expansions.display import html_tables, model_rows
from qpf_exact.fitting.measurement import Measurement
from qpf_exact.fitting.parameters import CORRECTIONS
from qpf_exact.model.finite import Description


class FittedParameter(NamedTuple):
    """A FittedParameter is one entry of `Fit.parameters`. All its numbers are estimates.

    Attributes:
        value: The best value.
        error: The standard error. It covers the noise and the order of the series, but not a rival minimum,
            a wrong model or a wrong mass.
        statistical_error: The part of the error that is due to noise.
        order_shift: The largest move of the value with one or two orders less; None for a spectrum.
        range_shift: Its largest move without the coldest or the hottest quarter of the points; None if there
            are too few.
        is_determined: Whether the data fix the parameter. If not, `error` is only a lower limit.
        unit: The unit, or "" for a pure number.

    Example:
        >>> FittedParameter(5.13, 0.02, 0.02, None, 0.01, True, "K").value
        5.13
    """

    value: float
    error: float
    statistical_error: float
    order_shift: float | None
    range_shift: float | None
    is_determined: bool
    unit: str


class RivalMinimum(NamedTuple):
    """Another minimum: its parameters, and by how much its χ² is the larger. A twin gives the same curve."""

    values: dict[str, float]
    excess: float
    is_twin: bool


class FittedData(NamedTuple):
    """One data set beside the fitted curve, both in the form that was measured.

    Attributes:
        measurement: The points, sorted.
        used: Whether each point was fitted.
        fitted: The curve at each point, or nan where the extrapolation says nothing.
        noise: The standard deviation of each point.
        noise_kind: "relative", "absolute", "mixed" or "given".
        misfit: The root mean square of the residuals, as a share of that of the fitted data.
        smooth: The curve on a fine grid, one Measurement for each sweep, as far as the points that were used.
    """

    measurement: Measurement
    used: Any
    fitted: Any
    noise: Any
    noise_kind: str
    misfit: float
    smooth: tuple[Measurement, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A Fit holds what `fit` found. Nothing in it is proven.

    Attributes:
        description: The model in words, with the fitted parameters as symbols.
        convention: The units and the convention of the couplings, in words.
        per_site: Whether the data are for a mole of sites. Otherwise they are for a mole of molecules.
        order: The order of the series, or None if the spectrum was used.
        parameters: Each varied parameter, by name.
        fixed: The values of those of g-factor, chi0, impurity and theta that were not varied.
        correlations: The correlation coefficients, as `correlations[name][other]`.
        rivals: The other minima that fit nearly as well. Each has `values`, the `excess` of its χ², and
            `is_twin`, which says that it gives the very same curve.
        data: For each data set its sorted `measurement`, and arrays that say which points were `used`, the
            `fitted` curve and the `noise`.
        notes: What a reader must know before quoting the values, in sentences.

    Example:
        >>> from qpf_exact import Measurement, fit, named_model
        >>> free = Measurement([10, 20, 50, 100], [0.4137, 0.4135, 0.4136, 0.4136], "chiT")
        >>> found = fit(named_model("heisenberg", graph=[(0, 1)], J=0), free, ["g-factor"])
        >>> round(found.parameters["g-factor"].value, 3), found.order
        (1.485, None)
    """

    description: Description
    convention: str
    per_site: bool
    order: int | None
    parameters: dict[str, FittedParameter]
    fixed: dict[str, float]
    correlations: dict[str, dict[str, float]]
    rivals: tuple[RivalMinimum, ...]
    data: tuple[FittedData, ...]
    notes: tuple[str, ...]

    @property
    def couplings(self) -> dict[str, float]:
        """The values of the model's own parameters, as `named_model` and `convert_model` take them."""
        own = (name for name in self.parameters if name not in CORRECTIONS or name in self.fixed)
        return {name: float(f"{self.parameters[name].value:.8g}") for name in own}

    def _repr_html_(self) -> str:
        rows = [
            (name, with_error(each.value, each.error), each.unit) for name, each in self.parameters.items()
        ]
        head = [
            *model_rows(self.description),
            ("Units:", self.convention),
            *(("Note:", x) for x in self.notes),
        ]
        return html_tables(head, [("parameter", "estimate", "unit"), *rows])

    def __repr__(self) -> str:
        parts = (
            f"{name} = {with_error(x.value, x.error)} {x.unit}".strip() for name, x in self.parameters.items()
        )
        return f"<Fit: {', '.join(parts)}>"


def with_error(value: float, error: float) -> str:
    """Return a value and its error, to two digits of the error.

    >>> with_error(459.712, 1.234), with_error(-1.234e-5, 2.1e-6), with_error(1234.5, 567)
    ('459.7 ± 1.2', '(-1.23 ± 0.21)e-5', '1230 ± 570')
    """
    size = _exponent(max(abs(value), error))
    if not -3 <= size <= 5:
        return f"({with_error(value / 10**size, error / 10**size)})e{size}"
    places = min(1 - _exponent(error), 7 - size) if error else 7 - size
    return " ± ".join(f"{round(each, places) + 0:.{max(places, 0)}f}" for each in (value, error))


def _exponent(value: float) -> int:
    return int(f"{value:.1e}".partition("e")[2])
