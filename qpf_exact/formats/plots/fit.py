"""The picture of a fit: for each data set the points and the curve, with the residuals below."""

import textwrap
from typing import Any

import numpy as np

from qpf_exact.fitting.measurement import FORMS, runs
from qpf_exact.fitting.results import Fit, FittedData, with_error
from qpf_exact.formats.plots.figures import BLUE, ORANGE, add_legend, new_figure, plain

_GREY = "#999999"
_PANEL_WIDTH, _HEIGHT = 5.5, 6.4
_WIDE_RANGE = 60  # temperatures that span a larger factor get a logarithmic axis, if most are cold
_SYMBOLS = {"mu-eff": r"$\mu_\mathrm{eff}$"}


def fit_figure(found: Fit) -> Any:
    """Return the figure."""
    width = 1.5 + _PANEL_WIDTH * len(found.data)
    values = (
        f"{name} = {with_error(each.value, each.error)} {each.unit}".strip()
        if each.is_determined
        else f"{name} not fixed"
        for name, each in found.parameters.items()
    )
    # Each estimate stays on one line.
    estimates = textwrap.fill(", ".join(plain(each).replace(" ", "\xa0") for each in values), int(12 * width))
    figure = new_figure(found.description, width, _HEIGHT)
    convention = textwrap.fill(plain(found.convention), int(12 * width))
    figure.suptitle(f"{figure.get_suptitle()}\n{convention}\nEstimates: {estimates}", fontsize=9)
    grid = figure.subplots(2, len(found.data), sharex="col", squeeze=False, height_ratios=(3, 1))
    for data, (top, bottom) in zip(found.data, grid.T, strict=True):
        _draw(data, top, bottom)
    add_legend(figure, 4)
    return figure


def _draw(data: FittedData, top: Any, bottom: Any) -> None:
    points, used, form = data.measurement, data.used, FORMS[data.measurement.measured]
    is_field_swept = runs(points)[0]
    swept = "fields" if is_field_swept else "temperatures"
    x, dots = getattr(points, swept), {"marker": "o", "linestyle": "", "markersize": 4, "fillstyle": "none"}
    top.plot(x[used], points.values[used], color=BLUE, label="data", **dots)
    if not used.all():
        top.plot(x[~used], points.values[~used], color=_GREY, label="data out of the series' reach", **dots)
    for curve in data.smooth:
        top.plot(getattr(curve, swept), curve.values, color=ORANGE, label="fit")
        if len(data.smooth) > 1:
            held = f" {curve.temperatures[0]:.3g} K" if is_field_swept else f"{curve.fields[0]:.3g} T "
            end, side = (-1, "left") if is_field_swept else (0, "right")
            top.annotate(held, (getattr(curve, swept)[end], curve.values[end]), ha=side, va="center", size=8)
            top.set_xmargin(0.09)
    top.set_ylim(top.get_ylim())  # the data set the scale, wherever the extrapolation goes
    for sweep in runs(points)[1]:
        beyond = sweep[~used[sweep] | np.roll(~used[sweep], 1)]
        if np.isfinite(data.fitted[beyond]).sum() > 1:
            top.plot(x[beyond], data.fitted[beyond], ":", color=ORANGE, label="doubtful extrapolation")
    ranked = np.argsort(x[used])
    if len(data.smooth) == 1:
        noise = data.noise[used][ranked]
        bottom.fill_between(
            x[used][ranked], -noise, noise, color=BLUE, alpha=0.12, linewidth=0, label="noise"
        )
    bottom.axhline(0, color=ORANGE, linewidth=1)
    bottom.plot(x[used], (points.values - data.fitted)[used], color=BLUE, **dots)
    bottom.ticklabel_format(axis="y", scilimits=(-2, 3))
    top.set_ylabel(
        f"{_SYMBOLS.get(points.measured, form.symbol)} ({form.unit})".replace("μ_B", r"$\mu_\mathrm{B}$")
    )
    bottom.set(xlabel="B (T)" if is_field_swept else "T (K)", ylabel="data − fit")
    if not is_field_swept and x.max() > _WIDE_RANGE * x.min() and np.median(x) < x.max() / 4:
        top.set_xscale("log")
