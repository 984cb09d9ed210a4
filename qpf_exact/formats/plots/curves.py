"""Curves against temperature, with the certified band shaded."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from qpf_exact.errors import InputError
from qpf_exact.estimates.estimator import ENTROPY
from qpf_exact.estimates.request import LOCAL
from qpf_exact.estimates.results import Curve, Curves, Point
from qpf_exact.formats.plots.figures import BLUE, ORANGE, add_legend, new_figure, plain
from qpf_exact.model.finite import Description

PLOTTED_POINTS = 160
CERTIFIED_LABEL = "certified: holds the true value"

_VISIBLE, _WIDEST = 0.004, 0.6  # of the axes' height: a narrower band is a line, and a wider one says nothing
_LETTERS_OF_A_NOTE = 26


class PlottedValues:
    """The ends of the enclosures and the estimates of some points as floats, with nan where there is none."""

    def __init__(self, points: Sequence[Point]) -> None:
        ends = [[float(arb(end)) for end in point.enclosure or [np.nan] * 2] for point in points]
        self.low, self.high = np.clip(np.array(ends), -1e300, 1e300).T
        self.median, self.least, self.most = np.array([point.estimate or [np.nan] * 3 for point in points]).T

    def limits(self) -> tuple[float, float]:
        """Return a range of the vertical axis that shows the estimates and the narrow enclosures."""
        low, high = self.low, self.high
        is_estimated = np.isfinite(self.median)
        is_known = is_estimated | (high - low <= 0.1 * np.abs(high + low))
        if is_estimated.sum() > 1:
            # A band that is narrow beside its own size may still be far wider than the curve's range.
            is_known &= is_estimated | (high - low <= np.ptp(self.median[is_estimated]))
        if is_known.any():
            values = np.fmin(np.fmax(self.median, low), high)[is_known]
        elif np.all((low <= 0) & (high >= 0) & (high - low < 1e-9)):  # zero, as far as anyone can tell
            values = np.zeros(1)
        else:  # the later half of the band, which is the warmer and narrower one
            values = np.concatenate([np.array_split(end[np.isfinite(end)], 2)[1] for end in (low, high)])
        finite = values[np.isfinite(values)]
        bottom, top = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        if np.all(high - low < top - bottom):  # a band that runs from end to end is shown whole
            bottom, top = min(bottom, float(low.min())), max(top, float(high.max()))
        is_flat = top - bottom <= 1e-9 * abs(top)
        margin = 0.12 * ((abs(top) or 1) if is_flat else top - bottom)
        return bottom - margin, top + margin

    def shown(self, height: float) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Return where to draw the band, and where the estimates, on axes of this height."""
        is_needed = ~(self.high - self.low < _VISIBLE * height)
        is_needed[1:] |= is_needed[:-1].copy()
        return self.high - self.low < _WIDEST * height, is_needed & np.isfinite(self.median)


def estimate_label(curve: Curve) -> str:
    """Return what the legend calls a curve's estimates."""
    return f"{'entropy-method' if curve.method == ENTROPY else 'Padé'} estimate (not proven)"


def curves_figure(found: Curves) -> Any:
    """Return a figure with one panel for each quantity."""
    if any(len(curve.points) < 2 for curve in found.curves.values()):
        raise InputError("a plot needs more than one temperature")
    figure, by_quantity = panels(found, found.description)
    for quantity, axes in by_quantity.items():
        _draw(axes, found[quantity])
        axes.set_xlabel("temperature T" + " (K)" * bool(found.units))
    add_legend(figure, 3 if len(by_quantity) > 1 else 2)
    return figure


def panels(found: Curves, description: Description) -> tuple[Any, dict[str, Any]]:
    """Return a figure, and for each quantity its axes, which say what it is and where it comes from."""
    count, by_quantity = len(found.curves), {}
    figure = new_figure(description, 5.6 if count == 1 else 7.8, 1.6 + 2.1 * ((count + 1) // 2))
    if found.units:
        words = textwrap.fill(found.units, 70 if count == 1 else 100)
        figure.suptitle(f"{figure.get_suptitle()}\n{words}", fontsize=9)
    for k, (quantity, curve) in enumerate(found.curves.items(), 1):
        axes = by_quantity[quantity] = figure.add_subplot((count + 1) // 2, min(count, 2), k)
        is_per_site = found.per_site and quantity not in LOCAL and "mol" not in (curve.unit or "")
        label = curve.label + " per site" * is_per_site + f" ({curve.unit})" * bool(curve.unit)
        axes.set_ylabel(label.replace("μ_eff", r"$\mu_\mathrm{eff}$").replace("μ_B", r"$\mu_B$"))
        axes.set_title("diagonalised" if curve.is_solved else f"order {curve.order}", fontsize=9, loc="right")
        notes = [f"moment {description.moment}"] if curve.moment else []
        if named := re.search(r"q = \(.*?\)(?= in )|(?<= of )(A|the operator) on .*", curve.meaning or ""):
            notes.insert(0, named[0])
        width = _LETTERS_OF_A_NOTE * (2 if count == 1 else 1)
        note = textwrap.fill(", ".join(notes), width, max_lines=3, placeholder=" …")
        axes.set_title("\n".join(map(plain, note.splitlines())), fontsize=9, loc="left")
    return figure, by_quantity


def _draw(axes: Any, curve: Curve) -> None:
    from matplotlib import ticker

    temperatures = np.array([float(point.temperature) for point in curve.points])
    values = PlottedValues(curve.points)
    bottom, top = values.limits()
    is_drawn, is_estimated = values.shown(top - bottom)
    if is_drawn.any():
        band = values.low, values.high
        axes.fill_between(
            temperatures, *band, where=is_drawn, color=BLUE, alpha=0.4, lw=0, label=CERTIFIED_LABEL
        )
        axes.plot(temperatures, np.where(is_drawn, band, np.nan).T, color=BLUE, lw=1.3)
    else:
        axes.set_title(f"{axes.get_title('right')}, estimate only", fontsize=9, loc="right")
    if is_estimated.any():
        median = np.where(is_estimated, values.median, np.nan)
        axes.plot(temperatures, median, "--", color=ORANGE, label=estimate_label(curve))
        spread, label = (values.least, values.most), "spread of the approximants"
        axes.fill_between(
            temperatures, *spread, where=is_estimated, color=ORANGE, alpha=0.25, lw=0, label=label
        )
    axes.set(xscale="log", ylim=(bottom, top))
    axes.set_xlim(temperatures[0], temperatures[-1])
    axes.grid(alpha=0.25)
    decades = np.ptp(np.log10(temperatures))
    if decades > 0.7:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,), numticks=5))
    else:
        axes.set_xscale("linear")
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
