"""Structure factors as neutron scatterers draw them: S(q, ω) along a path, and S(q) over a plane."""

import itertools
from fractions import Fraction
from typing import Any

import numpy as np

from qpf_exact.estimates.dynamics.structure_factors import Spectrum, ZoneMap
from qpf_exact.estimates.dynamics.zone import Floats, named_points, reciprocal
from qpf_exact.formats.plots.figures import BLUE, ORANGE, new_figure, plain

_DARK = 0.004  # energies whose intensity is everywhere below this part of the scale are left out
_DOUBTFUL = 0.2  # a line shape that changes by more than this with two orders fewer is marked


def _caption(found: Spectrum | ZoneMap) -> str:
    unit = f" {found.description.energy_unit}" if found.description.energy_unit else ""
    return plain(f"Estimate at T = {found.temperature:g}{unit}, from order {found.order}; {found.operators}")


def spectrum_figure(found: Spectrum) -> Any:
    """Return the intensity against the path and the energy, above S(q); or the line shape of one point."""
    figure, unit = new_figure(found.description, 7.5, 6), found.description.energy_unit
    energy = f"energy transfer ω ({unit or 'unit of the couplings'})"
    if len(found.distances) == 1:
        axes = figure.subplots()
        axes.plot(found.frequencies, found.intensities[0], color=BLUE)
        axes.set(xlabel=energy, ylabel=f"S(q, ω) at {plain(found.corners[0][0])}", ylim=(0, None))
        axes.set_title(_caption(found), fontsize=9)
        return figure
    axes, below = figure.subplots(2, sharex=True, height_ratios=[4, 1])
    # A conserved operator has a spike at q = 0, which must not set the scale.
    top = min(found.intensities.max(), 1.25 * np.quantile(found.intensities.max(axis=1), 0.75))
    style = {"cmap": "magma", "vmin": 0, "vmax": top, "shading": "gouraud", "rasterized": True}
    image = axes.pcolormesh(found.distances, found.frequencies, found.intensities.T, **style)
    figure.colorbar(image, ax=axes, label="S(q, ω)", extend="max")
    axes.set(ylabel=energy)
    if (lit := found.frequencies[found.intensities.max(axis=0) > _DARK * top]).size > 1:
        axes.set_ylim(lit[0], lit[-1])
    axes.set_title(_caption(found), fontsize=9)
    below.plot(found.distances, found.static, color=BLUE, label="S(q)")
    below.plot(found.distances, found.susceptibility * found.temperature, "--", color=ORANGE, label="Tχ(q)")
    if (doubtful := found.distances[found.changes > _DOUBTFUL]).size:
        below.plot(doubtful, 0 * doubtful, "k|", clip_on=False, label="line shape has not settled")
    below.set(ylim=(0, None), xlim=(0, found.distances[-1]), xlabel="wave vector (reciprocal lattice units)")
    below.set_xticks([at for _, at in found.corners], [plain(name) for name, _ in found.corners])
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    for _, at in found.corners[1:-1]:
        axes.axvline(at, color="white", linewidth=0.6)
        below.axvline(at, color="grey", linewidth=0.6)
    return figure


def zone_figure(found: ZoneMap) -> Any:
    """Return the map of S(q), with the outline of the first zone and its named points."""
    figure = new_figure(found.description, 7, 6 if len(found.axes) == 2 else 4)
    axes = figure.subplots()
    axes.set_title(_caption(found), fontsize=9)
    axes.set_xlabel(_axis_label(found.axes[0], "h"))
    if len(found.axes) == 1:
        axes.plot(found.steps[0], found.static, color=BLUE)
        axes.set(ylabel="S(q)", xlim=found.steps[0, [0, -1]])
        return figure
    image = axes.pcolormesh(*found.steps, found.static.T, cmap="magma", shading="gouraud", rasterized=True)
    figure.colorbar(image, ax=axes, label="S(q)")
    basis, fine = reciprocal(found.vectors), [np.linspace(each[0], each[-1], 301) for each in found.steps]
    places = np.stack(np.meshgrid(*fine), axis=-1) @ found.axes @ basis
    others = (
        np.array([each for each in itertools.product((-1, 0, 1), repeat=len(basis)) if any(each)]) @ basis
    )
    axes.contour(
        *fine, (places @ others.T / (others**2).sum(axis=1)).max(axis=-1), [0.5], colors="w", linewidths=0.8
    )
    for name, point in named_points(found.vectors)[0].items():
        at = np.linalg.lstsq(found.axes.T, np.array(point, float), rcond=None)[0]
        if np.allclose(at @ found.axes, point) and (abs(at) <= found.steps[:, -1]).all():
            axes.plot(*at, "o", color="cyan", markersize=3)
            axes.annotate(name, at, xytext=(4, 4), textcoords="offset points", color="cyan")
    axes.set(ylabel=_axis_label(found.axes[1], "k"), box_aspect=1)
    return figure


def _axis_label(direction: Floats, letter: str) -> str:
    fractions = [Fraction(each).limit_denominator(24) for each in direction.tolist()]
    texts = (
        map(str, fractions)
        if np.allclose(list(map(float, fractions)), direction)
        else map("{:.3g}".format, direction)
    )
    return f"{letter}, along ({', '.join(texts)}) in reciprocal lattice units"
