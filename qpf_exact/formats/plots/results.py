"""`plot`: the picture of a result, from Python."""

from typing import Any

from qpf_exact.certificates.discs import Radii
from qpf_exact.errors import InputError
from qpf_exact.estimates.curves import Curves
from qpf_exact.estimates.singularities import Analysis
from qpf_exact.formats.plots.curves import curves_figure
from qpf_exact.formats.plots.figures import save_figure
from qpf_exact.formats.plots.plane import plane_figure
from qpf_exact.model.files import FilePath


def plot(result: Curves | Analysis, path: FilePath | None = None, *, radii: Radii | None = None) -> Any:
    """The Matplotlib figure of what `thermo` or `analyze` returned, saved if `path` is given.

    The path ends in .png, .svg or .pdf. `radii`, from `radius`, adds the proven discs to an analysis.

    >>> from qpf_exact import named_model
    >>> from qpf_exact.estimates.curves import thermo
    >>> figure = plot(thermo(named_model("ising", graph=[(0, 1)]), 8, quantities=["energy"]))
    >>> figure.axes[0].get_ylabel()
    'energy'
    """
    if isinstance(result, Analysis):
        if radii is not None and radii.description[:2] != result.series.description[:2]:
            raise InputError("the radii are of another model than the series")
        figure = plane_figure(result, radii)
    elif isinstance(result, Curves) and radii is None:
        figure = curves_figure(result)
    else:
        raise InputError("plot takes the result of thermo, or that of analyze with or without radii")
    if path is not None:
        save_figure(figure, path)
    return figure
