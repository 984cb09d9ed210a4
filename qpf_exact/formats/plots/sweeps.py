"""Curves against a parameter, in one colour for each temperature."""

from typing import Any

import numpy as np

from qpf_exact.errors import InputError
from qpf_exact.estimates.results import Sweep
from qpf_exact.formats.plots.curves import CERTIFIED_LABEL, PlottedValues, estimate_label, panels
from qpf_exact.formats.plots.figures import COLOURS, add_legend, plain


def sweep_figure(found: Sweep) -> Any:
    """Return a figure with one panel for each quantity."""
    if len(found.results) < 2:
        raise InputError(f"a plot needs more than one value of {found.parameter}")
    results, positions = list(found.results.values()), np.array(list(map(float, found.results)))
    figure, by_quantity = panels(results[0], found.description)
    from matplotlib import colormaps

    for quantity, axes in by_quantity.items():
        lines = list(zip(*(each[quantity].points for each in results), strict=True))
        values = [PlottedValues(points) for points in lines]
        bottom, top = PlottedValues([point for points in lines for point in points]).limits()
        colours = (
            COLOURS if len(lines) <= len(COLOURS) else colormaps["viridis"](np.linspace(0, 0.9, len(lines)))
        )
        for points, each, colour in zip(lines, values, colours, strict=False):
            axes.plot(
                [],
                [],
                color=colour,
                label=f"T = {float(points[0].temperature):.4g}" + " K" * bool(results[0].units),
            )
            is_drawn, is_estimated = each.shown(top - bottom)
            band = np.where(is_drawn, [each.low, each.high], np.nan)
            axes.fill_between(positions, *band, color=colour, alpha=0.3, lw=0)
            axes.plot(positions, band.T, color=colour, lw=1.3, marker=".", markersize=3)
            axes.plot(positions, np.where(is_estimated, each.median, np.nan), "--", color=colour)
            spread = each.least, each.most
            axes.fill_between(positions, *spread, where=is_estimated, color=colour, alpha=0.12, lw=0)
        shown = [each.shown(top - bottom) for each in values]
        for k, (style, label) in enumerate(
            [(".-", CERTIFIED_LABEL), ("--", estimate_label(results[0][quantity]))]
        ):
            if any(masks[k].any() for masks in shown):
                axes.plot([], [], style, color="0.4", label=label)
        if any(masks[1].any() for masks in shown):
            axes.fill_between([], [], color="0.4", alpha=0.12, lw=0, label="spread of the approximants")
        axes.set_xlabel(plain(found.parameter) + f" ({found.unit})" * bool(found.unit))
        axes.set(ylim=(bottom, top), xlim=(positions[0], positions[-1]))
        axes.grid(alpha=0.25)
    add_legend(figure, 3)
    return figure
