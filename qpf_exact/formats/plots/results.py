"""`plot`: the picture of a result, from Python."""

from typing import Any

from qpf_exact.certificates.discs import Radii
from qpf_exact.errors import InputError
from qpf_exact.estimates.dynamics.structure_factors import Spectrum, ZoneMap
from qpf_exact.estimates.results import Curves, Sweep
from qpf_exact.estimates.singularities import Analysis, outside_discs
from qpf_exact.fitting.results import Fit
from qpf_exact.formats.plots.curves import curves_figure
from qpf_exact.formats.plots.figures import save_figure
from qpf_exact.formats.plots.fit import fit_figure
from qpf_exact.formats.plots.plane import plane_figure
from qpf_exact.formats.plots.sweeps import sweep_figure
from qpf_exact.formats.plots.zone import spectrum_figure, zone_figure
from qpf_exact.model.files import FilePath


def plot(
    result: Curves | Sweep | Analysis | Fit | Spectrum | ZoneMap,
    path: FilePath | None = None,
    *,
    radii: Radii | None = None,
) -> Any:
    """Draw what `thermo`, `sweep`, `analyze`, `fit`, `spectrum` or `zone_map` returned.

    Args:
        result: The curves, the sweep, the analysis, the fit, the spectrum or the map.
        path: A .png, .svg or .pdf file to save the picture in.
        radii: For an analysis, the proven discs from `radius`. Estimates inside them are not drawn.

    Returns:
        The Matplotlib figure.

    Example:
        >>> from qpf_exact import named_model, thermo
        >>> figure = plot(thermo(named_model("ising", graph=[(0, 1)]), quantities=["energy"]))
        >>> figure.axes[0].get_ylabel()
        'energy'
    """
    if isinstance(result, Analysis):
        figure = plane_figure(outside_discs(result, radii), radii)
    elif isinstance(result, Curves | Sweep) and radii is None:
        figure = curves_figure(result) if isinstance(result, Curves) else sweep_figure(result)
    elif isinstance(result, Fit) and radii is None:
        figure = fit_figure(result)
    elif isinstance(result, Spectrum | ZoneMap) and radii is None:
        figure = spectrum_figure(result) if isinstance(result, Spectrum) else zone_figure(result)
    else:
        raise InputError(
            "plot takes the result of thermo, sweep, fit, spectrum or zone_map, or that of analyze "
            "with or without radii"
        )
    if path is not None:
        save_figure(figure, path)
    return figure
