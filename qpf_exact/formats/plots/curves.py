"""Curves against temperature, with the certified band shaded."""

from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from qpf_exact.errors import InputError
from qpf_exact.estimates.curves import Curve, Curves
from qpf_exact.formats.plots.figures import BLUE, ORANGE, add_legend, new_figure

PLOTTED_POINTS = 160

_VISIBLE, _WIDEST = 0.004, 0.6  # of the axes' height: a narrower band is a line, and a wider one says nothing


def curves_figure(found: Curves) -> Any:
    count = len(found.curves)
    if any(len(curve.points) < 2 for curve in found.curves.values()):
        raise InputError("a plot needs more than one temperature")
    columns, rows = min(count, 2), (count + 1) // 2
    figure = new_figure(found.description, 5.6 if count == 1 else 7.8, 1.6 + 2.1 * rows)
    for k, curve in enumerate(found.curves.values(), 1):
        axes = figure.add_subplot(rows, columns, k)
        _draw(axes, curve)
        axes.set_ylabel(curve.label + " per site" * found.per_site)
    add_legend(figure, 3 if count > 1 else 2)
    return figure


def _draw(axes: Any, curve: Curve) -> None:
    from matplotlib import ticker

    temperatures = np.array([float(point.temperature) for point in curve.points])
    ends = [[float(arb(end)) for end in point.enclosure or [np.nan] * 2] for point in curve.points]
    low, high = np.clip(np.array(ends), -1e300, 1e300).T
    median, least, most = np.array([point.estimate or [np.nan] * 3 for point in curve.points]).T
    if np.isfinite(median).any():
        is_known = np.isfinite(median) | (high - low <= 0.1 * np.abs(high + low))
        bottom, top = _limits(np.fmin(np.fmax(median, low), high)[is_known])
    else:  # the warmer, narrower half of the band
        bottom, top = _limits(
            np.concatenate([np.array_split(end[np.isfinite(end)], 2)[1] for end in (low, high)])
        )
    is_drawn = high - low < _WIDEST * (top - bottom)
    if is_drawn.any():
        label = "certified: holds the true value"
        axes.fill_between(temperatures, low, high, where=is_drawn, color=BLUE, alpha=0.4, lw=0, label=label)
        axes.plot(temperatures, np.where(is_drawn, [low, high], np.nan).T, color=BLUE, lw=1.3)
    beyond = ~(high - low < _VISIBLE * (top - bottom))
    beyond[1:] |= beyond[:-1].copy()
    if np.isfinite(median[beyond]).any():
        axes.plot(
            temperatures,
            np.where(beyond, median, np.nan),
            "--",
            color=ORANGE,
            label="Padé estimate (not proven)",
        )
        axes.fill_between(
            temperatures,
            least,
            most,
            where=beyond,
            color=ORANGE,
            alpha=0.25,
            lw=0,
            label="spread of the approximants",
        )
    proven = "" if is_drawn.any() else ", estimate only"
    axes.set_title(f"order {curve.order}{proven}", fontsize=9, loc="right")
    axes.set(xscale="log", xlabel="temperature T", ylim=(bottom, top))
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


def _limits(values: NDArray[np.float64]) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    margin = 0.12 * (high - low or abs(high) or 1)
    return low - margin, high + margin
