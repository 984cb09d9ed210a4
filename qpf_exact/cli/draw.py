"""`qpf draw`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from qpf_exact.cli.files import check_plot
from qpf_exact.cli.model_options import ModelOptions


def command(
    source: ModelOptions,
    *,
    plot: Annotated[Path, Option("--plot", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")],
) -> None:
    """Draw a model's sites and its classes of bonds."""
    from qpf_exact.formats.plots.figures import save_figure
    from qpf_exact.formats.plots.lattice import lattice_figure

    check_plot(plot, source.files)
    save_figure(lattice_figure(*source.load_with_cell()), plot)
