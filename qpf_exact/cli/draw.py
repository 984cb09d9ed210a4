"""`qpf draw`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from qpf_exact.cli.files import check_plot
from qpf_exact.cli.model_options import ModelOptions


def command(
    source: ModelOptions,
    *,
    plot: Annotated[
        Path | None, Option("--plot", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the table as one JSON object.")] = False,
) -> None:
    """List a model's classes of bonds, or with --plot draw them."""
    from qpf_exact.formats.read.documents import ModelSettings
    from qpf_exact.formats.read.model_toml.reader import build_document
    from qpf_exact.formats.reports.bond_classes import classes_document, classes_text
    from qpf_exact.formats.series.stored import json_text

    check_plot(plot, source.files)
    document = source.document()
    symbols = ModelSettings(parameters={name: name for name in document.unset})
    model, cell = build_document(document, symbols) if source.model_file else source.load_with_cell()
    if plot is not None:
        from qpf_exact.formats.plots.figures import save_figure
        from qpf_exact.formats.plots.lattice import lattice_figure

        save_figure(lattice_figure(model, cell), plot)
    if as_json:
        print(json_text(classes_document(document)))
    elif plot is None or (cell and cell.length_unit):
        print(classes_text(document))
